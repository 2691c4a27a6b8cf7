"""The energy of coupled dipole oscillators, and its three-body part. Atomic units."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ase_mclf.energy._dipole_matrix import Coupling, average_over_kpoints
from ase_mclf.energy._matrix_functions import matrix_root
from ase_mclf.geometry._frame import Frame
from ase_mclf.polarizability._scaling import Oscillators


class ManyBody(NamedTuple):
    total: Float[Array, ""]
    per_atom: Float[Array, "atoms"]  # not differentiable
    negative_modes: Float[Array, ""]  # mean over the k-points
    pairs: Float[Array, "atoms"] | float = 0.0  # the part of ``per_atom`` that is of second order


def many_body_energy(
    frame: Frame, oscillators: Oscillators, beta: Array | float, with_pairs: bool
) -> ManyBody:
    """½ Tr √H - (3/2) Σ ω, with or without its second order, which is the pair term -f² C6/r⁶.

    The rest needs far fewer k-points than the whole.
    """
    strength = frame.layout.present * oscillators.omega * jnp.sqrt(oscillators.alpha)
    total, extras = average_over_kpoints(
        partial(_coupled_energy, with_pairs),
        frame,
        beta * oscillators.radius,
        strength[:, None] * strength,
        oscillators.omega,
    )
    return ManyBody(total, *extras)


def three_body_energy(frame: Frame, oscillators: Oscillators, beta: Array | float) -> ManyBody:
    """The Axilrod-Teller-Muto energy, with a Fermi function on each side of a triangle."""
    omega = oscillators.omega
    strength = frame.layout.present * jnp.sqrt(oscillators.alpha * omega)
    weights = strength[:, None] * strength / (omega[:, None] + omega)
    total, per_atom = average_over_kpoints(
        _triple_dipole_energy, frame, beta * oscillators.radius, weights, omega
    )
    return ManyBody(total, per_atom, jnp.zeros(()))


def _coupled_energy(
    with_pairs: bool, coupling: Coupling, omega: Array
) -> tuple[Array, tuple[Array, ...]]:
    root = matrix_root(coupling.matrix + jnp.diag(jnp.tile(omega**2, 3)))
    total = (root.trace - 3 * jnp.sum(omega)) / 2

    # The diagonal of √H shares a pair's second order unevenly, so that is taken out of each atom's
    # energy, and put back in halves.
    second_order = coupling.block_norms / (omega[:, None] + omega) ** 2
    uneven = -jnp.sum(second_order, axis=1) / (4 * omega)
    per_atom = (root.diagonal.reshape(3, -1).sum(axis=0) - 3 * omega) / 2 - uneven
    pairs = jnp.zeros_like(per_atom)
    if with_pairs:
        pairs = uneven / 2 - second_order @ (1 / omega) / 8
    else:
        total -= jnp.sum(uneven)
    return total, (per_atom + pairs, root.negative_modes, pairs)


def _triple_dipole_energy(coupling: Coupling, omega: Array) -> tuple[Array, Array]:
    """C9 of eq 39 is a product of pair factors times ω_A + ω_B + ω_C, so one product sums all."""
    sides, omega = coupling.matrix, jnp.tile(omega, 3)
    triangles = ((sides @ sides) * sides.conj()).real
    # Each corner takes a third: its own ω, and those of the other two corners.
    per_mode = (omega * jnp.sum(triangles, axis=1) + 2 * triangles @ omega) / 12
    return jnp.sum(per_mode), per_mode.reshape(3, -1).sum(axis=0)
