"""Hermitian matrices held as their upper blocks, which saves over a third of all work on them."""

from itertools import pairwise

import jax.numpy as jnp
from jaxtyping import Array, Inexact

Matrix = Inexact[Array, "n n"]
Blocks = dict[tuple[int, int], Array]  # by bands of rows and of columns

_LARGEST_BAND, _MOST_BANDS = 800, 8


def bands(size: int) -> list[slice]:
    count = min(-(-size // _LARGEST_BAND), _MOST_BANDS)
    return [slice(*ends) for ends in pairwise(size * k // count for k in range(count + 1))]


def upper_blocks(matrix: Matrix) -> Blocks:
    cuts = bands(len(matrix))
    return {(i, j): matrix[cuts[i], cuts[j]] for i, j in _upper(len(cuts))}


def rows_of(blocks: Blocks) -> list[Array]:
    """The whole bands of rows."""
    count = range(max(blocks)[0] + 1)
    return [
        jnp.hstack([blocks[i, j] if i <= j else blocks[j, i].conj().T for j in count])
        for i in count
    ]


def product_of_rows(left: list[Array], right: list[Array]) -> Blocks:
    """left @ right†, if that is Hermitian."""
    return {
        (i, j): jnp.matmul(left[i], right[j].conj().T, precision="highest")
        for i, j in _upper(len(left))
    }


def times_adjoint(matrix: Matrix) -> Matrix:
    rows = [matrix[band] for band in bands(len(matrix))]
    return jnp.vstack(rows_of(product_of_rows(rows, rows)))


def _upper(count: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(count) for j in range(i, count)]
