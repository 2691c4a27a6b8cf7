"""Real solid harmonics, and how they shift, turn and interact. For NumPy and JAX arrays alike.

They have Racah's normalisation and the order 00, 10, 11c, 11s, 20, ..., so rank 1 is z, x, y.
Every matrix is a projection on a Lebedev grid, which is exact for these polynomials.
"""

import math
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy

HIGHEST_RANK = 4
XYZ = np.array([2, 3, 1])
_LEBEDEV_DEGREE = 13  # more than three times the highest rank


def ranks(lmax: int) -> np.ndarray:
    return np.repeat(np.arange(lmax + 1), 2 * np.arange(lmax + 1) + 1)


def of_rank(rank: int) -> slice:
    return slice(rank**2, (rank + 1) ** 2)


def rank_of(tensors: Any) -> int:
    """The highest rank along the last axis."""
    return math.isqrt(tensors.shape[-1]) - 1


def regular(vectors: Any, lmax: int) -> Any:
    """R_lm along a new last axis."""
    exponents, coefficients = _polynomials(lmax)
    powers = [vectors**n for n in range(lmax + 1)]
    table: Any = jnp.stack(powers, -1) if isinstance(vectors, jax.Array) else np.stack(powers, -1)
    x, y, z = (table[..., axis, exponents[axis]] for axis in range(3))
    return (x * y * z) @ coefficients


def translation(shift: Any, lmax: int) -> Any:
    """T with R(r + shift) = T R(r). It takes multipoles at ``shift`` to the origin."""
    shifted = regular(shift, lmax) @ _shifting(lmax)
    return shifted.reshape(*shift.shape[:-1], (lmax + 1) ** 2, (lmax + 1) ** 2)


def rotation(matrix: Any, lmax: int) -> Any:
    """D with R(matrix r) = D R(r). It turns the multipoles of a body, or mirrors them."""
    points, projector = _sphere(lmax)
    turned = regular(points @ matrix.mT, lmax).mT @ projector
    return turned * (ranks(lmax)[:, None] == ranks(lmax))


def interaction_tensor(vectors: Any, lmax: int) -> Any:
    """T with the energy Q_a T Q_b, for multipoles Q_b at ``vectors`` from Q_a."""
    inverse = (vectors * vectors).sum(axis=-1, keepdims=True) ** -0.5
    irregular = regular(vectors * inverse, 2 * lmax) * inverse ** (ranks(2 * lmax) + 1)
    tensor = irregular @ _coupling(lmax)
    return tensor.reshape(*vectors.shape[:-1], (lmax + 1) ** 2, (lmax + 1) ** 2)


def total_ranks(lmax: int) -> np.ndarray:
    """Each element of the interaction tensor falls as the distance to this power plus one."""
    return ranks(lmax)[:, None] + ranks(lmax)


def isotropic(tensors: Any, rank: int) -> Any:
    """The mean diagonal element of one rank."""
    return tensors[..., of_rank(rank), of_rank(rank)].trace(axis1=-2, axis2=-1) / (2 * rank + 1)


@cache
def _polynomials(lmax: int) -> tuple[np.ndarray, np.ndarray]:
    """The exponents of the monomials, and their coefficients in each harmonic, by recurrence."""
    x, y, z = (partial(np.roll, shift=1, axis=axis) for axis in range(3))
    degrees = np.indices((lmax + 1,) * 3).sum(axis=0)
    rows = [[1.0 * (degrees == 0)]]
    for n in range(lmax):
        row = []
        for index, value in enumerate(rows[n]):
            m = (index + 1) // 2
            lower = rows[n - 1][index] if m < n else 0 * value
            lower = math.sqrt(n * n - m * m) * (x(x(lower)) + y(y(lower)) + z(z(lower)))
            row.append(((2 * n + 1) * z(value) - lower) / math.sqrt((n + 1) ** 2 - m * m))
        cosine, sine = rows[n][-2:] if n else (math.sqrt(2) * rows[0][0], 0 * degrees)
        factor = math.sqrt((2 * n + 1) / (2 * n + 2))
        rows.append([*row, factor * (x(cosine) - y(sine)), factor * (y(cosine) + x(sine))])
    used = degrees <= lmax
    return np.array(np.nonzero(used)), np.transpose([value[used] for row in rows for value in row])


@cache
def _sphere(lmax: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the matrix from values at them to coefficients."""
    points, weights = scipy.integrate.lebedev_rule(_LEBEDEV_DEGREE)
    norms = (2 * ranks(lmax) + 1) / (4 * np.pi)
    return points.T, weights[:, None] * regular(points.T, lmax) * norms


def _addition(total: int, lmax: int, sign: int) -> np.ndarray:
    """G with R_k(a + sign b) = Σ G[k, i, j] R_i(a) R_j(b)."""
    points, projector = _sphere(lmax)
    values = regular(points[:, None] + sign * points, total)
    table = np.einsum("abk,ai,bj->kij", values, projector, projector, optimize=True)
    return table * (ranks(total)[:, None, None] == total_ranks(lmax))


@cache
def _shifting(lmax: int) -> np.ndarray:
    return _addition(lmax, lmax, 1).swapaxes(0, 1).reshape((lmax + 1) ** 2, -1)


@cache
def _coupling(lmax: int) -> np.ndarray:
    return _addition(2 * lmax, lmax, -1).reshape((2 * lmax + 1) ** 2, -1)
