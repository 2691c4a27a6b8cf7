"""The reciprocal-space half of Ewald sums, for 1, 2 and 3 periodic directions.

Every power of r is a mixture of Gaussians, r⁻ᵖ = 2/Γ(p/2) ∫ tᵖ⁻¹ exp(-t² r²) dt. Those with t above
γ are short-ranged and are summed on a pair list. Those below are Fourier-transformed along the
periodic directions alone and keep a factor exp(-t² ρ²) in the open ones, so no vacuum enters.
"""

import math
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ase_mclf._jax._loops import row_blocks
from ase_mclf.geometry._frame import Frame

_NODES = 48
_VOIGT = (np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1]))
VOIGT_IDENTITY = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])

# A symmetric tensor for each pair of atoms: its real part and, unless that is all, its imaginary
# part. XLA is several times slower in complex arithmetic.
PairTensors = Float[Array, "parts 6 atoms atoms"]


class Crystal(NamedTuple):
    """The part of a frame that the reciprocal sums are differentiated by."""

    positions: Float[Array, "atoms 3"]
    reciprocal: Float[Array, "periodic 3"]
    measure: Float[Array, ""]
    open_projector: Float[Array, "3 3"]


class Waves(NamedTuple):
    gamma: Float[Array, ""]
    indices: Float[Array, "waves periodic"]
    present: Bool[Array, "waves"]


def reciprocal_space(frame: Frame) -> tuple[Crystal, Waves]:
    ewald = frame.layout.ewald
    assert ewald is not None
    metric = frame.lattice @ frame.lattice.T
    dual = jnp.linalg.inv(metric) @ frame.lattice
    measure = jnp.sqrt(jnp.linalg.det(metric))
    crystal = Crystal(
        frame.positions, 2 * np.pi * dual, measure, np.eye(3) - frame.lattice.T @ dual
    )
    return crystal, Waves(ewald.gamma, ewald.waves, ewald.wave_present)


