"""Sparse symmetric matrices of 3N by 3N, as a dense tile for each link between blocks of atoms.

The tiles are those of U, where the matrix is U + Uᵀ: a diagonal tile is stored at half its value.
Within a tile, the Cartesian index comes before the atom.
"""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ase_mclf.geometry._blocks import Links
from ase_mclf.geometry._scatter import Plan, scatter_sums

Tiles = Float[Array, "links 3*size 3*size"]
_TILES_AT_ONCE = 64


def dipole_tiles(direction: Float[Array, "links size size 3"], radial: Array) -> Tiles:
    """``radial`` times I - 3 r̂⊗r̂."""
    axes = [direction[..., k].astype(radial.dtype) for k in range(3)]
    return jnp.block(
        [[radial * ((i == j) - 3 * axes[i] * axes[j]) for j in range(3)] for i in range(3)]
    )


def square(tiles: Tiles, triangles: Int[Array, "triangles 3"]) -> Tiles:
    """The square of the matrix on the same links, with diagonal tiles at their whole value."""
    plan = Plan(_three_products, (0, 0, 0), (len(tiles),), _TILES_AT_ONCE)
    indices = tuple(triangles.T)
    # The square of a diagonal tile occurs in both U U and Uᵀ Uᵀ.
    twice = (indices[0] == indices[2]) & (indices[1] == indices[2])
    return scatter_sums(plan, (), (tiles,), (indices, twice))[0]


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


def _three_products(_: Any, tiles: Any, twice: Array) -> tuple[Tiles, Tiles, Tiles]:
    ik, kj, ij = tiles
    return ij @ kj.mT, ik.mT @ ij, (1 + twice.astype(ik.dtype))[:, None, None] * (ik @ kj)


def _two_products(_: Any, gathered: Any, __: Any) -> tuple[Array, Array, tuple[()]]:
    first, second, tiles = gathered
    return tiles @ second, tiles.mT @ first, ()
