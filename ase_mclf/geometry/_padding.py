"""Array sizes that change rarely, because each new size is a new compilation."""

import math
from collections.abc import Mapping

import numpy as np

_FIRST_HEADROOM = 1.05
_GROWTH = 1.4
_LARGEST_PADDED_SYSTEM = 64


def padded_atom_count(count: int) -> int:
    """Small systems share compiled functions. For large ones padding would cost N³."""
    return count if count > _LARGEST_PADDED_SYSTEM else 8 * max(1, math.ceil(count / 8))


def round_up(count: float) -> int:
    """The next of 4, 5, 6 or 7 times a power of two, which splits evenly into chunks."""
    count = max(count, 32)
    unit = 2 ** (int(math.log2(count)) - 2)
    return unit * math.ceil(count / unit)


def choose_capacities(
    counts: Mapping[str, int], limits: Mapping[str, int], previous: Mapping[str, int]
) -> dict[str, int]:
    """Keep the ``previous`` sizes while every list fits, and else grow them all at once.

    A list that can never exceed its entry in ``limits`` goes straight there when that is cheap.
    """
    if all(count <= previous.get(name, -1) for name, count in counts.items()):
        return dict(previous)
    capacities = {}
    for name, count in counts.items():
        wanted = max(count * (_GROWTH if previous else _FIRST_HEADROOM), previous.get(name, 0))
        if name in limits and limits[name] <= max(2048, 1.25 * wanted):
            wanted = limits[name]
        capacities[name] = round_up(wanted)
    return capacities


def pad_rows(array: np.ndarray, length: int, fill: float = 0) -> np.ndarray:
    padded = np.full((length, *array.shape[1:]), fill, array.dtype)
    padded[: len(array)] = array
    return padded
