"""The Coulomb and exchange-correlation energy between small changes of the density."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from jaxtyping import Float

from ase_mclf.response._ground_state import GroundState

_KERNELS = {"lda": "lda,vwn", "pbe": "pbe,pbe", "rpa": "rpa", "bare": "bare"}


def choose_kernel(mean_field: Any, kernel: str | None) -> str:
    from pyscf import dft

    if not isinstance(mean_field, dft.KohnShamDFT) or dft.libxc.is_hybrid_xc(mean_field.xc):
        raise ValueError("acks2 needs Kohn-Sham orbitals with no exact exchange, as of LDA or PBE.")
    if kernel is None:
        if dft.libxc.xc_type(mean_field.xc) not in ("LDA", "GGA"):
            raise ValueError(f"There is no kernel for {mean_field.xc}. Give kernel='lda' or 'pbe'.")
        return str(mean_field.xc)
    if str(kernel).lower() not in _KERNELS:
        raise ValueError(f"kernel must be one of {', '.join(_KERNELS)}, not {kernel!r}.")
    return _KERNELS[kernel.lower()]


def hardness(
    state: GroundState, changes: Float[np.ndarray, "changes pairs"], kernel: str
) -> Float[np.ndarray, "changes changes"]:
    """Each change is Σ c_ia φ_i φ_a."""
    if kernel == "bare":
        return np.zeros((len(changes), len(changes)))
    changes = changes.reshape(len(changes), state.occupied.shape[1], -1)
    total = np.tensordot(changes, _coulomb_potentials(state, changes), ((1, 2), (1, 2)))
    if kernel != "rpa":
        for values, fields, *_ in _changes_on_grid(state, changes, kernel):
            total += values.reshape(-1, len(changes)).T @ fields.reshape(-1, len(changes))
    return (total + total.T) / 2


def induced_potentials(
    state: GroundState, changes: Float[np.ndarray, "changes pairs"], kernel: str
) -> Float[np.ndarray, "changes pairs"]:
    """The potential of each change, between φ_i and φ_a."""
    if kernel == "bare":
        return np.zeros_like(changes)
    changes = changes.reshape(len(changes), state.occupied.shape[1], -1)
    total = _coulomb_potentials(state, changes)
    if kernel != "rpa":
        for _, fields, occupied, virtual in _changes_on_grid(state, changes, kernel):
            left = np.einsum("xgn,gi->nixg", fields, occupied[0])
            left[:, :, 0] += np.einsum("xgn,xgi->nig", fields[1:], occupied[1:])
            total += np.tensordot(left, virtual, 2)
    return total.reshape(len(changes), -1)


def _coulomb_potentials(state: GroundState, changes: np.ndarray) -> np.ndarray:
    matrices = state.occupied @ changes @ state.virtual.T
    matrices = (matrices + matrices.mT) / 2
    potentials = state.mean_field.get_j(state.mean_field.mol, matrices, hermi=1)
    return state.occupied.T @ np.reshape(potentials, matrices.shape) @ state.virtual


def kernel_between_pairs(state: GroundState, functional: str) -> Float[np.ndarray, "pairs pairs"]:
    """The exchange-correlation part alone, between all products φ_i φ_a."""
    count = len(state.gaps)
    total = np.zeros((count, count))
    for kernel, occupied, virtual in _kernel_on_grid(state, functional):
        values = occupied[..., None] * virtual[0][:, None]
        values[1:] += occupied[0][..., None] * virtual[1:, :, None]
        values = values.reshape(*occupied.shape[:2], count).swapaxes(0, 1)
        fields = kernel.transpose(2, 0, 1) @ values
        total += values.reshape(-1, count).T @ fields.reshape(-1, count)
    return total


def _kernel_on_grid(state: GroundState, functional: str) -> Iterator[tuple[np.ndarray, ...]]:
    """Blocks of weighted second derivatives by the density and its gradient, and of orbitals."""
    from pyscf import dft

    kind = dft.libxc.xc_type(functional)
    for _, weights, occupied, virtual in state.on_grid(derivatives=int(kind == "GGA")):
        density = 2 * np.sum(occupied * occupied[0], axis=-1)
        density[1:] *= 2
        given = density if kind == "GGA" else density[0]
        second = dft.numint.NumInt().eval_xc_eff(functional, given, deriv=2, xctype=kind)[2]
        yield second * weights, occupied, virtual


def _changes_on_grid(
    state: GroundState, changes: np.ndarray, functional: str
) -> Iterator[tuple[np.ndarray, ...]]:
    """Blocks of the changes with their gradients, of the kernel times them, and of orbitals."""
    count, columns = len(changes), changes.reshape(-1, changes.shape[-1]).T
    for kernel, occupied, virtual in _kernel_on_grid(state, functional):
        partners = (virtual @ columns).reshape(*virtual.shape[:2], count, -1)
        values = np.einsum("xgni,gi->xgn", partners, occupied[0])
        values[1:] += np.einsum("gni,xgi->xgn", partners[0], occupied[1:])
        yield values, np.einsum("xyg,ygn->xgn", kernel, values), occupied, virtual
