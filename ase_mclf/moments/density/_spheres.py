"""Integration over a sphere around each atom, with the neighbours and images that reach into it.

An atom's share of the density is small and smooth at the other nuclei, so one centre is enough.
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Float, Int

from ase_mclf.geometry._structure import OVERLAP_DISTANCE, Structure
from ase_mclf.moments.density._radial import RADII, SHELL_VOLUMES, inside, interpolate
from ase_mclf.moments.density._reference import reach

# Orders of the Lebedev rules, with the radius in bohr up to which each serves.
FINE = ((0.25, 11), (0.8, 23), (np.inf, 41))
COARSE = ((0.8, 7), (np.inf, 17))
Orders = tuple[tuple[float, int], ...]
Interpolation = Callable[[np.ndarray, np.ndarray], np.ndarray]

_BLOCK = 2048
_TABLE_STEP = 0.01  # bohr
_TABLE_RADII = np.arange(0, RADII[-1] + 3 * _TABLE_STEP, _TABLE_STEP)


class Sphere(NamedTuple):
    """The points around one atom, shell by shell."""

    points: np.ndarray
    shell: np.ndarray  # of each point
    weights: np.ndarray  # they sum to one in each shell
    volumes: np.ndarray  # of the shells; zero beyond the sphere
    blocks: np.ndarray  # the points again, padded, as (blocks, 3, points)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The spherical average, continued inward to the shells that are too small to count."""
        means = np.bincount(self.shell, self.weights * values, len(RADII))
        means[: self.shell[0]] = means[self.shell[0]]
        return means


class Spheres:
    """The spheres of all atoms that are not ghosts. Radial functions have a row for each."""

    def __init__(self, structure: Structure, orders: Orders = FINE, lost: float = 0.01) -> None:
        self.numbers = structure.numbers[structure.active]
        self.centres = structure.positions[structure.active]
        # One radius for all: a diffuse atom would otherwise collect the tails of its neighbours.
        self.radius = max(reach(number, lost) for number in self.numbers)
        self.each = [_sphere(number, self.radius, orders) for number in self.numbers]
        self.volumes = np.array([sphere.volumes for sphere in self.each])
        self._neighbours = list(_neighbours(structure, self.radius))

    def integrate(self, radial: np.ndarray, power: int = 0) -> np.ndarray:
        return (radial * self.volumes) @ RADII**power

    def superpose(
        self, radial: np.ndarray, between: Interpolation = interpolate
    ) -> Iterator[np.ndarray]:
        """The sum of all atoms' radial functions, on the points of one atom after the other."""
        tables = np.zeros((_power_of_two(len(radial)), len(_TABLE_RADII)))
        covered = self.radius >= _TABLE_RADII
        tables[: len(radial), covered] = [between(own, _TABLE_RADII[covered]) for own in radial]
        with jax.enable_x64(True):
            on_device = jnp.asarray(tables)
        for sphere, own, (offsets, rows, gaps) in zip(
            self.each, radial, self._neighbours, strict=True
        ):
            outermost = np.linalg.norm(sphere.blocks[:, :, -1], axis=1)
            counts = np.searchsorted(gaps, outermost) * (outermost > 0)
            with jax.enable_x64(True):
                others = np.asarray(_sum_tables(sphere.blocks, counts, offsets, rows, on_device))
            yield own[sphere.shell] + others.ravel()[: len(sphere.shell)]


@jax.jit
def _sum_tables(
    blocks: Float[Array, "blocks 3 points"],
    counts: Int[Array, "blocks"],
    offsets: Float[Array, "neighbours 3"],
    rows: Int[Array, "neighbours"],
    tables: Float[Array, "atoms radii"],
) -> Float[Array, "blocks points"]:
    """Each block of points sums the first ``counts`` neighbours; the others do not reach it."""

    def sum_block(block: tuple[Array, Array]) -> Array:
        points, count = block

        def add(neighbour: Array, total: Array) -> Array:
            x, y, z = points - offsets[neighbour][:, None]
            place = jnp.minimum(jnp.sqrt(x * x + y * y + z * z) / _TABLE_STEP, tables.shape[1] - 2)
            index = place.astype(jnp.int32)
            table = tables[rows[neighbour]]
            lower, upper = (
                table.at[at].get(mode="promise_in_bounds", wrap_negative_indices=False)
                for at in (index, index + 1)
            )
            return total + lower + (place - index) * (upper - lower)

        return jax.lax.fori_loop(0, count, add, jnp.zeros(points.shape[1]))

    return jax.lax.map(sum_block, (blocks, counts))


@lru_cache(32)
def _sphere(number: int, radius: float, orders: Orders) -> Sphere:
    volumes = SHELL_VOLUMES * inside(radius) * (RADII * number > 0.006)
    shells = np.flatnonzero(volumes)
    rules = [_rule(next(order for end, order in orders if RADII[k] < end)) for k in shells]
    shell = np.repeat(shells, [len(weights) for _, weights in rules])
    directions, weights = (np.concatenate(part) for part in zip(*rules, strict=True))
    points = directions * RADII[shell, None]
    # Few distinct shapes mean few compilations. Blocks of zeros are skipped.
    blocks = np.zeros((_power_of_two(-(-len(points) // _BLOCK)) * _BLOCK, 3))
    blocks[: -(-len(points) // _BLOCK) * _BLOCK] = points[-1]
    blocks[: len(points)] = points
    return Sphere(points, shell, weights, volumes, blocks.reshape(-1, _BLOCK, 3).mT.copy())


@cache
def _rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    directions, weights = scipy.integrate.lebedev_rule(order)
    return directions.T, weights / weights.sum()


def _neighbours(
    structure: Structure, radius: float
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Offsets, rows, and the radius from which each neighbour is felt, in the order of that."""
    lattice, centres = structure.lattice, structure.positions[structure.active]
    dual = np.linalg.pinv(lattice)
    centres = centres - np.floor(centres @ dual) @ lattice
    extents = np.ceil(2 * radius * np.linalg.norm(dual, axis=0)).astype(int)
    shifts = np.array(list(np.ndindex(*(2 * extents + 1)))) - extents
    images = ((shifts @ lattice)[:, None] + centres).reshape(-1, 3)
    tree = scipy.spatial.KDTree(images)
    for atom, centre in enumerate(centres):
        found = np.array(tree.query_ball_point(centre, 2 * radius))
        found = found[found != len(shifts) // 2 * len(centres) + atom]
        offsets, rows = images[found] - centre, found % len(centres)
        distances = np.linalg.norm(offsets, axis=1)
        for other in rows[distances < OVERLAP_DISTANCE]:
            raise ValueError(f"{structure.name_atoms(structure.active[[atom, other]])} overlap.")
        gaps = distances - radius
        order = np.argsort(gaps)
        padding = _power_of_two(len(order), 64) - len(order)
        yield (
            np.pad(offsets[order], ((0, padding), (0, 0))),
            np.pad(rows[order], (0, padding)),
            gaps[order],
        )


def _power_of_two(size: int, least: int = 16) -> int:
    return max(least, 1 << (size - 1).bit_length())
