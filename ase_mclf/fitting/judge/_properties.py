"""Errors of molecular C6 coefficients and polarizabilities, in per cent."""

from pathlib import Path

import numpy as np

from ase_mclf.analysis._analyse import analyse
from ase_mclf.fitting._files import read_frames, read_rows
from ase_mclf.fitting.judge._peers import d4_c6, d4_polarizability
from ase_mclf.polarizability._analysis import molecular_c6


def c6_error(reference: Path, model: str | None) -> float:
    """Of the 1,225 pairs. The model None is D4."""
    folder = reference / "benchmarks/c6"
    frames, rows = read_frames(folder / "structures.extxyz"), read_rows(folder / "c6.csv")
    if model is None:
        found = [d4_c6(frames[row["a"]], frames[row["b"]]) for row in rows]
    else:
        results = {name: analyse(atoms, model=model) for name, atoms in frames.items()}
        found = [molecular_c6(results[row["a"]], results[row["b"]]) for row in rows]
    return _mean_error(found, [row["c6"] for row in rows])


def polarizability_error(reference: Path, model: str | None) -> float:
    """Of the 293 isotropic static values. The model None is D4."""
    folder = reference / "benchmarks/polarizability"
    frames = read_frames(folder / "structures.extxyz")
    rows = [row for row in read_rows(folder / "polarizability.csv") if row["alpha_iso"]]
    found = [
        np.trace(analyse(atoms, model=model).alpha_static.sum(0)) / 3
        if model
        else d4_polarizability(atoms)
        for atoms in (frames[row["name"]] for row in rows)
    ]
    return _mean_error(found, [row["alpha_iso"] for row in rows])


def _mean_error(found: list[float], references: list[str]) -> float:
    return float(100 * np.abs(np.array(found) / np.array(references, float) - 1).mean())
