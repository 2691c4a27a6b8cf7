"""A response as a rigid body, with nothing that its atoms cannot orient."""

from typing import NamedTuple

import numpy as np
import scipy
from ase.data import atomic_masses

from ase_mclf.response._distributed import DistributedPolarizability, centre_of_mass
from ase_mclf.response._fragment import Fragment
from ase_mclf.response._harmonics import isotropic, ranks, rotation
from ase_mclf.response._overlaps import Primitives

_ON_AXIS = 0.03  # bohr
# Prime to the twofold and threefold symmetry of bent bonds and lone pairs.
_TURNS_ABOUT_AXIS = 7


class Body(NamedTuple):
    """About the centre of mass."""

    numbers: np.ndarray
    masses: np.ndarray
    positions: np.ndarray
    sites: np.ndarray
    tensors: np.ndarray
    primitives: Primitives | None


def to_body(response: DistributedPolarizability) -> Body:
    centre = centre_of_mass(response.numbers, response.positions)
    primitives = None
    if isinstance(response, Fragment):
        basis = response._centres, response._components, response._exponents
        primitives = Primitives(*basis, response._orbitals)
    nuclei = response.numbers, atomic_masses[response.numbers], response.positions - centre
    body = Body(*nuclei, response.sites - centre, response.tensors, primitives)
    if len(body.numbers) == 1:
        return _spherical(body, response)
    axis = np.linalg.svd(body.positions)[2][0]
    return body if _off_axis(body.positions, axis).any() else _cylindrical(body, axis)


def _off_axis(points: np.ndarray, axis: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.cross(points, axis), axis=1) > _ON_AXIS


def _spherical(body: Body, response: DistributedPolarizability) -> Body:
    """One site, which has all the orbitals."""
    whole = response.molecular()
    means = np.transpose([isotropic(whole, rank) for rank in range(response.lmax + 1)])
    tensors = means[:, None, ranks(response.lmax), None] * np.eye(whole.shape[-1])
    return body._replace(sites=np.zeros((1, 3)), tensors=tensors)


def _cylindrical(body: Body, axis: np.ndarray) -> Body:
    """Sites on the axis are averaged about it, and the others are spread on rings."""
    angles = 2 * np.pi * np.arange(_TURNS_ABOUT_AXIS) / _TURNS_ABOUT_AXIS
    turns = scipy.spatial.transform.Rotation.from_rotvec(angles[:, None] * axis).as_matrix()
    lmax = int(np.sqrt(body.tensors.shape[-1])) - 1
    copies = np.array([turned(body.tensors, d) for d in rotation(turns, lmax)]) / len(turns)
    projector, ring = np.outer(axis, axis), _off_axis(body.sites, axis)
    sites = np.vstack([body.sites[~ring] @ projector, *(body.sites[ring] @ turns.mT)])
    tensors = np.concatenate([copies.sum(axis=0)[:, ~ring], *copies[:, :, ring]], axis=1)
    if primitives := body.primitives:
        rings = [primitives.turned(turn)[ring] for turn in turns]
        primitives = primitives._replace(orbitals=np.vstack([primitives.orbitals[~ring], *rings]))
    return Body(body.numbers, body.masses, body.positions @ projector, sites, tensors, primitives)


def turned(tensors: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """For JAX's arrays too."""
    if tensors.ndim == 4:
        return harmonics @ tensors @ harmonics.T
    return (harmonics @ tensors.swapaxes(2, 3) @ harmonics.T).swapaxes(2, 3)
