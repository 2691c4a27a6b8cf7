"""Damped pair terms. Each function gives its terms -C f / rᵖ for pairs of atoms a and b."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from ase_mclf.polarizability._coefficients import Drude, mix_c6, mix_c8, mix_c10
from ase_mclf.polarizability._dipoles import fermi
from ase_mclf.polarizability._scaling import Oscillators


class PairTerm(NamedTuple):
    power: int
    coefficient: Array
    damping: Array  # tends to one with distance


# Parameters, the properties of a, those of b, and the distance.
PairPotential = Callable[[Any, Any, Any, Array], list[PairTerm]]
Multipoles = tuple[Oscillators, Drude]
WithRadius = tuple[Oscillators, Drude, Array]


def tkatchenko_scheffler(
    parameters: tuple[Array, Array], a: Oscillators, b: Oscillators, distance: Array
) -> list[PairTerm]:
    scale, steepness = parameters
    return [PairTerm(6, _c6(a, b), fermi(distance, scale * (a.radius + b.radius), steepness))]


def second_order_many_body(
    beta: Array, a: Oscillators, b: Oscillators, distance: Array
) -> list[PairTerm]:
    return [PairTerm(6, _c6(a, b), fermi(distance, beta * (a.radius + b.radius)) ** 2)]


def rational(
    parameters: tuple[Array, tuple[Array, ...]], a: Multipoles, b: Multipoles, distance: Array
) -> list[PairTerm]:
    """s_p C_p / (rᵖ + Rᵖ), for as many of C6, C8 and C10 as there are weights s_p."""
    scale, weights = parameters
    (dipole_a, drude_a), (dipole_b, drude_b) = a, b
    ratio = scale * (dipole_a.radius + dipole_b.radius) / distance
    coefficients = (_c6(dipole_a, dipole_b), mix_c8(drude_a, drude_b), mix_c10(drude_a, drude_b))
    return [
        PairTerm(power, weight * coefficient, 1 / (1 + ratio**power))
        for power, weight, coefficient in zip((6, 8, 10), weights, coefficients, strict=False)
    ]


def power_damped(
    parameters: tuple[Array, ...], a: WithRadius, b: WithRadius, distance: Array
) -> list[PairTerm]:
    """C6 and w8 C8, which fade as (r/R)ⁿ and (r/R)ⁿ⁺² inside the atoms' radii."""
    scale, w8, steepness = parameters
    (dipole_a, drude_a, radius_a), (dipole_b, drude_b, radius_b) = a, b
    ratio = scale * (radius_a + radius_b) / distance
    power = jnp.exp(steepness * jnp.log(ratio))
    return [
        PairTerm(6, _c6(dipole_a, dipole_b), 1 / (1 + power)),
        PairTerm(8, w8 * mix_c8(drude_a, drude_b), 1 / (1 + power * ratio**2)),
    ]


def _c6(a: Oscillators, b: Oscillators) -> Array:
    return mix_c6(a.alpha, a.omega, b.alpha, b.omega)
