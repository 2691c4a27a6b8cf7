"""The many-body energy from couplings of limited range, at linear cost.

With √H = Ω + S and H = Ω² + C, S solves S_AB = (C - S²)_AB / (ω_A + ω_B), and the energy is
-Σ |S_AB|² / 4ω_A. That equation is iterated a fixed number of times, and each S is tapered to zero
at a cutoff, so the result is smooth and does not depend on how the atoms are put into blocks.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ase_mclf.energy._many_body import ManyBody
from ase_mclf.energy._spectrum import spectral_bounds
from ase_mclf.geometry._frame import Frame, LinkedPairs, linked
from ase_mclf.geometry._pair_loops import Tile, over_links
from ase_mclf.geometry._switching import switch_off, taper
from ase_mclf.geometry._tile_matrices import Tiles, dipole_tiles, multiply, square
from ase_mclf.polarizability._dipoles import fermi
from ase_mclf.polarizability._scaling import Oscillators

_TAPER_START = 0.75
# Couplings near the cutoff are raised by this, to stand in for those beyond it.
_OVERSHOOT = 0.3
# The iterates lie on alternate sides of the limit, so the last but one takes this share.
_SHARE_OF_TWO, _SHARE_OF_MORE = 0.11, 0.23
# Products are in float32 from this many rows on. That adds noise of 1e-9 to the energy.
_LEAST_ROWS_FOR_FLOAT32 = 512


def local_many_body_energy(
    frame: Frame, oscillators: Oscillators, beta: Array | float, check_modes: bool
) -> ManyBody:
    """The third and higher orders."""
    linear = frame.layout.linear
    assert linear is not None
    paths = linear.triangles
    assert paths is not None
    pairs = linked(frame, linear.coupled)
    omega = oscillators.omega
    atoms = (omega * jnp.sqrt(oscillators.alpha), omega, beta * oscillators.radius)
    dtype = jnp.float32 if len(omega) >= _LEAST_ROWS_FOR_FLOAT32 else omega.dtype

    def first_order(pairs: LinkedPairs, atoms: Any) -> Tiles:
        return over_links(partial(_iterate, dtype, True), pairs, atoms, width=9)[1]

    # The first order is cheap, so it is made again for the gradient instead of kept.
    squared = jax.checkpoint(lambda *inputs: square(first_order(*inputs), paths))(pairs, atoms)
    energies = []
    for remaining in reversed(range(linear.iterations)):
        kernel = partial(_iterate, dtype, remaining > 0)
        energy, tiles = over_links(kernel, pairs, atoms, (), squared, 9)
        energies.append(energy)
        if remaining:
            squared = square(tiles, paths)
    share = _SHARE_OF_TWO if len(energies) == 2 else _SHARE_OF_MORE
    per_atom = share * energies[-2] + (1 - share) * energies[-1]
    negative = jnp.zeros(())
    if check_modes:
        fixed = jax.lax.stop_gradient((pairs, atoms))
        negative = _has_negative_mode(first_order(*fixed), fixed[1][1], pairs.links)
    return ManyBody(jnp.sum(per_atom), per_atom, negative)


def short_range_tiles(frame: Frame, radius: Array) -> Tiles:
    """(1 - f) T, for the screening of MBD."""

    def kernel(_: Any, tile: Tile, a: Array, b: Array, __: Any) -> tuple[Any, Any, Tiles]:
        direction, distance, cutoff = tile.pair
        radial = (1 - fermi(distance, a + b)) * taper(distance, cutoff) / distance**3
        return (), (), dipole_tiles(direction, tile.share * radial)

    assert frame.layout.linear is not None
    return over_links(kernel, linked(frame, frame.layout.linear.coupled), radius, width=9)[1]


def _iterate(
    dtype: Any, keep: bool, _: Any, tile: Tile, a: Any, b: Any, squared: Any
) -> tuple[Any, Any, Any]:
    """The next S from the square of the last, if any, and its energy beyond the second order."""
    (strength_a, omega_a, radius_a), (strength_b, omega_b, radius_b) = a, b
    direction, distance, cutoff = tile.pair
    inside = switch_off(distance / cutoff, _TAPER_START, 1.0)
    coupling = strength_a * strength_b * fermi(distance, radius_a + radius_b) / distance**3
    coupling *= inside * (1 + _OVERSHOOT * jnp.minimum(distance / cutoff, 1) ** 4)
    first = dipole_tiles(direction, (coupling / (omega_a + omega_b)).astype(dtype))
    share = tile.share.astype(dtype)
    if isinstance(squared, tuple):
        return (), (), share * first
    factor = ((inside + tile.itself) / (omega_a + omega_b)).astype(dtype)
    change = -jnp.tile(factor, (3, 3)) * squared
    gains = (change * (2 * first + change)).reshape(len(change), 3, -1, 3, distance.shape[2])
    gain = sum(gains[:, i, :, j] for i, j in np.ndindex(3, 3))
    energy = -gain * (1 / omega_a + 1 / omega_b) / 8
    return energy, energy, share * (first + change) if keep else ()


def _has_negative_mode(first: Tiles, omega: Array, links: Any) -> Array:
    """Whether Ω⁻¹ C Ω⁻¹ has an eigenvalue below -1, with C = Ω S + S Ω in the first order."""
    inverse = (1 / omega)[:, None].astype(first.dtype)

    def apply(vector: Array) -> Array:
        vector = vector.reshape(-1, 3)
        both = multiply(first, links, jnp.stack([vector, inverse * vector], axis=2))
        return (inverse * both[..., 0] + both[..., 1]).ravel()

    return (spectral_bounds(apply, 3 * len(omega), first.dtype)[0] <= -1).astype(omega.dtype)
