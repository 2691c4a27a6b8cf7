"""Everything discrete about a structure, built on the host in arrays of stable shape."""

from dataclasses import dataclass, field
from typing import NamedTuple, cast

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ase_mclf.geometry._kpoints import KMesh
from ase_mclf.geometry._lattice import measure, reciprocal, reciprocal_points
from ase_mclf.geometry._neighbours import PairList, check_overlaps, find_pairs
from ase_mclf.geometry._padding import choose_capacities, pad_rows, padded_atom_count
from ase_mclf.geometry._structure import Structure

_SHORTEST_EWALD_CUTOFF = 24.0  # bohr
# Both halves of an Ewald sum are cut where their Gaussian has fallen to exp(-x²), about 1e-10.
_EWALD_DECAY = 4.8


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class KPoints:
    points: Float[Array, "k periodic"]
    weights: Float[Array, "k"]
    real: bool = field(metadata={"static": True})  # every k equals -k


class Ewald(NamedTuple):
    gamma: Float[Array, ""]
    pairs: PairList  # with the cutoffs of the damping; the Ewald terms need none
    waves: Float[Array, "waves periodic"]
    wave_present: Bool[Array, "waves"]


class Layout(NamedTuple):
    """Rows are the active atoms followed by padding, which is hydrogen that nothing sees."""

    numbers: Int[Array, "atoms"]
    present: Bool[Array, "atoms"]
    charge: Float[Array, ""]
    basis: Float[Array, "periodic 3"]
    near: PairList
    ewald: Ewald | None
    kpoints: KPoints | None

    def capacities(self) -> dict[str, int]:
        sizes = {"near": len(self.near.first)}
        if self.ewald is not None:
            sizes |= {"far": len(self.ewald.pairs.first), "waves": len(self.ewald.waves)}
        return sizes


class Reach(NamedTuple):
    """For each active atom, its half of a pair's cutoff in bohr."""

    near: np.ndarray  # screening and the geometry model
    damping: np.ndarray | None  # where damped terms equal bare ones; None: no lattice sums


class Slack(NamedTuple):
    """How far the geometry may move from the one that a layout was built for."""

    skin: float = 0.0  # bohr: each atom may move half of this
    strain: float = 0.0

    def margin(self, cutoff: float) -> float:
        return (cutoff + self.skin) / (1 - self.strain) - cutoff


def build_layout(
    structure: Structure,
    reach: Reach,
    mesh: KMesh | None,
    slack: Slack,
    previous: Layout | None = None,
) -> Layout:
    """A layout with the array sizes of ``previous``, as long as the lists fit into them."""
    check_overlaps(structure)
    size = padded_atom_count(len(structure.active))
    near = find_pairs(structure, reach.near, slack.margin(2 * reach.near.max(initial=0)))
    counts = {"near": len(near.first)}
    kpoints = None if mesh is None else _fold_kpoints(structure, mesh)
    ewald = None
    if structure.pbc.any() and reach.damping is not None:
        ewald = _ewald(structure, reach.damping, kpoints, slack)
        counts |= {"far": len(ewald.pairs.first), "waves": len(ewald.waves)}
    limits = {} if structure.pbc.any() else {"near": size * (size - 1) // 2}
    capacity = choose_capacities(counts, limits, previous.capacities() if previous else {})
    if ewald is not None:
        ewald = Ewald(
            ewald.gamma,
            ewald.pairs.padded(capacity["far"]),
            _leaf(pad_rows(np.asarray(ewald.waves), capacity["waves"])),
            _leaf(pad_rows(np.asarray(ewald.wave_present), capacity["waves"])),
        )
    return Layout(
        numbers=_leaf(pad_rows(structure.numbers[structure.active].astype(np.int32), size, 1)),
        present=_leaf(np.arange(size) < len(structure.active)),
        charge=_leaf(float(structure.charge)),
        basis=_leaf(structure.basis),
        near=near.padded(capacity["near"]),
        ewald=ewald,
        kpoints=kpoints,
    )


def _fold_kpoints(structure: Structure, mesh: KMesh) -> KPoints:
    points = mesh.points @ structure.basis[:, structure.pbc].T
    points -= np.round(points)
    real = np.allclose(2 * points, np.round(2 * points), atol=1e-9)
    return KPoints(_leaf(points), _leaf(mesh.weights), bool(real))


def _ewald(
    structure: Structure, damping_reach: np.ndarray, kpoints: KPoints | None, slack: Slack
) -> Ewald:
    lattice = structure.lattice
    # In a large cell a longer real-space part keeps the number of waves bounded.
    cutoff = max(
        _SHORTEST_EWALD_CUTOFF,
        2 * damping_reach.max(initial=0),
        0.7 * measure(lattice) ** (1 / len(lattice)),
    )
    gamma = _EWALD_DECAY / cutoff
    pairs = find_pairs(structure, np.full(len(damping_reach), cutoff / 2), slack.margin(cutoff))
    damping_cutoff = damping_reach[pairs.first] + damping_reach[pairs.second]
    radius = 2 * gamma * _EWALD_DECAY * (1 + slack.strain)
    if kpoints is not None:
        radius += np.linalg.norm(kpoints.points @ reciprocal(lattice), axis=1).max()
    waves = reciprocal_points(lattice, radius).astype(float)
    return Ewald(
        _leaf(gamma),
        pairs._replace(cutoff=_leaf(damping_cutoff)),
        _leaf(waves),
        _leaf(np.ones(len(waves), bool)),
    )


def _leaf(value: np.ndarray | float) -> Array:
    """Leaves stay NumPy arrays, so that they are float64 whatever JAX's setting is."""
    return cast(Array, np.asarray(value))
