"""Letting given moments or volume ratios follow the geometry, as the model's do."""

from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.data._models import StaticModel
from ase_mclf.energy._faults import raise_atom_faults
from ase_mclf.energy._system import Anchored, plain_layout
from ase_mclf.geometry._frame import make_frame
from ase_mclf.geometry._layout import Layout
from ase_mclf.geometry._structure import Structure
from ase_mclf.moments._model import estimate, volume_reach, with_refinement
from ase_mclf.moments._moments import Moments


def anchored(given: Moments | np.ndarray, anchor: Structure, model: str) -> Anchored:
    """Equal to ``given`` at the geometry of the ``anchor``."""

    def factors(values: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        values = np.array(values)
        values[anchor.active] /= predicted
        return values

    predicted = model_inputs(anchor, isinstance(given, Moments), model)
    return Anchored(jax.tree.map(factors, given, predicted))


def model_inputs(
    structure: Structure, takes_moments: bool, model: str, refined: bool = True
) -> Any:
    """The model's moments or volume ratios for the atoms that are not ghosts, on the host."""
    active = structure.active
    near = np.asarray(volume_reach(structure.numbers[active]))
    layout, ordered, rows = plain_layout(structure, near, "The geometry model")
    geometry = (structure.positions[rows], structure.cell, layout)
    moments, ratios = run_compiled(_predict, *geometry, StaticModel(model), float(refined))
    rows = ordered.active
    if takes_moments:
        emptied = moments.electrons <= 0
        raise_atom_faults("MCLF", emptied, np.zeros_like(emptied), structure.numbers, rows)
    return jax.tree.map(lambda values: values[rows.argsort()], moments if takes_moments else ratios)


def _predict(
    positions: Array, cell: Array, layout: Layout, model: str, refined: Array
) -> tuple[Moments, Array]:
    return estimate(make_frame(positions, cell, layout), with_refinement(model, refined))[:2]
