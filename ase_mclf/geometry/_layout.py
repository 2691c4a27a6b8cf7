"""Everything discrete about a structure, built on the host in arrays of stable shape."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ase_mclf.geometry._blocks import Links
from ase_mclf.geometry._ewald import choose_split
from ase_mclf.geometry._kpoints import KMesh
from ase_mclf.geometry._lattice import reciprocal, reciprocal_points
from ase_mclf.geometry._neighbours import PairList, find_neighbours
from ase_mclf.geometry._padding import choose_capacities, pad_rows, padded_atom_count
from ase_mclf.geometry._structure import Structure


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


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Linear:
    """The lists of the linear-scaling solver. Their shifts are for atoms wrapped into the cell."""

    home: Float[Array, "atoms periodic"]  # the cell that each atom is in
    contact: Links
    near: Links | None
    damped: Links | None
    distant: Links | None
    coupled: Links | None
    triangles: Int[Array, "groups 3 columns"] | None  # of coupled links
    iterations: int = field(metadata={"static": True})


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
    linear: Linear | None = None  # with it, ``contact`` holds no more than the bonds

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

    def widen(self, cutoff: Any) -> Any:
        """The distance from which a pair can come within ``cutoff``."""
        return (cutoff + self.skin) / (1 - self.strain)


def build_layout(
    structure: Structure,
    reach: Reach,
    mesh: KMesh | None,
    slack: Slack,
    previous: Layout | None = None,
) -> Layout:
    """A layout with the array sizes of ``previous``, as long as the lists fit into them."""
    size = padded_atom_count(len(structure.active))
    kpoints = None if mesh is None else _fold_kpoints(structure, mesh)
    split = None
    if structure.pbc.any() and reach.damping is not None:
        split = choose_split(structure.lattice, reach.damping, mesh is not None and mesh.has_many)
    longest = max(2 * halves.max(initial=1) for halves in reach[:2] if halves is not None)
    neighbours = find_neighbours(structure, slack.widen(max(longest, split.cutoff if split else 0)))
    ewald = None
    if split is not None and reach.damping is not None:
        pairs = neighbours.select(reach.damping, lambda _: slack.widen(split.cutoff))
        waves = _waves(structure, split.wave_cutoff * (1 + slack.strain), kpoints)
        ewald = Ewald(_leaf(split.gamma), pairs, _leaf(waves), _leaf(np.ones(len(waves), bool)))
    layout = Layout(
        numbers=_leaf(pad_rows(structure.numbers[structure.active].astype(np.int32), size, 1)),
        present=_leaf(np.arange(size) < len(structure.active)),
        charge=_leaf(float(structure.charge)),
        basis=_leaf(structure.basis),
        contact=neighbours.select(reach.contact, slack.widen),
        near=None if reach.near is None else neighbours.select(reach.near, slack.widen),
        ewald=ewald,
        kpoints=kpoints,
    )
    most_pairs = None if structure.pbc.any() else size * (size - 1) // 2
    before = {}
    same_kind = previous and not previous.linear and len(previous.basis) == len(layout.basis)
    if previous and same_kind and len(previous.numbers) == size:
        before = previous.sizes()
    return layout.padded(choose_capacities(layout.sizes(), most_pairs, before))


def _fold_kpoints(structure: Structure, mesh: KMesh) -> KPoints:
    points = mesh.points @ structure.basis[:, structure.pbc].T
    points -= np.round(points)
    real = np.allclose(2 * points, np.round(2 * points), atol=1e-9)
    return KPoints(_leaf(points), _leaf(mesh.weights), bool(real))


def _waves(structure: Structure, radius: float, kpoints: KPoints | None) -> np.ndarray:
    """Every G for which k + G can lie within ``radius``."""
    if kpoints is not None:
        radius += np.linalg.norm(kpoints.points @ reciprocal(structure.lattice), axis=1).max()
    return reciprocal_points(structure.lattice, radius).astype(float)


def _leaf(value: np.ndarray | float) -> Array:
    """Leaves stay NumPy arrays, so that they are float64 whatever JAX's setting is."""
    return cast(Array, np.asarray(value))
