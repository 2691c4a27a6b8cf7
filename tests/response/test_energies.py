"""Energies of two molecules against second-order perturbation theory with no multipoles."""

from functools import cache

import numpy as np
import pytest
from ase.build import molecule
from ase.units import Bohr, Hartree
from pyscf import ao2mo, gto, tdscf
from scipy.linalg import sqrtm
from scipy.spatial.transform import Rotation
from support.derivatives import relative_error
from support.mean_fields import mol_of
from support.responses import BASIS, response

from ase_mclf import FragmentDispersion, fragment, fragment_dispersion
from ase_mclf.response._ground_state import ground_state
from ase_mclf.response._overlaps import expand_in_primitives, overlaps

TURN = Rotation.from_rotvec((0.5, 1.1, -0.4))
DIRECTION = np.array([0.6, -0.48, 0.64])


def ammonia(distance):
    atoms = molecule("NH3")
    atoms.positions = TURN.apply(atoms.positions) + distance * Bohr * DIRECTION
    return atoms


@cache
def excitations(distance=None):
    """Of water, or of the turned ammonia: the state, energies and transition densities."""
    atoms = molecule("H2O") if distance is None else ammonia(distance)
    state = ground_state(mol_of(atoms, BASIS).HF().run(conv_tol=1e-12), "test")
    a, b = (m.reshape(len(state.gaps), -1) for m in tdscf.rhf.get_ab(state.mean_field))
    squares, vectors = np.linalg.eigh((root := sqrtm(a - b).real) @ (a + b) @ root)
    return state, np.sqrt(squares), np.sqrt(2) * root @ vectors / squares**0.25


def exact(distance):
    (a, energies_a, left), (b, energies_b, right) = excitations(), excitations(0)
    both = gto.conc_mol(a.mean_field.mol, mol_of(ammonia(distance), BASIS))
    orbitals = [np.pad(c, ((0, len(b.virtual)), (0, 0))) for c in (a.occupied, a.virtual)]
    orbitals += [np.pad(c, ((len(a.virtual), 0), (0, 0))) for c in (b.occupied, b.virtual)]
    coupling = left.T @ ao2mo.general(both.intor("int2e", aosym="s8"), orbitals) @ right
    return -np.sum(coupling**2 / (energies_a[:, None] + energies_b)) * Hartree


@cache
def undamped(model):
    calculator = FragmentDispersion([response(model), response(model, "NH3")], damping="none")
    return lambda distance: calculator.get_property("terms", molecule("H2O") + ammonia(distance))


def test_each_term_of_the_fragments_removes_one_order_of_the_error():
    terms, errors = undamped("fragment"), []
    for distance in (30, 60):
        found = terms(distance)
        errors.append(
            np.cumsum([found[n] for n in ("e6_aniso", "e7", "e8_aniso")]) - exact(distance)
        )
    orders = np.log2(np.abs(errors[0] / errors[1]))
    print("Orders of the error:", orders)
    np.testing.assert_allclose(orders, (7, 8, 9), atol=0.4)


def test_local_polarizabilities_are_right_through_the_eighth_order():
    terms = undamped("local")
    errors = [terms(distance)["total"] - exact(distance) for distance in (8, 16)]
    print("Order of the error:", np.log2(abs(errors[0] / errors[1])))
    assert abs(errors[0] / errors[1]) > 2**8.6


def test_the_isotropic_terms_are_the_coefficients():
    found, pair = undamped("fragment")(4000), (response("fragment"), response("fragment", "NH3"))
    assert found["e6"] * 4000**6 == pytest.approx(-pair[0].c6(pair[1]) * Hartree, rel=2e-3)
    assert found["e8_iso"] * 4000**8 == pytest.approx(
        -pair[0].pair_c8(pair[1]).sum() * Hartree, rel=2e-3
    )


@pytest.mark.usefixtures("float64")
def test_overlaps_are_those_of_pyscf():
    water, upright, turned = (
        mol_of(a, "cc-pvtz") for a in (molecule("H2O"), molecule("NH3"), ammonia(5))
    )
    random = np.random.default_rng(0)
    first, second = random.normal(size=(water.nao, 2)), random.normal(size=(upright.nao, 3))
    moved = gto.mole.ao_rotation_matrix(upright, TURN.as_matrix().T) @ second
    expected = first.T @ gto.intor_cross("int1e_ovlp", water, turned) @ moved
    vectors = turned.atom_coords() - water.atom_coords()[:, None]
    primitives = expand_in_primitives(water, first), expand_in_primitives(upright, second)
    found = overlaps(*primitives, vectors, (np.eye(3), TURN.as_matrix()))
    assert relative_error(found, expected) < 1e-10


def test_a_placed_response_is_that_computed_in_place():
    in_place = fragment_dispersion(response("fragment"), fragment(excitations(6)[0].mean_field))
    calculator = FragmentDispersion([response("fragment"), response("fragment", "NH3")])
    placed = calculator.get_property("terms", molecule("H2O") + ammonia(6))
    assert placed == pytest.approx(in_place, rel=2e-4)
    assert 0.5 < placed["e6"] / undamped("fragment")(6)["e6"] < 0.999


def test_molecules_in_one_place_are_refused():
    with pytest.raises(ValueError, match="on top of"):
        fragment_dispersion(response("local"), response("local"))
