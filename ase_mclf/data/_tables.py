"""Reading the shipped tables."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf.data._models import model_file

DIRECTORY = Path(__file__).parent
FORMAT_VERSION = 1
FORMAT_LINE = f"# ase-mclf table, format {FORMAT_VERSION}"
METAL_TABLE = "metals.csv"


class FreeAtoms(NamedTuple):
    """Properties of neutral free atoms, in atomic units."""

    r3: Float[Array, "atoms"]
    r4: Float[Array, "atoms"]
    alpha: Float[Array, "atoms"]
    omega: Float[Array, "atoms"]
    vdw_radius: Float[Array, "atoms"]
    covalent_radius: Float[Array, "atoms"]
    alpha_ts: Float[Array, "atoms"]
    c6_ts: Float[Array, "atoms"]
    # The moments of the singly charged ions over those of the atom.
    cation_r3: Float[Array, "atoms"]
    cation_r4: Float[Array, "atoms"]
    anion_r3: Float[Array, "atoms"]
    anion_r4: Float[Array, "atoms"]


@cache
def read_table(name: str) -> tuple[dict[str, str], ...]:
    """The rows of a shipped CSV table."""
    first, *lines = (DIRECTORY / name).read_text(encoding="utf-8").splitlines()
    if first != FORMAT_LINE:
        raise ValueError(f"{name} does not start with {FORMAT_LINE!r}. Reinstall ase-mclf.")
    return tuple(csv.DictReader(lines))


@cache
def read_arrays(name: str) -> dict[str, np.ndarray]:
    """The arrays of a shipped NPZ file."""
    with np.load(DIRECTORY / name) as arrays:
        if arrays["format"] != FORMAT_VERSION:
            raise ValueError(f"{name} has an unknown format. Reinstall ase-mclf.")
        return dict(arrays)


@cache
def _free_atom_rows() -> np.ndarray:
    rows = read_table("free_atoms.csv")
    return np.array([[float(row[field]) for field in FreeAtoms._fields] for row in rows])


def heaviest_element() -> int:
    return len(_free_atom_rows())


def free_atoms(numbers: Int[Array, "atoms"] | np.ndarray) -> FreeAtoms:
    """Look up atomic numbers. NumPy input stays on the host, so nothing is compiled for it."""
    rows = _free_atom_rows()
    table = rows if isinstance(numbers, np.ndarray) else jnp.asarray(rows)
    return FreeAtoms(*table[numbers - 1].T)


@cache
def metal_volumes() -> np.ndarray:
    """For each element, an atom's volume in the solid in bohr³, or zero if it is no metal."""
    volumes = np.zeros(heaviest_element())
    for row in read_table(METAL_TABLE):
        volumes[int(row["number"]) - 1] = float(row["volume"])
    return volumes


def fitted_constant(name: str, model: str) -> float:
    rows = read_table(model_file(model, "constants.csv"))
    return next(float(row["value"]) for row in rows if row["name"] == name)
