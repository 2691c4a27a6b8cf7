"""Benchmark sets: structures, and reactions with reference and plain DFT energies."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from ase import Atoms
from ase.units import kcal, mol
from tqdm import tqdm

KCAL_PER_MOL = kcal / mol  # in eV
COLUMNS = ("name", "stoichiometry", "reference")


class Benchmark(NamedTuple):
    name: str
    structures: list[Atoms]
    stoichiometry: Any  # a matrix of reactions by structures, perhaps sparse
    rows: list[dict[str, str]]

    @property
    def functionals(self) -> list[str]:
        return [column for column in self.rows[0] if column not in COLUMNS]

    def column(self, name: str) -> np.ndarray:
        return np.array([_number(row[name], f"{name} of {row['name']}") for row in self.rows])

    def missing_energy(self, xc: str) -> np.ndarray | None:
        """What a dispersion correction to ``xc`` should give for each reaction, in kcal/mol."""
        return self.column("reference") - self.column(xc) if xc in self.rows[0] else None

    def systems(self) -> np.ndarray:
        """A number for each reaction, shared by the points of one dissociation curve."""
        seen: dict[tuple[str, ...], int] = {}
        names = (tuple(row["name"].split("_")[:2]) for row in self.rows)
        return np.array([seen.setdefault(name, len(seen)) for name in names])

    def subset(self, kept: np.ndarray) -> "Benchmark":
        stoichiometry = scipy.sparse.csr_array(self.stoichiometry)[np.flatnonzero(kept)]
        used = np.unique(stoichiometry.indices)
        rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]
        return Benchmark(
            self.name, [self.structures[i] for i in used], stoichiometry[:, used], rows
        )

    def reaction_energies(self, energy: Callable[[Atoms], np.ndarray | float]) -> np.ndarray:
        """In kcal/mol, from a function that gives one or more energies of a structure in eV."""
        progress = tqdm(self.structures, self.name, leave=False, disable=None)
        return self.stoichiometry @ np.array([energy(atoms) for atoms in progress]) / KCAL_PER_MOL


def make_benchmark(
    name: str, frames: Mapping[str, Atoms], rows: Sequence[dict[str, str]]
) -> Benchmark:
    if not rows or not set(COLUMNS) <= rows[0].keys():
        raise ValueError(f"It needs at least one reaction, and the columns {', '.join(COLUMNS)}.")
    columns = {label: column for column, label in enumerate(frames)}
    stoichiometry = scipy.sparse.lil_array((len(rows), len(frames)))
    for index, row in enumerate(rows):
        for term in row["stoichiometry"].split() or [""]:
            coefficient, star, label = term.partition("*")
            if not star or label not in columns:
                raise ValueError(
                    f"The term {term!r} of {row['name']} should be a number, a * and the name of "
                    "a structure, as in -1*water."
                )
            stoichiometry[index, columns[label]] += _number(coefficient, f"a term of {row['name']}")
    whole = Benchmark(name, list(frames.values()), stoichiometry, list(rows))
    return whole.subset(np.ones(len(rows), bool))


def _number(text: str, meaning: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"The value {text!r} for {meaning} is not a number.")
