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
    columns: list[Any] = [np.concatenate(rows) for rows in zip(*parts, strict=True)]
    return Pairs(*columns)
