"""The linear-scaling solver against the dense one, on large systems."""

import numpy as np
import pytest
from support.structures import results, urea, water_box

from ase_mclf import MBD, MCLF
from ase_mclf.fitting._files import load_benchmark

pytestmark = pytest.mark.slow
SOLVERS = ("linear", "dense")


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        (MCLF, lambda: water_box(7)),
        (MCLF, lambda: urea((4, 4, 4))),
        (MBD, lambda: water_box(7, True)),
    ],
    ids=["water cluster", "urea cell", "MBD water cell"],
)
def test_a_thousand_atoms(kind, make):
    linear, dense = (results(kind(xc="pbe", solver=solver), make()) for solver in SOLVERS)
    energy = linear["energy"] / dense["energy"] - 1
    forces = np.std(linear["forces"] - dense["forces"]) / np.std(dense["forces"])
    print(f"Energy {energy:.3%}, forces {forces:.2%}")
    assert abs(energy) < 2e-3
    assert forces < 0.01


def test_s12l(reference):
    benchmark = load_benchmark(reference, "s12l")
    linear, dense = (
        benchmark.reaction_energies(MCLF(xc="pbe", solver=solver).get_potential_energy)
        for solver in SOLVERS
    )
    print(f"The binding energies differ by up to {np.abs(linear - dense).max():.2f} kcal/mol")
    assert np.abs(linear - dense).max() < 0.3
