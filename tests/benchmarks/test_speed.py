"""Warm times for energy and forces, as ratios to a yardstick that is timed in the same run."""

import numpy as np
import pytest
from ase.build import molecule
from ase.units import Bohr, Hartree
from support.derivatives import relative_error
from support.structures import urea, water_box
from support.timing import d3, libmbd_energy, ratios_of, seconds, step

from ase_mclf import MBD, MCLF


def cluster(atoms):
    atoms.pbc = False
    return atoms


SYSTEMS = {
    "water 24": lambda: water_box(2),
    "water 192": lambda: water_box(4),
    "water 1,029": lambda: water_box(7),
    "water cell 81": lambda: water_box(3, True),
    "water cell 3,000": lambda: water_box(10, True),
    "urea 1,024": lambda: cluster(urea((4, 4, 4))),
    "urea cell 2,880": lambda: urea((6, 5, 6)),
}


def report(label, ours, name, yardstick):
    print(f"\n{label}: {ours:.4g} s; {name} {yardstick:.4g} s; ratio {ours / yardstick:.3g}")


@pytest.mark.parametrize(
    ("name", "kpts"), [("water 192", None), ("water cell 81", (2, 2, 2)), ("water 1,029", None)]
)
def test_mbd_against_libmbd(libmbd, name, kpts):
    atoms, theirs = SYSTEMS[name](), []
    calculator = MBD("pbe", ratios_of(atoms), kpts)
    ours = seconds(step(calculator, atoms), 3)
    yardstick = seconds(lambda: theirs.extend(libmbd_energy(atoms, ratios_of(atoms), kpts)))
    report(f"MBD, {name}", ours, "libMBD", yardstick)
    print(f"The energies differ by {calculator.results['energy'] / Hartree / theirs[0] - 1:.0e}")
    assert calculator.results["energy"] == pytest.approx(theirs[0] * Hartree, rel=1e-5)
    assert relative_error(calculator.results["forces"], -theirs[1] * Hartree / Bohr) < 1e-4


def test_a_small_system_against_libmbd(libmbd):
    atoms, calculator = SYSTEMS["water 24"](), MCLF(xc="pbe")
    ours = seconds(step(calculator, atoms), 101)
    yardstick = seconds(lambda: libmbd_energy(atoms, ratios_of(atoms)), 51)
    report("MCLF, water 24", ours, "libMBD", yardstick)
    batch = []
    each = seconds(lambda: batch.extend(calculator.calculate_many([atoms] * 300))) / 300
    report("The same in a batch", each, "libMBD", yardstick)
    assert batch[-1]["energy"] == calculator.results["energy"]


@pytest.mark.parametrize("name", ["water 1,029", "urea 1,024"])
def test_mclf_against_one_eigh(name):
    atoms, calculator = SYSTEMS[name](), MCLF(xc="pbe")
    matrix = np.random.default_rng(0).normal(size=(3 * len(atoms),) * 2)
    matrix += matrix.T
    ours = seconds(step(calculator, atoms), 3)
    report(f"MCLF, {name}", ours, "eigh", seconds(lambda: np.linalg.eigh(matrix), 3))
    assert np.abs(calculator.results["forces"].sum(axis=0)).max() < 1e-9


@pytest.mark.parametrize("name", ["water cell 3,000", "urea cell 2,880"])
def test_a_large_cell_against_d3(name):
    atoms, calculator, theirs = SYSTEMS[name](), MCLF(xc="pbe"), {}
    ours = seconds(step(calculator, atoms))
    report(f"MCLF, {name}", ours, "D3(BJ)", seconds(lambda: theirs.update(d3(atoms)), 2))
    assert 0.5 < calculator.results["energy"] / (Hartree * theirs["energy"]) < 2


@pytest.mark.parametrize("name", ["water 99", "C60"])
def test_the_hessian_against_finite_differences(name):
    atoms, calculator = molecule("C60") if name == "C60" else water_box(4)[:99], MCLF(xc="pbe")
    columns = []

    def exact():
        calculator.reset()
        return calculator.get_property("hessian", atoms)

    def differences():
        for shift in 1e-4 * np.eye(3 * len(atoms)).reshape(-1, len(atoms), 3):
            ahead, behind = atoms.copy(), atoms.copy()
            ahead.positions += shift
            behind.positions -= shift
            columns.append((calculator.get_forces(behind) - calculator.get_forces(ahead)) / 2e-4)

    hessian = exact()
    report(f"Hessian, {name}", seconds(exact), "central differences", seconds(differences))
    error = np.abs(hessian - np.reshape(columns, hessian.shape)).max()
    print(f"They differ by {error:.0e} eV/Å², of {np.abs(hessian).max():.2f}")
    assert error < 1e-6