def short_power_fraction(power: int, distance: Array, gamma: Array) -> Array:
    """The fraction of r⁻ᵖ, for even p, that belongs to real space."""
    x = (gamma * distance) ** 2
    return jnp.exp(-x) * sum(x**order / math.factorial(order) for order in range(power // 2))


def smooth_power_sums(
    crystal: Crystal, waves: Waves, powers: tuple[int, ...], rows: Int[Array, "rows"]
) -> list[Float[Array, "rows atoms"]]:
    """For each power, the rest of the sum of r⁻ᵖ from the atoms ``rows`` to all images of each."""
    vectors = waves.indices @ crystal.reciprocal
    t, spectra = _gaussian_spectra(crystal, waves, vectors)
    plane_waves = _plane_waves(crystal, vectors, real=True)[0]
    spectra = jnp.tile(spectra, 2)
    is_self = rows[:, None] == jnp.arange(len(plane_waves))
    sums = []
    for power in powers:
        norm = 2 / math.gamma(power / 2)
        weighted = (norm * t ** (power - 1))[:, None] * spectra
        if len(crystal.reciprocal) == 3:
            total = (plane_waves[rows] * weighted.sum(axis=0)) @ plane_waves.T
        else:
            across = _open_gaussians(_open_separations(crystal, rows), t) @ weighted
            total = jnp.sum(across * plane_waves[rows, None] * plane_waves, axis=-1)
        sums.append(total - is_self * (norm * waves.gamma**power / power))
    return sums


def power_sum_width(crystal: Crystal, waves: Waves) -> int:
    """Array elements that one row of ``smooth_power_sums`` holds at a time."""
    depth = 1 if len(crystal.reciprocal) == 3 else max(len(waves.indices), _NODES) // 4
    return len(crystal.positions) * depth


def short_dipole_tensor(distance: Array, gamma: Array) -> tuple[Array, Array]:
    """The real-space part of the dipole tensor, as the factors of I and of r̂⊗r̂, times r³."""
    z = gamma * distance
    gaussian = 2 / np.sqrt(np.pi) * z * jnp.exp(-(z**2))
    isotropic = jax.lax.erfc(z) + gaussian
    return isotropic, -3 * isotropic - 2 * z**2 * gaussian


def symmetric_product(left: Array, right: Array) -> Float[Array, "... 6"]:
    """The symmetric part of left⊗right, in Voigt order."""
    a, b = jnp.unstack(left, axis=-1), jnp.unstack(right, axis=-1)
    return jnp.stack([(a[i] * b[j] + a[j] * b[i]) / 2 for i, j in zip(*_VOIGT, strict=True)], -1)


def smooth_dipole_sum(
    crystal: Crystal, waves: Waves, kpoint: Float[Array, "periodic"], real: bool
) -> PairTensors:
    """The rest of Σ T(r_B - r_A + L) exp(-i k·L). At Γ the sum is over a large sphere."""
    vectors = (waves.indices + kpoint) @ crystal.reciprocal
    summation = _bulk_dipole_sum if len(crystal.reciprocal) == 3 else _open_dipole_sum
    total = summation(crystal, waves, vectors, _plane_waves(crystal, vectors, real))
    parts, _, count, _ = total.shape
    on_self = np.outer(np.eye(2)[0, :parts], VOIGT_IDENTITY)[:, :, None, None] * jnp.eye(count)
    return total - 4 * waves.gamma**3 / (3 * np.sqrt(np.pi)) * on_self


def _plane_waves(
    crystal: Crystal, vectors: Array, real: bool
) -> Float[Array, "parts atoms 2*waves"]:
    """Row A of the first part times row B of each gives that part of Σ exp(i q·(r_B - r_A))."""
    angles = crystal.positions @ vectors.T
    cos, sin = jnp.cos(angles), jnp.sin(angles)
    parts = [(cos, sin)] if real else [(cos, sin), (sin, -cos)]
    return jnp.stack([jnp.concatenate(part, axis=1) for part in parts])


def _bulk_dipole_sum(
    crystal: Crystal, waves: Waves, vectors: Array, plane_waves: Array
) -> PairTensors:
    parts, count, _ = plane_waves.shape
    squared = jnp.sum(vectors**2, axis=1, keepdims=True)
    dyads = symmetric_product(vectors, vectors) / jnp.where(squared == 0, 1.0, squared)
    dyads = jnp.where(squared == 0, VOIGT_IDENTITY / 3, dyads)
    decay = jnp.exp(-squared / (4 * waves.gamma**2)) * waves.present[:, None]
    weights = jnp.tile((4 * np.pi / crystal.measure * decay * dyads).T, 2)
    left = (weights[:, None] * plane_waves[0]).reshape(6 * count, -1)
    total = left @ plane_waves.reshape(parts * count, -1).T
    return total.reshape(6, count, parts, count).transpose(2, 0, 1, 3)


def _open_dipole_sum(
    crystal: Crystal, waves: Waves, vectors: Array, plane_waves: Array
) -> PairTensors:
    """-∇∇ on exp(i q·r - t² ρ²) brings down q⊗q + 2i t² (q⊗ρ + ρ⊗q) - 4t⁴ ρ⊗ρ + 2t² P_open."""
    parts, count, _ = plane_waves.shape
    cos, sin = jnp.split(plane_waves[0], 2, axis=1)
    t, spectra = _gaussian_spectra(crystal, waves, vectors)
    spectra = 2 / np.sqrt(np.pi) * spectra
    wave_dyads = symmetric_product(vectors, vectors)

    def block(rows: Array) -> Array:
        rho = _open_separations(crystal, rows)
        gaussians = _open_gaussians(rho, t)
        t0, t2, t4 = ((gaussians * t**power) @ spectra for power in (0, 2, 4))
        even = cos[rows, None] * cos + sin[rows, None] * sin
        odd = cos[rows, None] * sin - sin[rows, None] * cos
        return jnp.stack(
            [
                (t0 * phase) @ wave_dyads
                + 4 * symmetric_product((t2 * turned) @ vectors, rho)
                - 4 * jnp.sum(t4 * phase, axis=-1, keepdims=True) * symmetric_product(rho, rho)
                + 2 * jnp.sum(t2 * phase, axis=-1, keepdims=True) * crystal.open_projector[_VOIGT]
                for phase, turned in [(even, -odd), (odd, even)][:parts]
            ],
            axis=2,
        )

    rows, _ = row_blocks(count, count * max(len(vectors), _NODES))
    tensors = block(rows[0]) if len(rows) == 1 else jax.lax.map(jax.checkpoint(block), rows)
    return tensors.reshape(-1, count, parts, 6)[:count].transpose(2, 3, 0, 1)


@cache
def _unit_quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Nodes on (0, 1) that crowd toward 0, where long waves and distant layers count."""
    x, weights = np.polynomial.legendre.leggauss(_NODES)
    x = (x + 1) / 2
    return x**3, 1.5 * x**2 * weights


def _gaussian_spectra(
    crystal: Crystal, waves: Waves, vectors: Float[Array, "waves 3"]
) -> tuple[Float[Array, "nodes"], Float[Array, "nodes waves"]]:
    """The nodes t, and the Fourier coefficients of exp(-t² r²) times the quadrature weights."""
    nodes, weights = _unit_quadrature()
    t = waves.gamma * nodes
    norm = waves.gamma * weights * (np.sqrt(np.pi) / t) ** len(crystal.reciprocal) / crystal.measure
    decay = jnp.exp(-jnp.sum(vectors**2, axis=1) / (4 * t[:, None] ** 2))
    return t, norm[:, None] * decay * waves.present


def _open_separations(crystal: Crystal, rows: Array) -> Float[Array, "rows atoms 3"]:
    heights = crystal.positions @ crystal.open_projector
    return heights - heights[rows, None]


def _open_gaussians(rho: Array, t: Array) -> Float[Array, "rows atoms nodes"]:
    return jnp.exp(-jnp.sum(rho**2, axis=-1)[..., None] * t**2)
