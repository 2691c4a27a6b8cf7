"""``ase-mclf fit``."""

import argparse
import json
from pathlib import Path
from typing import Any

from ase_mclf.cli._options import add_model
from ase_mclf.cli._outputs import check_target
from ase_mclf.data._models import resolve_model
from ase_mclf.io._damping_files import damping_record
from ase_mclf.io._writing import write_whole

SUMMARY = "Fit the damping to your own functional or potential."

_METHODS = {"mclf": "MCLF", "pairwise": "PairwiseMCLF"}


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
    add_model(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="save as JSON, for 'energy --damping'"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing --output")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(options: argparse.Namespace) -> None:
    # Imported late, so that the other commands start without them.
    from ase_mclf.damping_fit._fit import fit_damping
    from ase_mclf.io.benchmarks._reading import FILES, read_benchmark

    if options.template:
        return _write_template(options.folders)
    if options.output:
        inputs = [folder / name for folder in options.folders for name in FILES]
        check_target(options.output, options.overwrite, filter(Path.exists, inputs))
    model = resolve_model(options.model_version)
    sets = [read_benchmark(folder, options.xc) for folder in options.folders]
    parameters, errors = fit_damping(sets, options.method == "mclf", model)
    record = damping_record(options.method, model, options.xc, parameters, errors)
    text = json.dumps(record, allow_nan=False)
    if options.output:
        write_whole(options.output, f"{text}\n".encode(), options.overwrite)
    return print(text if options.json else _describe(record))


def _write_template(folders: list[Path]) -> None:
    from ase_mclf.io.benchmarks._template import write_template

    folder, *others = folders
    if others:
        raise ValueError("--template takes one folder.")
    write_template(folder)
    print(
        f"Wrote S22x5 to {folder}. Give each structure its energy, then run: ase-mclf fit {folder}"
    )


def _describe(record: dict[str, Any]) -> str:
    arguments = ", ".join(f"{name}={value}" for name, value in record["parameters"].items())
    lines = [
        f"{_METHODS[record['method']]}({arguments}, model={record['model']!r})",
        "",
        "Mean absolute errors in kcal/mol",
        f"{'set':16}{'reactions':>10}{'uncorrected':>13}{'fitted':>9}{'cross-validated':>17}",
    ]
    for entry in record["sets"]:
        name, count, before, fitted, unseen = entry.values()
        lines.append(f"{name:16}{count:10}{before:13.3f}{fitted:9.3f}{unseen:17.3f}")
    return "\n".join(lines)
