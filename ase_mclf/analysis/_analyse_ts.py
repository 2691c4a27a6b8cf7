"""Tkatchenko-Scheffler polarizabilities of an ``Atoms`` object, to compare with MCLF's."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from ase import Atoms
from jaxtyping import Array
from numpy.typing import ArrayLike

from ase_mclf.analysis._atom_types import warn_of_missing_hydrogens
from ase_mclf.calculators._calculators import TS
from ase_mclf.energy._dipole_matrix import undamped_matrix
from ase_mclf.energy._faults import raise_atom_faults, raise_unless_finite, warn_of_unfamiliar
from ase_mclf.energy._methods import TkatchenkoScheffler
from ase_mclf.energy._system import Inputs, inputs_for, run_tuned
from ase_mclf.geometry._atoms import to_atom_rows, to_structure
from ase_mclf.geometry._frame import make_frame
from ase_mclf.geometry._layout import Layout
from ase_mclf.moments._moments import Moments
from ase_mclf.polarizability._fluctuations import TSAnalysis
from ase_mclf.polarizability._scaling import oscillators_from_ratios
from ase_mclf.polarizability._self_consistent import field_of_matrix, screen_with_tensors


def analyse_ts(
    atoms: Atoms,
    volume_ratios: ArrayLike | Moments | None = None,
    screened: bool = False,
    *,
    model: str | None = None,
) -> TSAnalysis:
    """The polarizabilities and C6 of TS, or if ``screened`` of TS-SCS, in atomic units.

    Args:
        atoms: A molecule, wire, slab or crystal.
        volume_ratios: Hirshfeld's, or moments that have them. By default from the geometry.
        screened: Screen self-consistently. Its memory grows as N².
        model: The model version, such as "1". By default the newest.
    """
    structure = to_structure(atoms)
    system = TS("pbe", volume_ratios, screened, model=model)._bind(atoms, structure, ())
    if not len(structure.active):
        return TSAnalysis(np.zeros((len(atoms), 3, 3)), *np.zeros((4, len(atoms))))
    if volume_ratios is None:
        warn_of_missing_hydrogens(structure)
    arguments = (system._positions[system._rows], system._cell, system._method, system._layout)
    fields, diverged, unfamiliar = run_tuned(system._layout, _rows, *arguments, system._inputs)
    raise_atom_faults("TS", np.zeros_like(diverged), diverged, structure.numbers, structure.active)
    warn_of_unfamiliar(unfamiliar, structure, False, set())
    fields = [to_atom_rows(structure, values) for values in fields]
    raise_unless_finite("TS", *fields)
    return TSAnalysis(*fields)


def _rows(
    positions: Array, cell: Array, method: TkatchenkoScheffler, layout: Layout, inputs: Inputs
) -> tuple[Any, Array, Array]:
    frame = make_frame(positions, cell, layout)
    ratios, unfamiliar = inputs_for(frame, inputs, takes_moments=False, model=method.model)
    dipoles = unscreened = oscillators_from_ratios(layout.numbers, ratios)
    tensors, diverged = dipoles.alpha[:, None, None] * jnp.eye(3), jnp.zeros_like(unfamiliar)
    if method.screened:
        coupling = partial(field_of_matrix, undamped_matrix(frame))
        dipoles, diverged, tensors = screen_with_tensors(frame.contact, unscreened, coupling, None)
    fields = ((tensors + tensors.mT) / 2, dipoles.alpha, unscreened.alpha, dipoles.c6, ratios)
    return fields, diverged, unfamiliar
