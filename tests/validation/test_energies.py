"""Mean absolute errors in kcal/mol, through the calculators and with default moments."""

import itertools

import numpy as np
import pytest

from ase_mclf import MBD, MCLF, TS, PairwiseMCLF
from ase_mclf.fitting._files import load_benchmark
from ase_mclf.fitting.accuracy._errors import HYBRID_SETS, METHODS, energy_rows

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
        pytest.param("x23", "pbe", 0.60, marks=slow),
        pytest.param("s12l", "pbe", 1.6, marks=slow),
        pytest.param("solids", "pbe", 4.0, marks=slow),
    ],
)
def test_mclf_meets_its_targets(reference, name, xc, target):
    assert mean_error(load_benchmark(reference, name), MCLF, xc) <= target


def test_s66x8_over_nine_functionals(reference):
    errors = [row.errors[0] for row in energy_rows(reference, "s66x8")]
    print(f"S66x8, mean of {len(errors)} functionals: {np.mean(errors):.3f}")
    assert np.mean(errors) <= 0.215


@slow
def test_twelve_sets_against_d4(reference):
    rows = [row for name in HYBRID_SETS for row in energy_rows(reference, name)]
    ratios = np.array([row.errors[0] / row.errors[METHODS.index("D4")] for row in rows])
    print(f"{len(ratios)} ratios to D4: mean {ratios.mean():.2f}, largest {ratios.max():.2f}")
    assert ratios.mean() <= 0.9
    assert ratios.max() <= 1.25


@slow
@pytest.mark.parametrize(
    ("calculator", "name"), list(itertools.product([MCLF, PairwiseMCLF, MBD, TS], ["s66x8", "s22"]))
)
def test_every_method_removes_most_of_the_error_of_plain_dft(reference, calculator, name):
    benchmark = load_benchmark(reference, name)
    for xc in ("pbe", "pbe0", "b3lyp"):
        if (missing := benchmark.missing_energy(xc)) is not None:
            assert mean_error(benchmark, calculator, xc) < 0.4 * np.abs(missing).mean()
