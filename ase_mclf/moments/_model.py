"""Moments and Hirshfeld volume ratios from the geometry alone."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf.data._tables import free_atoms, read_arrays
from ase_mclf.geometry._frame import Frame, Pairs, add_to_both_ends, take
from ase_mclf.moments._descriptors import Environments, Kernel, bond_counts, describe, similarity
from ase_mclf.moments._moments import Moments

MODEL_FILE = "moment_model.npz"
# DDEC6 integrates to 5 Å from the nucleus, so this sphere is the volume of a lone atom.
_FREE_VOLUME = 3533.4  # bohr³


class Model(NamedTuple):
    """Each prediction is a weighted sum of similarities to the ``anchors``."""

    anchor_numbers: Int[Array, "anchors"]
    anchor_features: Float[Array, "anchors features"]
    lengths: Float[Array, "features"]
    variances: Float[Array, "3"]
    shape_weights: Float[Array, "anchors 3"]
    potential_weights: Float[Array, "anchors"]
    ratio_weights: Float[Array, "anchors"]
    moment_elements: Int[Array, "elements"]
    ratio_elements: Int[Array, "elements"]

    def similarities(self, environments: Environments) -> Float[Array, "atoms anchors"]:
        anchors = Environments(self.anchor_numbers, self.anchor_features)
        return similarity(Kernel(self.lengths, self.variances), environments, anchors)


def shipped_model() -> Model:
    arrays: dict[str, Any] = read_arrays(MODEL_FILE)
    return Model(*(arrays[name] for name in Model._fields))


def volume_reach(numbers: Array | np.ndarray) -> Array:
    """An atom's half of the distance in bohr up to which a neighbour takes volume from it."""
    free = free_atoms(numbers)
    return (2 * free.vdw_radius).clip(min=2.5 * free.covalent_radius)


def model_moments(frame: Frame, model: Model) -> Moments:
    numbers = frame.layout.numbers
    free = free_atoms(numbers)
    bonds = bond_counts(frame)
    environments = describe(frame, bonds)
    known = jnp.any(numbers[:, None] == model.moment_elements, axis=1)
    similarities = model.similarities(environments) * known[:, None]
    log_r3, log_extent, burial = (similarities @ model.shape_weights).T

    pairs = frame.contact
    channels = charge_channels(environments, pairs, bonds)
    channels *= take(known, pairs.first) & take(known, pairs.second)
    electrons = numbers - bond_charges(similarities @ model.potential_weights, pairs, channels)

    excess = _share_total_charge(frame, electrons)
    positive = frame.layout.charge > 0
    r3_per_charge = jnp.where(positive, jnp.log(free.cation_r3), -jnp.log(free.anion_r3))
    r4_per_charge = jnp.where(positive, jnp.log(free.cation_r4), -jnp.log(free.anion_r4))
    r3 = free.r3 * jnp.exp(log_r3 + excess * r3_per_charge)
    r4 = free.r4 * jnp.exp(log_r3 + log_extent + excess * r4_per_charge)
    return Moments(electrons - excess, r3, r4, r4 / (1 + burial**2), _volumes(frame, r3))


def shape_targets(moments: Moments, numbers: np.ndarray) -> np.ndarray:
    """What ``shape_weights`` must predict for ``model_moments`` to return these moments."""
    free = free_atoms(numbers)
    log_r3 = np.log(moments.r3 / free.r3)
    burial = np.sqrt(np.maximum(moments.r4 / moments.r4_weighted - 1, 0))
    return np.stack([log_r3, np.log(moments.r4 / free.r4) - log_r3, burial], axis=1)


def model_volume_ratios(frame: Frame, model: Model) -> Float[Array, "atoms"]:
    environments = describe(frame, bond_counts(frame))
    known = jnp.any(frame.layout.numbers[:, None] == model.ratio_elements, axis=1)
    return jnp.exp(known * (model.similarities(environments) @ model.ratio_weights))


def charge_channels(environments: Environments, pairs: Pairs, bonds: Array) -> Array:
    """The most charge that each bond can carry. An atom's sum stays below its electrons."""
    crowding = (environments.features[:, 0] / environments.numbers) ** 4
    return bonds / jnp.sqrt(
        jnp.sqrt(1 + take(crowding, pairs.first) + take(crowding, pairs.second))
    )


def bond_charges(potential: Float[Array, "atoms"], pairs: Pairs, channels: Array) -> Array:
    """Net charges from transfer along bonds, so that each molecule stays neutral."""
    flow = channels * jnp.tanh(take(potential, pairs.first) - take(potential, pairs.second))
    return add_to_both_ends(jnp.zeros_like(potential), pairs, flow, -flow)


def _share_total_charge(frame: Frame, electrons: Array) -> Array:
    """Soft atoms give up electrons, and those with much oscillator strength take them."""
    layout = frame.layout
    free = free_atoms(layout.numbers)
    affinity = free.alpha * jnp.where(layout.charge > 0, electrons / layout.numbers, free.omega**2)
    weights = layout.present * affinity**2
    return layout.charge * weights / jnp.maximum(jnp.sum(weights), 1e-30)


def _volumes(frame: Frame, r3: Array) -> Array:
    """Space shared out by size. In a dense solid the volumes add up to about the cell's."""
    pairs, size = frame.near, jnp.sqrt(r3)
    reach = volume_reach(frame.layout.numbers)
    radius = take(reach, pairs.first) + take(reach, pairs.second)
    # A bump that integrates to one, so that its sum over neighbours is a number density.
    bump = (
        3465 / (512 * np.pi * radius**3) * jnp.maximum(1 - (pairs.distance / radius) ** 2, 0) ** 4
    )
    crowd = add_to_both_ends(
        jnp.zeros_like(size), pairs, bump * take(size, pairs.second), bump * take(size, pairs.first)
    )
    return 1 / (1 / _FREE_VOLUME + crowd / size)
