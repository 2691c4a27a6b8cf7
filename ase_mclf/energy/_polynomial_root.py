"""H^(-1/2) as a Chebyshev polynomial, for a matrix with a narrow spectrum and a large diagonal.

Each power of H is held as the same power of its diagonal, in float64, plus a small rest. Only the
rests are multiplied, in float32.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact

from ase_mclf.energy._spectrum import probe, spectral_bounds

Matrix = Inexact[Array, "n n"]

_LARGEST_PLAIN_PRODUCT = 800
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
    rest: Matrix


def hermitian_product(left: Array, right: Array, plus: Array | float = 0.0) -> Matrix:
    """left @ right† + plus, if that is Hermitian. Only the upper blocks are computed."""
    plus = jnp.broadcast_to(plus, (len(left), len(left)))

    def product(rows: slice, columns: slice) -> Array:
        found = jnp.matmul(left[rows], right[columns].conj().T, precision="highest")
        return found + plus[rows, columns]

    def square(start: int, end: int) -> Matrix:
        if end - start <= _LARGEST_PLAIN_PRODUCT:
            return product(slice(start, end), slice(start, end))
        middle = (start + end) // 2
        corner = product(slice(start, middle), slice(middle, end))
        return jnp.block([[square(start, middle), corner], [corner.conj().T, square(middle, end)]])

    return square(0, len(left))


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
    scaled = _Split((diagonal - centre) / half, rest / half.astype(jnp.float32))
    change = _evaluate(_coefficients(centre, half, steps), steps, scaled).rest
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
    one = _Split(jnp.ones_like(first.diagonal), jnp.zeros((), first.rest.dtype))
    second = _combine((2, _times(first, first)), (-1, one))
    third = _combine((2, _times(first, second)), (-1, first))
    fourth = _combine((2, _times(second, second)), (-1, one))

    def terms(step: Array) -> list[tuple[Any, _Split]]:
        return list(zip(coefficients[step], (one, first, second, third), strict=True))

    def clenshaw(turn: Array, state: tuple[_Split, _Split]) -> tuple[_Split, _Split]:
        step = steps - 1 - turn
        product = (jnp.where(step > 0, 2, 1), _times(fourth, state[0]))
        return _combine(*terms(step), product, (-1, state[1])), state[0]

    start = (_combine(*terms(steps - 1)), jax.tree.map(jnp.zeros_like, first))
    return jax.lax.fori_loop(1, steps, clenshaw, start)[0]


def _times(left: _Split, right: _Split) -> _Split:
    rows, columns = (part.diagonal.astype(jnp.float32) for part in (left, right))
    mixed = rows[:, None] * right.rest + left.rest * columns
    return _Split(left.diagonal * right.diagonal, hermitian_product(left.rest, right.rest, mixed))


def _combine(*terms: tuple[Any, _Split]) -> _Split:
    diagonal: Any = sum(weight * part.diagonal for weight, part in terms)
    rest: Any = sum(jnp.asarray(weight, jnp.float32) * part.rest for weight, part in terms)
    return _Split(diagonal, rest)
