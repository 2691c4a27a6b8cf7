"""Half-shifted k-point meshes, halved by time-reversal symmetry."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ase_mclf.geometry._lattice import reciprocal, reduced_basis
from ase_mclf.geometry._structure import Structure

# In bohr, for a wire, a slab and a crystal: the least width of the supercell that a mesh stands for.
CONVERGED_WIDTHS = (160.0, 80.0, 30.0)


@dataclass(frozen=True, eq=False)
class KMesh:
    """``points`` are fractional, with respect to the periodic rows of the cell."""

    points: np.ndarray
    weights: np.ndarray

    @property
    def has_many(self) -> bool:
        return len(self.points) > 1


def explicit_mesh(structure: Structure, sizes: Sequence[int]) -> KMesh:
    """The points (i + ½)/n. Sizes along open directions have no effect."""
    return KMesh(*_half_mesh(np.asarray(sizes)[structure.pbc]))


def automatic_mesh(structure: Structure, widths: Sequence[float] = CONVERGED_WIDTHS) -> KMesh:
    """A mesh that depends on the crystal alone, not on the cell that describes it."""
    vectors = structure.cell[structure.pbc]
    basis = _canonical_reciprocal_basis(structure)
    spacings = 2 * np.pi / np.linalg.norm(basis @ reciprocal(vectors), axis=1)
    sizes = np.ceil(widths[len(vectors) - 1] / spacings - 1e-6).astype(int)
    points, weights = _half_mesh(sizes)
    return KMesh(points @ basis, weights)


def _half_mesh(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points = (np.indices(tuple(sizes)).reshape(len(sizes), -1).T + 0.5) / sizes
    # Reversing the list maps k to -k; the middle point of an odd list is its own partner.
    total = len(points)
    weights = np.full((total + 1) // 2, 2 / total)
    if total % 2:
        weights[-1] /= 2
    return points[: len(weights)], weights


def _canonical_reciprocal_basis(structure: Structure) -> np.ndarray:
    """The shortest reciprocal vectors, as integer rows.

    Hexagonal and centred lattices have several such bases, each with its own shifted mesh. Ties
    go first by criteria that survive a rotation, and then by direction in space.
    """
    primitive = reciprocal(structure.cell[structure.pbc])
    dimensions = len(primitive)
    steps = np.array(
        [step for step in itertools.product((-1, 0, 1), repeat=dimensions) if any(step)]
    )
    candidates = steps @ reduced_basis(primitive)
    vectors = candidates @ primitive
    lengths = np.linalg.norm(vectors, axis=1)
    directions = vectors / lengths[:, None]
    weights = structure.numbers / max(structure.numbers.sum(), 1)
    structure_factor = np.abs(np.exp(1j * vectors @ structure.positions.T) @ weights)
    chosen: list[int] = []
    for _ in range(dimensions):
        options = np.array([i for i in range(len(steps)) if _extends_to_basis(steps[[*chosen, i]])])
        angles = directions[chosen] @ directions.T
        for key in (np.log(lengths), -structure_factor, *-angles, *-directions.T):
            options = options[key[options] < key[options].min() + 1e-6]
        chosen.append(options[0])
    return candidates[chosen]


def _extends_to_basis(rows: np.ndarray) -> bool:
    count, dimensions = rows.shape
    minors = [
        round(np.linalg.det(rows[:, columns]))
        for columns in itertools.combinations(range(dimensions), count)
    ]
    return bool(np.gcd.reduce(minors) == 1)
