"""Makes the shipped geometry model."""

from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from ase import Atoms
from jaxtyping import Array

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.fitting._files import of_newest_model, read_frames, write_arrays
from ase_mclf.fitting.model._batches import Batch, batch_of
from ase_mclf.fitting.model._crowding import fit_crowding
from ase_mclf.fitting.model._refinement import References, read_references, refine
from ase_mclf.fitting.model._training import train
from ase_mclf.fitting.training._computing import read_training_data
from ase_mclf.moments._model import MODEL_FILE, Model, atom_shapes, moments_of
from ase_mclf.moments._moments import Moments
from ase_mclf.moments._network import run_network

_RATIO_SETS = ("s66x8", "x23", "solids")


def make_moment_model(reference: Path) -> None:
    data = (read_training_data(), ratio_structures(reference), read_references(reference))
    write_model(fit_model(*data))


def fit_model(computed: list[Atoms], with_ratios: list[Atoms], references: References) -> Model:
    model = refine(train(computed + with_ratios), references, computed)
    bonded = [atoms for atoms in computed + with_ratios if len(atoms) > 1 or atoms.pbc.any()]
    return fit_crowding(model, bonded)


def predicted(model: Model, structures: Sequence[Atoms]) -> list[tuple[Moments, np.ndarray]]:
    """Any model's moments, with the volumes of lone atoms, and its volume ratios."""
    rows = run_compiled(_predict, model, batch_of(structures))
    ends = np.cumsum([0, *map(len, structures)])
    return [jax.tree.map(itemgetter(slice(*span)), rows) for span in pairwise(ends)]


def _predict(model: Model, batch: Batch) -> tuple[Moments, Array]:
    numbers, prediction = batch.systems.numbers, run_network(model.network, *batch)
    shape = atom_shapes(model, numbers, batch.bonds, prediction)
    return moments_of(numbers, prediction.charge, shape), jnp.exp(shape[:, 3])


def write_model(model: Model) -> None:
    arrays = model.network._asdict() | dict(zip(Model._fields[1:], model[1:], strict=True))
    write_arrays(of_newest_model(MODEL_FILE), **arrays)


def ratio_structures(reference: Path) -> list[Atoms]:
    """Molecules and crystals with PBE Hirshfeld ratios, one for each formula.

    The ratios of the S66x8 dimers belong to another geometry, and those of the C6 set to another
    definition (0.67 for the H of water, not 0.60). Both are left out.
    """
    return list(
        {
            (name, atoms.get_chemical_formula()): atoms
            for name in _RATIO_SETS
            for label, atoms in read_frames(
                reference / f"benchmarks/{name}/structures.extxyz"
            ).items()
            if "hirshfeld_ratio" in atoms.arrays and len(atoms) > 1 and not label.endswith("_100")
        }.values()
    )
