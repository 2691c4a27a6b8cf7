"""Converged sums of damped pair terms, in blocks of rows so that no N by N array is held."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ase_mclf._jax._loops import accumulate_pairs, row_blocks, sum_terms
from ase_mclf._jax._scatter import add_at, take
from ase_mclf.energy._damping import PairPotential
from ase_mclf.energy._linear_pair_sums import linear_pair_energy
from ase_mclf.geometry._frame import Frame, Pairs, add_to_both_ends, far_pairs
from ase_mclf.geometry._lattice_sums import (
    power_sum_width,
    reciprocal_space,
    short_power_fraction,
    smooth_power_sums,
)
from ase_mclf.geometry._switching import taper

Energies = tuple[Float[Array, ""], Float[Array, "atoms"]]


def pair_energy(
    frame: Frame, potential: PairPotential, parameters: PyTree, atoms: PyTree
) -> Energies:
    """The total, and each atom's half of its pairs, which is not differentiable.

    ``atoms`` holds the arrays, with a row for each atom, that ``potential`` reads.
    """
    if frame.layout.linear:
        per_atom = linear_pair_energy(frame, potential, parameters, atoms)
        return jnp.sum(per_atom), per_atom
    present = frame.layout.present
    count = len(present)
    if not frame.periodic:
        variables = (frame.positions, parameters, atoms)
        term = partial(_molecular_rows, potential)
        return sum_terms(term, variables, present, row_blocks(count, count))
    crystal, waves = reciprocal_space(frame)
    total, per_atom = sum_terms(
        partial(_smooth_rows, potential),
        (crystal, parameters, atoms),
        (waves, present),
        row_blocks(count, power_sum_width(crystal, waves)),
    )
    short = _short_energies(frame, waves.gamma, potential, parameters, atoms)
    return total + jnp.sum(short), per_atom + short


def _molecular_rows(
    potential: PairPotential, variables: PyTree, present: Array, block: PyTree
) -> Energies:
    (positions, parameters, atoms), (rows, _) = variables, block
    squared = sum(
        (take(axis, rows)[:, None] - axis) ** 2 for axis in jnp.unstack(positions, axis=1)
    )
    distinct = present[rows, None] & present & (rows[:, None] != jnp.arange(len(present)))
    squared = jnp.where(distinct, squared, 1.0)
    terms = potential(parameters, _as_rows(atoms, rows), atoms, jnp.sqrt(squared))
    energies = sum(term.coefficient * term.damping / squared ** (term.power // 2) for term in terms)
    return _collect(-(distinct * energies), present, block)


def _smooth_rows(
    potential: PairPotential, variables: PyTree, constants: PyTree, block: PyTree
) -> Energies:
    (crystal, parameters, atoms), (waves, present), (rows, _) = variables, constants, block
    terms = potential(parameters, _as_rows(atoms, rows), atoms, jnp.ones(()))
    sums = smooth_power_sums(crystal, waves, tuple(term.power for term in terms), rows)
    energies = sum(term.coefficient * total for term, total in zip(terms, sums, strict=True))
    return _collect(-(present * energies), present, block)


def _short_energies(
    frame: Frame, gamma: Array, potential: PairPotential, parameters: PyTree, atoms: PyTree
) -> Float[Array, "atoms"]:
    nothing = jnp.zeros(len(frame.positions))

    def kernel(pairs: Pairs) -> Array:
        ends = (jax.tree.map(partial(take, indices=end), atoms) for end in pairs[:2])
        inside = taper(pairs.distance, pairs.cutoff)
        half = jnp.zeros_like(inside)
        for power, coefficient, damping in potential(
            parameters, next(ends), next(ends), pairs.distance
        ):
            short = short_power_fraction(power, pairs.distance, gamma)
            half -= coefficient * (short - (1 - damping) * inside) / (2 * pairs.distance**power)
        return add_to_both_ends(nothing, pairs, half, half)

    return accumulate_pairs(kernel, far_pairs(frame), nothing)


def _as_rows(atoms: PyTree, rows: Array) -> PyTree:
    return jax.tree.map(lambda values: take(values, rows)[:, None], atoms)


def _collect(pair_energies: Array, present: Array, block: PyTree) -> Energies:
    rows, counted = block
    halves = (counted & present[rows]) * jnp.sum(pair_energies, axis=1) / 2
    return jnp.sum(halves), add_at(jnp.zeros(len(present)), rows, halves)
