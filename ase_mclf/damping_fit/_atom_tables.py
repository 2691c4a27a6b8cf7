"""Structures reduced to all that no damping changes: their atoms, near pairs and long range."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from ase import Atoms
from jaxtyping import Array
from tqdm import tqdm

from ase_mclf.damping_fit._pairs import directed_pairs_of
from ase_mclf.energy._damping import RationalDamping
from ase_mclf.energy._methods import MCLF_BETA, ManyBodyMclf
from ase_mclf.energy._pipeline import Pipeline
from ase_mclf.energy._saturation import saturated
from ase_mclf.energy._solver import Choice
from ase_mclf.energy._system import Problem, start
from ase_mclf.energy.learned._terms import far_terms
from ase_mclf.geometry._atoms import to_structure
from ase_mclf.geometry._frame import Pairs
from ase_mclf.moments._model import Setting, volume_reach
from ase_mclf.moments._moments import Moments
from ase_mclf.polarizability._metals import as_metal
from ase_mclf.polarizability._scaling import Oscillators
from ase_mclf.polarizability._short_range import screen_for_energy


class AtomTable(NamedTuple):
    """Atoms, pairs and structures of a whole set, each in one row. Atomic units."""

    numbers: np.ndarray
    moments: Moments
    setting: Setting
    screened: Oscillators  # before the limit for metals
    pairs: Pairs
    directions: np.ndarray
    sizes: np.ndarray  # of the structures
    many_body: np.ndarray
    far: np.ndarray  # the C6 energy of the long range


def tabulate_atoms(name: str, structures: Sequence[Atoms], model: str) -> AtomTable:
    # The damping takes no part. This one's lists are long enough for any.
    method = ManyBodyMclf(RationalDamping(a=1.1, s8=0.0), MCLF_BETA, model=model)
    pipeline, parts = Pipeline(method, Choice("dense")), []
    structures = [
        atoms if atoms.numbers.all() else atoms[atoms.numbers > 0] for atoms in structures
    ]
    for index, atoms in enumerate(tqdm(structures, name, leave=False, disable=None)):
        pipeline.solver = None if atoms.pbc.any() else pipeline.solver
        try:
            by_atom, sums = pipeline.run(_terms, to_structure(atoms), None)
        except Exception as error:
            error.add_note(f"In structure {atoms.info.get('name', index)}:")
            raise
        parts.append((atoms.numbers, *by_atom, *(values[None] for values in sums)))
    *by_atom, many_body, far = jax.tree.map(lambda *rows: np.concatenate(rows), *parts)
    sizes = np.array([len(atoms) for atoms in structures])
    return AtomTable(*by_atom, *directed_pairs_of(structures, volume_reach), sizes, many_body, far)  # type: ignore[call-arg]


def _terms(positions: Array, cell: Array, problem: Problem) -> Any:
    frame, (moments, setting), faults = start(positions, cell, problem)
    numbers, beta = frame.layout.numbers, jnp.asarray(MCLF_BETA)
    sums: Any = problem.sums
    screened, _, diverged = screen_for_energy(
        frame, moments, beta, problem.method.model, sums.screening
    )
    dipoles = as_metal(numbers, setting.among_metals, screened)
    many_body = sums.many_body(frame, saturated(frame, dipoles, beta), beta, bounded=True)
    far = sums.pair_energy(frame, far_terms, (), (dipoles, volume_reach(numbers)))[0]
    faults = faults._replace(
        unfamiliar=faults.unfamiliar & False,
        diverged=diverged,
        negative_modes=many_body.negative_modes,
    )
    return (moments, setting, screened), (many_body.total, far), faults
