"""The damping functions that can be fitted: the two that are shipped, and their rivals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ase_mclf._jax._scatter import add_at, take
from ase_mclf.energy._damping import PairPotential, PairTerm, WithRadius, power_damped, rational
from ase_mclf.energy._radii import damping_radii
from ase_mclf.fitting.damping._tables import PairTable


class Parameter(NamedTuple):
    name: str
    low: float
    start: float
    high: float
    prior: float = 1e-3  # how firmly it stays at its start where the data leave it open


class Form(NamedTuple):
    name: str
    parameters: tuple[Parameter, ...]
    potential: PairPotential
    weights: Callable[[Array], tuple[Any, Any, Any]]  # of C6, C8 and C10 at long range


def structure_energies(
    form: Form, many_body: bool, values: Array, exponents: Array, table: PairTable
) -> Array:
    contrast = values[-1] if form.parameters[-1] is _CONTRAST else 0.0
    atoms = (table.dipoles, table.multipoles, damping_radii(table.descriptors, exponents, contrast))
    a, b = (jax.tree.map(lambda v, end=end: take(v, end), atoms) for end in table[3:5])
    distance = jnp.asarray(table.distance)
    pairs = sum(c * f / distance**power for power, c, f in form.potential(values, a, b, distance))
    rest = many_body * table.many_body + table.tails @ jnp.array(form.weights(values))
    return add_at(rest, jnp.asarray(table.owner), -jnp.asarray(pairs))


def _rational(weights: Callable[[Array], Any]) -> PairPotential:
    return lambda x, a, b, distance: rational((x[0], weights(x)), a[:2], b[:2], distance)


def _power(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
    return power_damped((x[0], x[1], x[2]), a, b, distance)


def _power_with_c10(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
    sixth, eighth = _power(x, a, b, distance)
    tenth = rational((x[0], _tied_c10(x)), a[:2], b[:2], distance)[2]
    ratio = x[0] * (a[2] + b[2]) / distance
    return [sixth, eighth, tenth._replace(damping=1 / (1 + ratio ** (x[2] + 4)))]


def _tang_toennies(argument: Callable[[Array, Array, Array], Array]) -> PairPotential:
    def potential(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
        y = argument(distance / x[0], a[2], b[2])
        term, remainder, damping = jnp.exp(-y), 1 - jnp.exp(-y), {}
        for order in range(1, 11):
            term = term * y / order
            damping[order] = remainder = remainder - term
        bare = rational((x[0], _free_c10(x)), a[:2], b[:2], distance)
        return [pair._replace(damping=damping[pair.power]) for pair in bare]

    return potential


def _born_mayer(distance: Array, a: Array, b: Array) -> Array:
    return 9 * distance / (a + b)


def _slater_overlap(distance: Array, a: Array, b: Array) -> Array:
    """-r d(ln S)/dr for the overlap S of two exponential densities."""
    y = 5 * distance / jnp.sqrt(a * b)
    return y - (2 * y**2 + 3 * y) / (y**2 + 3 * y + 3)


def _without_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], 0.0


def _tied_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], x[1]


def _free_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], x[2]


_RADIUS = Parameter("radius", 0.4, 0.9, 2.0)
# A lower w8 suits organic molecules a little better, but unbinds heavy atoms, whose C8 is large.
_W8 = Parameter("w8", -0.35, 1.0, 8.0)
_CONTRAST = Parameter("contrast", -1.5, 0.0, 1.5, prior=0.02)
_POWER = (_RADIUS, _W8, Parameter("steepness", 6.0, 8.0, 16.0), _CONTRAST)
_RATIONAL = (Parameter("a", 0.5, 1.1, 2.0), Parameter("s8", 0.0, 1.5, 10.0))
_TANG_TOENNIES = (_RADIUS, _W8, Parameter("w10", -1.0, 0.5, 8.0), _CONTRAST)

POWER = Form("Power", _POWER, _power, _without_c10)
RATIONAL = Form("Rational", _RATIONAL, _rational(_without_c10), _without_c10)
RATIONAL_WITH_C10 = Form("Rational, with C10", _RATIONAL, _rational(_tied_c10), _tied_c10)
RIVALS = (
    Form("Power, with C10", _POWER, _power_with_c10, _tied_c10),
    Form("Tang-Toennies, with C10", _TANG_TOENNIES, _tang_toennies(_born_mayer), _free_c10),
    Form(
        "The same of the Slater overlap", _TANG_TOENNIES, _tang_toennies(_slater_overlap), _free_c10
    ),
)
