"""``ase-mclf energy``."""

import argparse
import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms, units

from ase_mclf.cli import _options
from ase_mclf.cli._outputs import add_plot, check_outputs, check_target
from ase_mclf.io._corrected_frames import write_corrected
from ase_mclf.plots import plot_energies
from ase_mclf.plots._saving import PICTURES, write_picture

SUMMARY = "The dispersion energy, forces and stress of each structure in a file."
JSON_FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_structure(parser, many=True)
    _options.add_calculator(parser)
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
    add_plot(parser, "the atoms of the last frame coloured by their share")


def run(options: argparse.Namespace) -> None:
    calculator, structures = _options.calculator_of(options), _options.structures_of(options)
    inputs = _options.inputs_of(options)
    if options.output:
        _check_output(options.output, options.overwrite, inputs, structures)
    check_outputs([(options.plot, PICTURES)], options.overwrite, inputs)
    _options.check_hydrogens(structures[0])
    with _options.caching(options):
        _options.give_moments(calculator, structures, options)
        results = calculator.calculate_many(structures, progress=sys.stderr.isatty())
    if options.output:
        label = f"{options.method}/{options.xc or 'fitted'}"
        write_corrected(
            options.output, options.overwrite, structures, results, label, options.model_version
        )
    if options.plot:
        draw = partial(plot_energies, structures[-1], results[-1]["energies"])
        write_picture(options.plot, options.overwrite, draw)
    _print_results(structures, results, options)


def _check_output(path: Path, overwrite: bool, inputs: list[Path], frames: list[Atoms]) -> None:
    """Before any work is done."""
    if path.suffix.lower() not in (".extxyz", ".xyz"):
        raise ValueError(f"--output is extended XYZ. Let {path} end in .extxyz or .xyz.")
    check_target(path, overwrite, inputs)
    for number, atoms in enumerate(frames, 1):
        if "dispersion_energy" in atoms.info:
            raise ValueError(f"Structure {number} has been corrected before. Use the original.")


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
        "model": options.model_version,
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
