"""A method bound to a structure, and the one function that gives its energy."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf.energy._methods import Method, Report, contact_reach
from ase_mclf.geometry._compilation import run_compiled
from ase_mclf.geometry._frame import Frame, make_frame
from ase_mclf.geometry._kpoints import KMesh
from ase_mclf.geometry._layout import Layout, Reach, Slack, build_layout
from ase_mclf.geometry._memory import layout_bytes, require_memory
from ase_mclf.geometry._padding import pad_rows
from ase_mclf.geometry._structure import Structure
from ase_mclf.moments._model import estimate, shipped_model
from ase_mclf.moments._moments import Moments


class Anchored(NamedTuple):
    """Moments or volume ratios that are the geometry model's times these factors."""

    factors: Moments | Float[Array, "atoms"]


Inputs = Moments | Float[Array, "atoms"] | Anchored | None

# At the peak, with forces.
_BYTES_PER_MATRIX_ELEMENT = {"molecule": 64, "real": 120, "complex": 240}
_BYTES_OF_THE_PROCESS = 0.5e9
_SMALLER_SOLVER = (
    "This version has the dense solver only, no linear-scaling one. "
    "Use the pairwise solver, PairwiseMCLF without three_body, which needs far less."
)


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
    previous: System | None = None,
) -> System:
    reach = method.reach(structure.numbers[structure.active])
    require_memory(
        estimated_bytes(method, structure, mesh),
        f"{method.name} on {len(structure.active):,} atoms",
        _SMALLER_SOLVER if method.uses_matrix else "Treat it in parts.",
    )
    layout = build_layout(structure, reach, mesh, slack, previous._layout if previous else None)
    rows = _layout_rows(structure, layout)
    inputs = jax.tree.map(lambda values: values[rows], inputs) if len(structure.active) else None
    on_host: tuple[Any, Any, Any] = (rows, structure.positions, structure.cell)
    return System(method, layout, inputs, *on_host, slack)


def plain_layout(structure: Structure, near: np.ndarray, task: str) -> tuple[Layout, np.ndarray]:
    """Neighbour lists without lattice sums, and the atom of each row, for a single use."""
    reach = Reach(contact_reach(structure.numbers[structure.active]), near)
    needed = layout_bytes(structure, reach, many_kpoints=False)
    require_memory(needed, f"{task} on {len(structure.active):,} atoms", "Treat it in parts.")
    layout = build_layout(structure, reach, None, Slack())
    return layout, _layout_rows(structure, layout)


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
    values, unfamiliar = inputs_for(frame, inputs, method.takes_moments)
    energy, report = method.energy(frame, values)
    electronless = values.electrons <= 0 if method.takes_moments else jnp.zeros_like(unfamiliar)
    return energy, Outcome(report, electronless, unfamiliar)


_with_gradients = jax.value_and_grad(evaluate, argnums=(0, 1), has_aux=True)


def energy_and_gradients(system: System) -> Any:
    """``evaluate`` and its gradients, by the positions of the rows and by the cell."""
    geometry = (system._positions[system._rows], system._cell)
    return run_compiled(_with_gradients, *geometry, system._method, system._layout, system._inputs)


def inputs_for(frame: Frame, given: Inputs, takes_moments: bool) -> tuple[Any, Array]:
    """Moments or volume ratios, and the atoms for which the geometry model had to extrapolate."""
    if given is None or isinstance(given, Anchored):
        moments, ratios, unfamiliar = estimate(frame, shipped_model())
        predicted = moments if takes_moments else ratios
        if given is None:
            return predicted, unfamiliar
        given = jax.tree.map(jnp.multiply, given.factors, predicted)
    present = frame.layout.present
    if takes_moments:
        hydrogen = Moments(*[[value] for value in (1.0, 7.5, 22.5, 22.5, 1e3)])
        given = jax.tree.map(lambda own, filler: jnp.where(present, own, filler), given, hydrogen)
    return given, jnp.zeros_like(present)


def estimated_bytes(method: Method, structure: Structure, mesh: KMesh | None) -> float:
    many_kpoints = mesh is not None and mesh.has_many
    kind = "complex" if many_kpoints else "real" if structure.pbc.any() else "molecule"
    matrix = _BYTES_PER_MATRIX_ELEMENT[kind] * (3 * len(structure.active)) ** 2
    lists = layout_bytes(structure, method.reach(structure.numbers[structure.active]), many_kpoints)
    return _BYTES_OF_THE_PROCESS + lists + method.uses_matrix * matrix
