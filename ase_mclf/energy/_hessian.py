"""Second derivatives of the energy by the positions, in atomic units."""

from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from ase_mclf.energy._pipeline import Pipeline
from ase_mclf.energy._system import Inputs, Problem, energy
from ase_mclf.geometry._structure import Structure

# Directions in one call share the work on the gradient itself, but each takes memory of its own.
_MOST_DIRECTIONS, _MOST_DIRECTIONS_TIMES_ROWS = 24, 3072


def hessian_products(
    pipeline: Pipeline,
    structure: Structure,
    inputs: Inputs,
    directions: Float[np.ndarray, "count atoms 3"],
) -> Float[np.ndarray, "count atoms 3"]:
    """Ghosts neither feel nor cause anything."""
    laid_out, count = pipeline.lay_out(structure, inputs), len(directions)
    rows = laid_out.system._rows
    most = int(np.clip(_MOST_DIRECTIONS_TIMES_ROWS // len(rows), 1, _MOST_DIRECTIONS))
    size = 1 if count <= most // 8 else most  # each size is compiled
    batches = np.arange(-(-count // size) * size).clip(max=count - 1).reshape(-1, size)
    products = [
        pipeline.execute(_products, laid_out, directions[each][:, rows])[0] for each in batches
    ]
    return np.concatenate(products, axis=1).swapaxes(0, 1)[:count]


def _products(positions: Array, cell: Array, problem: Problem, directions: Array) -> Any:
    def product(direction: Array) -> Any:
        gradient = jax.grad(lambda moved: energy(moved, cell, problem), has_aux=True)
        _, change, (_, faults) = jax.jvp(gradient, (positions,), (direction,), has_aux=True)
        return change, faults

    products, faults = jax.vmap(product, out_axes=(1, 0))(directions)
    return products, (), jax.tree.map(lambda flags: flags[0], faults)
