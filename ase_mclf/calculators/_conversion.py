"""From ASE's atoms and a user's arguments to checked input in atomic units."""

import math
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from ase import Atoms
from ase.units import Bohr

from ase_mclf.geometry._structure import Structure
from ase_mclf.moments._moments import Moments

# Partial charges from files are rounded, so those of a neutral molecule rarely sum to zero.
_NEUTRAL_WITHIN = 1e-3


def to_structure(atoms: Atoms) -> Structure:
    if not isinstance(atoms, Atoms):
        raise TypeError(f"Expected an ase.Atoms object, not {type(atoms).__name__}.")
    return Structure(
        numbers=atoms.numbers.copy(),
        positions=atoms.positions / Bohr,
        cell=atoms.cell.array / Bohr,
        pbc=atoms.pbc.copy(),
        charge=total_charge(atoms),
    )


def to_atoms(structure: Structure) -> Atoms:
    return Atoms(
        structure.numbers,
        structure.positions * Bohr,
        cell=structure.cell * Bohr,
        pbc=structure.pbc,
        info={"charge": structure.charge},
    )


def to_atom_rows(structure: Structure, values: np.ndarray) -> np.ndarray:
    """From values for the real atoms, perhaps padded, to an array with zeros for the ghosts."""
    rows = np.zeros((len(structure.numbers), *values.shape[1:]))
    rows[structure.active] = values[: len(structure.active)]
    return rows


def total_charge(atoms: Atoms) -> float:
    given = atoms.info.get("charge")
    source = "atoms.info['charge']"
    if given is None:
        given = atoms.get_initial_charges()[atoms.numbers != 0].sum()
        source = "The sum of the initial charges"
    try:
        charge = float(given)
    except (TypeError, ValueError):
        charge = math.nan
    if not math.isfinite(charge):
        raise ValueError(f"{source} must be a finite number, not {given!r}.")
    return 0.0 if abs(charge) < _NEUTRAL_WITHIN else charge


def to_moments(moments: Any) -> Moments | None:
    """A mapping is what ``todict`` wrote to a trajectory or a database."""
    if isinstance(moments, Mapping):
        return Moments(**moments)
    if moments is not None and not isinstance(moments, Moments):
        raise TypeError(
            f"moments must be a Moments object or None, not {type(moments).__name__}. "
            "partition and read_moments make one from a calculation or a file."
        )
    if moments is not None and moments.scheme not in (None, "ddec6"):
        warnings.warn(
            f"These are {moments.scheme} moments, but MCLF and its damping are made for DDEC6. "
            "Polarizabilities can be off by 10% or more.",
            stacklevel=2,
        )
    return moments


def to_mesh_sizes(kpts: Any) -> tuple[int, ...] | None:
    if kpts is None:
        return None
    sizes = tuple(kpts) if isinstance(kpts, list | tuple) or np.ndim(kpts) == 1 else ()
    if len(sizes) != 3 or not all(isinstance(size, Integral) and int(size) > 0 for size in sizes):
        raise ValueError(f"kpts must be None or three positive integers, not {kpts!r}.")
    return tuple(map(int, sizes))


def to_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
