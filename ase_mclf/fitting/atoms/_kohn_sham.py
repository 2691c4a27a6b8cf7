"""Spherical atoms and charge-compensated ions from scalar-relativistic Kohn-Sham theory."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ase_mclf.fitting.atoms._configurations import Configuration, Subshell

_LIGHT_SPEED = 137.035999
_STEP = 0.02
RADII = np.exp(np.arange(np.log(4e-6), np.log(50.0), _STEP))
_SHELL_VOLUMES = 4 * np.pi * RADII**3 * _STEP
_SMALLEST_DENSITY = 1e-12
# In some anions the f level is a resonance. A wall well outside it keeps the electron in.
_F_WALL = np.maximum(RADII - 6, 0) ** 2


class Atom(NamedTuple):
    """Densities on ``RADII``, in atomic units."""

    subshells: dict[Subshell, np.ndarray]
    potential: np.ndarray  # of the electrons, for each spin
    energy: float  # without the self-energy of a compensating sphere

    @property
    def density(self) -> np.ndarray:
        return np.sum(list(self.subshells.values()), axis=0)


def moment(density: np.ndarray, power: int) -> float:
    return float(density @ (_SHELL_VOLUMES * RADII**power))


def radius_enclosing(density: np.ndarray, electrons: float) -> float:
    return float(np.interp(electrons, _running_sum(density * _SHELL_VOLUMES), RADII))


def solve(
    number: int,
    spins: Sequence[Configuration],
    xc: str,
    shell_radius: Callable[[np.ndarray], float] | None = None,
    start: Atom | None = None,
) -> Atom:
    """The self-consistent atom in the zeroth-order regular approximation.

    Args:
        number: The nuclear charge.
        spins: One configuration, or one for each spin.
        xc: A GGA by its name in Libxc.
        shell_radius: Gives, from the density, where to put a sphere that cancels the net charge.
        start: A similar atom.
    """
    net_charge = number - sum(sum(shells.values()) for shells in spins)
    nuclear = -number / np.hypot(RADII, 2e-5 * number ** (1 / 3))  # a nucleus of finite size
    screening = number * (1 - 1 / (1 + 0.6 * number ** (1 / 3) * RADII) ** 2) / RADII
    potential = start.potential if start else np.tile(screening * (1 - 1 / number), (len(spins), 1))
    # With a fixed potential here the energy is variational, so that configurations can be compared.
    kinetic = 1 / (1 - (nuclear + screening) / (2 * _LIGHT_SPEED**2))
    history: list[tuple[np.ndarray, np.ndarray]] = []
    for iteration in range(600):
        solutions = map(partial(_subshells, kinetic), nuclear + potential, spins)
        by_spin, eigenvalue_sums = zip(*solutions, strict=True)
        densities = np.array([sum(shells.values(), 0 * RADII) for shells in by_spin])
        total = densities.sum(axis=0)
        hartree, (xc_energy, xc_potential) = _hartree(total), _exchange_correlation(densities, xc)
        sphere = net_charge / np.maximum(RADII, shell_radius(total)) if shell_radius else 0
        output = hartree + xc_potential + sphere
        # Only errors where there are electrons count.
        weights = np.sqrt(densities * _SHELL_VOLUMES)
        if np.linalg.norm((output - potential) * weights) < 2e-5:
            subshells = {k: np.sum([s[k] for s in by_spin if k in s], 0) for k in spins[0]}
            rest = total * (hartree / 2 + xc_energy + sphere) - np.sum(densities * potential, 0)
            return Atom(subshells, potential, sum(eigenvalue_sums) + moment(rest, 0))
        # An f electron that jumps in and out of the core needs small, plain steps.
        patient = iteration % 100 >= 50
        history = [*history[-5:] * (not patient), (potential, output - potential)]
        potential = _anderson(history, weights, 0.05 if patient else 0.35)
    raise RuntimeError(f"The atom with Z = {number} and charge {net_charge} has not converged.")


def _subshells(
    kinetic: np.ndarray, potential: np.ndarray, shells: Configuration
) -> tuple[dict, float]:
    """Densities and the sum of eigenvalues, from finite differences of -∇·K∇/2 + V in log r."""
    flux = np.sqrt((kinetic * RADII)[1:] * (kinetic * RADII)[:-1]) / (2 * _STEP**2)
    diagonal = (np.append(flux, 2 * flux[-1]) + np.append(0, flux)) / RADII**3 + potential
    coupling = -flux / (RADII[1:] * RADII[:-1]) ** 1.5
    densities, total = {}, 0.0
    for ell in {ell for (_, ell), count in shells.items() if count}:
        occupied = {n: count for (n, other), count in shells.items() if other == ell and count}
        energies, orbitals = scipy.linalg.eigh_tridiagonal(
            diagonal + kinetic * ell * (ell + 1) / (2 * RADII**2) + (ell == 3) * _F_WALL,
            coupling,
            select="i",
            select_range=(0, max(occupied) - ell - 1),
            tol=1e-8,  # the default is relative to the largest element, which is huge
        )
        for n, count in occupied.items():
            densities[n, ell] = count * orbitals[:, n - ell - 1] ** 2 / _SHELL_VOLUMES
            total += count * energies[n - ell - 1]
    return densities, total


def _running_sum(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values) - values / 2


def _hartree(density: np.ndarray) -> np.ndarray:
    electrons = density * _SHELL_VOLUMES
    return _running_sum(electrons) / RADII + _running_sum((electrons / RADII)[::-1])[::-1]


def _exchange_correlation(densities: np.ndarray, xc: str) -> tuple[np.ndarray, np.ndarray]:
    """The energy per electron, and the potential for each spin."""
    from pyscf.dft import libxc

    def derivative(values: np.ndarray) -> np.ndarray:
        return np.gradient(values, _STEP, axis=-1) / RADII

    # Gradient terms diverge at the nucleus and in the far tail, where no property depends on them.
    window = densities / (densities + 1e-7) * RADII**4 / (RADII**4 + 2e-3**4)
    slopes = derivative(densities)
    inputs = np.zeros((len(densities), 4, len(RADII)))
    inputs[:, 0], inputs[:, 1] = densities + _SMALLEST_DENSITY, slopes * window
    polarized = len(densities) - 1
    energy, (by_density, by_sigma, *_), *_ = libxc.eval_xc(xc, inputs.squeeze(), spin=polarized)
    slopes = inputs[:, 1]
    if polarized:
        by_slope = 2 * by_sigma.T[::2] * slopes + by_sigma[:, 1] * slopes[::-1]
    else:
        by_slope = 2 * by_sigma * slopes
    return energy, by_density.T - window * derivative(RADII**2 * by_slope) / RADII**2


def _anderson(
    history: Sequence[tuple[np.ndarray, np.ndarray]], weights: np.ndarray, step: float
) -> np.ndarray:
    inputs, residuals = (np.array(part) for part in zip(*history, strict=True))
    errors = (residuals * weights).reshape(len(history), -1)
    mixture = np.linalg.lstsq((errors[-1] - errors[:-1]).T, errors[-1], rcond=1e-6)[0]
    return np.tensordot(np.append(mixture, 1 - mixture.sum()), inputs + step * residuals, 1)
