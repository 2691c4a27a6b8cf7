"""Half neighbour lists with a cutoff for each pair, built on the host."""

from typing import NamedTuple, cast

import numpy as np
import vesin
from jaxtyping import Array, Float, Int

from ase_mclf.geometry._lattice import completed, reciprocal
from ase_mclf.geometry._padding import pad_rows
from ase_mclf.geometry._structure import OVERLAP_DISTANCE, Structure


class PairList(NamedTuple):
    """Each pair once, an atom and its own images included. Padding has a cutoff of zero."""

    first: Int[Array, "pairs"]
    second: Int[Array, "pairs"]
    shifts: Int[Array, "pairs periodic"]
    cutoff: Float[Array, "pairs"]

    def padded(self, capacity: int) -> "PairList":
        return PairList(*(cast(Array, pad_rows(np.asarray(field), capacity)) for field in self))


def find_pairs(structure: Structure, reach: np.ndarray, margin: float = 0.0) -> PairList:
    """The pairs of active atoms that are closer than the sum of their reaches plus ``margin``."""
    first, second, shifts, distance = _search(structure, 2 * reach.max(initial=0.5) + margin)
    cutoff = reach[first] + reach[second]
    keep = distance < cutoff + margin
    return PairList(*(cast(Array, field[keep]) for field in (first, second, shifts, cutoff)))


def check_overlaps(structure: Structure) -> None:
    first, second, shifts, distance = _search(structure, OVERLAP_DISTANCE)
    if len(distance):
        closest = np.argmin(distance)
        pair = np.sort(structure.active[[first[closest], second[closest]]])
        where = " across the cell boundary" if shifts[closest].any() else ""
        raise ValueError(
            f"The {structure.name_atoms(pair)} overlap{where}: they are "
            f"{distance[closest]:.2g} bohr apart. Remove the duplicate, or move it."
        )


def _search(structure: Structure, cutoff: float) -> tuple[np.ndarray, ...]:
    lattice = structure.lattice
    dimensions = len(lattice)
    positions = structure.positions[structure.active]
    if not len(positions):
        none = np.zeros(0, np.int32)
        return none, none, np.zeros((0, dimensions), np.int32), np.zeros(0)
    home = np.floor(positions @ reciprocal(lattice).T / (2 * np.pi))
    # The search sees a cell that lies along the axes, with open directions that just fit.
    rotation, box = np.linalg.qr(completed(lattice).T)
    points = (positions - home @ lattice) @ rotation
    points[:, dimensions:] -= points[:, dimensions:].min(axis=0)
    box = box.T.copy()
    for axis in range(dimensions, 3):
        box[axis, axis] = points[:, axis].max() + cutoff
    first, second, shifts, distance = vesin.NeighborList(
        cutoff=cutoff, full_list=False, n_threads=1
    ).compute(points, box, np.arange(3) < dimensions, "ijSd")
    shifts = shifts[:, :dimensions] + home[first] - home[second]
    return first.astype(np.int32), second.astype(np.int32), shifts.astype(np.int32), distance
