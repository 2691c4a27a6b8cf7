"""Structures that the fit sees besides the benchmarks, to keep forces small and paths smooth."""

from itertools import product
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.neighborlist import neighbor_list

from ase_mclf.fitting._paths import Path, dissociation, random_paths
from ase_mclf.fitting._probes import Displaced, along_axes, displaced
from ase_mclf.fitting.training._computing import read_training_data

_DIRECTIONS, _LARGEST_MOLECULE, _HEAVIEST = 6, 14, 35
_PATHS = 90
_ICE_DISTANCES, _ICE_BONDS = (2.70, 2.76, 2.84), (0.97, 1.0)  # O-O and O-H, in Å


class Penalties(NamedTuple):
    molecules: Displaced  # along random directions, so that a row is about a force component
    ices: Displaced
    paths: list[Path]
    plain: list[Atoms]  # one structure of each training density

    def structures(self) -> dict[str, list[Atoms]]:
        return {
            "bond forces": self.molecules.structures,
            "ice forces": self.ices.structures,
            "smooth paths": [frame for path in self.paths for frame in path.frames],
            "training": self.plain,
        }


def make_penalties() -> Penalties:
    random, training = np.random.default_rng(1), read_training_data()
    molecules = [
        atoms
        for atoms in training
        if atoms.info["name"].startswith(("organic", "compounds", "radicals"))
        and 1 < len(atoms) <= _LARGEST_MOLECULE
        and atoms.numbers.max() <= _HEAVIEST
    ]
    normal = [random.normal(size=(_DIRECTIONS, len(atoms), 3)) for atoms in molecules]
    directions = [rows / np.linalg.norm(rows, axis=(1, 2), keepdims=True) for rows in normal]
    ices = [hexagonal_ice(*lengths) for lengths in product(_ICE_DISTANCES, _ICE_BONDS)]
    return Penalties(
        displaced(molecules, directions),
        displaced(
            ices, [along_axes(ice, np.isin(np.arange(len(ice)), (4, 5, 6, 7))) for ice in ices]
        ),
        random_paths(training, _PATHS, seed=1) + _hydrogen_losses(molecules),
        [atoms for atoms in training if len(atoms) <= 24],
    )


def _hydrogen_losses(molecules: list[Atoms]) -> list[Path]:
    """From the simple hydrides. A hydrogen atom's C6 grows sixfold as it leaves."""
    hydrides = [a for a in molecules if (a.numbers > 1).sum() == 1 and a.numbers.max() <= 17]
    return [dissociation(atoms, int(atoms.numbers.argmin())) for atoms in hydrides]


def hexagonal_ice(distance: float, bond: float) -> Atoms:
    """Four molecules, with the first arrangement of protons that obeys the ice rules."""
    ice = bulk("OO", "wurtzite", a=distance * np.sqrt(8 / 3), c=distance * 8 / 3, u=3 / 8)
    first, second, vectors = neighbor_list("ijD", ice, 1.1 * distance)
    once = first < second
    first, second, vectors = first[once], second[once], vectors[once] * bond / distance
    for flips in map(np.array, product((False, True), repeat=len(first))):
        donors = np.where(flips, second, first)
        if (np.bincount(donors, minlength=len(ice)) == 2).all():
            break
    protons = ice.positions[donors] + np.where(flips[:, None], -vectors, vectors)
    return ice + Atoms("H" * len(protons), protons)
