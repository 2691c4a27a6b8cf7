"""Sums over pairs, whether these are measured once or chunk by chunk.

A kernel sees pairs along any leading axes: one for a list, and three for tiles between blocks.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Bool, Float, PyTree

from ase_mclf._jax._loops import accumulate_pairs, is_huge
from ase_mclf._jax._scatter import Plan, scatter_sums, take
from ase_mclf.geometry._frame import FAR_AWAY, AnyPairs, LinkedPairs, Pairs, add_to_both_ends

# Array elements in a chunk, so that it stays in the cache.
_CHUNK_ELEMENTS, _LEAST_WIDTH = 2**17, 4
# XLA's sums over one axis of a tile are several times slower than products with ones.
_SUMS = {2: "lab,lb->la", 1: "lab,la->lb"}


class Pair(NamedTuple):
    """Where there is no pair, the distance lies beyond every cutoff."""

    direction: Float[Array, "... 3"]
    distance: Float[Array, "..."]
    cutoff: Float[Array, "..."]


class Tile(NamedTuple):
    pair: Pair
    itself: Bool[Array, "links size size"]
    share: Float[Array, "links 1 1"]  # ½ within a block, where each pair occurs twice


class Weights(NamedTuple):
    """``function(pair, a, b)`` for the properties a and b of the two atoms."""

    function: Callable[[Pair, Any, Any], Any]
    atoms: PyTree
    values: PyTree  # None until a chunk needs them


# From a pair, its weights and the properties of its two atoms to what each of them receives.
Kernel = Callable[[Pair, Any, Any, Any], tuple[Array, Array]]
# From shared variables, a tile, the properties of its atoms and the link's own rows to what each
# atom receives and new rows.
TileKernel = Callable[[Any, Tile, Any, Any, Any], tuple[Any, Any, Any]]


def weigh(
    function: Callable[[Pair, Any, Any], Any], pairs: AnyPairs, atoms: PyTree = ()
) -> Weights:
    """What several sums have in common. ``function`` must not close over traced arrays."""
    if isinstance(pairs, LinkedPairs):
        return Weights(function, atoms, None)
    return Weights(function, atoms, function(Pair(*pairs[2:]), *_at_both_ends(atoms, pairs)))


def sum_over(kernel: Kernel, pairs: AnyPairs, weights: Weights, atoms: PyTree) -> Array:
    """For each atom, an array like its row of ``atoms``, or of the first of several such."""
    like = jax.tree.leaves(atoms)[0]
    if isinstance(pairs, LinkedPairs):
        both = partial(_with_weights, kernel, weights.function)
        total = over_links(both, pairs, (weights.atoms, atoms), width=like[0].size)[0]
        return checkpoint_name(total, "pair sum")

    def chunk_sum(chunk: tuple[Pairs, PyTree]) -> Array:
        pairs, values = chunk
        received = kernel(Pair(*pairs[2:]), values, *_at_both_ends(atoms, pairs))
        return add_to_both_ends(jnp.zeros_like(like), pairs, *received)

    return accumulate_pairs(chunk_sum, (pairs, weights.values), like)


def sum_once(function: Callable[[Pair, Any, Any], Any], pairs: AnyPairs, atoms: PyTree) -> Array:
    """The sums of the two values of ``function``, one for each end of a pair."""
    if isinstance(pairs, LinkedPairs):
        return over_links(partial(_alone, function), pairs, atoms)[0]
    received = weigh(function, pairs, atoms).values
    nothing = jnp.zeros((len(jax.tree.leaves(atoms)[0]), *received[0].shape[1:]))
    return add_to_both_ends(nothing, pairs, *received)


def over_links(
    kernel: TileKernel,
    pairs: LinkedPairs,
    atoms: PyTree,
    shared: PyTree = (),
    rows: PyTree = (),
    width: int = 1,
) -> tuple[Any, Any]:
    """Sums for each atom, and new rows for each link. A pair has ``width`` elements."""
    links = pairs.links
    size, count = links.size, len(links.first)
    axes = tuple(pairs.positions.T)  # apart, or XLA sums their gradients fifty times slower
    variables = (axes, links.reach, pairs.present.astype(links.reach.dtype), atoms)
    blocks = jax.tree.map(lambda values: values.reshape(-1, size, *values.shape[1:]), variables)
    chunk = max(1, _CHUNK_ELEMENTS // (size**2 * max(width, _LEAST_WIDTH)))
    plan = Plan(partial(_on_links, kernel), (0, 0, 1), (len(links.reach) // size, count), chunk)
    same = (links.first == links.second) & jnp.all(links.shifts == 0, axis=1)
    indices = (links.first, links.second, jnp.arange(count, dtype=jnp.int32))
    items = (indices, (links.shifts, links.listed, same))
    if is_huge(len(links.reach)):
        # Else JAX moves the distances out of the loops around this one, and keeps them all.
        samples = [jax.lax.stop_gradient(values.ravel()[0]) for values in jax.tree.leaves(atoms)]
        items = jax.lax.optimization_barrier((items, samples))[0]
    sums, new_rows = scatter_sums(plan, (tuple(pairs.lattice.T), shared), (blocks, rows), items)
    return jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:]), sums), new_rows


def _on_links(kernel: TileKernel, variables: Any, gathered: Any, constants: Any) -> Any:
    (lattice, shared), (first, second, rows), (shifts, listed, same) = (
        variables,
        gathered,
        constants,
    )
    (start, reach_a, present_a, a), (end, reach_b, present_b, b) = first, second
    if shifts.shape[1]:
        offsets = ((shifts.astype(column.dtype) @ column)[:, None] for column in lattice)
        end = [axis + offset for axis, offset in zip(end, offsets, strict=True)]
    size = reach_a.shape[1]
    exists = listed[:, None, None] & (present_a[:, :, None] * present_b[:, None] > 0)
    itself = exists & same[:, None, None] & jnp.eye(size, dtype=bool)
    ones = (reach_a > 0).astype(reach_a.dtype)
    along_rows, along_columns = (partial(_spread, axis, ones) for axis in (2, 1))
    axes = [along_columns(end[k]) - along_rows(start[k]) for k in range(3)]
    squared = _squared_distances(start, end) if size > 1 else sum(axis**2 for axis in axes)
    distance = jnp.sqrt(jnp.where(exists & ~itself, squared, FAR_AWAY**2))
    direction = jnp.stack([axis / distance for axis in axes], axis=-1)
    a, b = jax.tree.map(along_rows, a), jax.tree.map(along_columns, b)
    reach_a, reach_b = reach_a[:, :, None], reach_b[:, None]
    pair = Pair(direction, distance, jax.lax.stop_gradient(reach_a + reach_b))
    share = jnp.where(same, 0.5, 1.0)[:, None, None]
    to_first, to_second, new_rows = kernel(shared, Tile(pair, itself, share), a, b, rows)

    def summed(axis: int, values: Array) -> Array:
        if size > 1 and values.shape[1:] == (size, size):
            total = jnp.einsum(_SUMS[axis], values, ones.astype(values.dtype), precision="highest")
        else:
            total = jnp.sum(values, axis=axis)
        return total * share.reshape(-1, *[1] * (total.ndim - 1)).astype(total.dtype)

    return (
        jax.tree.map(partial(summed, 2), to_first),
        jax.tree.map(partial(summed, 1), to_second),
        new_rows,
    )


def _spread(axis: int, ones: Array, values: Array) -> Array:
    """Along a new axis. As an outer product, so that its gradient is a product too."""
    if values.ndim > 2 or values.shape[1] == 1:
        return jnp.expand_dims(values, axis)
    return jnp.einsum("la,lb->lab", *((values, ones) if axis == 2 else (ones, values)))


def _squared_distances(start: Any, end: Any) -> Float[Array, "links size size"]:
    origin = jax.lax.stop_gradient(jnp.stack(start, axis=1)[:, :, :1])
    a, b = jnp.stack(start, axis=1) - origin, jnp.stack(end, axis=1) - origin
    ones = jnp.ones_like(a[:, :1])
    left = jnp.concatenate([-2 * a, jnp.sum(a**2, axis=1, keepdims=True), ones], axis=1)
    right = jnp.concatenate([b, ones, jnp.sum(b**2, axis=1, keepdims=True)], axis=1)
    return jnp.matmul(left.mT, right, precision="highest")


def _alone(function: Any, _: Any, tile: Tile, a: Any, b: Any, __: Any) -> tuple[Any, Any, Any]:
    to_first, to_second = function(tile.pair, a, b)
    return to_first, to_second, ()


def _with_weights(
    kernel: Kernel, function: Any, _: Any, tile: Tile, a: Any, b: Any, __: Any
) -> tuple[Any, Any, Any]:
    return *kernel(tile.pair, function(tile.pair, a[0], b[0]), a[1], b[1]), ()


def _at_both_ends(atoms: PyTree, pairs: Pairs) -> list[PyTree]:
    return [jax.tree.map(partial(take, indices=end), atoms) for end in pairs[:2]]
