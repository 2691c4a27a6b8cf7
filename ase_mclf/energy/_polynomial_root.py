"""H^(-1/2) as a Chebyshev polynomial, for a matrix with a narrow spectrum and a large diagonal.

Each power of H is held as the same power of its diagonal, in float64, plus a small rest. Only the
rests are multiplied, in float32.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ase_mclf.energy._hermitian_blocks import (
    Blocks,
    Matrix,
    bands,
    product_of_rows,
    rows_of,
    upper_blocks,
)
from ase_mclf.energy._spectrum import probe, spectral_bounds

# Each step costs one product and adds four to the degree. Beyond the most, eigh is faster.
_DEGREES_PER_STEP, _MOST_STEPS = 4, 15
_TRUNCATION = 3e-8
_MARGIN = 0.02  # beyond Lanczos' estimates, as a part of the width of the spectrum
_LARGEST_RESIDUAL = 1e-5


class Expansion(NamedTuple):
    inverse: Matrix
    diagonal: Float[Array, "n"]  # of √H
    valid: Bool[Array, ""]  # else the spectrum is too wide, or has a negative mode


class _Split(NamedTuple):
    diagonal: Array
    rest: Blocks


def expand_inverse_root(matrix: Matrix) -> Expansion:
    diagonal = jnp.diagonal(matrix).real
    own = jnp.eye(len(matrix), dtype=bool)
    coupling = jnp.where(own, 0, matrix)
    rest = coupling.astype(jnp.complex64 if jnp.iscomplexobj(matrix) else jnp.float32)
    short = diagonal.astype(jnp.float32)
    low, high = spectral_bounds(lambda v: short * v + rest @ v, len(matrix), rest.dtype)
    low, high = jnp.minimum(low, diagonal.min()), jnp.maximum(high, diagonal.max())
    low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low) + 1e-6
    narrow = low > 0
    low = jnp.where(narrow, low, high / 2)
    rate = (jnp.sqrt(high) - jnp.sqrt(low)) / (jnp.sqrt(high) + jnp.sqrt(low))
    steps = jnp.ceil(np.log(_TRUNCATION) / jnp.log(rate) / _DEGREES_PER_STEP).astype(int).clip(2)
    narrow &= steps <= _MOST_STEPS
    steps = jnp.where(narrow, steps, 2)

    centre, half = (high + low) / 2, (high - low) / 2
    scaled = _Split((diagonal - centre) / half, upper_blocks(rest / half.astype(jnp.float32)))
    change = jnp.vstack(rows_of(_evaluate(_coefficients(centre, half, steps), steps, scaled).rest))
    # The diagonal's own part needs no polynomial.
    roots = jnp.sqrt(jnp.where(diagonal > 0, diagonal, 1.0))
    inverse = change + jnp.where(own, 1 / roots, 0)
    root_diagonal = roots + jnp.sum((matrix * change.conj()).real, axis=1)

    # An eigenvalue that the bounds have missed, a negative one above all, leaves a residual.
    vector = probe(len(matrix), matrix.dtype)
    residual = jnp.linalg.norm(inverse @ (matrix @ (inverse @ vector)) - vector)
    return Expansion(inverse, root_diagonal, narrow & (residual < _LARGEST_RESIDUAL))


def _coefficients(centre: Array, half: Array, steps: Array) -> Float[Array, "steps 4"]:
    """b with λ^(-1/2) = Σ b[j, i] T_i(x) T_j(T_4(x)): Paterson and Stockmeyer's rearrangement."""
    degrees = np.arange(_DEGREES_PER_STEP * _MOST_STEPS)
    angles = np.pi * (np.arange(2 * len(degrees)) + 0.5) / (2 * len(degrees))
    to_chebyshev = (2 - (degrees == 0))[:, None] * np.cos(degrees[:, None] * angles) / len(angles)
    plain = to_chebyshev @ jax.lax.rsqrt(centre + half * np.cos(angles))
    within, start = degrees % _DEGREES_PER_STEP, degrees - degrees % _DEGREES_PER_STEP
    products = np.zeros((len(degrees),) * 2)
    for ends in (start + within, np.abs(start - within)):
        products[ends, degrees] += 0.5
    kept = jnp.where(degrees < _DEGREES_PER_STEP * steps, plain, 0)
    return (np.linalg.inv(products) @ kept).reshape(-1, _DEGREES_PER_STEP)


def _evaluate(coefficients: Array, steps: Array, first: _Split) -> _Split:
    zero = jax.tree.map(jnp.zeros_like, first)
    one, first_rows = _Split(zero.diagonal + 1, zero.rest), rows_of(first.rest)
    second = _combine((2, _times(first, first, first_rows, first_rows)), (-1, one))
    second_rows = rows_of(second.rest)
    third = _combine((2, _times(first, second, first_rows, second_rows)), (-1, first))
    fourth = _combine((2, _times(second, second, second_rows, second_rows)), (-1, one))
    fourth_rows = rows_of(fourth.rest)

    def terms(step: Array) -> list[tuple[Any, _Split]]:
        return list(zip(coefficients[step], (one, first, second, third), strict=True))

    def clenshaw(turn: Array, state: tuple[_Split, _Split]) -> tuple[_Split, _Split]:
        step, (latest, earlier) = steps - 1 - turn, state
        product = _times(fourth, latest, fourth_rows, rows_of(latest.rest))
        return _combine(*terms(step), (jnp.where(step > 0, 2, 1), product), (-1, earlier)), latest

    return jax.lax.fori_loop(1, steps, clenshaw, (_combine(*terms(steps - 1)), zero))[0]


def _times(left: _Split, right: _Split, left_rows: list[Array], right_rows: list[Array]) -> _Split:
    """The rows are those of the rests, and are passed in so that each is assembled only once."""
    rows, columns = (
        [part.diagonal[band].astype(jnp.float32) for band in bands(len(part.diagonal))]
        for part in (left, right)
    )
    rest = {
        (i, j): product + rows[i][:, None] * right.rest[i, j] + left.rest[i, j] * columns[j]
        for (i, j), product in product_of_rows(left_rows, right_rows).items()
    }
    return _Split(left.diagonal * right.diagonal, rest)


def _combine(*terms: tuple[Any, _Split]) -> _Split:
    def weighted_sum(*parts: Array) -> Any:
        weights = (jnp.asarray(weight, parts[0].real.dtype) for weight, _ in terms)
        return sum(weight * part for weight, part in zip(weights, parts, strict=True))

    total: _Split = jax.tree.map(weighted_sum, *(part for _, part in terms))
    return total
