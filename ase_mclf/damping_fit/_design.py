"""The energies of tabulated structures, as linear functions of a learned damping's weights."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from ase.units import Hartree
from jaxtyping import Array

from ase_mclf._jax._compilation import run_compiled
from ase_mclf._jax._padding import pad_rows
from ase_mclf.damping_fit._atom_tables import AtomTable
from ase_mclf.energy.learned._sites import NearSites, Shared, near_sites
from ase_mclf.energy.learned._terms import ANGULAR_DESCRIPTORS, C6_RADII, near_basis, orientations
from ase_mclf.energy.learned._weights import DESCRIPTORS, PLAIN, SIZES, pack_symmetric
from ase_mclf.io.benchmarks._benchmark import KCAL_PER_MOL

_ATOMS, _PAIRS = 4096, 16384  # in one call of compiled code


class Design(NamedTuple):
    """In kcal/mol, with a row for each structure or reaction."""

    columns: np.ndarray  # for the weights of MCLF, of which PairwiseMCLF has the first
    base: np.ndarray  # what s6 multiplies
    many_body: np.ndarray

    def combined(self, matrix: Any) -> "Design":
        return Design(*(matrix @ values for values in self))

    def offset(self, method: str, s6: float = 1.0) -> np.ndarray:
        """The energies with all weights at zero."""
        return s6 * self.base + (method == "MCLF") * self.many_body

    def energies(self, method: str, weights: np.ndarray, s6: float = 1.0) -> np.ndarray:
        return np.asarray(self.offset(method, s6) + self.columns[:, : len(weights)] @ weights)


def design_of(table: AtomTable, shared: Shared) -> Design:
    sites = by_chunks(near_sites, _ATOMS, (table.numbers, table.moments, table.setting), shared)
    owner = np.repeat(np.arange(len(table.sizes)), table.sizes)[table.pairs.first]
    sums = np.zeros((len(table.sizes), PLAIN + 1))
    columns = np.zeros((len(table.sizes), SIZES["MCLF"]))
    for start in range(0, len(owner), _PAIRS):
        rows = slice(start, start + _PAIRS)
        a, b = (jax.tree.map(lambda v, e=end[rows]: v[e], sites) for end in table.pairs[:2])
        pairs = (a, b, table.pairs.distance[rows], table.directions[rows])
        plain, radial, angles = by_chunks(_basis, _PAIRS, pairs)
        structures, starts = np.unique(owner[rows], return_index=True)
        sums[structures] += np.add.reduceat(plain, starts)
        columns[structures, PLAIN:] += np.hstack(
            list(_learned(a.descriptors, b.descriptors, radial, angles, starts))
        )
    columns[:, :PLAIN] = sums[:, 1:]
    columns[:, : len(C6_RADII) - 1] -= sums[:, :1]
    unit = Hartree / KCAL_PER_MOL
    return Design(columns * unit, (sums[:, 0] + table.far) * unit, table.many_body * unit)


def by_chunks(function: Any, size: int, rows: Any, *others: Any) -> Any:
    """A function of ``rows`` that treats each row alone, compiled for one shape."""
    count, parts = len(jax.tree.leaves(rows)[0]), []
    for start in range(0, count, size):
        chunk = jax.tree.map(lambda v, at=start: pad_rows(v[at : at + size], size, 1), rows)
        parts.append(run_compiled(function, *chunk, *others))
    return jax.tree.map(lambda *values: np.concatenate(values)[:count], *parts)


def _basis(a: NearSites, b: NearSites, distance: Array, directions: Array) -> list[Array]:
    angles = orientations(a, b, jnp.unstack(directions, axis=1))
    return [jnp.stack(values, axis=1) for values in (*near_basis(a, b, distance), angles)]


def _learned(
    first: np.ndarray,
    second: np.ndarray,
    radial: np.ndarray,
    angles: np.ndarray,
    starts: np.ndarray,
) -> Iterator[np.ndarray]:
    """The isotropic columns and the angular ones, for the structures that begin at ``starts``."""

    def summed(factors: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        left = (factors[:, :, None] * own[:, None]).reshape(len(own), -1)
        spans = zip(np.split(left, starts[1:]), np.split(other, starts[1:]), strict=True)
        return np.array([x.T @ y for x, y in spans])

    forms = summed(radial, first, second).reshape(len(starts), -1, DESCRIPTORS, DESCRIPTORS)
    yield pack_symmetric(forms).reshape(len(starts), -1)
    factors = (angles[:, :, None] * radial[:, None]).reshape(len(radial), 2, -1)
    of_first = summed(factors[:, 0], first[:, :ANGULAR_DESCRIPTORS], second)
    of_second = summed(factors[:, 1], second[:, :ANGULAR_DESCRIPTORS], first)
    yield (of_first + of_second).reshape(len(starts), -1)
