"""The compiled function behind the calculators."""

from typing import Any

import jax

from ase_mclf.energy._system import System, evaluate

_energy_and_gradients = jax.jit(jax.value_and_grad(evaluate, argnums=(0, 1), has_aux=True))


def energy_and_gradients(system: System) -> Any:
    """``evaluate`` and its gradients by the positions of the rows and by the cell."""
    positions = system._positions[system._rows]
    with jax.enable_x64(True):
        return _energy_and_gradients(
            positions, system._cell, system._method, system._layout, system._inputs
        )
