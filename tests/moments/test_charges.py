"""Ions stay ions, charges change smoothly, and a user can fix those of fragments."""

import io

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule

from ase_mclf import MCLF, analyse, interaction, set_fragment_charges
from ase_mclf.fitting._paths import substitution

pytestmark = pytest.mark.filterwarnings("ignore::ase_mclf.ExtrapolationWarning")


def charges(atoms):
    return atoms.numbers - analyse(atoms).moments.electrons


def hydrated(symbol, distance):
    """With three molecules of water, at other distances and angles than any in the training."""
    cluster = Atoms(symbol)
    for direction in np.array([(1, 0, 0.3), (-0.5, 0.9, 0.3), (-0.5, -0.9, 0.3)]):
        water = molecule("H2O")
        water.positions -= water.positions[0]
        water.rotate(
            -water.positions[1] if symbol == "Cl" else water.positions[1:].sum(0), direction
        )
        water.positions += distance * direction / np.linalg.norm(direction)
        cluster += water
    return cluster


def apart(first, second):
    atoms = first + second
    atoms.positions[len(first) :, 0] += 60
    return atoms


def test_the_ions_of_a_dissolved_salt_stay_ions():
    sodium, chloride = hydrated("Na", 2.35), hydrated("Cl", 3.15)
    salt = apart(sodium, chloride)
    np.testing.assert_allclose(charges(salt)[[0, 10]], [0.9, -0.8], atol=0.25)
    sodium.info["charge"], chloride.info["charge"] = 1, -1
    calculator = MCLF(xc="b3lyp")
    alone = sum(calculator.get_potential_energy(ion) for ion in (sodium, chloride))
    assert calculator.get_potential_energy(salt) == pytest.approx(alone, rel=0.1)


@pytest.mark.parametrize(("name", "charge"), [("NH4", 1), ("HCOO", -1)])
def test_an_ion_that_its_bonds_give_away_hardly_needs_its_charge(name, charge):
    atoms = molecule("HCOOH")[[0, 1, 2, 4]]
    if name == "NH4":
        atoms = Atoms("NH4", 0.94 * molecule("CH4").positions)
    neutral = MCLF(xc="b3lyp").get_potential_energy(atoms)
    atoms.info["charge"] = charge
    assert MCLF(xc="b3lyp").get_potential_energy(atoms) == pytest.approx(neutral, rel=0.2)


def test_the_charge_passes_gradually_through_a_transition_state():
    leaving = [charges(atoms)[4] for atoms in substitution(17, 17).frames]
    assert leaving[0] - leaving[-1] > 0.3
    assert np.abs(np.diff(leaving)).max() < (leaving[0] - leaving[-1]) / 3


def test_fragments_with_given_charges_are_what_they_are_alone():
    hydroxide, sodium = molecule("OH"), Atoms("Na")
    atoms, calculator = apart(apart(sodium, hydroxide), molecule("H2O")[:]), MCLF(xc="pbe")
    atoms.positions[3:, 1] += 60
    before = calculator.get_potential_energy(atoms)
    set_fragment_charges(atoms, [[0], [1, 2]], [1, -1])
    assert [part.sum() for part in np.split(charges(atoms), [1, 3])] == pytest.approx([1, -1, 0])
    assert calculator.get_potential_energy(atoms) != pytest.approx(before, rel=1e-3)
    assert interaction(atoms, calculator).energy == pytest.approx(0, abs=1e-7)

    text = io.StringIO()
    ase.io.write(text, atoms, format="extxyz")
    saved = ase.io.read(io.StringIO(text.getvalue()), format="extxyz")
    np.testing.assert_allclose(charges(saved), charges(atoms), atol=1e-6)
    np.testing.assert_allclose(charges(atoms[:3]), charges(atoms)[:3], atol=1e-9)


def test_new_groups_alone_make_a_calculator_start_again():
    atoms, calculator = apart(Atoms("Na"), molecule("OH")), MCLF(xc="b3lyp")
    set_fragment_charges(atoms, [[0], [1, 2]], [1, -1])
    ions = calculator.get_potential_energy(atoms)
    atoms.arrays["charge_group"][:] = 0
    assert calculator.get_potential_energy(atoms) != pytest.approx(ions, rel=1e-3)


@pytest.mark.parametrize(
    ("fragments", "given", "message"),
    [
        ([[0], [1, 2]], [1], "must be 2 numbers"),
        ([[0], [1, 2]], [1, 1], "add up to 2, but the total charge is 0"),
        ([[0], [0, 1]], [1, -1], "listed twice"),
        ([[1]], [2], r"impossible for the fragment of atom 1 \(H\)"),
    ],
)
def test_bad_fragments_change_nothing(fragments, given, message):
    atoms = molecule("H2O")
    atoms.info["charge"] = 0
    with pytest.raises(ValueError, match=message):
        set_fragment_charges(atoms, fragments, given)
    assert atoms.arrays.keys() == molecule("H2O").arrays.keys()


def test_a_total_charge_that_contradicts_the_fragments_is_refused():
    atoms = molecule("H2O")
    set_fragment_charges(atoms, [[0]], [-1])
    atoms.info["charge"] = 0
    with pytest.raises(ValueError, match="fragments add up to -1, but the total charge is 0"):
        analyse(atoms)
