"""What the model knows of each element: its free atom, and the range of its data."""

from typing import Any

import numpy as np
from ase.data import atomic_numbers

from ase_mclf.data._tables import free_atoms, heaviest_element

_PERIOD_ENDS = np.array([0, 2, 10, 18, 36, 54, 86, 118])
_RADON = atomic_numbers["Rn"]


def element_features() -> np.ndarray:
    """Standardized, with a row for each element. Those beyond Rn stay within the range below it."""
    numbers = np.arange(1, heaviest_element() + 1)
    free: Any = free_atoms(numbers)
    period = np.searchsorted(_PERIOD_ENDS, numbers)
    place, length = numbers - _PERIOD_ENDS[period - 1], np.diff(_PERIOD_ENDS)[period - 1]
    p = np.clip(place - length + 6, 0, 6) * (period > 1)
    d = np.clip(place - length + 16, 0, 10) * (period > 3)
    f = np.clip(place - 2, 0, 14) * (period > 5)
    sizes = (free.alpha, free.omega, free.r3, free.r4 / free.r3, free.covalent_radius)
    shells = (np.minimum(place, 2), p, p == 6, d * (p == 0), (d == 10) & (p == 0), f * (d == 0))
    features = np.column_stack(
        [*np.log([*sizes, free.cation_r3, numbers]), *shells, p > 0, period == 2, numbers == 1]
    )
    known = features[:_RADON]
    clipped = features.clip(known.min(axis=0), known.max(axis=0))
    return (clipped - known.mean(axis=0)) / np.maximum(known.std(axis=0), 0.3)


def congeners() -> np.ndarray:
    """Each element's atomic number, and beyond Rn that of the one above it in the table."""
    numbers = np.arange(1, heaviest_element() + 1)
    return np.where(numbers > _RADON, numbers - (_PERIOD_ENDS[-1] - _RADON), numbers)


def nearest_with_data(trained: np.ndarray) -> np.ndarray:
    """For each element, the atomic number of the most similar one among the ``trained``."""
    features = element_features()
    distances = np.linalg.norm(features[:, None] - features[trained - 1], axis=2)
    return trained[distances.argmin(axis=1)]


def extremes(numbers: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the largest rows of ``values`` for each element. NaN counts as zero."""
    values = np.nan_to_num(values)
    stand_ins = nearest_with_data(np.unique(numbers))
    own = [values[numbers == number] for number in stand_ins]
    return np.array([v.min(0, initial=0) for v in own]), np.array(
        [v.max(0, initial=0) for v in own]
    )
