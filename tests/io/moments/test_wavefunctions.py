"""Molden, fchk and wfx files, against the mean field that they were written from."""

import iodata
import numpy as np
import pytest
from ase.build import molecule
from pyscf.tools import molden
from support import files
from support.comparisons import assert_same_moments
from support.mean_fields import hartree_fock, mol_of

from ase_mclf import partition
from ase_mclf.io.moments._wavefunction import read_wavefunction

FORMATS = ["molden", "fchk", "wfx"]
POINTS = np.random.default_rng(0).normal(size=(50, 3))

pytestmark = pytest.mark.filterwarnings("ignore::iodata.utils.BaseFileWarning")


def write(mean_field, folder, format_name):
    path = folder / "orbitals.molden"
    molden.from_scf(mean_field, str(path))
    if format_name != "molden":
        data, path = iodata.load_one(str(path)), path.with_suffix(f".{format_name}")
        iodata.dump_one(data, str(path), allow_changes=True)
    return path


@pytest.mark.parametrize(
    ("format_name", "settings"),
    [("molden", {}), ("molden", {"cart": True}), ("fchk", {"spin": 2}), ("wfx", {"cart": True})],
)
def test_orbitals_up_to_f(tmp_path, format_name, settings):
    atoms = molecule("LiF")
    atoms.rotate(40, (1, 2, 0))
    mean_field = mol_of(atoms, "cc-pvtz", **settings).HF().run()
    moments = partition(write(mean_field, tmp_path, format_name), atoms=atoms)
    assert_same_moments(moments, partition(mean_field), 1e-5)


@pytest.mark.parametrize("variant", files.VARIANTS)
@pytest.mark.parametrize("format_name", FORMATS)
def test_files_as_people_save_them(tmp_path, format_name, variant):
    path = write(hartree_fock("LiH", cart=True), tmp_path, format_name)
    expected = read_wavefunction(path, format_name, None).at(POINTS)
    path.write_bytes(files.VARIANTS[variant](path.read_text()))
    np.testing.assert_allclose(read_wavefunction(path, format_name, None).at(POINTS), expected)


@pytest.mark.parametrize("format_name", FORMATS)
def test_a_cut_file_is_an_error_unless_the_density_is_whole(tmp_path, format_name):
    path = write(hartree_fock("LiH", "sto-3g", cart=True), tmp_path, format_name)
    text, expected = path.read_text(), read_wavefunction(path, format_name, None).at(POINTS)
    ends = [index + 1 for index, letter in enumerate(text) if letter == "\n"]
    errors = []
    for length in [0, *ends, *(end - 4 for end in ends)]:
        path.write_text(text[:length])
        try:
            np.testing.assert_allclose(
                read_wavefunction(path, format_name, None).at(POINTS), expected
            )
        except ValueError as error:
            errors.append(str(error))
    assert len(errors) > len(ends)
    assert [error for error in errors if not error.startswith(f"{path}, line ")] == []


def test_a_molden_cation(tmp_path):
    """The format states no charge, so a cation looks like a file that lacks orbitals."""
    path = write(hartree_fock("H2O", charge=2), tmp_path, "molden")
    with pytest.raises(ValueError, match="give charge=2"):
        partition(path)
    assert partition(path, charge=2).charges.sum() == pytest.approx(2)


def test_a_molden_file_with_a_pseudopotential(tmp_path):
    mean_field = hartree_fock("HCl", "ccecp-cc-pvdz", ecp="ccecp")
    assert_same_moments(
        partition(write(mean_field, tmp_path, "molden")), partition(mean_field), 1e-5
    )
