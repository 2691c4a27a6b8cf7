import numpy as np
import pytest
from ase.build import molecule
from pyscf import dft, tdscf
from support.derivatives import relative_error
from support.mean_fields import hartree_fock, mol_of
from support.responses import BASIS, MODELS, kohn_sham, response

from ase_mclf import (
    acks2,
    analyse,
    fragment,
    load_response,
    local_polarizabilities,
    mclf_response,
    molecular_c6,
)
from ase_mclf.response._coupled import orbital_hessians
from ase_mclf.response._ground_state import ground_state
from ase_mclf.response._hardness import hardness, induced_potentials
from ase_mclf.response._harmonics import XYZ
from ase_mclf.response._local import _flows
from ase_mclf.response._localizing import localized


def direct_polarizability(mean_field, u):
    """From PySCF's own matrices and integrals, by one plain solve."""
    state = ground_state(mean_field, "test")
    a, b = (m.reshape(len(state.gaps), -1) for m in tdscf.rhf.get_ab(mean_field))
    dipoles = (state.occupied.T @ mean_field.mol.intor("int1e_r") @ state.virtual).reshape(3, -1)
    return 4 * dipoles @ np.linalg.solve(a + b + u**2 * np.linalg.inv(a - b), dipoles.T)


@pytest.mark.parametrize("model", ["local", "fragment"])
def test_the_sites_add_up_to_the_coupled_polarizability(model):
    found = response(model)
    for k in (0, 7):
        expected = direct_polarizability(hartree_fock("H2O", BASIS), found.frequencies[k])
        assert relative_error(found.tensors[k].sum(axis=0)[np.ix_(XYZ, XYZ)], expected) < 1e-5
        assert relative_error(found.polarizability(found.frequencies[k]), expected) < 1e-5


def test_kohn_sham_and_density_fitting():
    found = local_polarizabilities(kohn_sham("H2O", "lda"), 1).polarizability(0.3)
    assert relative_error(found, direct_polarizability(kohn_sham("H2O", "lda"), 0.3)) < 1e-5
    fitted = hartree_fock("H2O", BASIS).density_fit().run()
    assert local_polarizabilities(fitted).c10() == pytest.approx(response("local").c10(), rel=2e-3)


@pytest.mark.parametrize("name", ["H2O", "CH2OCH2"])
def test_every_division_keeps_all_ranks_of_the_whole(name):
    united = local_polarizabilities(hartree_fock(name, BASIS), united=True)
    assert len(united.sites) == np.sum(united.numbers > 1)
    for other in (response("local", name), response("fragment", name)):
        assert relative_error(other.molecular(), united.molecular()) < 1e-5
        assert np.abs(other.tensors[..., 0]).max() < 1e-8


def test_the_flows_are_the_integral_of_eq_17():
    rates = np.array([[0, 1, 0.3, 0], [1, 0, 2, 0], [0.3, 2, 0, 0.5], [0, 0, 0.5, 0]])
    wanted = np.array([1, -0.2, 0.5, -1.3])
    left, total = wanted.copy(), np.zeros((4, 4))
    for _ in range(2000):
        flow = 0.05 * rates * (left[:, None] - left)
        left, total = left - flow.sum(axis=1), total + flow
    np.testing.assert_allclose(_flows(rates) @ wanted, total, atol=1e-10)


@pytest.mark.parametrize("xc", ["lda", "pbe"])
def test_the_hardness_is_the_kernel_of_tddft(xc):
    state = ground_state(kohn_sham("H2O", xc), "test")
    changes = np.random.default_rng(0).normal(size=(3, len(state.gaps)))
    coupling = tdscf.rhf.get_ab(state.mean_field)[1].reshape(len(state.gaps), -1) / 2
    assert relative_error(hardness(state, changes, xc), changes @ coupling @ changes.T) < 1e-7
    assert relative_error(induced_potentials(state, changes, xc), changes @ coupling) < 1e-7


def test_acks2_converges_to_tddft_and_conserves_charge():
    expected = direct_polarizability(kohn_sham("H2O"), 0.4)
    models = [acks2(kohn_sham("H2O"), 0), response("acks2"), acks2(kohn_sham("H2O"), 3)]
    errors = [relative_error(model.polarizability(0.4), expected) for model in models]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 2e-3
    assert np.abs(models[1].tensors[:, :, 0].sum(axis=1)).max() < 1e-10


