"""Half neighbour lists with a cutoff for each pair, built on the host."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
import vesin
from jaxtyping import Array, Float, Int

from ase_mclf.geometry._lattice import completed, home_cells
from ase_mclf.geometry._padding import pad_rows
from ase_mclf.geometry._structure import OVERLAP_DISTANCE, Structure

# Below this, setting up a cell list takes longer than measuring every pair.
_MOST_ATOMS_FOR_ALL_PAIRS = 256


class PairList(NamedTuple):
    """Each pair once, an atom and its own images included. Padding has a cutoff of zero."""

    first: Int[Array, "pairs"]
    second: Int[Array, "pairs"]
    shifts: Int[Array, "pairs periodic"]
    cutoff: Float[Array, "pairs"]

    def padded(self, capacity: int) -> "PairList":
        return PairList(*(cast(Array, pad_rows(np.asarray(field), capacity)) for field in self))


class Neighbours(NamedTuple):
    """All pairs of active atoms within some distance, from which the lists are cut."""

    first: np.ndarray
    second: np.ndarray
    shifts: np.ndarray
    distance: np.ndarray

    def select(
        self, reach: np.ndarray, within: Callable[[np.ndarray], np.ndarray | float]
    ) -> PairList:
        """Cutoffs are sums of ``reach``, and pairs are kept up to ``within(cutoff)``."""
        cutoff = reach[self.first] + reach[self.second]
        keep = self.distance < within(cutoff)
        return PairList(*(cast(Array, field[keep]) for field in (*self[:3], cutoff)))


def find_neighbours(structure: Structure, cutoff: float) -> Neighbours:
    """Raises if atoms overlap."""
    few = len(structure.active) <= (0 if structure.pbc.any() else _MOST_ATOMS_FOR_ALL_PAIRS)
    positions = structure.positions[structure.active]
    neighbours = (
        _all_pairs(positions) if few else search_cells(positions, structure.lattice, cutoff)
    )
    if neighbours.distance.min(initial=np.inf) < OVERLAP_DISTANCE:
        first, second, shift, distance = (
            field[np.argmin(neighbours.distance)] for field in neighbours
        )
        pair = np.sort(structure.active[[first, second]])
        where = " across the cell boundary" if shift.any() else ""
        raise ValueError(
            f"The {structure.name_atoms(pair)} overlap{where}: they are "
            f"{distance:.2g} bohr apart. Remove the duplicate, or move it."
        )
    return neighbours


def _all_pairs(positions: np.ndarray) -> Neighbours:
    first, second = np.array(np.triu_indices(len(positions), 1), np.int32)
    shifts = np.zeros((len(first), 0), np.int32)
    return Neighbours(
        first, second, shifts, np.linalg.norm(positions[second] - positions[first], axis=1)
    )


def search_cells(positions: np.ndarray, lattice: np.ndarray, cutoff: float) -> Neighbours:
    dimensions = len(lattice)
    home = home_cells(positions, lattice).astype(np.int32)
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
    return Neighbours(
        first.astype(np.int32), second.astype(np.int32), shifts.astype(np.int32), distance
    )
