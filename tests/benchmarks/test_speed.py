"""Warm times for energy and forces, as ratios to a yardstick that is timed in the same run."""

import numpy as np
import pytest
from ase.build import molecule
from ase.units import Bohr, Hartree
from support.derivatives import relative_error
from support.structures import water_box
from support.timing import libmbd_energy, ratios_of, seconds, step

from ase_mclf import MBD, MCLF

SYSTEMS = {
    "water 24": lambda: water_box(2),
    "water 192": lambda: water_box(4),
    "water 1,029": lambda: water_box(7),
    "water cell 81": lambda: water_box(3, True),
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
    # Beyond 288 atoms the default is the fast solver, which promises less.
    energy, forces = (1e-5, 1e-4) if len(atoms) <= 288 else (1e-3, 1e-2)
    assert calculator.results["energy"] == pytest.approx(theirs[0] * Hartree, rel=energy)
    assert relative_error(calculator.results["forces"], -theirs[1] * Hartree / Bohr) < forces


def test_a_small_system_against_libmbd(libmbd):
    atoms, calculator = SYSTEMS["water 24"](), MCLF(xc="pbe")
    ours = seconds(step(calculator, atoms), 101)
    yardstick = seconds(lambda: libmbd_energy(atoms, ratios_of(atoms)), 51)
    report("MCLF, water 24", ours, "libMBD", yardstick)
    batch = []
    each = seconds(lambda: batch.extend(calculator.calculate_many([atoms] * 300))) / 300
    report("The same in a batch", each, "libMBD", yardstick)
    assert batch[-1]["energy"] == calculator.results["energy"]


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
