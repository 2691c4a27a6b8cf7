"""MCLF polarizabilities and dispersion coefficients of an ``Atoms`` object."""

import jax
import numpy as np
from ase import Atoms
from jaxtyping import Array

from ase_mclf.analysis._atom_types import warn_of_missing_hydrogens
from ase_mclf.calculators._arguments import to_moments
from ase_mclf.data._models import StaticModel, resolve_model
from ase_mclf.energy._faults import (
    raise_atom_faults,
    raise_unless_finite,
    warn_of_new_elements,
    warn_of_unfamiliar,
)
from ase_mclf.energy._system import inputs_for, plain_layout, run_tuned
from ase_mclf.geometry._atoms import to_atom_rows, to_structure
from ase_mclf.geometry._frame import make_frame
from ase_mclf.geometry._layout import Layout
from ase_mclf.moments._moments import Moments, check_moments
from ase_mclf.polarizability._analysis import Analysis, analyse_frame
from ase_mclf.polarizability._screening import DIPOLE_CUTOFF, damping_radius_scale


def analyse(atoms: Atoms, moments: Moments | None = None, *, model: str | None = None) -> Analysis:
    """Polarizabilities, dispersion coefficients and Drude parameters, in atomic units.

    Args:
        atoms: A molecule, wire, slab or crystal.
        moments: DDEC6 moments of these atoms. By default they come from the geometry.
        model: The model version, such as "1". By default the newest.
    """
    model = resolve_model(model)
    return analyse_with_scale(atoms, moments, model, damping_radius_scale(model))


def analyse_with_scale(
    atoms: Atoms, moments: Moments | None, model: str, radius_scale: float
) -> Analysis:
    structure, moments = to_structure(atoms), to_moments(moments)
    active = structure.active
    if moments is None:
        warn_of_new_elements(structure.numbers, True, model, set())
        warn_of_missing_hydrogens(structure)
    else:
        check_moments(moments, structure.numbers)
    near = np.full(len(active), DIPOLE_CUTOFF / 2)
    layout, structure, rows = plain_layout(structure, near, "analyse")
    active = structure.active
    positions = structure.positions[rows] if len(active) else np.zeros((len(rows), 3))
    moments = jax.tree.map(lambda values: values[rows], moments) if len(active) else None
    arguments = (positions, structure.cell, layout, moments, StaticModel(model), radius_scale)
    result, diverged, unfamiliar = run_tuned(layout, _analyse_rows, *arguments)
    raise_atom_faults("analyse", result.moments.electrons <= 0, diverged, structure.numbers, active)
    warn_of_unfamiliar(unfamiliar, structure, True, set())

    def by_atom(by_row: np.ndarray) -> np.ndarray:
        values = to_atom_rows(structure, by_row)
        raise_unless_finite("analyse", values)
        return values

    return jax.tree.map(by_atom, result)


def _analyse_rows(
    positions: Array,
    cell: Array,
    layout: Layout,
    moments: Moments | None,
    model: str,
    radius_scale: float,
) -> tuple[Analysis, Array, Array]:
    frame = make_frame(positions, cell, layout)
    values, unfamiliar = inputs_for(frame, moments, takes_moments=True, model=model)
    return *analyse_frame(frame, values, radius_scale), unfamiliar
