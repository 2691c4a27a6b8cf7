"""A dispersion correction, in each form that a label can have. All is in eV and Å."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from ase import Atoms
from ase.stress import voigt_6_to_full_3x3_stress


def volume_of(atoms: Atoms) -> float:
    """That of the calculators' stress: a missing vector of a slab or wire counts as 1 Å."""
    extents = np.linalg.svd(atoms.cell.array, compute_uv=False)
    extents = extents[extents > 1e-10]
    return float(extents.prod()) if len(extents) == 3 or atoms.pbc.any() else 0.0


def share_of(results: Mapping[str, Any], atoms: Atoms, quantity: str, size: int) -> np.ndarray:
    """What a calculator's results add to a label of that many numbers, as a flat array."""
    if quantity == "energy_per_atom":
        return np.ravel(results["energy"] / max(len(atoms), 1))
    if quantity == "gradient":
        return -np.ravel(results["forces"])
    if quantity not in ("stress", "virial"):
        return np.ravel(results[quantity])
    if "stress" in results:
        tensor = voigt_6_to_full_3x3_stress(results["stress"])
        tensor = tensor if quantity == "stress" else -volume_of(atoms) * tensor
    else:
        # A molecule has a virial, but no stress.
        tensor = atoms.positions.T @ results["forces"] * (quantity == "virial")
    return tensor.ravel()[[0, 4, 8, 5, 2, 1]] if size == 6 else tensor.ravel()
