"""Which solver a structure gets."""

import warnings
from typing import Any

from ase_mclf.energy._methods import Method
from ase_mclf.energy._shortcuts import is_weakly_coupled
from ase_mclf.energy._solver import Choice, Solver
from ase_mclf.energy.dense._solver import DenseSolver
from ase_mclf.energy.fast._solver import FastSolver
from ase_mclf.energy.linear._solver import ACCURACIES, LinearSolver
from ase_mclf.geometry._memory import memory_limit, require_memory
from ase_mclf.geometry._structure import Structure

_SOLVERS = {kind.name: kind for kind in (FastSolver, DenseSolver, LinearSolver, Solver)}
SOLVER_NAMES = ("auto", "fast", "dense", "linear")
NEIGHBOURS_ONLY = Choice(Solver.name)
# For weakly coupled matter the linear solver is as accurate, so it takes over as soon as it is
# faster. Any other keeps its long range for as long as that is bearable.
_MOST_ATOMS_IF_WEAK, _MOST_ATOMS = 1200, 3000


def to_choice(
    name: Any,
    accuracy: Any = None,
    kpts: tuple[int, ...] | None = None,
    needs_dense: str | None = None,
) -> Choice:
    """``needs_dense`` names a setting that the other solvers lack, as ``kpts`` is one."""
    name, needs_dense = name or "auto", "kpts" if kpts else needs_dense
    for label, value, choices in (
        ("solver", name, SOLVER_NAMES),
        ("accuracy", accuracy or "normal", tuple(ACCURACIES)),
    ):
        if value not in choices:
            raise ValueError(f"{label} must be one of {', '.join(choices)}, not {value!r}.")
    if needs_dense and name not in ("auto", "dense"):
        raise ValueError(f"solver={name!r} does not go with {needs_dense}. Leave out one of them.")
    return Choice("dense" if needs_dense else name, accuracy, kpts)


def choose_solver(method: Method, structure: Structure, choice: Choice) -> Solver:
    """Raises if the solver would not fit in memory."""
    name, count = choice.name, len(structure.active)
    weak = not method.uses_matrix or is_weakly_coupled(structure.numbers[structure.active])
    if name == "auto":
        name = "dense" if count <= method.most_atoms_exactly else "fast"
        name = name if count <= (_MOST_ATOMS_IF_WEAK if weak else _MOST_ATOMS) else "linear"
    solver = _SOLVERS["fast" if name == "linear" and not count else name](method, structure, choice)
    if choice.name == "auto" and solver.peak_bytes() > memory_limit():
        solver = LinearSolver(method, structure, choice)
    require_memory(solver.peak_bytes(), f"{method.name} on {count:,} atoms", solver.advice)
    if choice.name == "auto" and isinstance(solver, LinearSolver) and not weak:
        warnings.warn(
            f"For {count:,} atoms, {method.name} couples dipoles only within a cutoff. In metals, "
            "salts, sheets and wires that can change the energy by 2% or so. Give solver='linear' "
            "to accept this, or solver='fast' for the whole range at a cost that grows as N³.",
            stacklevel=2,
        )
    return solver
