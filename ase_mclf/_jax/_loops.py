"""Loops whose memory, derivatives included, is that of one iteration."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, PyTree

from ase_mclf._jax._devices import add_up
from ase_mclf._jax._scatter import in_chunks

# Pair kernels run three times faster in chunks that stay in the cache.
_CHUNK = 2048
# For a checkpoint around ``accumulate_pairs``, which would else run its loop a third time.
KEEP_PAIR_SUMS = jax.checkpoint_policies.save_only_these_names("pair sum")

_MOST_ATOMS_WITH_ROOM = 200_000

_Rows = TypeVar("_Rows")
Term = Callable[[Any, Any, Any], tuple[Array, Any]]


def is_huge(atoms: int) -> bool:
    """Whether to compute things twice rather than keep them for the gradient."""
    return atoms > _MOST_ATOMS_WITH_ROOM


def accumulate_pairs(kernel: Callable[[_Rows], Array], rows: _Rows, like: Array) -> Array:
    """The sum of ``kernel`` over chunks of ``rows``, a pytree of arrays with a row per pair."""
    chunks = in_chunks(rows, _CHUNK)
    if len(jax.tree.leaves(chunks)[0]) == 1:
        return checkpoint_name(jax.checkpoint(kernel, prevent_cse=False)(rows), "pair sum")

    def add(total: Array, chunk: _Rows) -> tuple[Array, None]:
        return total + jax.checkpoint(kernel, prevent_cse=False)(chunk), None

    return checkpoint_name(jax.lax.scan(add, jnp.zeros_like(like), chunks)[0], "pair sum")


def sum_terms(term: Term, variables: PyTree, constants: PyTree, items: PyTree) -> tuple[Array, Any]:
    """Sum ``term(variables, constants, item) -> (scalar, extras)`` over the rows of ``items``.

    Only the scalar is differentiable, and only by ``variables``. Each term's gradient is taken as
    soon as its value, so that nothing is stored or computed twice. ``term`` must not close over
    traced arrays.
    """
    if len(jax.tree.leaves(items)[0]) == 1:
        return term(variables, constants, jax.tree.map(lambda rows: rows[0], items))
    return _sum_terms(term, variables, constants, items)


def _scan_sum(function: Term, variables: PyTree, constants: PyTree, items: PyTree) -> Any:
    function = jax.jit(function)  # so that it is traced once, not once more for its shapes
    first = jax.tree.map(lambda rows: rows[0], items)

    def add(inputs: PyTree, total: PyTree, item: PyTree) -> PyTree:
        return jax.tree.map(jnp.add, total, function(*inputs, item))

    shapes = jax.eval_shape(function, variables, constants, first)
    return add_up(add, (variables, constants), shapes, items)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _sum_terms(term: Term, variables: PyTree, constants: PyTree, items: PyTree) -> Any:
    return _scan_sum(term, variables, constants, items)


@_sum_terms.defjvp
def _sum_terms_jvp(term: Term, primals: PyTree, tangents: PyTree) -> Any:
    (value, extras), gradient = _scan_sum(jax.value_and_grad(term, has_aux=True), *primals)
    changes = jax.tree.map(lambda slope, step: jnp.sum(slope * step), gradient, tangents[0])
    return (value, extras), (sum(jax.tree.leaves(changes)), jax.tree.map(jnp.zeros_like, extras))


def row_blocks(count: int, width: int, elements: int = 2**18) -> tuple[Array, Array]:
    """Indices of ``count`` rows in equal blocks of about ``elements / width``, and which count."""
    blocks = min(count, -(-count * width // elements))
    rows = jnp.arange(blocks * -(-count // blocks)).reshape(blocks, -1)
    return jnp.minimum(rows, count - 1), rows < count
