"""Everything discrete about a structure, built on the host in arrays of stable shape."""

from collections.abc import Mapping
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
    contact: PairList
    near: PairList | None
    ewald: Ewald | None
    kpoints: KPoints | None

    def sizes(self) -> dict[str, int]:
        sizes = {"contact": len(self.contact.first)}
        if self.near is not None:
            sizes["near"] = len(self.near.first)
        if self.ewald is not None:
            sizes |= {"far": len(self.ewald.pairs.first), "waves": len(self.ewald.waves)}
        return sizes

    def padded(self, sizes: Mapping[str, int]) -> "Layout":
        ewald = self.ewald and Ewald(
            self.ewald.gamma,
            self.ewald.pairs.padded(sizes["far"]),
            _leaf(pad_rows(np.asarray(self.ewald.waves), sizes["waves"])),
            _leaf(pad_rows(np.asarray(self.ewald.wave_present), sizes["waves"])),
        )
        near = self.near and self.near.padded(sizes["near"])
        return self._replace(contact=self.contact.padded(sizes["contact"]), near=near, ewald=ewald)


class Reach(NamedTuple):
    """For each active atom, its half of a pair's cutoff in bohr. None leaves the list out."""

    contact: np.ndarray  # bonds and overlapping Gaussians
    near: np.ndarray | None = None  # directional screening and atomic volumes
    damping: np.ndarray | None = None  # in lattice sums, where damped terms equal bare ones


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
    kpoints = None if mesh is None else _fold_kpoints(structure, mesh)
    ewald = None
    if structure.pbc.any() and reach.damping is not None:
        ewald = _ewald(structure, reach.damping, kpoints, slack)

    def pairs_within(reach: np.ndarray) -> PairList:
        return find_pairs(structure, reach, slack.margin(2 * reach.max(initial=0)))

    layout = Layout(
        numbers=_leaf(pad_rows(structure.numbers[structure.active].astype(np.int32), size, 1)),
        present=_leaf(np.arange(size) < len(structure.active)),
        charge=_leaf(float(structure.charge)),
        basis=_leaf(structure.basis),
        contact=pairs_within(reach.contact),
        near=None if reach.near is None else pairs_within(reach.near),
        ewald=ewald,
        kpoints=kpoints,
    )
    most_pairs = None if structure.pbc.any() else size * (size - 1) // 2
    before = previous.sizes() if previous else {}
    return layout.padded(choose_capacities(layout.sizes(), most_pairs, before))


def _fold_kpoints(structure: Structure, mesh: KMesh) -> KPoints:
    points = mesh.points @ structure.basis[:, structure.pbc].T
    points -= np.round(points)
    real = np.allclose(2 * points, np.round(2 * points), atol=1e-9)
    return KPoints(_leaf(points), _leaf(mesh.weights), bool(real))


def _ewald(
    structure: Structure, damping_reach: np.ndarray, kpoints: KPoints | None, slack: Slack
) -> Ewald:
    lattice = structure.lattice
    # A longer real-space part means fewer waves, which are paid for at every k-point.
    cell_widths = 1.6 if kpoints is not None and not kpoints.real and len(lattice) == 3 else 0.8
    cutoff = max(
        _SHORTEST_EWALD_CUTOFF,
        2 * damping_reach.max(initial=0),
        cell_widths * measure(lattice) ** (1 / len(lattice)),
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
