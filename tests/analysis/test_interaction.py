import numpy as np
import pytest
from ase.calculators.lj import LennardJones
from ase.collections import s22
from ase.units import Bohr, Hartree
from support.structures import ammonia_and_water, moments_behind

from ase_mclf import (
    MBD,
    MCLF,
    PairwiseMCLF,
    analyse,
    binding_curve,
    interaction,
    molecular_c6,
)


@pytest.mark.parametrize("kind", [MCLF, MBD])
def test_the_parts_add_up_to_the_difference_of_energies(kind):
    atoms, calculator = ammonia_and_water(), kind("pbe")
    whole, first, second = map(calculator.get_potential_energies, (atoms, atoms[:4], atoms[4:]))
    found = interaction(atoms, calculator)
    assert found.fragments == [[0, 1, 2, 3], [4, 5, 6]]
    np.testing.assert_allclose(found.energies, whole - [*first, *second], atol=1e-12)
    assert sum(found.terms.values()) == pytest.approx(found.energy)
    assert 0 < abs(found.terms["many_body"]) < 0.3 * abs(found.terms["c6"])


@pytest.mark.parametrize(("model", "powers"), [("1", (6, 8)), ("2", (6,))])
def test_each_term_falls_with_its_power(model, powers):
    dimer = s22["Water_dimer"]
    curve = binding_curve(dimer, PairwiseMCLF("b3lyp", model=model), shifts=[20, 40])
    for power in powers:
        near, far = curve.terms[f"c{power}"] * curve.distances**power
        assert near == pytest.approx(far, rel=0.02)
    c6 = -curve.terms["c6"][1] * curve.distances[1] ** 6 / Hartree / Bohr**6
    water = dimer[:3]
    moments = moments_behind(PairwiseMCLF("b3lyp", model=model), water)
    assert c6 == pytest.approx(molecular_c6(analyse(water, moments)), rel=0.03)
    assert np.abs(curve.terms["many_body"]).max() == 0


def test_a_curve_has_the_partners_interaction():
    dimer, partner = s22["Water_dimer"], LennardJones(rc=9)
    curve = binding_curve(dimer, MCLF("pbe"), shifts=[0], partner=lambda _: partner)
    whole, *parts = map(partner.get_potential_energy, (dimer, dimer[:3], dimer[3:]))
    assert curve.uncorrected == pytest.approx([whole - sum(parts)])


def test_molecules_are_joined_across_the_cell():
    atoms, calculator = ammonia_and_water(pbc=True), MCLF("pbe")
    molecules = [atoms[:4], atoms[4:]]
    for molecule in molecules:
        molecule.pbc = False
    expected = calculator.get_potential_energy(atoms)
    expected -= sum(map(MCLF("pbe").get_potential_energy, molecules))
    atoms.wrap()
    assert interaction(atoms, calculator).energy == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("fragments", "charge", "cause"),
    [
        ([[0, 1], [1]], 0, "twice"),
        ([[7]], 0, "no atom 7"),
        ([list(range(7))], 0, "single fragment"),
        (None, 1, "Give the charges"),
    ],
)
def test_bad_fragments(fragments, charge, cause):
    atoms = ammonia_and_water()
    atoms.info["charge"] = charge
    with pytest.raises(ValueError, match=cause):
        interaction(atoms, MCLF("pbe"), fragments)
