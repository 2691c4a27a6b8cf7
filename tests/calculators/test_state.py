"""Reuse, caching, recompilation and storage."""

import copy
import dataclasses
import json
import pickle

import ase.db
import ase.io
import numpy as np
import pytest
from ase.build import molecule
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import SumCalculator
from support.compilations import count_compilations
from support.structures import (
    ACETYLENE,
    ACETYLENE_MOMENTS,
    CALCULATORS,
    ammonia_and_water,
    water_box,
)

from ase_mclf import MBD, MCLF, TS, PairwiseMCLF

pytestmark = pytest.mark.filterwarnings("ignore::ase_mclf.ExtrapolationWarning")


def no_energy():
    return LennardJones(epsilon=0.0)


WRAPPERS = {
    "alone": lambda calculator: calculator,
    "summed": lambda calculator: SumCalculator([no_energy(), calculator]),
    "nested": lambda calculator: SumCalculator([SumCalculator([calculator]), no_energy()]),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_every_change_gives_fresh_results(wrapper):
    atoms, calculator, seen = ACETYLENE.copy(), MCLF(xc="pbe"), []
    atoms.calc = WRAPPERS[wrapper](calculator)
    larger = dataclasses.replace(ACETYLENE_MOMENTS, r4=1.1 * ACETYLENE_MOMENTS.r4)
    for change in (
        lambda: None,
        lambda: atoms.rattle(0.01),
        lambda: atoms.set_initial_charges([-1, 0, 0, 0]),
        lambda: atoms.info.update(charge=1),
        lambda: atoms.info.update(charge=0.5),
        lambda: calculator.set(xc="b3lyp"),
        lambda: calculator.set(moments=ACETYLENE_MOMENTS),
        lambda: calculator.set(moments=larger),
        lambda: calculator.set(moments=None),
        lambda: atoms.set_chemical_symbols("CNH2"),
        lambda: atoms.pop(),
    ):
        change()
        seen.append(atoms.get_potential_energy())
        assert seen[-1] == pytest.approx(
            MCLF(**calculator.todict()).get_potential_energy(atoms.copy()), rel=1e-12
        )
    assert np.abs(np.diff(seen)).min() > 1e-8


def test_a_sum_recalculates_only_what_has_changed(tmp_path):
    class Counting(LennardJones):
        calls = 0

        def calculate(self, *arguments):
            self.calls += 1
            super().calculate(*arguments)

    atoms, partner = molecule("H2O"), Counting()
    atoms.calc = SumCalculator([partner, MCLF(xc="pbe")])
    atoms.get_forces()
    atoms.info["charge"] = 1
    energy = atoms.get_potential_energy()
    assert partner.calls == 1
    ase.io.write(tmp_path / "sum.traj", atoms)
    assert ase.io.read(tmp_path / "sum.traj").get_potential_energy() == energy


def test_initial_charges_count_unless_info_gives_the_charge():
    by_info, by_atoms, overruled = (molecule("H2O") for _ in range(3))
    by_info.info["charge"], overruled.info["charge"] = 1, 0
    for atoms in (by_atoms, overruled):
        atoms.set_initial_charges([0.2, 0.4, 0.4])
    energies = [
        MCLF(xc="pbe").get_potential_energy(a)
        for a in (by_info, by_atoms, overruled, molecule("H2O"))
    ]
    assert energies[0] == energies[1] != energies[2] == energies[3]


def test_volume_ratios_are_copied_and_can_be_set_again():
    ratios, water = np.array([0.9, 0.6, 0.6]), molecule("H2O")
    calculator = TS("pbe", ratios)
    ratios *= 1.2
    before = calculator.get_potential_energy(water)
    assert before == TS("pbe", [0.9, 0.6, 0.6]).get_potential_energy(water)
    calculator.set(volume_ratios=ratios)
    assert (
        calculator.get_potential_energy(water)
        == TS("pbe", ratios).get_potential_energy(water)
        != before
    )


def test_lists_grow_with_no_compilation_as_a_cluster_collapses():
    calculator, path = MBD(xc="pbe"), [water_box(4, spacing=s) for s in np.linspace(3.6, 2.7, 8)]
    calculator.get_potential_energy(path[0])
    with count_compilations() as compilations:
        energies = [calculator.get_potential_energy(atoms) for atoms in path]
    layouts = [MBD(xc="pbe").prepare(path[i], skin=0)._problem.layout for i in (0, -1)]
    assert layouts[1].contact.entries.length > 2 * layouts[0].contact.entries.length
    assert compilations == []
    assert energies[-1] == pytest.approx(MBD(xc="pbe").get_potential_energy(path[-1]), rel=1e-12)


def test_other_molecules_charges_and_functionals_need_no_compilation():
    MCLF(xc="pbe").get_forces(molecule("H2O"))
    anion = molecule("CH3O")
    anion.info["charge"] = -1
    with count_compilations() as compilations:
        MCLF(xc="b3lyp").get_forces(anion)
    assert compilations == []


STORED = {
    **CALCULATORS,
    "moments": lambda: MCLF("PBE-0", ACETYLENE_MOMENTS, np.array([2, 2, 2]), s8=np.float32(1.5)),
    "ratios": lambda: MBD(volume_ratios=np.array([0.9, 0.9, 0.6, 0.6]), beta=0.9),
    "pairs": lambda: PairwiseMCLF(a=1, s8=1, three_body=np.True_),
}


@pytest.mark.parametrize("name", STORED)
def test_calculators_survive_storage_and_copying(name, tmp_path):
    atoms, other = ACETYLENE.copy(), ACETYLENE.copy()
    other.rattle(0.05)
    calculator = atoms.calc = STORED[name]()
    expected, energy = calculator.get_potential_energy(other), atoms.get_potential_energy()

    ase.io.write(tmp_path / "out.traj", atoms)
    ase.io.write(tmp_path / "out.extxyz", atoms)
    ase.db.connect(tmp_path / "out.db").write(atoms)
    for suffix in ("traj", "extxyz", "db"):
        stored = ase.io.read(tmp_path / f"out.{suffix}")
        assert stored.get_potential_energy() == pytest.approx(energy, rel=1e-12)
        np.testing.assert_allclose(stored.get_forces(), atoms.get_forces(), atol=1e-8)

    for twin in (
        pickle.loads(pickle.dumps(atoms)).calc,
        copy.deepcopy(calculator),
        copy.copy(calculator),
        type(calculator)(**json.loads(json.dumps(calculator.todict()))),
        type(calculator)(**ase.db.connect(tmp_path / "out.db").get(1).calculator_parameters),
    ):
        assert twin.get_potential_energy(other) == expected
        twin.set(xc="b3lyp")
    assert calculator.parameters["xc"] != "b3lyp"


def test_a_pickled_sum_still_notices_a_change_of_charge():
    atoms = ammonia_and_water()
    atoms.calc = SumCalculator([no_energy(), MCLF(xc="pbe")])
    neutral = atoms.get_potential_energy()
    twin = pickle.loads(pickle.dumps(atoms))
    twin.info["charge"] = 1
    assert (
        twin.get_potential_energy() == MCLF(xc="pbe").get_potential_energy(twin.copy()) != neutral
    )
