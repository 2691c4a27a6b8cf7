"""Smooth, invariant descriptions of how each atom is bonded, and their similarity."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf.data._tables import free_atoms
from ase_mclf.geometry._frame import Frame, add_to_both_ends, take
from ase_mclf.geometry._switching import switch_off

# In units of the covalent bond length. Bonds lie on the plateau below the window and hydrogen
# bonds above it, so that neither vibrations nor neighbouring molecules move the descriptors.
_BOND_WINDOW = (1.15, 1.6)


class Environments(NamedTuple):
    numbers: Int[Array, "atoms"]
    features: Float[Array, "atoms features"]  # the first is the coordination number


class Kernel(NamedTuple):
    lengths: Float[Array, "features"]
    # Of the element's mean, of its variation, and of the variation common to all elements.
    variances: Float[Array, "3"]


def bond_reach(numbers: np.ndarray) -> np.ndarray:
    return _BOND_WINDOW[1] * np.asarray(free_atoms(numbers).covalent_radius)


def bond_counts(frame: Frame) -> Float[Array, "pairs"]:
    """1 for a covalent bond and 0 for any other pair."""
    radius, pairs = free_atoms(frame.layout.numbers).covalent_radius, frame.contact
    length = take(radius, pairs.first) + take(radius, pairs.second)
    return switch_off(pairs.distance / length, *_BOND_WINDOW)


def describe(frame: Frame, bonds: Float[Array, "pairs"]) -> Environments:
    """Sums of free-atom properties over the first two shells of bonded neighbours.

    Neighbours enter by their properties, so that an element without data acts like a similar one.
    """
    numbers, pairs = frame.layout.numbers, frame.contact
    free = free_atoms(numbers)

    def over_neighbours(values: Array) -> Array:
        from_second, from_first = (
            bonds[:, None] * take(values, end) for end in (pairs.second, pairs.first)
        )
        return add_to_both_ends(jnp.zeros_like(values), pairs, from_second, from_first)

    # The oscillator frequency follows the electronegativity. Both are about zero for carbon.
    electronegativity = jnp.log(free.omega / 0.466)
    size = jnp.log(jnp.maximum(free.covalent_radius, 1.44) / 1.44)
    hydrogen = (numbers == 1).astype(size.dtype)
    first = over_neighbours(jnp.stack([jnp.ones_like(size), hydrogen, electronegativity, size], 1))
    second = over_neighbours(first[:, :3])
    # Hydrogen has one neighbour and feels its bonding keenly, so it gets length scales of its own.
    of_hydrogen = hydrogen[:, None] * second
    return Environments(
        numbers, jnp.concatenate([first, second - of_hydrogen, of_hydrogen], axis=1)
    )


def similarity(kernel: Kernel, left: Environments, right: Environments) -> Array:
    """The covariance of a Gaussian process that vanishes for an atom without bonds.

    Far from all data only the element's mean remains.
    """
    x, y = left.features / kernel.lengths, right.features / kernel.lengths
    closeness = jnp.exp(x @ y.T - jnp.sum(x**2, axis=1)[:, None] / 2 - jnp.sum(y**2, axis=1) / 2)
    same_element = left.numbers[:, None] == right.numbers
    mean, own, common = kernel.variances
    covariance = same_element * (mean + own * closeness) + common * closeness
    return _bonded(left)[:, None] * covariance * _bonded(right)


def _bonded(environments: Environments) -> Array:
    return jnp.tanh(environments.features[:, 0] * 2)
