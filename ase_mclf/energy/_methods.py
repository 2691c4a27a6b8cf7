"""The four dispersion methods: each one's damping parameters and its one energy function."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ase_mclf.data._models import FIRST_MODEL
from ase_mclf.data._tables import free_atoms
from ase_mclf.energy import _damping
from ase_mclf.energy._damping import Damping, Number
from ase_mclf.energy._dipole_matrix import short_range_matrix, undamped_matrix
from ase_mclf.energy._local_many_body import local_many_body_energy, short_range_tiles
from ase_mclf.energy._many_body import ManyBody, many_body_energy, three_body_energy
from ase_mclf.energy._pair_sums import Energies, pair_energy
from ase_mclf.energy._saturation import saturated
from ase_mclf.geometry._frame import Frame
from ase_mclf.geometry._layout import Reach
from ase_mclf.geometry._tile_matrices import multiply
from ase_mclf.moments._bonds import bond_reach
from ase_mclf.moments._model import volume_reach
from ase_mclf.moments._moments import Moments
from ase_mclf.polarizability._dipoles import gaussian_reach
from ase_mclf.polarizability._scaling import Oscillators, oscillators_from_ratios
from ase_mclf.polarizability._self_consistent import field_of_matrix, screen_self_consistently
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
    diverged: Bool[Array, "atoms"]
    negative_modes: Float[Array, ""]
    many_body: Float[Array, "atoms"] | float = 0.0  # the part of ``energies`` beyond pairs


@dataclass(frozen=True)
class Method:
    """A pytree whose leaves are the damping parameters, so that they can change for free."""

    name: ClassVar[str]
    takes_moments: ClassVar[bool]  # else volume ratios

    # The default serves pickles that have no version.
    model: str = field(default=FIRST_MODEL, kw_only=True, metadata=_STATIC)

    @property
    def uses_kpoints(self) -> bool:
        raise NotImplementedError

    @property
    def uses_matrix(self) -> bool:
        """Whether a dense matrix of 3N by 3N is held."""
        return self.uses_kpoints

    def reach(self, numbers: np.ndarray) -> Reach:
        raise NotImplementedError

    def energy(self, frame: Frame, inputs: Any) -> tuple[Float[Array, ""], Report]:
        """The energy in hartree, from moments or volume ratios."""
        raise NotImplementedError


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ManyBodyMclf(Method):
    name = "MCLF"
    takes_moments = True

    damping: Damping
    beta: Number

    @property
    def uses_kpoints(self) -> bool:
        return True

    def reach(self, numbers: np.ndarray) -> Reach:
        damping = max(_FERMI_RANGE * self.beta, self.damping.reach)
        return _reach(numbers, _MCLF_SCREENING_RANGE * self.beta, damping)

    def energy(self, frame: Frame, inputs: Moments) -> tuple[Array, Report]:
        dipoles, multipoles, diverged = screen_for_energy(frame, inputs, self.beta, self.model)
        pairs = _mclf_pairs(frame, self, inputs, (dipoles, multipoles))
        bounded = saturated(frame, dipoles, self.beta)
        if frame.layout.linear:
            many_body = local_many_body_energy(frame, bounded, self.beta, check_modes=False)
        else:
            many_body = many_body_energy(frame, bounded, self.beta, with_pairs=False)
        return _combine(pairs, many_body, diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PairwiseMclf(Method):
    name = "PairwiseMCLF"
    takes_moments = True

    damping: Damping
    three_body: bool = field(metadata=_STATIC)

    @property
    def uses_kpoints(self) -> bool:
        return self.three_body

    def reach(self, numbers: np.ndarray) -> Reach:
        damping = max(_FERMI_RANGE * MCLF_BETA, self.damping.reach)
        return _reach(numbers, _MCLF_SCREENING_RANGE * MCLF_BETA, damping)

    def energy(self, frame: Frame, inputs: Moments) -> tuple[Array, Report]:
        dipoles, multipoles, diverged = screen_for_energy(frame, inputs, MCLF_BETA, self.model)
        pairs = _mclf_pairs(frame, self, inputs, (dipoles, multipoles))
        triples = None
        if self.three_body:
            drude = Oscillators(multipoles.dipole, multipoles.omega, dipoles.radius)
            triples = three_body_energy(frame, drude, MCLF_BETA)
        return _combine(pairs, triples, diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RangeSeparatedMbd(Method):
    name = "MBD"
    takes_moments = False

    beta: Number
    # Sum the second order over the whole lattice instead of on the k-point mesh.
    exact_pairs: bool = field(metadata=_STATIC)

    @property
    def uses_kpoints(self) -> bool:
        return True

    def reach(self, numbers: np.ndarray) -> Reach:
        return _reach(numbers, None, _MBD_FERMI_RANGE * self.beta)

    def energy(self, frame: Frame, inputs: Array) -> tuple[Array, Report]:
        unscreened = oscillators_from_ratios(frame.layout.numbers, inputs)
        linear, radius = frame.layout.linear, self.beta * unscreened.radius
        if linear and linear.coupled:
            coupling = partial(multiply, short_range_tiles(frame, radius), linear.coupled)
        else:
            coupling = partial(field_of_matrix, short_range_matrix(frame, radius))
        dipoles, diverged = screen_self_consistently(frame.contact, unscreened, coupling, self.beta)
        pairs = None
        if linear or (self.exact_pairs and frame.periodic):
            pairs = pair_energy(frame, _damping.second_order_many_body, self.beta, dipoles)
        if linear:
            many_body = local_many_body_energy(frame, dipoles, self.beta, check_modes=True)
        else:
            many_body = many_body_energy(frame, dipoles, self.beta, with_pairs=pairs is None)
        return _combine(pairs, many_body, diverged)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TkatchenkoScheffler(Method):
    name = "TS"
    takes_moments = False

    sr: Number
    d: Number
    screened: bool = field(metadata=_STATIC)

    @property
    def uses_kpoints(self) -> bool:
        return False

    @property
    def uses_matrix(self) -> bool:
        return self.screened

    def reach(self, numbers: np.ndarray) -> Reach:
        return _reach(numbers, None, 1.5 * self.sr * (1 + _TS_RANGE_TIMES_STEEPNESS / self.d))

    def energy(self, frame: Frame, inputs: Array) -> tuple[Array, Report]:
        dipoles = oscillators_from_ratios(frame.layout.numbers, inputs)
        diverged = jnp.zeros(len(inputs), bool)
        if self.screened:
            coupling = partial(field_of_matrix, undamped_matrix(frame))
            dipoles, diverged = screen_self_consistently(frame.contact, dipoles, coupling, None)
        pairs = pair_energy(frame, _damping.tkatchenko_scheffler, (self.sr, self.d), dipoles)
        return _combine(pairs, None, diverged)


def _mclf_pairs(
    frame: Frame, method: ManyBodyMclf | PairwiseMclf, moments: Moments, atoms: _damping.Multipoles
) -> Energies:
    sites = method.damping.sites(frame.layout.numbers, moments, atoms, method.model)
    return pair_energy(frame, type(method.damping).terms, method.damping, sites)


def contact_reach(numbers: np.ndarray) -> np.ndarray:
    return np.maximum(gaussian_reach(numbers), bond_reach(numbers))


def _reach(numbers: np.ndarray, screening: float | None, damping: float) -> Reach:
    radius = np.asarray(free_atoms(numbers).vdw_radius)
    near = None if screening is None else np.maximum(screening * radius, volume_reach(numbers))
    return Reach(contact_reach(numbers), near, damping * radius)


def _combine(
    pairs: Energies | None, many_body: ManyBody | None, diverged: Array
) -> tuple[Array, Report]:
    zero = jnp.zeros(())
    total, per_atom = pairs or (zero, zero)
    many_body = many_body or ManyBody(zero, zero, zero)
    beyond_pairs = jnp.broadcast_to(many_body.per_atom - many_body.pairs, diverged.shape)
    report = Report(per_atom + many_body.per_atom, diverged, many_body.negative_modes, beyond_pairs)
    return total + many_body.total, jax.lax.stop_gradient(report)