def test_local_fields_close_the_gap_to_tddft():
    mean_field = kohn_sham("H2O")
    models = response("acks2"), acks2(mean_field, local_fields=True)
    expected = direct_polarizability(mean_field, 0.0)
    plain, screened = (relative_error(model.polarizability(), expected) for model in models)
    assert screened < plain / 5
    assert np.abs(models[1].tensors[:, :, 0].sum(axis=1)).max() < 1e-10


def test_there_are_no_local_fields_without_a_kernel():
    plain, screened = (acks2(kohn_sham("H2O"), 1, "bare", flag).c6() for flag in (False, True))
    assert screened == pytest.approx(plain, rel=1e-12)


def test_the_parts_of_acks2_add_up():
    model = response("acks2")
    np.testing.assert_allclose(
        sum(model.contributions(0.2).values()), model.polarizability(0.2), atol=1e-10
    )
    assert sum(model.c6_contributions().values()) == pytest.approx(model.c6())
    assert abs(model.contributions()["charge_flow"][0, 0]) < 1e-10  # out of the plane


def test_the_spectrum_gives_the_polarizability_back():
    model, energies = response("acks2"), np.linspace(0.005, 30, 3000)
    found = np.trapezoid(model.absorption(energies, 0.02) / (energies**2 + 0.5**2), energies)
    assert found == pytest.approx(np.trace(model.polarizability(0.52)) / 3, rel=2e-3)


def test_mclf_as_a_response_has_its_coefficients():
    atoms = molecule("H2O")
    assert mclf_response(atoms).c6() == pytest.approx(molecular_c6(analyse(atoms)), rel=1e-3)
    atom = atoms[:1]
    atom.symbols = "Ar"
    found, result = mclf_response(atom), analyse(atom)
    assert [found.c8(), found.c10()] == pytest.approx([result.c8[0], result.c10[0]], rel=2e-3)


@pytest.mark.parametrize("model", MODELS)
def test_saving_keeps_everything(model, tmp_path):
    response(model).save(path := tmp_path / "a.npz")
    loaded = load_response(path)
    assert type(loaded) is type(response(model))
    for name, value in vars(response(model)).items():
        np.testing.assert_array_equal(vars(loaded)[name], value)
    with pytest.raises(FileExistsError):
        loaded.save(path)


def test_damaged_files_are_refused(tmp_path):
    response("local").save(path := tmp_path / "a.npz")
    arrays, content = dict(np.load(path)), path.read_bytes()
    for change, cause in (({"format_version": 2}, "Upgrade"), ({"sites": np.eye(4)}, "sites")):
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=cause):
            load_response(path)
    for broken in (b"", b"text", content[:-40], content[:2000] + b"x" + content[2001:]):
        path.write_bytes(broken)
        with pytest.raises(ValueError, match="damaged"):
            load_response(path)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: acks2(hartree_fock("H2O", BASIS)), "exact exchange"),
        (lambda: acks2(kohn_sham("H2O"), kernel="x"), "kernel must be"),
        (lambda: fragment(hartree_fock("OH", spin=1)), "closed shell"),
        (lambda: fragment(dft.RKS(mol_of(molecule("H2")))), "not been run"),
        (lambda: local_polarizabilities(hartree_fock("H2O", BASIS), 0), "lmax"),
        (lambda: response("acks2").c8(), "needs lmax"),
        (lambda: response("local").pair_c6(response("acks2")), "not local"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("xc", ["lda", "pbe"])
def test_the_orbital_hessians_are_those_of_pyscf(xc):
    a, b = tdscf.rhf.get_ab(kohn_sham("H2O", xc))
    plus, minus = orbital_hessians(ground_state(kohn_sham("H2O", xc), "TDDFT"))
    assert plus == pytest.approx((a + b).reshape(plus.shape), abs=1e-7)
    assert minus == pytest.approx((a - b).reshape(plus.shape), abs=1e-7)


@pytest.mark.parametrize(("name", "bent"), [("C2H4", 2), ("C6H6", 0), ("C5H5N", 0)])
def test_double_bonds_are_bent_but_aromatic_ones_are_not(name, bent):
    state = ground_state(mol_of(molecule(name), "sto-3g").HF().run(), "fragment")
    centroids = localized(state, np.sum(state.numbers > 1))[1]
    normal = np.linalg.svd(state.positions - state.positions[0])[2][-1]
    assert np.sum(np.abs((centroids - state.positions[0]) @ normal) > 0.05) == bent
