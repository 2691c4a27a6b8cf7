import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.vibrations import VibrationsData
from support.derivatives import numerical_hessian_product, relative_error
from support.structures import ammonia_and_water

from ase_mclf import MBD, MCLF, TS


def test_a_symmetric_molecule_with_a_ghost():
    atoms, calculator = molecule("CH4") + Atoms("X"), MCLF(xc="pbe")
    hessian = calculator.get_property("hessian", atoms)
    units = np.eye(18).reshape(18, 6, 3)
    expected = [numerical_hessian_product(calculator, atoms, unit).ravel() for unit in units]
    assert relative_error(hessian, expected) < 1e-6
    np.testing.assert_array_equal(hessian, hessian.T)
    np.testing.assert_allclose(hessian.reshape(18, 6, 3).sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("calculator", "pbc"),
    [(MBD("pbe", [0.8] * 7, (2, 2, 1)), True), (MCLF("pbe", solver="linear"), False)],
    ids=["k-points", "linear"],
)
def test_products(calculator, pbc):
    atoms, vector = ammonia_and_water(pbc), np.random.default_rng(0).normal(0, 0.3, (7, 3))
    expected = numerical_hessian_product(calculator, atoms, vector)
    assert relative_error(calculator.hessian_product(atoms, vector), expected) < 1e-6


def test_vibrations_add_to_those_of_a_partner():
    atoms, calculator = molecule("H2O"), TS("pbe", [0.9, 0.6, 0.6])
    own = calculator.get_property("hessian", atoms)
    np.testing.assert_array_equal(calculator.get_vibrations(atoms).get_hessian_2d(), own)
    np.testing.assert_allclose(calculator.hessian_product(atoms, np.eye(9)), own, atol=1e-14)
    whole = calculator.get_vibrations(atoms, 30 * np.eye(9))
    np.testing.assert_array_equal(whole.get_hessian_2d(), own + 30 * np.eye(9))
    part = calculator.get_vibrations(atoms, VibrationsData.from_2d(atoms, 30 * np.eye(3), [2]))
    np.testing.assert_array_equal(part.get_hessian_2d(), whole.get_hessian_2d()[6:, 6:])

    other = VibrationsData.from_2d(molecule("CO2"), np.eye(9))
    for partner, message in ((other, "partner"), (np.eye(6), r"shape \(9, 9\)")):
        with pytest.raises(ValueError, match=message):
            calculator.get_vibrations(atoms, partner)
    for vectors, message in ((np.ones(4), "must have shape"), (np.full(9, np.nan), "NaN")):
        with pytest.raises(ValueError, match=message):
            calculator.hessian_product(atoms, vectors)


def test_no_atoms_have_an_empty_hessian():
    assert MCLF("pbe").get_property("hessian", Atoms()).shape == (0, 0)
