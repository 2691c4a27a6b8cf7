"""The matrix of point-dipole couplings, for a molecule or for each k-point of a crystal."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, PyTree

from ase_mclf._jax._loops import sum_terms
from ase_mclf._jax._scatter import add_at
from ase_mclf.geometry._frame import Frame, Pairs, far_pairs
from ase_mclf.geometry._lattice_sums import (
    VOIGT_IDENTITY,
    Crystal,
    PairTensors,
    Waves,
    reciprocal_space,
    short_dipole_tensor,
    smooth_dipole_sum,
    symmetric_product,
)
from ase_mclf.geometry._neighbours import PairList
from ase_mclf.geometry._switching import taper
from ase_mclf.polarizability._dipoles import fermi, pair_radius

# The Cartesian index comes first, so that loops vectorise over atoms.
DipoleMatrix = Inexact[Array, "3*atoms 3*atoms"]


class Coupling(NamedTuple):
    matrix: DipoleMatrix
    block_norms: Float[Array, "atoms atoms"]  # the sum of squares over each 3 by 3 block


MatrixEnergy = Callable[[Coupling, Any], tuple[Array, Any]]


class _LatticeTerms(NamedTuple):
    crystal: Crystal
    pair_tensors: Float[Array, "pairs 6"]


def average_over_kpoints(
    energy: MatrixEnergy,
    frame: Frame,
    radius: Float[Array, "atoms"],
    weights: Float[Array, "atoms atoms"],
    variables: PyTree,
) -> tuple[Array, Any]:
    """The mean of ``energy(weights · f · T, variables)``, where f is the Fermi function.

    ``energy`` returns a scalar and extras, which are averaged too but are not differentiable.
    """
    if not frame.periodic:
        matrix, radial = _molecular_matrix(frame, lambda r: weights * _fermi_matrix(r, radius))
        return energy(Coupling(matrix, 6 * radial**2), variables)
    kpoints = frame.layout.kpoints
    assert kpoints is not None
    terms, constants = _lattice_terms(frame, radius)
    return sum_terms(
        partial(_energy_at_kpoint, energy, kpoints.real),
        (terms, weights, variables),
        constants,
        (kpoints.points, kpoints.weights),
    )


def undamped_matrix(frame: Frame) -> DipoleMatrix:
    """T for dipoles that are the same in every cell."""
    if not frame.periodic:
        return _molecular_matrix(frame, jnp.ones_like)[0]
    terms, constants = _lattice_terms(frame, None)
    present = frame.layout.present
    tensors = _lattice_sum(terms, *constants, jnp.zeros(len(frame.lattice)), real=True)
    return _assemble((tensors * (present[:, None] & present))[0])


def short_range_matrix(frame: Frame, radius: Float[Array, "atoms"]) -> DipoleMatrix:
    """(1 - f) T for dipoles that are the same in every cell."""
    if not frame.periodic:
        return _molecular_matrix(frame, lambda r: 1 - _fermi_matrix(r, radius))[0]
    pairs = far_pairs(frame)
    fraction = _damped_away(pairs, radius)
    tensors = _pair_tensors(pairs, fraction, -3 * fraction)
    return _assemble(_fold(tensors[:, None], pairs, len(radius))[0])


def _energy_at_kpoint(
    energy: MatrixEnergy, real: bool, variables: PyTree, constants: PyTree, item: PyTree
) -> tuple[Array, Any]:
    (terms, weights, own_variables), (waves, pairs), (kpoint, share) = variables, constants, item
    tensors = weights * _lattice_sum(terms, waves, pairs, kpoint, real)
    block_norms = jnp.sum((2 - VOIGT_IDENTITY)[:, None, None] * tensors**2, axis=(0, 1))
    parts = [_assemble(part) for part in jnp.unstack(tensors)]
    matrix = parts[0] if real else jax.lax.complex(*parts)
    result = energy(Coupling(matrix, block_norms), own_variables)
    return jax.tree.map(lambda value: share * value, result)


def _assemble(components: Array | list[Array]) -> DipoleMatrix:
    xx, yy, zz, yz, xz, xy = components if isinstance(components, list) else jnp.unstack(components)
    return jnp.block([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def _fermi_matrix(distance: Array, radius: Array) -> Array:
    return fermi(distance, radius[:, None] + radius)


def _molecular_matrix(frame: Frame, factor: Callable[[Array], Array]) -> tuple[DipoleMatrix, Array]:
    """``factor(r)`` times T, and its radial part ``factor(r)``/r³."""
    present = frame.layout.present
    vectors = [axis - axis[:, None] for axis in jnp.unstack(frame.positions, axis=1)]
    coupled = present[:, None] & present & ~jnp.eye(len(present), dtype=bool)
    squared = jnp.where(coupled, sum(axis**2 for axis in vectors), 1.0)
    distance = jnp.sqrt(squared)
    radial = jnp.where(coupled, factor(distance) / (squared * distance), 0.0)
    axial = -3 * radial / squared
    diagonal = [radial + axial * axis**2 for axis in vectors]
    mixed = [axial * vectors[a] * vectors[b] for a, b in ((1, 2), (0, 2), (0, 1))]
    return _assemble(diagonal + mixed), radial


def _damped_away(pairs: Pairs, radius: Array) -> Array:
    short_range = 1 - fermi(pairs.distance, pair_radius(radius, pairs))
    return short_range * taper(pairs.distance, pairs.cutoff)


def _pair_tensors(pairs: Pairs, isotropic: Array, axial: Array) -> Float[Array, "pairs 6"]:
    isotropic, axial = ((factor / pairs.distance**3)[:, None] for factor in (isotropic, axial))
    return isotropic * VOIGT_IDENTITY + axial * symmetric_product(pairs.direction, pairs.direction)


def _fold(
    tensors: Float[Array, "pairs parts 6"], pairs: Pairs | PairList, count: int
) -> PairTensors:
    """Add up the images of each pair of atoms, and complete the half list by its adjoint."""
    parts = tensors.shape[1]
    half = add_at(jnp.zeros((count**2, parts, 6)), pairs.first * count + pairs.second, tensors)
    half = half.reshape(count, count, parts, 6).transpose(2, 3, 0, 1)
    return half + np.array([1.0, -1.0])[:parts, None, None, None] * half.swapaxes(2, 3)


def _lattice_terms(
    frame: Frame, radius: Array | None
) -> tuple[_LatticeTerms, tuple[Waves, PairList]]:
    assert frame.layout.ewald is not None
    pairs = far_pairs(frame)
    crystal, waves = reciprocal_space(frame)
    isotropic, axial = short_dipole_tensor(pairs.distance, waves.gamma)
    if radius is not None:
        fraction = _damped_away(pairs, radius)
        isotropic, axial = isotropic - fraction, axial + 3 * fraction
    terms = _LatticeTerms(crystal, _pair_tensors(pairs, isotropic, axial))
    return terms, (waves, frame.layout.ewald.pairs)


def _lattice_sum(
    terms: _LatticeTerms, waves: Waves, pairs: PairList, kpoint: Array, real: bool
) -> PairTensors:
    angles = -2 * np.pi * sum(pairs.shifts[:, axis] * k for axis, k in enumerate(kpoint))
    phases = [jnp.cos(angles)] if real else [jnp.cos(angles), jnp.sin(angles)]
    tensors = jnp.stack([phase[:, None] * terms.pair_tensors for phase in phases], axis=1)
    short = _fold(tensors, pairs, len(terms.crystal.positions))
    return short + smooth_dipole_sum(terms.crystal, waves, kpoint, real)
