"""The calculators inside ASE's own machinery, and inside other processes."""

import multiprocessing
import pickle

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import SumCalculator
from ase.calculators.singlepoint import SinglePointCalculator

from ase_mclf import TS


def water_energy():
    return TS("pbe").get_potential_energy(molecule("H2O"))


def test_results_after_a_hessian_suit_ase(monkeypatch):
    monkeypatch.setattr("ase_mclf.calculators._base.hessian", lambda *_: np.eye(9))
    atoms, calculator = molecule("H2O"), TS("pbe")
    hessian = calculator.get_property("hessian", atoms)
    energy = SinglePointCalculator(atoms, **calculator.results).get_potential_energy()
    assert calculator.export_properties()["energy"] == energy
    for own in (calculator, pickle.loads(pickle.dumps(calculator))):
        assert not own.calculation_required(atoms, ["hessian"])
        np.testing.assert_array_equal(own.results["hessian"], hessian)


@pytest.mark.parametrize(
    "atoms",
    [
        Atoms("H", info={"charge": 1}),
        Atoms("H", charges=[1], cell=[9, 9, 9], pbc=True),
        Atoms("HeX", [(0, 0, 0), (0, 0, 1)], info={"charge": 2}),
    ],
)
def test_a_bare_nucleus_has_no_dispersion(atoms):
    calculator = TS("pbe")
    assert calculator.get_potential_energy(atoms) == 0
    np.testing.assert_array_equal(calculator.get_forces(atoms), np.zeros((len(atoms), 3)))


def test_images_that_share_a_calculator_keep_their_energies(tmp_path):
    shared, images = TS("pbe"), [molecule("H2O") for _ in range(3)]
    for seed, atoms in enumerate(images):
        atoms.rattle(0.05, seed=seed)
        atoms.calc = SumCalculator([LennardJones(epsilon=0), shared])
    energies = [atoms.get_potential_energy() for atoms in images]
    ase.io.write(tmp_path / "neb.traj", images)
    assert [a.get_potential_energy() for a in ase.io.read(tmp_path / "neb.traj", ":")] == energies

    images[0].info["charge"] = 1
    assert images[0].get_potential_energy() != energies[0]
    shared.set(xc="b3lyp")
    for atoms in images:
        expected = shared.get_potential_energy(atoms)  # this must not hide the change from the sum
        assert atoms.get_potential_energy() == expected not in energies


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_fails_at_once():
    energy = water_energy()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        child = pool.apply_async(TS("pbe").get_potential_energy, (molecule("H2O"),))
        with pytest.raises(RuntimeError, match="spawn"):
            child.get(timeout=60)
    assert water_energy() == energy
