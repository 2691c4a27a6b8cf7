"""A learned damping as one vector, and the shipped ones."""

from typing import Any, NamedTuple

import numpy as np

from ase_mclf.data._models import model_file
from ase_mclf.data._tables import read_arrays
from ase_mclf.energy.learned._damping import LearnedDamping
from ase_mclf.energy.learned._sites import Shared
from ase_mclf.energy.learned._terms import (
    ANGULAR_DESCRIPTORS,
    C6_RADII,
    PLAIN_TERMS,
    RADIAL_SCALES,
)

DAMPING_FILE = "damping.npz"
DESCRIPTORS = 17
# A vector has the plain weights but for the base term's, which makes the C6 terms add up to s6.
# Then come the isotropic weights, and last the angular ones, which a pair potential lacks.
PLAIN = PLAIN_TERMS - 1
ISOTROPIC = len(RADIAL_SCALES) * DESCRIPTORS * (DESCRIPTORS + 1) // 2
ANGULAR_SHAPE = (2, len(RADIAL_SCALES), ANGULAR_DESCRIPTORS, DESCRIPTORS)
SIZES = {"MCLF": PLAIN + ISOTROPIC + int(np.prod(ANGULAR_SHAPE)), "PairwiseMCLF": PLAIN + ISOTROPIC}


class Family(NamedTuple):
    """The mean of the shipped functionals, and the main ways in which they differ."""

    mean: np.ndarray
    components: np.ndarray  # a row for each, as long as its standard deviation
    # A matrix whose product with (1, *weights) has the squared length of the forces on bonds.
    forces: np.ndarray


def pack_symmetric(forms: np.ndarray) -> np.ndarray:
    """From sums of d_a ⊗ d_b on the last two axes to what multiplies the isotropic weights."""
    rows, columns = np.triu_indices(DESCRIPTORS)
    both = forms[..., rows, columns] + forms[..., columns, rows]
    return np.asarray(both * np.where(rows == columns, 0.5, 0.5**0.5))


def to_damping(vector: np.ndarray, s6: float = 1.0) -> LearnedDamping:
    plain, packed, angular = np.split(np.asarray(vector, float), [PLAIN, PLAIN + ISOTROPIC])
    rows, columns = np.triu_indices(DESCRIPTORS)
    half = np.zeros((len(RADIAL_SCALES), DESCRIPTORS, DESCRIPTORS))
    half[:, rows, columns] = packed.reshape(len(half), -1) * np.where(
        rows == columns, 0.5, 0.5**0.5
    )
    return LearnedDamping(
        s6,
        np.append(s6 - plain[: len(C6_RADII) - 1].sum(), plain),
        half + half.transpose(0, 2, 1),
        angular.reshape(*ANGULAR_SHAPE[:2], -1, DESCRIPTORS),
    )


def shipped_shared(model: str) -> Shared:
    arrays = _arrays(model)
    return Shared(*(arrays[name] for name in Shared._fields))


def shipped_functionals(model: str) -> list[str]:
    return [str(name) for name in _arrays(model)["functionals"]]


def shipped_vector(method: str, model: str, xc: str) -> tuple[np.ndarray, float]:
    """The weights, and s6."""
    arrays, row = _arrays(model), shipped_functionals(model).index(xc)
    return arrays[method][row].astype(float), float(arrays["s6"][row])


def shipped_family(method: str, model: str) -> Family:
    return Family(*(_arrays(model)[f"{method} {name}"].astype(float) for name in Family._fields))


def _arrays(model: str) -> dict[str, Any]:
    return read_arrays(model_file(model, DAMPING_FILE))
