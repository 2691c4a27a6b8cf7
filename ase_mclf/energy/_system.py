"""A method bound to a structure, and the one function that gives its energy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf._jax._compilation import run_compiled, tuned
from ase_mclf._jax._devices import on_own_cores
from ase_mclf._jax._loops import is_huge
from ase_mclf.energy._methods import Method, Report, contact_reach
from ase_mclf.energy._solvers import Solver, linear_reach, require_room
from ase_mclf.geometry._frame import Frame, make_frame
from ase_mclf.geometry._kpoints import KMesh
from ase_mclf.geometry._layout import Layout, Reach, Slack, build_layout
from ase_mclf.geometry._linear_layout import LinearReach, build_linear_layout, in_compact_order
from ase_mclf.geometry._memory import affordable_copies, layout_bytes, linear_bytes, require_memory
from ase_mclf.geometry._padding import pad_rows
from ase_mclf.geometry._structure import Structure
from ase_mclf.moments._bonds import bond_reach
from ase_mclf.moments._model import estimate, shipped_model
from ase_mclf.moments._moments import Moments


class Anchored(NamedTuple):
    """Moments or volume ratios that are the geometry model's times these factors."""

    factors: Moments | Float[Array, "atoms"]


Inputs = Moments | Float[Array, "atoms"] | Anchored | None

# For more atoms, a single use keeps no distances, and measures its pairs chunk by chunk.
_MOST_MEASURED_ATOMS = 300
_MOST_SMALL_ATOMS = 64


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class System:
    """What ``dispersion_energy`` needs besides the geometry, as a JAX pytree.

    Made by a calculator's ``prepare``. It holds the damping parameters, neighbour lists and
    k-points, and its fields are private.
    """

    _method: Method
    _layout: Layout
    _inputs: Inputs  # for the rows of the layout
    _rows: Int[Array, "rows"]  # the atom that each row of the layout stands for
    _positions: Float[Array, "atoms 3"]
    _cell: Float[Array, "3 3"]
    _slack: Slack = field(metadata={"static": True})


class Outcome(NamedTuple):
    report: Report
    electronless: Array
    unfamiliar: Array  # to the geometry model


def build_system(
    method: Method,
    structure: Structure,
    inputs: Inputs,
    mesh: KMesh | None,
    slack: Slack,
    solver: Solver,
    previous: System | None = None,
) -> System:
    """``solver`` is dense or linear."""
    require_room(method, structure, mesh, solver)
    before = previous._layout if previous else None
    if solver.name == "linear":
        structure = in_compact_order(structure)
        reach = linear_reach(method, structure, solver.accuracy)
        layout = build_linear_layout(structure, reach, slack, before)
    else:
        numbers = structure.numbers[structure.active]
        layout = build_layout(structure, method.reach(numbers), mesh, slack, before)
    rows = _layout_rows(structure, layout)
    inputs = jax.tree.map(lambda values: values[rows], inputs) if len(structure.active) else None
    on_host: tuple[Any, Any, Any] = (rows, structure.positions, structure.cell)
    return System(method, layout, inputs, *on_host, slack)


def plain_layout(
    structure: Structure, near: np.ndarray, task: str
) -> tuple[Layout, Structure, np.ndarray]:
    """Lists without lattice sums for a single use, the structure in their order, and their rows."""
    count = len(structure.active)
    label, advice = f"{task} on {count:,} atoms", "Treat it in parts."
    if count > _MOST_MEASURED_ATOMS:
        reaches = np.zeros(len(structure.numbers))
        reaches[structure.active] = near
        structure = in_compact_order(structure)
        numbers = structure.numbers[structure.active]
        linear = LinearReach(bond_reach(numbers), contact_reach(numbers), reaches[structure.active])
        require_memory(linear_bytes(structure, linear), label, advice)
        layout = build_linear_layout(structure, linear, Slack())
    else:
        reach = Reach(contact_reach(structure.numbers[structure.active]), near)
        require_memory(layout_bytes(structure, reach, many_kpoints=False), label, advice)
        layout = build_layout(structure, reach, None, Slack())
    return layout, structure, _layout_rows(structure, layout)


def _layout_rows(structure: Structure, layout: Layout) -> np.ndarray:
    """Padding repeats the first atom, whose position and moments are sure to be sane."""
    return pad_rows(structure.active, len(layout.numbers), structure.active[:1].sum())


def evaluate(
    positions: Float[Array, "rows 3"],
    cell: Float[Array, "3 3"],
    method: Method,
    layout: Layout,
    inputs: Inputs,
) -> tuple[Float[Array, ""], Outcome]:
    """The energy in hartree. Without ``inputs``, they come from the geometry."""
    frame = make_frame(positions, cell, layout)
    values, unfamiliar = inputs_for(frame, inputs, method.takes_moments, method.model)
    energy, report = method.energy(frame, values)
    electronless = values.electrons <= 0 if method.takes_moments else jnp.zeros_like(unfamiliar)
    return energy, Outcome(report, electronless, unfamiliar)


_with_gradients = jax.value_and_grad(evaluate, argnums=(0, 1), has_aux=True)


def energy_and_gradients(system: System) -> Any:
    """``evaluate`` and its gradients, by the positions of the rows and by the cell."""
    if not system._layout.present[0]:
        return None
    geometry = (system._positions[system._rows], system._cell)
    arguments = (*geometry, system._method, system._layout, system._inputs)
    return run_tuned(system._layout, _with_gradients, *arguments)


def run_tuned(layout: Layout, function: Callable[..., Any], *arguments: Any) -> Any:
    """``run_compiled``, in the way that suits the size and the kind of the layout."""
    rows = len(layout.numbers)
    if rows <= _MOST_MEASURED_ATOMS:
        small = rows <= _MOST_SMALL_ATOMS and not len(layout.basis)
        return run_compiled(tuned(function, "small") if small else function, *arguments)
    if not layout.linear:
        return run_compiled(tuned(function, "large"), *arguments)
    with on_own_cores(affordable_copies(layout)):
        return run_compiled(tuned(function, "chunked"), *arguments)


def inputs_for(frame: Frame, given: Inputs, takes_moments: bool, model: str) -> tuple[Any, Array]:
    """Moments or volume ratios, and the atoms for which the geometry model had to extrapolate."""
    if given is None or isinstance(given, Anchored):
        predict = partial(estimate, frame, shipped_model(model))
        huge = is_huge(len(frame.positions))
        moments, ratios, unfamiliar = jax.checkpoint(predict)() if huge else predict()
        predicted = moments if takes_moments else ratios
        if given is None:
            return predicted, unfamiliar
        given = jax.tree.map(jnp.multiply, given.factors, predicted)
    present = frame.layout.present
    if takes_moments:
        hydrogen = Moments(*[[value] for value in (1.0, 7.5, 22.5, 22.5, 1e3)])
        given = jax.tree.map(lambda own, filler: jnp.where(present, own, filler), given, hydrogen)
    return given, jnp.zeros_like(present)
