"""Refusing a calculation that cannot fit in memory, before any of it is done."""

import contextlib
import math
import os
from functools import cache
from pathlib import Path

import numpy as np

from ase_mclf.geometry._lattice import measure
from ase_mclf.geometry._structure import Structure

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CUBE_PER_RADIUS = 1.61  # the edge of a cube with the volume of a sphere


@cache
def memory_limit() -> float:
    """The bytes of this machine or container; infinite where the system does not tell."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(needed: float, task: str, advice: str) -> None:
    if needed > memory_limit():
        raise MemoryError(
            f"{task} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB. {advice}"
        )


def estimated_pairs(structure: Structure, cutoff: float) -> float:
    """The length of a half neighbour list, if the atoms filled their bounding box evenly."""
    count, lattice = len(structure.active), structure.lattice
    if not count:
        return 0.0
    axes = np.linalg.svd(lattice)[2][len(lattice) :] if len(lattice) else np.eye(3)
    extents = np.ptp(structure.positions[structure.active] @ axes.T, axis=0)
    width = _CUBE_PER_RADIUS * cutoff
    images = width ** len(lattice) / measure(lattice)
    return count**2 / 2 * images * float(np.prod(width / np.maximum(extents, width)))
