"""Array sizes that change rarely, because each new size is a new compilation."""

import math
from collections.abc import Mapping

import numpy as np

_FIRST_HEADROOM = 1.03
_GROWTH = 1.4
_LARGEST_PADDED_SYSTEM = 64


def padded_atom_count(count: int) -> int:
    """Small systems share compiled functions. For large ones padding would cost N³."""
    return count if count > _LARGEST_PADDED_SYSTEM else 8 * max(1, math.ceil(count / 8))


def round_up(count: float) -> int:
    """The next of 8 to 15 times a power of two, which splits evenly into chunks."""
    count = max(count, 32)
    unit = 2 ** (int(math.log2(count)) - 3)
    return unit * math.ceil(count / unit)


def choose_capacities(
    counts: Mapping[str, int], limit: int | None, previous: Mapping[str, int]
) -> dict[str, int]:
    """Keep the ``previous`` sizes while every list fits, and else grow them all at once.

    Lists that can never exceed ``limit`` go straight there when that is cheap.
    """
    if all(count <= previous.get(name, -1) for name, count in counts.items()):
        return dict(previous)
    capacities = {}
    for name, count in counts.items():
        wanted = max(count * (_GROWTH if previous else _FIRST_HEADROOM), previous.get(name, 0))
        if limit is not None and limit <= max(1200, 1.25 * wanted):
            wanted = limit
        capacities[name] = round_up(wanted)
    return capacities


def pad_rows(array: np.ndarray, length: int, fill: float = 0) -> np.ndarray:
    padded = np.full((length, *array.shape[1:]), fill, array.dtype)
    padded[: len(array)] = array
    return padded
