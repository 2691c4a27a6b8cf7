from functools import cache

import ase.io
import numpy as np
import pytest
from ase import Atoms, units
from ase.build import molecule
from ase.calculators.lj import LennardJones
from ase.md.velocitydistribution import thermalize_momenta
from ase.md.verlet import VelocityVerlet
from hypothesis import given, strategies
from scipy.spatial.transform import Rotation
from support.derivatives import numerical_forces, numerical_stress, relative_error
from support.responses import MODELS, response

from ase_mclf import FragmentDispersion, RigidMolecules


def cluster(*names):
    atoms, turns = Atoms(), Rotation.random(len(names), random_state=3)
    for name, turn, place in zip(names, turns, 3.6 * np.eye(3), strict=False):
        part = molecule(name) if name != "Ne" else Atoms(name)
        atoms += Atoms(part.numbers, turn.apply(part.positions) + 0.8 * place)
    return atoms


@cache
def calculator_for(model, *names):
    return FragmentDispersion([response(model, name) for name in names], anisotropic=True)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        *((model, ("H2O", "H2O")) for model in MODELS),
        ("acks2", ("N2", "CH4")),
        ("fragment", ("N2", "CH4")),
        ("fragment", ("CO2", "Ne", "CO2")),
    ],
)
def test_forces_match_finite_differences(model, names):
    atoms, calculator = cluster(*names), calculator_for(model, *sorted(set(names)))
    atoms.rattle(0.01, seed=0)
    error = relative_error(calculator.get_forces(atoms), numerical_forces(calculator, atoms))
    print(f"Forces of {model} on {names}: {error:.0e}")
    assert error < 1e-6


@pytest.mark.parametrize("model", MODELS)
@given(seed=strategies.integers(0, 2**32 - 1))
def test_turning_mirroring_and_reordering_change_nothing(model, seed):
    atoms, random = cluster("H2O", "H2O"), np.random.default_rng(seed)
    turn, order = Rotation.random(random_state=seed).as_matrix(), random.permutation(6)
    turn *= random.choice([-1, 1])
    moved = Atoms(atoms.numbers, atoms.positions @ turn.T + random.normal(size=3))[order]
    calculator = calculator_for(model, "H2O")
    expected = (calculator.get_forces(atoms) @ turn.T)[order]
    assert relative_error(calculator.get_forces(moved), expected) < 1e-5


def test_a_crystal_has_stress_and_does_not_depend_on_its_cell():
    atoms, calculator = cluster("H2O", "H2O"), FragmentDispersion(response("acks2"), cutoff=7)
    atoms.cell, atoms.pbc = [(6, 0.3, 0), (0, 6.5, 0), (1, 0, 4)], True
    energy, stress = calculator.get_potential_energy(atoms), calculator.get_stress(atoms)
    assert relative_error(stress, numerical_stress(calculator, atoms)) < 1e-6
    atoms.wrap()
    assert calculator.get_potential_energy(atoms * (1, 1, 2)) == pytest.approx(2 * energy)


def test_bent_and_unknown_molecules_are_errors():
    atoms, calculator = cluster("H2O", "H2O"), calculator_for("acks2", "H2O")
    energy, bent = calculator.get_potential_energy(atoms), atoms.copy()
    bent.set_angle(1, 0, 2, 140)
    with pytest.raises(ValueError, match=r"H2O .* is bent: an atom is 0\.\d+ Å"):
        calculator.get_potential_energy(bent)
    with pytest.raises(ValueError, match="no response for the H3N"):
        calculator.get_potential_energy(cluster("H2O", "NH3"))
    with pytest.raises(ValueError, match="damping must be"):
        calculator.set(damping="overlap")
    assert calculator.get_potential_energy(atoms) == energy
    assert calculator.get_potential_energy(atoms[:3]) == 0


def test_rigid_dynamics_keep_the_shapes_and_the_energy(tmp_path):
    atoms = cluster("H2O", "CO2", "CH4")
    before = atoms.get_all_distances()
    atoms.set_constraint(RigidMolecules(atoms))
    atoms.calc = LennardJones(sigma=2, epsilon=0.01, rc=50)
    assert atoms.get_number_of_degrees_of_freedom() == 6 + 5 + 6
    thermalize_momenta(atoms, 300, rng=np.random.default_rng(0))
    kinetic, dynamics = atoms.get_kinetic_energy(), VelocityVerlet(atoms, 1 * units.fs)
    energies = [atoms.get_total_energy() for _ in dynamics.irun(200)]
    assert np.ptp(energies) < 2e-3 * kinetic
    for rows in (slice(3), slice(3, 6), slice(6, None)):
        np.testing.assert_allclose(
            atoms.get_all_distances()[rows, rows], before[rows, rows], atol=1e-9
        )
    ase.io.write(tmp_path / "a.traj", atoms)
    assert ase.io.read(tmp_path / "a.traj") == atoms
    assert atoms[3:].get_number_of_degrees_of_freedom() == 5 + 6
