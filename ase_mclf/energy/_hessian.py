"""Second derivatives of the energy by the positions, in atomic units."""

from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.energy._system import System, evaluate

# Directions in one call share the work on the gradient itself, but each takes memory of its own.
_MOST_DIRECTIONS, _MOST_DIRECTIONS_TIMES_ATOMS = 30, 3000


def hessian_products(
    system: System, directions: Float[np.ndarray, "count atoms 3"]
) -> Float[np.ndarray, "count atoms 3"]:
    """Ghosts neither feel nor cause anything."""
    rows, present = np.asarray(system._rows), np.asarray(system._layout.present)
    calls = -(
        -len(directions) // np.clip(_MOST_DIRECTIONS_TIMES_ATOMS // len(rows), 1, _MOST_DIRECTIONS)
    )
    size = -(-len(directions) // calls)
    arguments = (system._positions[rows], system._cell, system._method, system._layout)
    products = np.zeros_like(directions)
    for start in range(0, len(directions), size):
        chosen = np.minimum(np.arange(start, start + size), len(directions) - 1)
        found = run_compiled(_products, directions[chosen][:, rows], *arguments, system._inputs)
        products[chosen[:, None], rows[present]] = found[:, present]
    return products


def _products(directions: Array, positions: Array, *rest: Any) -> Array:
    gradient = jax.grad(lambda moved: evaluate(moved, *rest)[0])
    return jax.vmap(lambda direction: jax.jvp(gradient, (positions,), (direction,))[1])(directions)
