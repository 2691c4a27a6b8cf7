"""``ase-mclf fit``."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ase_mclf.cli._damping_files import FORMAT_VERSION
from ase_mclf.cli._outputs import check_target
from ase_mclf.energy._radii import shipped_exponents
from ase_mclf.moments.files._writing import write_whole

SUMMARY = "Fit the damping to your own functional or potential."

_METHODS = {"mclf": "MCLF", "pairwise": "PairwiseMCLF"}
_FEWEST_SYSTEMS = 5
_SMALLEST_SCALE = 0.05  # kcal/mol


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="holds structures.extxyz and reactions.csv; several sets count equally",
    )
    parser.add_argument(
        "--xc",
        metavar="COLUMN",
        help="the column of reactions.csv with your method's uncorrected energies in kcal/mol; "
        "default: the energy of each structure, in eV",
    )
    parser.add_argument(
        "--template", action="store_true", help="fit nothing, but write the S22x5 set to FOLDER"
    )
    parser.add_argument(
        "--method", type=str.lower, choices=list(_METHODS), default="mclf", help="default: mclf"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="save as JSON, for 'energy --damping'"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing --output")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(options: argparse.Namespace) -> None:
    # The fitting code is imported late, so that the other commands start without it.
    from ase_mclf.cli._benchmark_files import FILES

    if options.template:
        return _write_template(options.folders)
    if options.output:
        inputs = [folder / name for folder in options.folders for name in FILES]
        check_target(options.output, options.overwrite, filter(Path.exists, inputs))
    record = _fit(options)
    text = json.dumps(record, allow_nan=False)
    if options.output:
        write_whole(options.output, f"{text}\n".encode(), options.overwrite)
    return print(text if options.json else _describe(record))


def _write_template(folders: list[Path]) -> None:
    from ase_mclf.fitting.damping._template import template_files

    folder, *others = folders
    if others:
        raise ValueError("--template takes one folder.")
    folder.mkdir(exist_ok=True)
    files = template_files()
    for name in files:
        if (folder / name).exists():
            raise FileExistsError(f"{folder / name} exists. Choose another folder.")
    for name, text in files.items():
        write_whole(folder / name, text.encode(), overwrite=False)
    print(
        f"Wrote S22x5 to {folder}. Give each structure its energy, then run: ase-mclf fit {folder}"
    )


def _fit(options: argparse.Namespace) -> dict[str, Any]:
    from ase_mclf.cli._benchmark_files import read_benchmark
    from ase_mclf.fitting.damping._forms import POWER
    from ase_mclf.fitting.damping._solver import Target, fit
    from ase_mclf.fitting.damping._tables import tabulate

    sets = [read_benchmark(folder, options.xc) for folder in options.folders]
    systems = sum(benchmark.systems().max() + 1 for benchmark, _ in sets)
    if systems < _FEWEST_SYSTEMS:
        raise ValueError(
            f"A fit needs at least {_FEWEST_SYSTEMS} different systems, not {systems}."
        )
    targets = []
    for benchmark, missing in sets:
        # A good correction leaves about a tenth of the error.
        scale = max(np.abs(missing).mean() / 10, _SMALLEST_SCALE)
        targets.append(Target("own", tabulate(benchmark), missing, 1 / scale))
    result = fit(POWER, options.method == "mclf", targets, shipped_exponents(), shared=False)
    errors: list[dict[str, Any]] = [
        {"name": target.data.benchmark.name, "reactions": len(seen)}
        | {
            key: float(np.abs(values).mean())
            for key, values in zip(
                ("uncorrected", "fitted", "cross_validated"),
                (target.missing, seen, unseen),
                strict=True,
            )
        }
        for target, seen, unseen in zip(targets, *result[2:], strict=True)
    ]
    if all(entry["cross_validated"] > 0.9 * entry["uncorrected"] for entry in errors):
        warnings.warn(
            "The correction hardly helps. Check the units and signs of the energies, and that the "
            "method has no dispersion of its own.",
            stacklevel=1,
        )
    head = {"format_version": FORMAT_VERSION, "method": options.method, "xc": options.xc}
    return head | {"parameters": result.parameters["own"], "sets": errors}


def _describe(record: dict[str, Any]) -> str:
    arguments = ", ".join(f"{name}={value}" for name, value in record["parameters"].items())
    lines = [
        f"{_METHODS[record['method']]}({arguments})",
        "",
        "Mean absolute errors in kcal/mol",
        f"{'set':16}{'reactions':>10}{'uncorrected':>13}{'fitted':>9}{'cross-validated':>17}",
    ]
    for entry in record["sets"]:
        name, count, before, fitted, unseen = entry.values()
        lines.append(f"{name:16}{count:10}{before:13.3f}{fitted:9.3f}{unseen:17.3f}")
    return "\n".join(lines)
