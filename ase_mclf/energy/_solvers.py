"""The choice between the dense and the linear-scaling solver, and the memory that each needs."""

from typing import Any, NamedTuple

import numpy as np

from ase_mclf.data._tables import free_atoms
from ase_mclf.energy._linear_pair_sums import DAMPED_CUTOFF, distant_cutoff
from ase_mclf.energy._methods import Method
from ase_mclf.geometry._kpoints import KMesh
from ase_mclf.geometry._linear_layout import LinearReach
from ase_mclf.geometry._memory import layout_bytes, linear_bytes, memory_limit, require_memory
from ase_mclf.geometry._structure import Structure
from ase_mclf.moments._bonds import bond_reach

# The range of the coupling in van der Waals radii, and the iterations of the many-body energy.
ACCURACIES = {"normal": (2.9, 2), "fine": (3.8, 4), "finest": (4.8, 6)}
# Up to here the dense solver takes at most a few times as long, and it cuts nothing off.
_MOST_DENSE_ATOMS = 2000
# At the peak, with forces.
_BYTES_PER_MATRIX_ELEMENT = {"molecule": 64, "real": 120, "complex": 240}
BYTES_OF_THE_PROCESS = 0.5e9


class Solver(NamedTuple):
    name: str = "dense"
    accuracy: str = "normal"


def to_solver(name: Any, accuracy: Any, needs_dense: str | None = None) -> Solver:
    """``needs_dense`` names a setting that the linear solver lacks."""
    name, accuracy = name or "auto", accuracy or "normal"
    for label, value, choices in (
        ("solver", name, ("auto", "dense", "linear")),
        ("accuracy", accuracy, tuple(ACCURACIES)),
    ):
        if value not in choices:
            raise ValueError(f"{label} must be one of {', '.join(choices)}, not {value!r}.")
    if needs_dense and name == "linear":
        raise ValueError(f"solver='linear' does not go with {needs_dense}. Leave out one of them.")
    return Solver("dense" if needs_dense else name, accuracy)


def prefers_linear(method: Method, structure: Structure, mesh: KMesh | None) -> bool:
    many = len(structure.active) > _MOST_DENSE_ATOMS
    return many or dense_bytes(method, structure, mesh) > memory_limit()


def linear_reach(method: Method, structure: Structure, accuracy: str) -> LinearReach:
    numbers = structure.numbers[structure.active]
    cutoffs = (DAMPED_CUTOFF, distant_cutoff(structure.pbc.sum()))
    contact, near, _ = method.reach(numbers)
    scale, iterations = ACCURACIES[accuracy]
    damped, distant = (np.full(len(numbers), end / 2) for end in cutoffs)
    coupled = scale * np.asarray(free_atoms(numbers).vdw_radius) if method.uses_matrix else None
    return LinearReach(bond_reach(numbers), contact, near, damped, distant, coupled, iterations)


def dense_bytes(method: Method, structure: Structure, mesh: KMesh | None) -> float:
    many_kpoints = mesh is not None and mesh.has_many
    kind = "complex" if many_kpoints else "real" if structure.pbc.any() else "molecule"
    matrix = _BYTES_PER_MATRIX_ELEMENT[kind] * (3 * len(structure.active)) ** 2
    lists = layout_bytes(structure, method.reach(structure.numbers[structure.active]), many_kpoints)
    return BYTES_OF_THE_PROCESS + lists + method.uses_matrix * matrix


def estimated_bytes(
    method: Method, structure: Structure, mesh: KMesh | None, solver: Solver
) -> float:
    if solver.name == "dense":
        return dense_bytes(method, structure, mesh)
    reach = linear_reach(method, structure, solver.accuracy)
    return BYTES_OF_THE_PROCESS + linear_bytes(structure, reach)


def require_room(method: Method, structure: Structure, mesh: KMesh | None, solver: Solver) -> None:
    advice = "Use PairwiseMCLF" if method.uses_matrix else "Treat it in parts"
    if solver.name == "dense":
        advice = "Use solver='linear', which MCLF, MBD and PairwiseMCLF without three_body have"
    require_memory(
        estimated_bytes(method, structure, mesh, solver),
        f"{method.name} on {len(structure.active):,} atoms",
        f"{advice}.",
    )
