"""Local polarizabilities: Wheatley and Lillestolen, Mol. Phys. 106, 1545 (2008)."""

from functools import partial
from typing import Any

import numpy as np
from jaxtyping import Float

from ase_mclf.response._coupled import coupled_modes
from ase_mclf.response._distributed import LocalPolarizabilities, check_rank
from ase_mclf.response._ground_state import GroundState, ground_state
from ase_mclf.response._harmonics import HIGHEST_RANK, XYZ, of_rank, rank_of, translation

_HYDROGEN_SIZE = 0.5  # of the others, as in Stone's distributed multipoles
_TIE = 1.02  # a third site this near a midpoint blocks it, so that rounding breaks no symmetry
_LEAST_RATE = 1e-8


def local_polarizabilities(mf: Any, lmax: int = 3, united: bool = False) -> LocalPolarizabilities:
    """The coupled response, divided among atoms and made local.

    Args:
        mf: A converged closed-shell RHF of PySCF. An RKS gives its TDDFT response.
        lmax: The highest rank, from 1 to 4.
        united: Give hydrogens no sites, so that CH3 is one atom at its carbon.
    """
    lmax = check_rank("lmax", lmax, HIGHEST_RANK)
    state = ground_state(mf, "local_polarizabilities")
    heavy = state.numbers > 1
    chosen = heavy if united and heavy.any() else np.ones_like(heavy)
    sites, sizes = state.positions[chosen], np.where(heavy[chosen], 1.0, _HYDROGEN_SIZE)
    local = state.multipoles(sites, partial(_becke_cells, sites, sizes), lmax)
    shifts = translation(sites - sites.mean(axis=0), lmax)
    whole = np.tensordot(shifts, local, ((0, 2), (0, 1)))
    modes = coupled_modes(state, whole[1:])
    responses = local @ modes.amplitudes(whole)[:, None]
    tensors = localise(responses, sites, _rate_constants(state, sites))
    poles = modes.energies, (whole[XYZ] @ modes.vectors).T
    return LocalPolarizabilities(state.numbers, state.positions, sites, tensors, *poles)


def localise(
    responses: Float[np.ndarray, "frequencies sites K K"], sites: np.ndarray, rates: np.ndarray
) -> Float[np.ndarray, "frequencies sites K K"]:
    """Eq 9 and 13, from the responses of local multipoles to potentials about the sites' mean."""
    lmax, responses = rank_of(responses), responses.copy()
    shifts = translation(sites - sites.mean(axis=0), lmax)
    # Half of what flows in is expanded about the neighbour, and half about the site itself.
    carriers = (translation(sites - sites[:, None], lmax) + np.eye(responses.shape[-1])) / 2
    flows, tensors = _flows(rates), np.zeros_like(responses)
    for applied in range(1, lmax + 1):
        columns, lower = of_rank(applied), slice(applied**2)
        known = tensors[..., lower] @ shifts[:, columns, lower].mT
        for rows in map(of_rank, range(applied + 1)):
            found = responses[..., rows, columns] - known[..., rows, :]
            wanted = (found + found.mT) / 2 if rows == columns else tensors[..., rows, columns]
            moved = np.einsum("abc,fcij->fabij", flows, wanted - found)
            responses[..., columns] += np.einsum("abki,fabij->fakj", carriers[..., rows], moved)
        new = (responses[..., columns] - known)[..., applied**2 :, :]
        tensors[..., applied**2 :, columns], tensors[..., columns, applied**2 :] = new, new.mT
    return (tensors + tensors.mT) / 2


def _flows(rates: np.ndarray) -> Float[np.ndarray, "to from needing"]:
    """Eq 17 to 19 in closed form: the currents in a network with these conductances."""
    potentials = np.linalg.pinv(np.diag(rates.sum(axis=1)) - rates, rcond=1e-13, hermitian=True)
    return rates[..., None] * (potentials[:, None] - potentials)


def _rate_constants(state: GroundState, sites: np.ndarray) -> np.ndarray:
    """The density midway between two sites, or zero if a third site is nearer to there."""
    middles = (sites[:, None] + sites) / 2
    orbitals = state.mean_field.mol.eval_gto("GTOval", middles.reshape(-1, 3)) @ state.occupied
    density = 2 * np.sum(orbitals**2, axis=1).reshape(middles.shape[:2])
    halves = np.linalg.norm(sites[:, None] - sites, axis=-1, keepdims=True) / 2
    near = np.linalg.norm(middles[:, :, None] - sites, axis=-1) < _TIE * halves
    return np.where(near.sum(axis=-1) == 2, np.maximum(density, _LEAST_RATE), 0)


def _becke_cells(sites: np.ndarray, sizes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Becke, J. Chem. Phys. 88, 2547 (1988)."""
    radii, same = np.linalg.norm(points[:, None] - sites, axis=-1), np.eye(len(sites))
    mu = (radii[:, :, None] - radii[:, None]) / (
        np.linalg.norm(sites[:, None] - sites, axis=-1) + same
    )
    mu += (sizes / sizes[:, None] - sizes[:, None] / sizes) / 4 * (1 - mu * mu)
    for _ in range(3):
        mu *= 1.5 - 0.5 * mu * mu
    cells = np.prod(1 - mu, axis=-1)
    return cells / cells.sum(axis=1, keepdims=True)
