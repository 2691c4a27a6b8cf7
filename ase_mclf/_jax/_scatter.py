"""Gather, compute and scatter in chunks, at a cost that is linear in the length of the list.

Differentiating such a loop plainly makes a whole array of cotangents for every chunk.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PyTree

from ase_mclf._jax._devices import add_up

_MOST_ROWS_FOR_PRODUCTS = 64


class Plan(NamedTuple):
    """``function(shared, rows, constants)`` gets rows for each slot, and gives rows for each."""

    function: Callable[[Any, tuple[Any, ...], Any], tuple[Any, ...]]
    tables: tuple[int, ...]  # which table each slot reads, and which total it adds to
    lengths: tuple[int, ...]  # of the tables
    chunk: int


def take(values: Array, indices: Array) -> Array:
    """Rows of ``values``, without the bounds handling that slows XLA's gather."""
    values = jnp.asarray(values)
    if _by_product(values, indices):
        return jnp.tensordot(_one_hot(indices, values), values, 1, precision="highest")
    return values.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def add_at(total: Array, indices: Array, values: Array) -> Array:
    if _by_product(total, indices):
        return total + jnp.tensordot(_one_hot(indices, total).T, values, 1, precision="highest")
    return total.at[indices].add(values, mode="promise_in_bounds", wrap_negative_indices=False)


def _by_product(table: Array, indices: Array) -> bool:
    """For a short table, a matrix product beats a scatter, which a gather's gradient is too."""
    short = len(table) <= _MOST_ROWS_FOR_PRODUCTS < indices.size
    return short and indices.ndim == 1 and jnp.issubdtype(table.dtype, jnp.floating)


def _one_hot(indices: Array, table: Array) -> Array:
    return jax.nn.one_hot(indices, len(table), dtype=table.dtype)


def in_chunks(rows: PyTree, largest: int) -> PyTree:
    """With a new leading axis. Padded lists halve evenly down to 15 rows or fewer."""
    size = count = len(jax.tree.leaves(rows)[0])
    while size > largest and size % 2 == 0:
        size //= 2
    size = 1 if size > largest and size <= 15 else size
    return jax.tree.map(lambda values: values.reshape(count // size, size, *values.shape[1:]), rows)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def scatter_sums(
    plan: Plan, shared: PyTree, tables: tuple[PyTree, ...], items: tuple[Any, PyTree]
) -> tuple[Any, ...]:
    """A total for each table. ``items`` holds the indices of each slot, and constants.

    ``shared`` and ``tables`` hold floats. The function must not close over traced arrays.
    """
    return _forward(plan, shared, tables, items)[0]


def _forward(plan: Plan, shared: PyTree, tables: Any, items: Any) -> tuple[Any, Any]:
    chunks = in_chunks(items, plan.chunk)

    @jax.jit  # so that it is traced once, not once more for its shapes
    def contributions(shared: PyTree, tables: Any, chunk: Any) -> tuple[Any, ...]:
        return plan.function(shared, _gather(plan, tables, chunk[0]), chunk[1])

    first = jax.tree.map(lambda rows: rows[0], chunks)
    by_slot = jax.eval_shape(contributions, shared, tables, first)
    shapes = tuple(
        jax.tree.map(partial(_with_length, length), by_slot[plan.tables.index(table)])
        for table, length in enumerate(plan.lengths)
    )

    def add(inputs: Any, totals: Any, chunk: Any) -> Any:
        return _scatter(plan, totals, chunk[0], contributions(*inputs, chunk))

    return add_up(add, (shared, tables), shapes, chunks), (shared, tables, items)


def _backward(plan: Plan, saved: Any, cotangents: Any) -> tuple[Any, Any, None]:
    shared, tables, items = saved

    def add(inputs: Any, totals: Any, chunk: Any) -> Any:
        (shared, tables, cotangents), (indices, constants) = inputs, chunk
        _, pull_back = jax.vjp(
            lambda variables, rows: plan.function(variables, rows, constants),
            shared,
            _gather(plan, tables, indices),
        )
        by_shared, by_slot = pull_back(_gather(plan, cotangents, indices))
        by_shared = jax.tree.map(jnp.add, totals[0], by_shared)
        return by_shared, _scatter(plan, totals[1], indices, by_slot)

    shapes = jax.tree.map(jax.typeof, (shared, tables))
    inputs = (shared, tables, cotangents)
    by_shared, by_table = add_up(add, inputs, shapes, in_chunks(items, plan.chunk))
    return by_shared, by_table, None


scatter_sums.defvjp(_forward, _backward)


def _with_length(length: int, rows: Any) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct((length, *rows.shape[1:]), rows.dtype)


def _gather(plan: Plan, tables: Any, indices: Any) -> tuple[Any, ...]:
    return tuple(
        jax.tree.map(partial(take, indices=rows), tables[table])
        for table, rows in zip(plan.tables, indices, strict=True)
    )


def _scatter(plan: Plan, totals: Any, indices: Any, by_slot: Any) -> tuple[Any, ...]:
    totals = list(totals)
    for table, rows, values in zip(plan.tables, indices, by_slot, strict=True):
        totals[table] = jax.tree.map(
            lambda total, part, rows=rows: add_at(total, rows, part), totals[table], values
        )
    return tuple(totals)
