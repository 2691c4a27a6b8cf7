"""Smooth cutoffs."""

import jax.numpy as jnp
from jaxtyping import Array

_TAPER_START = 0.8


def switch_off(x: Array, start: Array | float, end: Array | float) -> Array:
    """Exactly 1 below ``start`` and 0 above ``end``, with three continuous derivatives."""
    t = jnp.clip((end - x) / (end - start), 0.0, 1.0)
    return t**4 * (35 + t * (-84 + t * (70 - 20 * t)))


def taper(distance: Array, cutoff: Array) -> Array:
    """Takes a term that has all but vanished at ``cutoff`` to exactly zero there."""
    return switch_off(distance / cutoff, _TAPER_START, 1.0)
