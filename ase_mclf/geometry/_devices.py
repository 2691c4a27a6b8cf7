"""Loops that the devices of JAX's current mesh share between them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
import jax.numpy as jnp
from jax.sharding import AxisType, Mesh
from jax.sharding import PartitionSpec as P
from jaxtyping import PyTree


def device_count() -> int:
    """Those of the mesh from ``jax.set_mesh``. Within a shared loop, each device is on its own."""
    mesh = jax.sharding.get_abstract_mesh()
    return mesh.size if not mesh.empty and len(mesh.auto_axes) == len(mesh.axis_names) else 1


def with_automatic_axes() -> AbstractContextManager[Any]:
    """The current mesh again, with the kind of axes that loops are shared over."""
    if not jax.sharding.get_abstract_mesh().explicit_axes:
        return nullcontext()
    mesh = jax.sharding.get_mesh()
    return jax.set_mesh(Mesh(mesh.devices, mesh.axis_names, (AxisType.Auto,) * mesh.devices.ndim))


def add_up(add: Callable[..., Any], inputs: PyTree, shapes: PyTree, items: PyTree) -> Any:
    """``total = add(inputs, total, item)`` for each row of ``items``, from zeros of these shapes.

    ``add`` must not close over traced arrays.
    """

    def zeros() -> PyTree:
        return jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)

    devices, count = device_count(), len(jax.tree.leaves(items)[0])
    if devices == 1:
        return jax.lax.scan(lambda total, item: (add(inputs, total, item), None), zeros(), items)[0]
    axes = jax.sharding.get_abstract_mesh().axis_names

    def own_share(inputs: PyTree, items: PyTree) -> PyTree:
        def step(total: PyTree, turn: jax.Array) -> tuple[PyTree, None]:
            index = turn * devices + jax.lax.axis_index(axes)
            item = jax.tree.map(lambda rows: rows[jnp.minimum(index, count - 1)], items)
            choices = (add, lambda _, total, __: total)
            return jax.lax.cond(index < count, *choices, inputs, total, item), None

        return jax.lax.psum(jax.lax.scan(step, zeros(), jnp.arange(-(-count // devices)))[0], axes)

    shared = jax.shard_map(own_share, in_specs=P(), out_specs=P(), check_vma=False)
    return shared(inputs, items)
