"""A damping function with the bounds of its parameters, and its energies on a table of pairs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ase_mclf._jax._scatter import add_at, take
from ase_mclf.damping_fit._tables import PairTable
from ase_mclf.energy._damping import PairPotential, PairTerm, PowerDamping, WithRadius
from ase_mclf.energy._radii import damping_radii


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
    contrast = values[-1] if form.parameters[-1] is CONTRAST else 0.0
    atoms = (table.dipoles, table.multipoles, damping_radii(table.descriptors, exponents, contrast))
    a, b = (jax.tree.map(lambda v, end=end: take(v, end), atoms) for end in table[3:5])
    distance = jnp.asarray(table.distance)
    pairs = sum(c * f / distance**power for power, c, f in form.potential(values, a, b, distance))
    rest = many_body * table.many_body + table.tails @ jnp.array(form.weights(values))
    return add_at(rest, jnp.asarray(table.owner), -jnp.asarray(pairs))


def _power(x: Array, a: WithRadius, b: WithRadius, distance: Array) -> list[PairTerm]:
    return PowerDamping(x[0], x[1], x[2], x[3]).terms(a, b, distance)


def without_c10(x: Array) -> tuple[Any, Any, Any]:
    return 1.0, x[1], 0.0


RADIUS = Parameter("radius", 0.4, 0.9, 2.0)
# A lower w8 suits organic molecules a little better, but unbinds heavy atoms, whose C8 is large.
W8 = Parameter("w8", -0.35, 1.0, 8.0)
CONTRAST = Parameter("contrast", -1.5, 0.0, 1.5, prior=0.02)
POWER = Form(
    "Power", (RADIUS, W8, Parameter("steepness", 6.0, 8.0, 16.0), CONTRAST), _power, without_c10
)
