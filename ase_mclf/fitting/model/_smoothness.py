"""A penalty on what the network does while a bond forms or breaks, where there are few data."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from ase import Atoms
from jaxtyping import Array

from ase_mclf.fitting._paths import Path
from ase_mclf.fitting.model._batches import Batch, batch_of, stacked
from ase_mclf.moments._bonds import ALKALIS, EARTHS, Sight
from ase_mclf.moments._model import Model, atom_shapes
from ase_mclf.moments._network import run_network

_STENCILS = 36  # in one step
_STRAIN = 0.04
_FEATURE_WEIGHT = 0.5
# Of a change between the ends: for a strained solid, for a molecule that a cation leaves, and
# for any other path.
_SOLID_WEIGHT, _HOST_WEIGHT, _PATH_WEIGHT = 3.0, 2.0, 0.02


class Stencils(NamedTuple):
    """Triples of structures. The middle one should lie between its ends, at ``progress``."""

    batch: Batch
    rows: np.ndarray  # of each atom in the three structures
    progress: np.ndarray
    weight: np.ndarray
    steadiness: np.ndarray  # how much even the ends should be alike


def stencils_of(
    paths: Sequence[Path], solids: Sequence[Atoms], sight: Sight, count: int
) -> Stencils:
    """``count`` groups of them, stacked."""
    random = np.random.default_rng(0)
    triples = [
        _on_path(paths[k], random) for k in random.integers(len(paths), size=count * _STENCILS)
    ]
    if solids and not sight.lengths:
        for place in range(0, len(triples), 7):
            triples[place] = _strained(solids[int(random.integers(len(solids)))])
    groups = [triples[start::count] for start in range(count)]
    return stacked([_group(group, sight) for group in groups])


def roughness(model: Model, stencils: Stencils) -> Array:
    systems, bonds = stencils.batch
    prediction = run_network(model.network, systems, bonds)
    values = 2 * prediction.excess[:, None]
    if not model.sight.lengths:
        shape = atom_shapes(model, systems.numbers, bonds, prediction)
        features = prediction.features * bonds.bonded[:, None]
        scaled = _FEATURE_WEIGHT * features / np.sqrt(features.shape[1] / 8)
        values = jnp.column_stack([values, prediction.charge, 2 * shape[:, :3], scaled])
    first, middle, last = (values[stencils.rows[:, k]] for k in range(3))
    bend = middle - first - stencils.progress[:, None] * (last - first)
    changes = jnp.sum((last - first)[:, 2:] ** 2, axis=1)  # but for those of the charges
    squares = jnp.sum(bend**2, axis=1) + stencils.steadiness * changes
    return jnp.sum(stencils.weight * squares) / _STENCILS


def _on_path(path: Path, random: np.random.Generator) -> tuple[list[Atoms], float]:
    """Over a transfer, or over some 0.9 Å of a dissociation."""
    count = len(path.frames)
    start = 0 if path.transfer else random.integers(1, 7)
    span = count - 1 if path.transfer else 6
    step = random.integers(2, span - 1)
    return [path.frames[start + k] for k in (0, step, span)], float(step / span)


def _strained(solid: Atoms) -> tuple[list[Atoms], float]:
    frames = [solid.copy() for _ in range(3)]
    for frame, strain in zip(frames, (-_STRAIN, 0, _STRAIN), strict=True):
        frame.set_cell(solid.cell * (1 + strain), scale_atoms=True)
    return frames, 0.5


def _group(triples: Sequence[tuple[list[Atoms], float]], sight: Sight) -> Stencils:
    parts, start = [], 0
    for (atoms, _, _), progress in triples:
        count, solid = len(atoms), atoms.pbc.any()
        rows = start + np.arange(count)[:, None] + count * np.arange(3)
        cation = np.isin(atoms.numbers, (*ALKALIS, *EARTHS))
        host = ~cation * cation.any() * (atoms.info.get("charge", 0) > 0)
        steadiness = np.where(host, _HOST_WEIGHT, _SOLID_WEIGHT if solid else _PATH_WEIGHT)
        weight = 1 / count if solid else 1.0
        parts.append((rows, np.full(count, progress), np.full(count, weight), steadiness))
        start += 3 * count
    batch = batch_of([atoms for frames, _ in triples for atoms in frames], sight)
    return Stencils(batch, *map(np.concatenate, zip(*parts, strict=True)))
