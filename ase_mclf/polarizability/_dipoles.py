"""Gaussian dipoles on a pair list: what both kinds of screening are made of.

Tensors for each atom are stored as (atoms, 3, 3, frequencies), so that kernels vectorise over all
frequencies at once. Equation numbers are those of Manz et al., RSC Adv. 9, 19297 (2019).
"""

import math
from functools import cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ase_mclf._jax._scatter import take
from ase_mclf.data._tables import free_atoms
from ase_mclf.geometry._frame import Pairs

Tensors = Float[Array, "... 3 3 frequencies"]
IDENTITY = np.eye(3)[:, :, None]

_WIDTH_CUBED_PER_ALPHA = np.sqrt(2 / np.pi) / 3  # eq 19
FERMI_STEEPNESS = 6.0


def squared_width(alpha: Array) -> Array:
    return jnp.exp(2 / 3 * jnp.log(_WIDTH_CUBED_PER_ALPHA * alpha))


def gaussian_reach(numbers: np.ndarray) -> np.ndarray:
    """An atom's half of the distance in bohr beyond which Gaussian dipoles act as points."""
    return 4.2 * np.cbrt(_WIDTH_CUBED_PER_ALPHA * free_atoms(numbers).alpha)


@jax.custom_jvp
def traceless_fraction(z: Array) -> Array:
    """Gaussian dipoles at z = r/σ couple by [this · (I - 3 r̂⊗r̂) + contact · I] / r³."""
    t = 8 / (4 + z) - 1
    scaled_erfc = reduce(lambda total, term: total * t + term, _scaled_erfc_polynomial())
    return 1 - jnp.exp(-(z**2)) * (scaled_erfc + 2 / np.sqrt(np.pi) * z * (1 + 2 / 3 * z**2))


@cache
def _scaled_erfc_polynomial() -> list[Any]:
    """exp(z²) erfc(z) in 8/(4 + z) - 1, to 1e-14. XLA's own erfc takes ten times as long."""

    def scaled_erfc(t: np.ndarray) -> np.ndarray:
        return np.array([math.exp(z * z) * math.erfc(z) for z in 8 / (t + 1) - 4])

    series = np.polynomial.Chebyshev.interpolate(scaled_erfc, 17, domain=(-0.3, 1))
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()


traceless_fraction.defjvps(lambda change, _, z: change * (2 * z * contact_fraction(z)))


def contact_fraction(z: Array) -> Array:
    return 4 / (3 * np.sqrt(np.pi)) * z**3 * jnp.exp(-(z**2))


def fermi(distance: Array, radius: Array, steepness: Array | float = FERMI_STEEPNESS) -> Array:
    """The long-range fraction of a coupling: ½ at ``radius``."""
    return jax.nn.sigmoid(steepness * (distance / radius - 1))


def pair_radius(radius: Float[Array, "atoms"], pairs: Pairs) -> Float[Array, "pairs"]:
    return take(radius, pairs.first) + take(radius, pairs.second)


def project(direction: Float[Array, "... 3"], tensors: Tensors) -> Tensors:
    """(r̂⊗r̂)·tensors, written out because XLA is slow at tiny matrix products."""
    along: Any = sum(
        direction[..., axis, None, None] * tensors[..., axis, :, :] for axis in range(3)
    )
    return direction[..., None, None] * along[..., None, :, :]


def isotropic_part(tensors: Tensors) -> Float[Array, "rows frequencies"]:
    return (tensors[:, 0, 0] + tensors[:, 1, 1] + tensors[:, 2, 2]) / 3
