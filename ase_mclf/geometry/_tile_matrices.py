"""Sparse symmetric matrices of 3N by 3N, as a dense tile for each link between blocks of atoms.

The tiles are those of U, where the matrix is U + Uᵀ: a diagonal tile is stored at half its value.
Within a tile, the Cartesian index comes before the atom.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ase_mclf._jax._devices import add_up
from ase_mclf._jax._scatter import Plan, add_at, in_chunks, scatter_sums, take
from ase_mclf.geometry._blocks import Links

Tiles = Float[Array, "links 3*size 3*size"]
Paths = Int[Array, "groups 3 columns"]  # from ``group_triangles``
_TILES_AT_ONCE, _GROUPS_AT_ONCE = 256, 16
_matmul = partial(jnp.matmul, precision="highest")


def dipole_tiles(direction: Float[Array, "links size size 3"], radial: Array) -> Tiles:
    """``radial`` times I - 3 r̂⊗r̂."""
    axes = [direction[..., k].astype(radial.dtype) for k in range(3)]
    return jnp.block(
        [[radial * ((i == j) - 3 * axes[i] * axes[j]) for j in range(3)] for i in range(3)]
    )


@jax.custom_vjp
def square(tiles: Tiles, paths: Paths) -> Tiles:
    """The square of the matrix on the same links, with diagonal tiles at their whole value.

    The cotangent of a diagonal tile must be symmetric, as it is for any function of the matrix.
    """
    return _square_and_keep(tiles, paths)[0]


def _square_and_keep(tiles: Tiles, paths: Paths) -> tuple[Tiles, tuple[Tiles, Paths]]:
    return _sum_of_products([(tiles, tiles)], paths), (tiles, paths)


def _anticommutator(kept: tuple[Tiles, Paths], cotangent: Tiles) -> tuple[Tiles, None]:
    """The same loop again. Autodiff would scatter a tile for each triangle, not for each group."""
    tiles, paths = kept
    return _sum_of_products([(cotangent, tiles), (tiles, cotangent)], paths), None


square.defvjp(_square_and_keep, _anticommutator)


def multiply(
    tiles: Tiles, links: Links, vectors: Float[Array, "atoms 3 ..."]
) -> Float[Array, "atoms 3 ..."]:
    """For vectors that are the same in every cell."""
    blocks = vectors.reshape(-1, links.size, 3, vectors[0, 0].size).swapaxes(1, 2)
    plan = Plan(_two_products, (0, 0, 1), (len(blocks), len(tiles)), _TILES_AT_ONCE)
    indices = (links.first, links.second, jnp.arange(len(tiles)))
    flat = blocks.reshape(len(blocks), 3 * links.size, -1)
    product = scatter_sums(plan, (), (flat, tiles), (indices, ()))[0]
    return product.reshape(blocks.shape).swapaxes(1, 2).reshape(vectors.shape)


def _sum_of_products(factors: list[tuple[Tiles, Tiles]], paths: Paths) -> Tiles:
    def add(factors: Any, total: Tiles, groups: Paths) -> Tiles:
        for kind, product in enumerate(_PRODUCTS):
            left, right = jnp.split(groups[:, kind, 1:], 2, axis=1)
            terms: Any = sum(product(a, left, b, right) for a, b in factors)
            total = add_at(total, groups[:, kind, 0], terms)
        return total

    return add_up(add, factors, jax.typeof(factors[0][0]), in_chunks(paths, _GROUPS_AT_ONCE))


def _stacked(tiles: Tiles, links: Array) -> Float[Array, "groups rows 3*size"]:
    return take(tiles, links.ravel()).reshape(len(links), -1, tiles.shape[2])


def _side_by_side(tiles: Tiles, links: Array) -> Float[Array, "groups 3*size columns"]:
    """Gathered row by row, which XLA does ten times faster than it transposes."""
    size = tiles.shape[1]
    rows = size * links[:, None] + jnp.arange(size, dtype=links.dtype)[:, None]
    return take(tiles.reshape(-1, size), rows.ravel()).reshape(len(links), size, -1)


# The block K of a term IK·KJ lies between I and J, after them, or before them.
_PRODUCTS: tuple[Callable[[Tiles, Array, Tiles, Array], Tiles], ...] = (
    lambda a, left, b, right: _matmul(_side_by_side(a, left), _stacked(b, right)),
    lambda a, left, b, right: _matmul(_side_by_side(a, left), _side_by_side(b, right).mT),
    lambda a, left, b, right: _matmul(_stacked(a, left).mT, _stacked(b, right)),
)


def _two_products(_: Any, gathered: Any, __: Any) -> tuple[Array, Array, tuple[()]]:
    first, second, tiles = gathered
    return tiles @ second, tiles.mT @ first, ()
