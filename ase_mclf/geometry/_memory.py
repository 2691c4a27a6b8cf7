"""Refusing a calculation that cannot fit in memory, before any of it is done."""

import contextlib
import math
import os
from functools import cache
from pathlib import Path

import numpy as np

from ase_mclf.geometry._ewald import choose_split
from ase_mclf.geometry._lattice import measure
from ase_mclf.geometry._layout import Layout, Reach
from ase_mclf.geometry._linear_layout import LinearReach, is_tiled
from ase_mclf.geometry._structure import Structure

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CUBE_PER_RADIUS = 1.61  # the edge of a cube with the volume of a sphere
# tests/benchmarks/test_memory.py compares the estimates with measurements.
_BYTES_PER_PAIR = 250
_BYTES_PER_ATOM_AND_WAVE = 150
_BYTES_PER_LINEAR_ATOM, _BYTES_PER_LINK, _BYTES_PER_COUPLED_PAIR = 12e3, 40, 46
_TILE_WIDTH = 8.0  # bohr: what whole tiles add to a cutoff
_SHARE_FOR_COPIES, _ASSUMED_MEMORY = 1 / 8, 256e9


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


def layout_bytes(structure: Structure, reach: Reach, many_kpoints: bool) -> float:
    """Roughly the peak memory of the sums over pair lists and waves, with their gradients."""
    if not len(structure.active):
        return 0.0
    cutoffs = [2 * np.mean(halves) for halves in reach[:2] if halves is not None]
    waves, lattice = 0.0, structure.lattice
    if len(lattice) and reach.damping is not None:
        split = choose_split(lattice, reach.damping, many_kpoints)
        cutoffs.append(split.cutoff)
        waves = measure(lattice) * (_CUBE_PER_RADIUS * split.wave_cutoff / (2 * np.pi)) ** len(
            lattice
        )
    pairs = sum(_estimated_pairs(structure, cutoff) for cutoff in cutoffs)
    return _BYTES_PER_PAIR * pairs + _BYTES_PER_ATOM_AND_WAVE * len(structure.active) * waves


def linear_bytes(structure: Structure, reach: LinearReach) -> float:
    """The same for the linear-scaling solver."""
    listed = [halves for halves in reach[:3] if halves is not None and not is_tiled(halves)]
    pairs = sum(_estimated_pairs(structure, 2 * np.mean(halves)) for halves in listed)
    total = _BYTES_PER_LINEAR_ATOM * len(structure.active) + _BYTES_PER_LINK * pairs
    if reach.coupled is not None:
        coupled = _estimated_pairs(structure, 2 * np.mean(reach.coupled) + _TILE_WIDTH)
        total += _BYTES_PER_COUPLED_PAIR * (2 * reach.iterations + 1) * coupled
    return total


def affordable_copies(layout: Layout) -> int:
    """How many devices may each hold the arrays of a linear layout. Most memory is left free."""
    assert layout.linear is not None
    needed = _BYTES_PER_LINEAR_ATOM * len(layout.numbers)
    if coupled := layout.linear.coupled:
        pairs = len(coupled.first) * coupled.size**2
        needed += _BYTES_PER_COUPLED_PAIR * (2 * layout.linear.iterations + 4) * pairs
    return int(min(memory_limit(), _ASSUMED_MEMORY) * _SHARE_FOR_COPIES / needed)


def _estimated_pairs(structure: Structure, cutoff: float) -> float:
    """The length of a half neighbour list, if the atoms filled their bounding box evenly."""
    count, lattice = len(structure.active), structure.lattice
    axes = np.linalg.svd(lattice)[2][len(lattice) :] if len(lattice) else np.eye(3)
    extents = np.ptp(structure.positions[structure.active] @ axes.T, axis=0)
    width = _CUBE_PER_RADIUS * cutoff
    images = width ** len(lattice) / measure(lattice)
    return count**2 / 2 * images * float(np.prod(width / np.maximum(extents, width)))
