"""Where an Ewald sum is split between real and reciprocal space, chosen on the host."""

import math
from typing import NamedTuple

import numpy as np

from ase_mclf.geometry._lattice import measure

_SHORTEST_CUTOFF = 24.0  # bohr
# Both halves of the sum are cut where their Gaussian has fallen to exp(-x²), about 1e-11.
_DECAY = 5.0


class Split(NamedTuple):
    cutoff: float  # bohr

    @property
    def gamma(self) -> float:
        return _DECAY / self.cutoff

    @property
    def wave_cutoff(self) -> float:
        return 2 * self.gamma * _DECAY


def choose_split(lattice: np.ndarray, damping_reach: np.ndarray, many_kpoints: bool) -> Split:
    """A longer real-space part means fewer waves, which are paid for at every k-point."""
    width = measure(lattice) ** (1 / len(lattice))
    fastest = width * (1.6 if many_kpoints and len(lattice) == 3 else 0.8)
    least_memory = 6 * math.sqrt(width)
    return Split(
        max(_SHORTEST_CUTOFF, 2 * damping_reach.max(initial=0), min(fastest, least_memory))
    )
