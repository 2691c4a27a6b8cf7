"""Many-body dispersion energies, forces and stress for ASE, written in JAX.

The names listed here are the public interface. Modules that start with an underscore are private.
"""

from ase_mclf._errors import (
    EstimatedMomentsWarning,
    ExtrapolationWarning,
    PolarizationCatastropheError,
)
from ase_mclf._version import __version__
from ase_mclf.calculators._analyse import analyse
from ase_mclf.calculators._calculators import MBD, MCLF, TS, PairwiseMCLF
from ase_mclf.calculators._moment_files import read_moments, write_moments
from ase_mclf.calculators._partition import partition
from ase_mclf.calculators._populations import population_ratios
from ase_mclf.energy._functions import dispersion_energy, predict_moments, predict_volume_ratios
from ase_mclf.energy._system import System
from ase_mclf.moments._moments import Moments
from ase_mclf.polarizability._analysis import Analysis, molecular_c6

__all__ = [
    "MBD",
    "MCLF",
    "TS",
    "Analysis",
    "EstimatedMomentsWarning",
    "ExtrapolationWarning",
    "Moments",
    "PairwiseMCLF",
    "PolarizationCatastropheError",
    "System",
    "__version__",
    "analyse",
    "dispersion_energy",
    "molecular_c6",
    "partition",
    "population_ratios",
    "predict_moments",
    "predict_volume_ratios",
    "read_moments",
    "write_moments",
]
