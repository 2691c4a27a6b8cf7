"""The tables behind the fits against the calculators, and the fit of the shared radii."""

import numpy as np
import pytest
from ase.build import molecule
from support.structures import ammonia_and_water

from ase_mclf import MCLF, PairwiseMCLF
from ase_mclf.damping_fit._forms import POWER
from ase_mclf.damping_fit._solver import Target, fit, predict
from ase_mclf.damping_fit._tables import tabulate
from ase_mclf.data._models import resolve_model
from ase_mclf.energy._parameters import functionals
from ase_mclf.energy._radii import shipped_exponents
from ase_mclf.fitting.damping._rivals import RATIONAL, RATIONAL_WITH_C10
from ase_mclf.io.benchmarks._benchmark import Benchmark


def tabulated(structures):
    rows = [{"name": f"set_{index // 3}_{index}"} for index in range(len(structures))]
    return tabulate(Benchmark("set", structures, np.eye(len(structures)), rows))


@pytest.fixture(scope="module")
def dimers():
    structures = []
    for formula in ("H2O", "N2", "NH3", "CO2", "C2H2", "HCl"):
        for distance in (2.6, 3.2, 4.0):
            structures.append(molecule(formula) + molecule(formula))
            structures[-1].positions[len(structures[-1]) // 2 :, 0] += distance
    return tabulated(structures)


def test_tables_give_the_energies_of_the_calculators(dimers):
    # A crystal's table takes the damping of distant pairs to be rational.
    for data, tolerance in ((dimers, 1e-10), (tabulated([ammonia_and_water(True)]), 5e-4)):
        for kind in (MCLF, PairwiseMCLF):
            values = functionals(kind.__name__, resolve_model())["b3lyp"]
            found = predict(POWER, kind is MCLF, values, shipped_exponents(resolve_model()), data)
            expected = data.benchmark.reaction_energies(
                kind(xc="b3lyp", solver="dense").get_potential_energy
            )
            np.testing.assert_allclose(found, expected, rtol=tolerance)


def test_rational_parameters_are_recovered(dimers):
    truths = {
        RATIONAL: MCLF(a=1.07, s8=1.9),
        RATIONAL_WITH_C10: PairwiseMCLF(a=1.07, s8=1.9, s10=1.9),
    }
    for form, truth in truths.items():
        target = Target(
            "own", dimers, dimers.benchmark.reaction_energies(truth.get_potential_energy), 10
        )
        found = fit(
            form, form is RATIONAL, [target], shipped_exponents(resolve_model()), shared=False
        )
        assert found.parameters["own"] == pytest.approx({"a": 1.07, "s8": 1.9}, rel=2e-3)


def test_shared_radii_are_recovered_and_an_outlier_shows_in_its_own_fold(dimers):
    exponents, shipped = (
        shipped_exponents(resolve_model()) + 0.05,
        functionals("MCLF", resolve_model()),
    )
    targets = [
        Target(xc, dimers, predict(POWER, True, shipped[xc], exponents, dimers), 100)
        for xc in ("pbe", "b3lyp")
    ]
    targets[0].missing[4] += 1
    start = fit(POWER, True, targets, shipped_exponents(resolve_model()), shared=False)
    found = fit(POWER, True, targets, shipped_exponents(resolve_model()), shared=True)
    assert np.abs(found.errors[1]).mean() < np.abs(start.errors[1]).mean() / 3
    assert found.unseen_errors[0][4] == pytest.approx(-1, abs=0.03)
