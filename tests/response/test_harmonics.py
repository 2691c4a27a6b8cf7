import numpy as np
import pytest
from hypothesis import given, strategies
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from ase_mclf.response._harmonics import interaction_tensor, of_rank, regular, rotation, translation

seeds = strategies.integers(0, 2**32 - 1)


@given(seeds)
def test_the_addition_theorem(seed):
    a, b = Rotation.random(2, random_state=seed).apply((0, 0, 1))
    products = regular(a, 8) * regular(b, 8)
    for rank in range(9):
        assert products[of_rank(rank)].sum() == pytest.approx(eval_legendre(rank, a @ b), abs=1e-12)


@given(seeds)
def test_shifting_turning_and_mirroring(seed):
    point, shift = np.random.default_rng(seed).normal(size=(2, 3))
    turn = -Rotation.random(random_state=seed).as_matrix()
    values = regular(point, 4)
    np.testing.assert_allclose(
        translation(shift, 4) @ values, regular(point + shift, 4), atol=1e-10
    )
    np.testing.assert_allclose(rotation(turn, 4) @ values, regular(turn @ point, 4), atol=1e-10)


@pytest.mark.parametrize("lmax", range(5))
def test_the_interaction_tensor_converges_to_coulombs_law(lmax):
    a, b, direction = np.random.default_rng(1).normal(size=(3, 3))

    def error(apart):
        found = regular(a, lmax) @ interaction_tensor(apart, lmax) @ regular(b, lmax)
        return abs(found - 1 / np.linalg.norm(apart + b - a))

    assert np.log2(error(40 * direction) / error(80 * direction)) == pytest.approx(
        lmax + 2, abs=0.2
    )
