"""A structure to compute, and the tools that all families build theirs with."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.calculators.calculator import CalculatorError
from ase.data import atomic_numbers, covalent_radii

Random = np.random.Generator


class Job(NamedTuple):
    family: str
    name: str
    builder: Callable[[Random], Atoms]

    def build(self) -> Atoms:
        """The name seeds the random choices, so that the order of the jobs does not matter."""
        return self.builder(np.random.default_rng(zlib.crc32(self.name.encode())))


def radius(symbol: str) -> float:
    return float(covalent_radii[atomic_numbers[symbol]])


def relaxed(atoms: Atoms) -> Atoms:
    """Near a minimum of GFN2-xTB, or as it came if that fails or lets atoms collapse."""
    from ase.optimize import LBFGS
    from tblite.ase import TBLite

    trial = atoms.copy()
    trial.calc = TBLite(
        charge=atoms.info.get("charge", 0),
        multiplicity=atoms.info.get("multiplicity", 1),
        electronic_temperature=1000.0,
        verbosity=0,
    )
    try:
        LBFGS(trial, logfile=None, maxstep=0.1).run(fmax=0.04, steps=60)
    except (CalculatorError, RuntimeError):
        return atoms
    return trial.copy() if tightest_contact(trial) > 0.68 else atoms


def tightest_contact(atoms: Atoms) -> float:
    """The shortest distance, in covalent bond lengths."""
    radii = covalent_radii[atoms.numbers]
    ratios = atoms.get_all_distances() / (radii[:, None] + radii)
    return float(np.min(ratios + np.diag(np.full(len(atoms), np.inf))))


def rattled(atoms: Atoms, width: float, random: Random) -> Atoms:
    atoms.positions += random.normal(0, width, (len(atoms), 3))
    return atoms
