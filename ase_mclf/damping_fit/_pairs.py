"""The pairs of many structures as one list, on the host."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms

from ase_mclf.geometry._atoms import to_structure
from ase_mclf.geometry._frame import Pairs
from ase_mclf.geometry._neighbours import find_neighbours


def pairs_of(structures: Sequence[Atoms], reach: Any) -> Pairs:
    """``reach`` maps atomic numbers to each atom's half of the cutoff."""
    return directed_pairs_of(structures, reach)[0]


def directed_pairs_of(structures: Sequence[Atoms], reach: Any) -> tuple[Pairs, np.ndarray]:
    """With the unit vector from the first atom to the second."""
    parts, start = [], 0
    for atoms in structures:
        structure, halves = to_structure(atoms), reach(atoms.numbers)
        first, second, shifts, distance = find_neighbours(structure, 2 * halves.max()).within(
            halves
        )
        positions = structure.positions[structure.active]
        vectors = positions[second] - positions[first] + shifts @ structure.lattice
        parts.append((first + start, second + start, distance, vectors / distance[:, None]))
        start += len(atoms)
    columns: list[Any] = [np.concatenate(rows) for rows in zip(*parts, strict=True)]
    return Pairs(*columns[:3]), columns[3]
