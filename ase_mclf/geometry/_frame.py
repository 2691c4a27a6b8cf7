"""A layout together with the positions and the lattice that derivatives are taken by."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ase_mclf._jax._scatter import add_at, take
from ase_mclf.geometry._blocks import Links
from ase_mclf.geometry._layout import Layout
from ase_mclf.geometry._neighbours import PairList

# Padding pairs lie here, beyond every cutoff, so that kernels need no mask.
FAR_AWAY = 1e4  # bohr


class Pairs(NamedTuple):
    first: Int[Array, "pairs"]
    second: Int[Array, "pairs"]
    direction: Float[Array, "pairs 3"]
    distance: Float[Array, "pairs"]
    cutoff: Float[Array, "pairs"]


class LinkedPairs(NamedTuple):
    """Pairs that are measured chunk by chunk, where a sum needs them."""

    positions: Float[Array, "atoms 3"]
    lattice: Float[Array, "periodic 3"]
    present: Bool[Array, "atoms"]
    links: Links


AnyPairs = Pairs | LinkedPairs


class Frame(NamedTuple):
    positions: Float[Array, "atoms 3"]
    lattice: Float[Array, "periodic 3"]
    layout: Layout
    bonds: Pairs  # the shortest list that holds them
    contact: AnyPairs
    near: AnyPairs  # the same as ``contact`` if the layout has no such list

    @property
    def periodic(self) -> bool:
        return len(self.lattice) > 0


def make_frame(
    positions: Float[Array, "atoms 3"], cell: Float[Array, "3 3"], layout: Layout
) -> Frame:
    lattice = layout.basis @ cell
    if linear := layout.linear:
        positions -= linear.home @ lattice
        lists = (linear.contact, linear.near or linear.contact)
        unmeasured = (LinkedPairs(positions, lattice, layout.present, links) for links in lists)
        bonds = measure_pairs(positions, lattice, layout.contact)
        return Frame(positions, lattice, layout, bonds, *unmeasured)
    contact = measure_pairs(positions, lattice, layout.contact)
    near = contact if layout.near is None else measure_pairs(positions, lattice, layout.near)
    return Frame(positions, lattice, layout, contact, contact, near)


def linked(frame: Frame, links: Links | None) -> LinkedPairs:
    assert links is not None
    return LinkedPairs(frame.positions, frame.lattice, frame.layout.present, links)


def far_pairs(frame: Frame) -> Pairs:
    """The pairs of the real-space half of the lattice sums."""
    assert frame.layout.ewald is not None
    return measure_pairs(frame.positions, frame.lattice, frame.layout.ewald.pairs)


def measure_pairs(
    positions: Float[Array, "atoms 3"], lattice: Float[Array, "periodic 3"], pairs: PairList
) -> Pairs:
    vectors = take(positions, pairs.second) - take(positions, pairs.first)
    if len(lattice):
        vectors += pairs.shifts.astype(lattice.dtype) @ lattice
    listed = pairs.cutoff > 0
    vectors = jnp.where(listed[:, None], vectors, FAR_AWAY)
    distance = jnp.linalg.norm(vectors, axis=1)
    cutoff = jnp.where(listed, pairs.cutoff, 1.0)
    return Pairs(pairs.first, pairs.second, vectors / distance[:, None], distance, cutoff)


def add_to_both_ends(total: Array, pairs: Pairs, to_first: Array, to_second: Array) -> Array:
    return add_at(add_at(total, pairs.first, to_first), pairs.second, to_second)
