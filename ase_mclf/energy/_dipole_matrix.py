"""The matrix of point-dipole couplings, for a molecule or for each k-point of a crystal."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, PyTree

from ase_mclf.geometry._frame import Frame, add_at, measure_pairs
from ase_mclf.geometry._lattice_sums import (
    Crystal,
    Waves,
    reciprocal_space,
    short_dipole_tensor,
    smooth_dipole_sum,
)
from ase_mclf.geometry._loops import sum_terms
from ase_mclf.geometry._neighbours import PairList
from ase_mclf.geometry._switching import taper
from ase_mclf.polarizability._dipoles import fermi, pair_radius

# The Cartesian index comes first, so that loops vectorise over atoms.
DipoleMatrix = Inexact[Array, "3 atoms 3 atoms"]
MatrixEnergy = Callable[[DipoleMatrix, Any], tuple[Array, Any]]


class _PeriodicCoupling(NamedTuple):
    crystal: Crystal
    pair_tensors: Float[Array, "pairs 3 3"]


def average_over_kpoints(
    energy: MatrixEnergy, frame: Frame, radius: Float[Array, "atoms"], variables: PyTree
) -> tuple[Array, Any]:
    """The mean of ``energy(T, variables)``, with T Fermi-damped at the sum of two ``radius``.

    ``energy`` returns a scalar and extras, which are averaged too but are not differentiable.
    """
    if not frame.periodic:
        return energy(_molecular_matrix(frame, radius), variables)
    kpoints = frame.layout.kpoints
    assert kpoints is not None
    coupling, constants = _periodic_coupling(frame, radius)
    return sum_terms(
        partial(_weighted_energy, energy, kpoints.real),
        (coupling, variables),
        constants,
        (kpoints.points, kpoints.weights),
    )


def undamped_matrix_at_gamma(frame: Frame) -> DipoleMatrix:
    if not frame.periodic:
        return _molecular_matrix(frame, None)
    coupling, constants = _periodic_coupling(frame, None)
    present = frame.layout.present
    matrix = _periodic_matrix(coupling, *constants, jnp.zeros(len(frame.lattice)), real=True)
    return matrix * (present[:, None, None] & present)


def _weighted_energy(
    energy: MatrixEnergy, real: bool, variables: PyTree, constants: PyTree, item: PyTree
) -> tuple[Array, Any]:
    (coupling, own_variables), (waves, pairs), (kpoint, weight) = variables, constants, item
    result = energy(_periodic_matrix(coupling, waves, pairs, kpoint, real), own_variables)
    return jax.tree.map(lambda value: weight * value, result)


def _molecular_matrix(frame: Frame, radius: Array | None) -> DipoleMatrix:
    coordinates, present = frame.positions.T, frame.layout.present
    vectors = coordinates[:, None, :] - coordinates[:, :, None]
    coupled = present[:, None] & present & ~jnp.eye(len(present), dtype=bool)
    squared = jnp.where(coupled, vectors[0] ** 2 + vectors[1] ** 2 + vectors[2] ** 2, 1.0)
    distance = jnp.sqrt(squared)
    isotropic = coupled / (squared * distance)
    if radius is not None:
        isotropic *= fermi(distance, radius[:, None] + radius)
    axial = -3 * isotropic / squared
    blocks = [[axial * vectors[a] * vectors[b] for b in range(3)] for a in range(3)]
    for axis in range(3):
        blocks[axis][axis] += isotropic
    return jnp.block(blocks).reshape(3, len(present), 3, len(present))


def _periodic_coupling(
    frame: Frame, radius: Array | None
) -> tuple[_PeriodicCoupling, tuple[Waves, PairList]]:
    ewald = frame.layout.ewald
    assert ewald is not None
    pairs = measure_pairs(frame.positions, frame.lattice, ewald.pairs)
    isotropic, axial = short_dipole_tensor(pairs.distance, ewald.gamma)
    if radius is not None:
        damped_away = 1 - fermi(pairs.distance, pair_radius(radius, pairs))
        damped_away *= taper(pairs.distance, pairs.cutoff)
        isotropic, axial = isotropic - damped_away, axial + 3 * damped_away
    isotropic, axial = (factor / pairs.distance**3 for factor in (isotropic, axial))
    dyads = pairs.direction[:, :, None] * pairs.direction[:, None, :]
    tensors = isotropic[:, None, None] * np.eye(3) + axial[:, None, None] * dyads
    crystal, waves = reciprocal_space(frame)
    return _PeriodicCoupling(crystal, tensors), (waves, ewald.pairs)


def _periodic_matrix(
    coupling: _PeriodicCoupling, waves: Waves, pairs: PairList, kpoint: Array, real: bool
) -> DipoleMatrix:
    count = len(coupling.crystal.positions)
    angles = -2 * np.pi * (pairs.shifts.astype(kpoint.dtype) @ kpoint)
    phases = jnp.cos(angles) if real else jax.lax.complex(jnp.cos(angles), jnp.sin(angles))
    terms = phases[:, None, None] * coupling.pair_tensors
    half = add_at(
        jnp.zeros((count**2, 3, 3), terms.dtype), pairs.first * count + pairs.second, terms
    )
    half = half.reshape(count, count, 3, 3)
    short = half.transpose(2, 0, 3, 1) + half.transpose(3, 1, 2, 0).conj()
    return short + smooth_dipole_sum(coupling.crystal, waves, kpoint, real)
