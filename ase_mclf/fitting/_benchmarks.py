"""Benchmark sets: structures, and reactions with reference and plain DFT energies."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.units import kcal, mol
from tqdm import tqdm

from ase_mclf.fitting._files import read_frames, read_rows

KCAL_PER_MOL = kcal / mol  # in eV


class Benchmark(NamedTuple):
    name: str
    structures: list[Atoms]
    stoichiometry: np.ndarray  # reactions by structures
    rows: list[dict[str, str]]

    def missing_energy(self, xc: str) -> np.ndarray | None:
        """What a dispersion correction to ``xc`` should give for each reaction, in kcal/mol."""
        if xc not in self.rows[0]:
            return None
        return np.array([float(row["reference"]) - float(row[xc]) for row in self.rows])

    def systems(self) -> np.ndarray:
        """A number for each reaction, shared by the points of one dissociation curve."""
        names = [tuple(row["name"].split("_")[:2]) for row in self.rows]
        return np.array([list(dict.fromkeys(names)).index(name) for name in names])

    def reaction_energies(self, energy: Callable[[Atoms], np.ndarray | float]) -> np.ndarray:
        """In kcal/mol, from a function that gives one or more energies of a structure in eV."""
        progress = tqdm(self.structures, self.name, leave=False, disable=None)
        energies = np.array([energy(atoms) for atoms in progress])
        return np.tensordot(self.stoichiometry, energies, 1) / KCAL_PER_MOL


def load_benchmark(reference: Path, name: str) -> Benchmark:
    folder = reference / "benchmarks" / name
    frames, rows = read_frames(folder / "structures.extxyz"), read_rows(folder / "reactions.csv")
    columns = {label: column for column, label in enumerate(frames)}
    stoichiometry = np.zeros((len(rows), len(frames)))
    for coefficients, row in zip(stoichiometry, rows, strict=True):
        for term in row["stoichiometry"].split():
            coefficient, label = term.split("*")
            coefficients[columns[label]] += float(coefficient)
    return Benchmark(name, list(frames.values()), stoichiometry, rows)
