"""Many structures as one long row of atoms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from ase import Atoms

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.calculators._conversion import to_structure
from ase_mclf.energy._methods import contact_reach
from ase_mclf.geometry._frame import Pairs
from ase_mclf.geometry._neighbours import find_neighbours
from ase_mclf.moments._bonds import Bonds, find_bonds
from ase_mclf.moments._network import Systems


class Batch(NamedTuple):
    systems: Systems
    bonds: Bonds


def batch_of(structures: Sequence[Atoms]) -> Batch:
    systems = Systems(
        *_on_host(
            np.concatenate([atoms.numbers for atoms in structures]),
            np.ones(sum(map(len, structures)), bool),
            np.repeat(np.arange(len(structures)), [len(atoms) for atoms in structures]),
            np.array([to_structure(atoms).charge for atoms in structures], float),
        )
    )
    pairs = pairs_of(structures, contact_reach)
    bonds = run_compiled(find_bonds, systems.numbers, pairs, pairs)
    seen = bonds.channels.max(axis=1, initial=0) > 1e-5
    pair_rows = jax.tree.map(lambda rows: rows[seen], bonds[:4])
    return Batch(systems, Bonds(*pair_rows, *bonds[4:]))


def pairs_of(structures: Sequence[Atoms], reach: Any) -> Pairs:
    """``reach`` maps atomic numbers to each atom's half of the cutoff."""
    parts, start = [], 0
    for atoms in structures:
        structure, halves = to_structure(atoms), reach(atoms.numbers)
        found = find_neighbours(structure, 2 * halves.max()).select(halves, lambda cutoff: cutoff)
        first, second, shifts, cutoff = (
            np.asarray(rows) for rows in (found.first, found.second, found.shifts, found.cutoff)
        )
        vectors = structure.positions[second] - structure.positions[first]
        vectors += shifts @ structure.lattice
        distance = np.linalg.norm(vectors, axis=1)
        parts.append((first + start, second + start, vectors / distance[:, None], distance, cutoff))
        start += len(atoms)
    return Pairs(*_on_host(*(np.concatenate(rows) for rows in zip(*parts, strict=True))))


def _on_host(*arrays: np.ndarray) -> tuple[Any, ...]:
    """NumPy arrays stand in for JAX's."""
    return arrays
