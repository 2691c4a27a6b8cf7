"""Many structures as one long row of atoms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from ase import Atoms
from jaxtyping import Array

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.damping_fit._pairs import pairs_of
from ase_mclf.geometry._atoms import to_structure
from ase_mclf.geometry._frame import Pairs, add_to_both_ends
from ase_mclf.geometry._pair_loops import Pair
from ase_mclf.moments._bonds import Bonds, contact_reach, find_bonds, one_neighbour
from ase_mclf.moments._network import Systems


class Batch(NamedTuple):
    systems: Systems
    bonds: Bonds


def batch_of(structures: Sequence[Atoms]) -> Batch:
    systems = Systems(
        *_on_host(
            np.concatenate([atoms.numbers for atoms in structures]),
            np.ones(sum(map(len, structures)), bool),
            np.repeat(np.arange(len(structures)), [len(atoms) for atoms in structures]),
            np.array([to_structure(atoms).charge for atoms in structures], float),
        )
    )
    pairs = pairs_of(structures, contact_reach)
    reach = np.concatenate([contact_reach(atoms.numbers) for atoms in structures])
    bonds = run_compiled(_bonds, systems.numbers, pairs, reach)
    seen = bonds.channels.max(axis=1, initial=0) > 1e-5
    pair_rows = jax.tree.map(lambda rows: rows[seen], bonds[:4])
    return Batch(systems, Bonds(*pair_rows, *bonds[4:]))


def _bonds(numbers: Array, pairs: Pairs, reach: Array) -> Bonds:
    counts = one_neighbour((), Pair((), pairs.distance, reach[pairs.first] + reach[pairs.second]))
    return find_bonds(numbers, pairs, add_to_both_ends(0 * reach, pairs, *counts))


def _on_host(*arrays: np.ndarray) -> tuple[Any, ...]:
    """NumPy arrays stand in for JAX's."""
    return arrays
