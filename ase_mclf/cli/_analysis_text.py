"""The results of ``ase-mclf analyse`` as tables to read, in plain ASCII."""

from collections.abc import Sequence

import numpy as np

from ase_mclf.analysis._record import SUMMARISED, UNITS, Record
from ase_mclf.io._analysis_files import VOIGT

# A title, and the digits after the point.
_COLUMNS = {
    "charge": ("charge", 3),
    "volume_ratios": ("ratio", 3),
    "alpha_force_field": ("alpha ff", 3),
    "alpha_low_freq": ("alpha low", 3),
    "alpha_isotropic": ("alpha static", 3),
    "c6": ("C6", 2),
    "c8": ("C8", 1),
    "c10": ("C10", 0),
    "drude_frequency": ("Drude w", 4),
    "drude_mass": ("Drude m", 4),
    "drude_charge": ("Drude q", 4),
}
_WHOLE = {
    "alpha_force_field": "Force-field polarizability (ff)",
    "alpha_low_freq": "Low-frequency polarizability",
    "alpha_isotropic": "Static polarizability",
    "alpha_eigenvalues": "  eigenvalues",
    "alpha_static": "  tensor, xx yy zz yz xz xy",
    "c6": "C6 with its like",
    "c8": "C8, summed over pairs of atoms",
    "c10": "C10, summed over pairs of atoms",
    "dielectric_constant": "Dielectric constant (Clausius-Mossotti)",
}


def as_tables(record: Record, with_atoms: bool) -> str:
    sections = [_atoms(record["atoms"]), _tensors(record["atoms"])] if with_atoms else []
    return "\n\n".join([*sections, _types(record["types"]), _whole(record)])


def aligned(title: str, rows: Sequence[Sequence[str]], text_columns: int) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([title, *lines])


def _atoms(atoms: Record) -> str:
    names = [name for name in _COLUMNS if name in atoms]
    rows = [
        ["atom", "", "type", *(_COLUMNS[name][0] for name in names)],
        ["", "", "", *(UNITS[name].removeprefix("1") for name in names)],
    ]
    for index, (symbol, label) in enumerate(zip(atoms["symbol"], atoms["type"], strict=True)):
        values = (f"{atoms[name][index]:z.{_COLUMNS[name][1]}f}" for name in names)
        rows.append([str(index), symbol, label, *values])
    return aligned("Atoms", rows, 3)


def _tensors(atoms: Record) -> str:
    rows = [["atom", "", *VOIGT, "smallest", "middle", "largest"]]
    for index, symbol in enumerate(atoms["symbol"]):
        values = _voigt(atoms["alpha_static"][index]) + atoms["alpha_eigenvalues"][index]
        rows.append([str(index), symbol, *(f"{value:z.3f}" for value in values)])
    return aligned("Static polarizability tensors and their eigenvalues, in bohr^3", rows, 2)


def _types(types: Record) -> str:
    names = [name for name in SUMMARISED if name in next(iter(types.values()), ())]
    rows = [["type", "count", *(t for name in names for t in (_COLUMNS[name][0], "range"))]]
    for label, summary in types.items():
        rows.append([label, str(summary["count"])])
        for mean, deviation, low, high in (summary[name].values() for name in names):
            rows[-1] += [f"{mean:.2f} ({deviation:.2f})", f"{low:.1f}-{high:.1f}"]
    return aligned("Types: mean (mean unsigned deviation), in atomic units", rows, 1)


def _whole(record: Record) -> str:
    rows = []
    for name, title in _WHOLE.items():
        if name in record["total"]:
            value = record["total"][name]
            values = _voigt(value) if name == "alpha_static" else np.ravel(value)
            digits = _COLUMNS.get(name, ("", 3))[1]
            text = " ".join(f"{value:z.{digits}f}" for value in values)
            rows.append([title, f"{text} {UNITS.get(name, '')}"])
    whole = "One cell" if record["periodic"] else "The whole"
    return aligned(f"{whole}: {record['formula']}, by {record['method'].upper()}", rows, 2)


def _voigt(tensor: list[list[float]]) -> list[float]:
    return [tensor[row][column] for row, column in VOIGT.values()]
