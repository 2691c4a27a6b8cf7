"""``ase-mclf energy``."""

import argparse
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms, units
from ase.data.s22 import create_s22_system

from ase_mclf._errors import EstimatedMomentsWarning
from ase_mclf.calculators._base import DispersionCalculator
from ase_mclf.calculators._calculators import MBD, MCLF, TS, PairwiseMCLF
from ase_mclf.calculators._matching import check_same_atoms
from ase_mclf.calculators._moment_files import read_moments
from ase_mclf.cli._cache import disk_cache
from ase_mclf.cli._corrected_frames import check_output, write_corrected
from ase_mclf.cli._damping_files import read_damping
from ase_mclf.cli._reading import read_structures
from ase_mclf.energy._solvers import ACCURACIES
from ase_mclf.moments._moments import check_elements

SUMMARY = "The dispersion energy, forces and stress of each structure in a file."
JSON_FORMAT_VERSION = 1

_METHODS: dict[str, Callable[..., DispersionCalculator]] = {
    "mclf": MCLF,
    "pairwise": PairwiseMCLF,
    "pairwise-c9": partial(PairwiseMCLF, three_body=True),
    "mbd": MBD,
    "ts": TS,
    "ts-scs": partial(TS, screened=True),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="any file that ASE reads"
    )
    source.add_argument(
        "--example", action="store_true", help="use the stacked benzene dimer of S22"
    )
    damping = parser.add_mutually_exclusive_group(required=True)
    damping.add_argument("--xc", help="the functional to correct, such as pbe, b3lyp or r2scan")
    damping.add_argument(
        "--damping", type=Path, metavar="PATH", help="parameters from 'ase-mclf fit'"
    )
    parser.add_argument("--method", type=str.lower, choices=list(_METHODS), help="default: mclf")
    parser.add_argument(
        "--kpts", type=int, nargs=3, metavar="N", help="for mclf and mbd; default: converged"
    )
    parser.add_argument(
        "--solver", choices=("auto", "dense", "linear"), help="default: auto, by size and memory"
    )
    parser.add_argument(
        "--accuracy", choices=list(ACCURACIES), help="of the linear solver; default: normal"
    )
    parser.add_argument(
        "--moments",
        type=Path,
        metavar="PATH",
        help="moments or volume ratios from 'ase-mclf partition', Chargemol, Psi4, FHI-aims or "
        "VASP; default: from the geometry",
    )
    parser.add_argument(
        "--anchor",
        action="store_true",
        help="let --moments follow the geometry, which may then differ from their own",
    )
    parser.add_argument("--charge", type=float, help="the total charge; default: that in the file")
    parser.add_argument("--index", default=":", help="frames, as in 0 or --index=-5:; default: all")
    parser.add_argument("--format", help="ASE's name of the file format; default: guessed")
    parser.add_argument(
        "--json", action="store_true", help="print JSON, with all forces, in eV and Å"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="write the frames as extended XYZ, with the correction added to their own results",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing --output")
    parser.add_argument("--no-cache", action="store_true", help="keep no compiled code on disk")


def run(options: argparse.Namespace) -> None:
    fitted_for, parameters = read_damping(options.damping) if options.damping else ("mclf", {})
    options.method = options.method or fitted_for
    if parameters and options.method.removesuffix("-c9") != fitted_for:
        raise ValueError(f"{options.damping} is for --method {fitted_for}, not {options.method}.")
    calculator = _METHODS[options.method](xc=options.xc, **parameters)
    for name in ("kpts", "solver", "accuracy"):
        if getattr(options, name):
            if name not in calculator.parameters:
                raise ValueError(f"--{name} does not apply to --method {options.method}.")
            calculator.set(**{name: getattr(options, name)})
    if options.anchor and not options.moments:
        raise ValueError("--anchor needs --moments.")
    if options.example:
        structures = [create_s22_system("Benzene_dimer_parallel_displaced")]
    else:
        structures = read_structures(options.file, options.index, options.format)
    if options.output:
        inputs = [path for path in (options.file, options.moments, options.damping) if path]
        check_output(options.output, options.overwrite, inputs, structures)
    with nullcontext() if options.no_cache else disk_cache():
        if options.moments:
            _give_moments(calculator, structures, options)
        for atoms in structures if options.charge is not None else ():
            atoms.info["charge"] = options.charge
        results = calculator.calculate_many(structures, progress=sys.stderr.isatty())
    if options.output:
        label = f"{options.method}/{options.xc or 'fitted'}"
        write_corrected(options.output, options.overwrite, structures, results, label)
    _print_results(structures, results, options)


def _give_moments(
    calculator: DispersionCalculator, structures: list[Atoms], options: argparse.Namespace
) -> None:
    name = "moments" if "moments" in calculator.parameters else "volume_ratios"
    with warnings.catch_warnings():
        if name == "volume_ratios":
            warnings.simplefilter("ignore", EstimatedMomentsWarning)
        moments = read_moments(options.moments)
    for atoms in structures:
        check_elements(moments.atoms, atoms.numbers, str(options.moments))
        if not options.anchor:
            try:
                check_same_atoms(moments.atoms, atoms, str(options.moments))
            except ValueError as error:
                raise ValueError(f"{error} Add --anchor to use them all the same.") from None
    calculator.set(**{name: moments}, anchor=options.anchor)


def _print_results(
    structures: list[Atoms], results: list[dict[str, Any]], options: argparse.Namespace
) -> None:
    records = [_record(*pair, options) for pair in zip(structures, results, strict=True)]
    if options.json:
        print(json.dumps(records[0] if len(records) == 1 else records, allow_nan=False))
    elif options.output:
        print(f"Wrote {len(records):,} structure{'s' * (len(records) > 1)} to {options.output}")
    else:
        print("\n\n".join(map(_describe, structures, records)))


def _record(atoms: Atoms, results: dict[str, Any], options: argparse.Namespace) -> dict[str, Any]:
    record = {
        "format_version": JSON_FORMAT_VERSION,
        "method": options.method,
        "xc": options.xc,
        "energy": results["energy"],
        "forces": results["forces"].tolist(),
    }
    if atoms.pbc.any():
        record["stress"] = results["stress"].tolist()
    return record


def _describe(atoms: Atoms, record: dict[str, Any]) -> str:
    kind = ("molecule", "wire", "slab", "crystal")[atoms.pbc.sum()]
    energy = record["energy"]
    largest_force = np.linalg.norm(np.reshape(record["forces"], (-1, 3)), axis=1).max(initial=0)
    # Plain ASCII, which every console can print.
    lines = [
        f"Structure      {atoms.get_chemical_formula()} ({kind})",
        f"Method         {record['method']} for {record['xc'] or 'the fitted damping'}",
        f"Energy         {energy:.6f} eV = {energy / (units.kcal / units.mol):.4f} kcal/mol",
        f"Largest force  {largest_force:.6f} eV/Ang",
    ]
    if "stress" in record:
        components = " ".join(f"{value:z.6f}" for value in record["stress"])
        lines.append(f"Stress         {components} eV/Ang^3 (xx yy zz yz xz xy)")
    return "\n".join(lines)
