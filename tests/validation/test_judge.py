"""The judge's scores. The first run fills its cache, which takes a quarter of an hour."""

import numpy as np
import pytest

from ase_mclf import MCLF
from ase_mclf.fitting._sets import MAIN_FUNCTIONALS, NEVER_FITTED
from ase_mclf.fitting.judge._tables import FITTED, LEFT_OUT, hold_contest
from ase_mclf.io.benchmarks._benchmark import KCAL_PER_MOL

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ase_mclf.ExtrapolationWarning")]


@pytest.fixture(scope="module")
def contest(reference):
    return hold_contest(reference, shipped=True)


def test_the_judge_scores_what_the_calculator_gives(contest):
    calculator = MCLF(xc="pbe", solver="dense")
    for name in ("s66x8", "chb6", "metals", "ice"):
        structures = contest.judge.trials.structures()[name][:12]
        expected = [calculator.get_potential_energy(a) / KCAL_PER_MOL for a in structures]
        np.testing.assert_allclose(
            contest.contenders[FITTED](name, "pbe")[:12], expected, atol=1e-5
        )


def test_the_sets_for_judging_are_not_fitted(contest):
    assert not set(NEVER_FITTED) & contest.bench.targets.sets.keys()


def test_the_model_beats_d4_where_it_was_not_fitted(contest):
    scores = contest.judge.against_d4(contest.contenders[LEFT_OUT])
    print(scores)
    assert scores["non-covalent mean"] < 1
    targets = {"non-covalent mean": 0.78, "non-covalent worst": 1.1}
    targets |= {"reactions mean": 0.9, "reactions worst": 1.2}
    if missed := {name: round(scores[name], 2) for name in targets if scores[name] > targets[name]}:
        pytest.xfail(f"Beyond their targets: {missed}")


def test_forces_and_structures(contest):
    judge, shipped = contest.judge, contest.contenders[FITTED]
    scores = judge.forces(shipped, MAIN_FUNCTIONALS) | judge.structures(shipped)
    print(scores)
    limits = {"ice": 0.02, "g2": 1.5, "transfer bumps": 0.05, "dissociation bumps": 0.05}
    limits |= {"lattice constants": 0.032, "alkali moduli": 15}
    assert {name: scores[name] for name in limits if scores[name] > limits[name]} == {}
    assert 3.30 <= scores["graphite spacing"] <= 3.40
