"""Mean absolute errors in kcal/mol, through the calculators and with default moments."""

import itertools

import numpy as np
import pytest

from ase_mclf import MBD, MCLF, TS, PairwiseMCLF
from ase_mclf.fitting._benchmarks import load_benchmark

pytestmark = pytest.mark.filterwarnings("ignore::ase_mclf.ExtrapolationWarning")
slow = pytest.mark.slow


def mean_error(benchmark, calculator, xc):
    energies = benchmark.reaction_energies(calculator(xc=xc).get_potential_energy)
    error = np.abs(energies - benchmark.missing_energy(xc)).mean()
    print(f"{benchmark.name} {calculator.__name__} {xc}: {error:.3f}")
    return error


@pytest.mark.parametrize(
    ("name", "xc", "target"),
    [
        ("s66x8", "pbe", 0.32),
        ("s66x8", "b3lyp", 0.22),
        pytest.param("x23", "pbe", 0.80, marks=slow),
    ],
)
def test_mclf_meets_its_targets(reference, name, xc, target):
    assert mean_error(load_benchmark(reference, name), MCLF, xc) <= target


@slow
@pytest.mark.parametrize(
    ("calculator", "name"),
    [
        *itertools.product([MCLF, PairwiseMCLF, MBD, TS], ["s66x8", "s22"]),
        (MCLF, "s12l"),
    ],
)
def test_every_method_removes_most_of_the_error_of_plain_dft(reference, calculator, name):
    benchmark = load_benchmark(reference, name)
    for xc in ("pbe", "pbe0", "b3lyp"):
        if (missing := benchmark.missing_energy(xc)) is not None:
            assert mean_error(benchmark, calculator, xc) < 0.4 * np.abs(missing).mean()
