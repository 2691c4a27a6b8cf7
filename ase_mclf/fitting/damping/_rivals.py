"""The rational damping, and other rivals of the power damping, as forms to fit."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array

from ase_mclf.damping_fit._forms import CONTRAST, POWER, RADIUS, W8, Form, Parameter, without_c10
from ase_mclf.energy._damping import PairPotential, PairTerm, RationalDamping, WithRadius


def _rational(weights: Callable[[Array], Any]) -> PairPotential:
    return lambda x, a, b, distance: RationalDamping(x[0], *weights(x)[1:]).terms(
        a[:2], b[:2], distance
    )


def _power_with_c10(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
    sixth, eighth = POWER.potential(x, a, b, distance)
    tenth = RationalDamping(x[0], *_tied_c10(x)[1:]).terms(a[:2], b[:2], distance)[2]
    ratio = x[0] * (a[2] + b[2]) / distance
    return [sixth, eighth, tenth._replace(damping=1 / (1 + ratio ** (x[2] + 4)))]


def _tang_toennies(argument: Callable[[Array, Array, Array], Array]) -> PairPotential:
    def potential(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
        y = argument(distance / x[0], a[2], b[2])
        term, remainder, damping = jnp.exp(-y), 1 - jnp.exp(-y), {}
        for order in range(1, 11):
            term = term * y / order
            damping[order] = remainder = remainder - term
        bare = RationalDamping(x[0], *_free_c10(x)[1:]).terms(a[:2], b[:2], distance)
        return [pair._replace(damping=damping[pair.power]) for pair in bare]

    return potential


def _born_mayer(distance: Array, a: Array, b: Array) -> Array:
    return 9 * distance / (a + b)


def _slater_overlap(distance: Array, a: Array, b: Array) -> Array:
    """-r d(ln S)/dr for the overlap S of two exponential densities."""
    y = 5 * distance / jnp.sqrt(a * b)
    return y - (2 * y**2 + 3 * y) / (y**2 + 3 * y + 3)


def _tied_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], x[1]


def _free_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], x[2]


_RATIONAL = (Parameter("a", 0.5, 1.1, 2.0), Parameter("s8", 0.0, 1.5, 10.0))
_TANG_TOENNIES = (RADIUS, W8, Parameter("w10", -1.0, 0.5, 8.0), CONTRAST)
RATIONAL = Form("Rational", _RATIONAL, _rational(without_c10), without_c10)
RATIONAL_WITH_C10 = Form("Rational, with C10", _RATIONAL, _rational(_tied_c10), _tied_c10)
RIVALS = (
    Form("Power, with C10", POWER.parameters, _power_with_c10, _tied_c10),
    Form("Tang-Toennies, with C10", _TANG_TOENNIES, _tang_toennies(_born_mayer), _free_c10),
    Form(
        "The same of the Slater overlap", _TANG_TOENNIES, _tang_toennies(_slater_overlap), _free_c10
    ),
)
