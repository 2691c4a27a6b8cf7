import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.calculator import PropertyNotImplementedError
from ase.stress import voigt_6_to_full_3x3_stress
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.derivatives import relative_error
from support.structures import (
    ACETYLENE,
    ACETYLENE_MOMENTS,
    CALCULATORS,
    PERIODICITIES,
    ammonia_and_water,
    results,
)

from ase_mclf import MBD, MCLF, TS, Moments

every_calculator = pytest.mark.parametrize("name", CALCULATORS)


def assert_same(found, expected, keys=("energy", "energies", "forces", "stress"), tolerance=1e-8):
    for key in keys:
        assert relative_error(found[key], expected[key]) < tolerance, key


@every_calculator
@pytest.mark.parametrize("kind", PERIODICITIES)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000))
def test_rotation_reflection_translation_and_permutation(name, kind, seed):
    atoms, random = ammonia_and_water(PERIODICITIES[kind]), np.random.default_rng(seed)
    turn, order = -Rotation.random(random_state=random).as_matrix(), random.permutation(7)
    moved = atoms[order]
    moved.positions, moved.cell = moved.positions @ turn + random.normal(0, 9, 3), moved.cell @ turn
    before, after = (results(CALCULATORS[name](), each) for each in (atoms, moved))
    assert after["energy"] == pytest.approx(before["energy"], rel=1e-9)
    assert relative_error(after["energies"], before["energies"][order]) < 1e-8
    assert relative_error(after["forces"], before["forces"][order] @ turn) < 1e-8
    stresses = [voigt_6_to_full_3x3_stress(each["stress"]) for each in (before, after)]
    assert relative_error(stresses[1], turn.T @ stresses[0] @ turn) < 1e-8


@every_calculator
@pytest.mark.parametrize("change", ["unwrapped", "left-handed", "skewed"])
def test_the_description_of_a_crystal_does_not_matter(name, change):
    atoms = ammonia_and_water(True)
    other = atoms.copy()
    if change == "unwrapped":
        other.positions += np.random.default_rng(0).integers(-300, 300, (7, 3)) @ atoms.cell
    elif change == "left-handed":
        other.cell = atoms.cell[[1, 0, 2]]
    else:
        other.cell = np.array([(1, 0, 0), (17, 1, 0), (-9, 23, 1)]) @ atoms.cell
    calculator = CALCULATORS[name]()
    expected = results(calculator, atoms)
    assert_same(results(calculator, other), expected)
    assert_same(results(CALCULATORS[name](), other), expected)


@every_calculator
@pytest.mark.parametrize("kind", ["wire", "slab"])
@pytest.mark.parametrize("stretch", [0.0, 0.1, 50.0])
def test_vacuum_does_not_matter(name, kind, stretch):
    atoms = ammonia_and_water(PERIODICITIES[kind])
    other = atoms.copy()
    other.cell[~atoms.pbc] *= stretch
    expected, found = results(CALCULATORS[name](), atoms), results(CALCULATORS[name](), other)
    found["stress"] = found["stress"] * other.cell.complete().volume / atoms.get_volume()
    assert_same(found, expected)


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda kpts: MCLF("pbe", kpts=kpts), "crystal"),
        (lambda kpts: MBD("pbe", kpts=kpts), "slab"),
        (lambda _: TS("pbe", screened=True), "crystal"),
    ],
    ids=["MCLF", "MBD", "TS"],
)
def test_a_supercell_with_matching_kpoints(make, kind):
    atoms = ammonia_and_water(PERIODICITIES[kind])
    small, large = results(make((2, 1, 1)), atoms), results(make((1, 1, 1)), atoms * (2, 1, 1))
    halved = {
        "energy": large["energy"] / 2,
        "energies": large["energies"][7:],
        "forces": large["forces"][7:],
    }
    assert_same(large | halved, small)


def test_the_automatic_mesh_is_converged():
    atoms = ammonia_and_water(True)
    automatic, dense = results(MBD("pbe"), atoms), results(MBD("pbe", kpts=(14, 14, 14)), atoms)
    assert_same(automatic, dense, ["energy"], 2e-4)
    assert_same(automatic, dense, ["energies", "forces", "stress"], 1e-3)


def test_the_automatic_mesh_is_kept_while_the_cell_changes_a_little():
    def kpoints(calculator, scale):
        atoms = ammonia_and_water(True)
        atoms.set_cell(scale * atoms.cell, scale_atoms=True)
        return calculator.prepare(atoms)._problem.sums.lattice.ewald.kpoints.length

    calculator = MCLF(xc="pbe")
    first = kpoints(calculator, 1.0)
    assert kpoints(MCLF(xc="pbe"), 1.15) < first == kpoints(calculator, 1.15)
    assert kpoints(calculator, 0.7) == kpoints(MCLF(xc="pbe"), 0.7) > first


@every_calculator
def test_distant_molecules_are_the_sum_of_their_parts(name):
    calculator, ammonia, water = CALCULATORS[name](), molecule("NH3"), molecule("H2O")
    water.translate((60, 80, 0))
    whole, *parts = (results(calculator, atoms) for atoms in (ammonia + water, ammonia, water))
    assert whole["energy"] == pytest.approx(sum(part["energy"] for part in parts), abs=1e-9)
    np.testing.assert_allclose(
        whole["forces"], np.concatenate([p["forces"] for p in parts]), atol=1e-9
    )


@pytest.mark.parametrize("name", ["MCLF", "TS"])
def test_distant_layers_of_a_slab_are_the_sum_of_their_parts(name):
    calculator, layer = CALCULATORS[name](), ammonia_and_water(PERIODICITIES["slab"])
    apart = layer.copy()
    apart.positions[4:, 1] += 300
    together, whole, *parts = (
        calculator.get_potential_energy(atoms) for atoms in (layer, apart, layer[:4], layer[4:])
    )
    assert together < whole == pytest.approx(sum(parts), rel=1e-6)


@every_calculator
@pytest.mark.parametrize(
    "atoms", [Atoms("C"), Atoms(), Atoms("X2"), Atoms(cell=[4, 4, 4], pbc=True)]
)
def test_one_atom_or_none_has_no_energy(name, atoms):
    found = results(CALCULATORS[name](), atoms)
    assert found["energy"] == pytest.approx(0, abs=1e-13)
    np.testing.assert_array_equal(found["forces"], np.zeros((len(atoms), 3)))


@every_calculator
@pytest.mark.parametrize("kind", ["molecule", "crystal"])
def test_ghosts_take_no_part(name, kind):
    atoms = ammonia_and_water(PERIODICITIES[kind])
    haunted = atoms[:2] + Atoms("X2", atoms.positions[[0, 5]]) + atoms[2:]
    found, expected = results(CALCULATORS[name](), haunted), results(CALCULATORS[name](), atoms)
    for key in ("energies", "forces"):
        expected[key] = np.insert(expected[key], [2, 2], 0, axis=0)
    assert_same(found, expected, tolerance=1e-11)


def test_the_moments_of_a_ghost_are_ignored():
    padded = Moments(**{name: [0, *values] for name, values in ACETYLENE_MOMENTS.todict().items()})
    haunted = MCLF("pbe", padded).get_potential_energy(Atoms("X") + ACETYLENE)
    assert haunted == MCLF("pbe", ACETYLENE_MOMENTS).get_potential_energy(ACETYLENE)


def test_a_molecule_without_a_cell_has_no_stress():
    with pytest.raises(PropertyNotImplementedError, match="without a cell"):
        MCLF(xc="pbe").get_stress(molecule("H2O"))
