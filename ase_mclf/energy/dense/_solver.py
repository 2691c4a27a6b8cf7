"""The reference: float64 throughout, converged lattice sums, and no truncated series."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ase_mclf.energy._all_pairs import AllPairSolver, AllPairSums
from ase_mclf.energy._dipole_matrix import Lattice, average_over_kpoints, outer_sum, undamped_matrix
from ase_mclf.energy._solver import Choice, Field, ManyBody
from ase_mclf.energy.dense._many_body import coupled_energy, triple_dipole_energy
from ase_mclf.geometry._frame import Frame
from ase_mclf.geometry._kpoints import automatic_mesh, explicit_mesh
from ase_mclf.geometry._lattice import measure
from ase_mclf.geometry._structure import Structure
from ase_mclf.polarizability._scaling import Oscillators
from ase_mclf.polarizability._screening import Resolution
from ase_mclf.polarizability._self_consistent import field_of_matrix

if TYPE_CHECKING:
    from ase_mclf.energy._methods import Method

_SHORTEST_CUTOFF = 24.0  # bohr


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DenseSums(AllPairSums):
    @property
    def screening(self) -> Resolution:
        return Resolution()

    def many_body(
        self, frame: Frame, oscillators: Oscillators, beta: Array, bounded: bool, pairs: Any = 0.0
    ) -> ManyBody:
        return self.coupled(
            partial(coupled_energy, self.real), frame, oscillators, beta, jnp.asarray(pairs)
        )

    def three_body(self, frame: Frame, oscillators: Oscillators, beta: float) -> ManyBody:
        """The Axilrod-Teller-Muto energy, with a Fermi function on each side of a triangle."""
        omega = oscillators.omega
        strength = frame.layout.present * jnp.sqrt(oscillators.alpha * omega)
        weights = strength[:, None] * strength / outer_sum(omega)
        energy, radius = partial(triple_dipole_energy, self.real), beta * oscillators.radius
        return ManyBody(*average_over_kpoints(energy, frame, self.lattice, radius, weights, omega))

    def undamped_field(self, frame: Frame) -> Field:
        return partial(field_of_matrix, undamped_matrix(frame, self.lattice))


class DenseSolver(AllPairSolver):
    name = "dense"
    decays = (5.2, 5.4, 5.4)
    always_complex = 24
    bytes_per_element = (100, 240)

    def __init__(self, method: "Method", structure: Structure, choice: Choice) -> None:
        super().__init__(method, structure, choice)
        if not structure.pbc.any():
            return
        if method.uses_kpoints:
            self.mesh = (
                explicit_mesh(structure, choice.kpts) if choice.kpts else automatic_mesh(structure)
            )
        self.damping_reach = method.damping_reach(structure.numbers[structure.active])
        # A longer real-space part means fewer waves.
        width = measure(structure.lattice) ** (1 / len(structure.lattice))
        balanced = min(0.8 * width, 6 * math.sqrt(width))
        self.cutoff = max(_SHORTEST_CUTOFF, 2 * np.max(self.damping_reach, initial=0), balanced)

    def sums(self, lattice: Lattice | None, rows: int) -> DenseSums:
        return DenseSums(lattice, jnp.float64)
