"""The four dispersion methods: each one's damping parameters and its one energy function."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ase_mclf.data._tables import free_atoms
from ase_mclf.energy import _damping
from ase_mclf.energy._damping import Damping, Number
from ase_mclf.energy._saturation import saturated
from ase_mclf.energy._solver import Energies, ManyBody, Sums
from ase_mclf.energy.dense._solver import DenseSums
from ase_mclf.geometry._frame import Frame
from ase_mclf.geometry._lists import Reach
from ase_mclf.moments._bonds import bond_reach, contact_reach
from ase_mclf.moments._model import volume_reach
from ase_mclf.moments._moments import Moments
from ase_mclf.polarizability._scaling import Oscillators, oscillators_from_ratios
from ase_mclf.polarizability._screening import DIPOLE_CUTOFF
from ase_mclf.polarizability._self_consistent import screen_self_consistently
from ase_mclf.polarizability._short_range import screen_for_energy

# Where the screening of MCLF hands over to the many-body energy, in van der Waals radii.
MCLF_BETA = 1.0

# Cutoffs, in units of the damping radius of the free atoms.
_MCLF_SCREENING_RANGE = 2.0
_FERMI_RANGE = 3.5
_MBD_FERMI_RANGE = 4.2
_TS_RANGE_TIMES_STEEPNESS = 25.0

_STATIC = {"static": True}


class Report(NamedTuple):
    """What goes with an energy. None of it is differentiable."""

    energies: Float[Array, "atoms"]
    many_body: Float[Array, "atoms"]  # the part of ``energies`` beyond pairs
    diverged: Bool[Array, "atoms"]
    negative_modes: Float[Array, ""] | float
    unsure: Float[Array, ""] | float


@dataclass(frozen=True)
class Method:
    """A pytree whose leaves are the damping parameters, so that they can change for free."""

    name: ClassVar[str]
    takes_moments: ClassVar[bool] = True  # else volume ratios
    # Up to so many atoms, the dense solver is the default.
    most_atoms_exactly: ClassVar[float] = 0

    model: str = field(kw_only=True, metadata=_STATIC)

    @property
    def uses_kpoints(self) -> bool:
        return False

    @property
    def uses_matrix(self) -> bool:
        """Whether dipoles are coupled by a matrix of 3N by 3N."""
        return self.uses_kpoints

    def reach(self, numbers: np.ndarray) -> Reach:
        return Reach(bond_reach(numbers), contact_reach(numbers))

    @property
    def damping_range(self) -> float:
        """Where damped terms equal bare ones, in van der Waals radii of the free atoms."""
        raise NotImplementedError

    def energy(self, frame: Frame, sums: Any, inputs: Any) -> tuple[Float[Array, ""], Report]:
        """The energy in hartree, from moments or volume ratios."""
        raise NotImplementedError


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ManyBodyMclf(Method):
    name = "MCLF"

    damping: Damping
    beta: Number

    @property
    def uses_kpoints(self) -> bool:
        return True

    def reach(self, numbers: np.ndarray) -> Reach:
        return _screening_reach(numbers, self.beta)

    @property
    def damping_range(self) -> float:
        return max(_FERMI_RANGE * self.beta, self.damping.reach)

    def energy(self, frame: Frame, sums: Sums, inputs: Moments) -> tuple[Array, Report]:
        dipoles, drude, diverged = screen_for_energy(
            frame, inputs, self.beta, self.model, sums.screening
        )
        pairs = _mclf_pairs(frame, sums, self, inputs, (dipoles, drude))
        bounded = saturated(frame, dipoles, self.beta)
        return _combine(pairs, sums.many_body(frame, bounded, self.beta, bounded=True), diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PairwiseMclf(Method):
    name = "PairwiseMCLF"

    damping: Damping
    three_body: bool = field(metadata=_STATIC)  # needs the dense solver

    @property
    def uses_kpoints(self) -> bool:
        return self.three_body

    def reach(self, numbers: np.ndarray) -> Reach:
        return _screening_reach(numbers, MCLF_BETA)

    @property
    def damping_range(self) -> float:
        return max(_FERMI_RANGE * MCLF_BETA, self.damping.reach)

    def energy(self, frame: Frame, sums: DenseSums, inputs: Moments) -> tuple[Array, Report]:
        dipoles, drude, diverged = screen_for_energy(
            frame, inputs, MCLF_BETA, self.model, sums.screening
        )
        pairs, triples = _mclf_pairs(frame, sums, self, inputs, (dipoles, drude)), None
        if self.three_body:
            oscillators = Oscillators(drude.dipole, drude.omega, dipoles.radius)
            triples = sums.three_body(frame, oscillators, MCLF_BETA)
        return _combine(pairs, triples, diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RangeSeparatedMbd(Method):
    name = "MBD"
    takes_moments = False
    most_atoms_exactly = 288  # its users compare their numbers with published ones

    beta: Number
    # Sum the second order over the whole lattice, and not on the dense solver's k-points.
    exact_pairs: Number

    @property
    def uses_kpoints(self) -> bool:
        return True

    @property
    def damping_range(self) -> float:
        return _MBD_FERMI_RANGE * self.beta

    def energy(self, frame: Frame, sums: Sums, inputs: Array) -> tuple[Array, Report]:
        unscreened = oscillators_from_ratios(frame.layout.numbers, inputs)
        coupling = sums.short_range_field(frame, self.beta * unscreened.radius)
        dipoles, diverged, _ = screen_self_consistently(
            frame.inner, unscreened, coupling, self.beta, sums.screening
        )
        total, per_atom = sums.pair_energy(
            frame, _damping.second_order_many_body, self.beta, dipoles
        )
        higher = sums.many_body(frame, dipoles, self.beta, False, 1.0 - self.exact_pairs)
        return _combine((self.exact_pairs * total, self.exact_pairs * per_atom), higher, diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TkatchenkoScheffler(Method):
    """It has the dense solver alone."""

    name = "TS"
    takes_moments = False

    sr: Number
    d: Number
    screened: bool = field(metadata=_STATIC)

    @property
    def uses_matrix(self) -> bool:
        return self.screened

    @property
    def damping_range(self) -> float:
        return 1.5 * self.sr * (1 + _TS_RANGE_TIMES_STEEPNESS / self.d)

    def energy(self, frame: Frame, sums: DenseSums, inputs: Array) -> tuple[Array, Report]:
        dipoles, diverged, _ = self.polarize(frame, sums, inputs)
        pairs = sums.pair_energy(frame, _damping.tkatchenko_scheffler, (self.sr, self.d), dipoles)
        return _combine(pairs, None, diverged)

    def polarize(
        self, frame: Frame, sums: DenseSums, ratios: Array
    ) -> tuple[Oscillators, Array, Array]:
        """The oscillators, the atoms for which screening has failed, and the static tensors."""
        dipoles = oscillators_from_ratios(frame.layout.numbers, ratios)
        if self.screened:
            return screen_self_consistently(
                frame.contact, dipoles, sums.undamped_field(frame), None, sums.screening
            )
        return dipoles, jnp.zeros(len(ratios), bool), dipoles.alpha[:, None, None] * jnp.eye(3)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Analysing(Method):
    """No energy, but the neighbours that MCLF's published polarizabilities need."""

    name = "analyse"

    def reach(self, numbers: np.ndarray) -> Reach:
        return super().reach(numbers)._replace(near=np.full(len(numbers), DIPOLE_CUTOFF / 2))


def _screening_reach(numbers: np.ndarray, beta: float) -> Reach:
    screening = _MCLF_SCREENING_RANGE * beta * np.asarray(free_atoms(numbers).vdw_radius)
    near = np.maximum(screening, volume_reach(numbers))
    return Reach(bond_reach(numbers), contact_reach(numbers), near)


def _mclf_pairs(
    frame: Frame, sums: Sums, method: ManyBodyMclf | PairwiseMclf, moments: Moments, atoms: Any
) -> Energies:
    sites = method.damping.sites(frame.layout.numbers, moments, atoms, method.model)
    return sums.pair_energy(frame, type(method.damping).terms, method.damping, sites)


def _combine(pairs: Energies, many_body: ManyBody | None, diverged: Array) -> tuple[Array, Report]:
    nothing = (jnp.zeros(()), jnp.zeros(len(diverged)))
    (total, per_atom), higher = pairs, many_body or ManyBody(*nothing)
    energies = (per_atom + higher.per_atom, higher.per_atom - higher.pairs)
    report = Report(*energies, diverged, higher.negative_modes, higher.unsure)
    return total + higher.total, jax.lax.stop_gradient(report)
