import time

import numpy as np
from ase.units import Bohr


def seconds(function, repeats=1):
    """The median."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def step(calculator, atoms):
    """A whole call, with the search for neighbours. The first one has been made."""

    def call():
        calculator.reset()
        calculator.get_forces(atoms)

    call()
    return call


def ratios_of(atoms):
    return np.where(atoms.numbers == 1, 0.6, 0.9)


def libmbd_energy(atoms, ratios, kpts=None):
    """MBD@rsSCS for PBE and its gradients, in atomic units."""
    import pymbd.fortran

    cell = atoms.cell.array / Bohr if kpts else None
    geometry = pymbd.fortran.MBDGeom(atoms.positions / Bohr, cell, kpts)
    oscillators = pymbd.from_volumes(atoms.get_chemical_symbols(), ratios)
    return geometry.mbd_energy(*oscillators, 0.83, force=True)
