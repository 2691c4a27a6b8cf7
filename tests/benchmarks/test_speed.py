"""Warm times for energy and forces, as ratios to a yardstick that is timed in the same run."""

import time

import numpy as np
import pytest
from ase.units import Bohr, Hartree
from support.derivatives import relative_error
from support.structures import water_box

from ase_mclf import MBD, MCLF, TS, PairwiseMCLF


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def step(calculator, atoms):
    """A whole call, with the search for neighbours. The first one has been made."""

    def call():
        calculator.reset()
        calculator.get_forces(atoms)

    call()
    return call


@pytest.mark.parametrize(
    ("side", "kpts", "repeats"), [(4, None, 5), (3, (2, 2, 2), 1), (7, None, 1)]
)
def test_mbd_against_libmbd(libmbd, side, kpts, repeats):
    atoms = water_box(side, pbc=bool(kpts))
    ratios, theirs = np.tile([0.9, 0.6, 0.6], side**3), []
    calculator = MBD("pbe", ratios, kpts)

    def call_libmbd():
        geometry = libmbd.fortran.MBDGeom(
            atoms.positions / Bohr, atoms.cell.array / Bohr if kpts else None, kpts
        )
        theirs[:] = geometry.mbd_energy(
            *libmbd.from_volumes(atoms.get_chemical_symbols(), ratios), 0.83, force=True
        )

    call = step(calculator, atoms)
    ours = np.median([seconds(call) for _ in range(5)])
    yardstick = np.median([seconds(call_libmbd) for _ in range(repeats)])
    print(f"\nMBD, {len(atoms)} atoms, kpts {kpts}: {ours:.3f} s;", end=" ")
    print(f"libMBD {yardstick:.2f} s; {yardstick / ours:.1f}x")
    assert calculator.results["energy"] == pytest.approx(theirs[0] * Hartree, rel=1e-5)
    assert relative_error(calculator.results["forces"], -theirs[1] * Hartree / Bohr) < 1e-4


def test_mclf_against_one_eigh():
    atoms, calculator = water_box(7), MCLF(xc="pbe")
    matrix = np.random.default_rng(0).normal(size=(3 * len(atoms),) * 2)
    matrix += matrix.T
    call = step(calculator, atoms)
    ours, yardstick = np.median(
        [(seconds(call), seconds(lambda: np.linalg.eigh(matrix))) for _ in range(5)], axis=0
    )
    print(
        f"\nMCLF, {len(atoms)} atoms: {ours:.2f} s; eigh {yardstick:.2f} s; {ours / yardstick:.2f}x"
    )
    assert np.abs(calculator.results["forces"].sum(axis=0)).max() < 1e-9


@pytest.mark.parametrize(("side", "pbc"), [(2, False), (4, False), (3, True)])
def test_the_four_calculators(side, pbc):
    atoms, times = water_box(side, pbc), {}
    for kind in (MCLF, PairwiseMCLF, MBD, TS):
        calculator = kind(xc="pbe")
        call = step(calculator, atoms)
        times[kind.__name__] = round(1e3 * float(np.median([seconds(call) for _ in range(9)])), 1)
        assert -0.15 < calculator.results["energy"] / side**3 < -0.01
    print(f"\n{len(atoms)} atoms, periodic {pbc}, in ms: {times}")
