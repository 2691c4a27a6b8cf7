"""From an energy and its gradients to ASE's results, in eV and Å."""

from dataclasses import replace
from typing import Any

import numpy as np
from ase.stress import full_3x3_to_voigt_6_stress
from ase.units import Bohr, Hartree

from ase_mclf.energy._faults import raise_faults, warn_of_unfamiliar
from ase_mclf.energy._system import System
from ase_mclf.geometry._structure import Structure


def to_results(
    structure: Structure, system: System, found: Any, warned: set[str]
) -> dict[str, Any]:
    """``found`` comes from ``energy_and_gradients``. Raises if it is not to be trusted."""
    energy, energies = 0.0, np.zeros(len(structure.numbers))
    gradient, cell_gradient = np.zeros_like(structure.positions), np.zeros((3, 3))
    if found is not None:
        (energy, outcome), (by_row, cell_gradient) = found
        method, active = system._method, np.asarray(system._rows)[: len(structure.active)]
        raise_faults(method.name, outcome, structure.numbers, active, energy, by_row, cell_gradient)
        if outcome.unfamiliar.any():
            ordered = replace(structure, order=active)
            warn_of_unfamiliar(outcome.unfamiliar, ordered, method.takes_moments, warned)
        gradient[active] = by_row[: len(active)]
        energies[active] = outcome.report.energies[: len(active)]
    results = {
        "energy": float(energy) * Hartree,
        "free_energy": float(energy) * Hartree,
        "energies": energies * Hartree,
        "forces": -gradient * (Hartree / Bohr),
    }
    if structure.cell.any() and (volume := _stress_volume(structure)):
        virial = structure.positions.T @ gradient + structure.cell.T @ cell_gradient
        results["stress"] = full_3x3_to_voigt_6_stress(virial) * (Hartree / volume)
    return results


def _stress_volume(structure: Structure) -> float:
    """In Å³. A missing vector of a slab or wire counts as 1 Å, as in ASE's ``Cell.complete``."""
    extents = Bohr * np.linalg.svd(structure.cell, compute_uv=False)
    extents = extents[extents > 1e-10]
    return float(extents.prod()) if len(extents) == 3 or structure.pbc.any() else 0.0
