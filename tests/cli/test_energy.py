import gzip
import json

import ase.io
import numpy as np
import pytest
from ase.build import molecule
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from support.structures import ammonia_and_water, results

from ase_mclf import MBD, MCLF
from ase_mclf.cli import main

WATER = "3\nwater\nO 0.0 0.0 0.119\nH 0.0 0.763 -0.477\nH 0.0 -0.763 -0.477\n"


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main(["energy", *map(str, arguments), "--no-cache"])
        return status, *capsys.readouterr()

    return run


def test_json_of_a_molecule_and_of_a_crystal(run, tmp_path):
    for pbc in (False, True):
        atoms = ammonia_and_water(pbc)
        expected = results(MCLF(xc="pbe"), atoms)
        atoms.set_constraint(FixAtoms([0]))
        ase.io.write(tmp_path / "in.traj", atoms)
        status, output, errors = run(tmp_path / "in.traj", "--xc", "PBE", "--json")
        record = json.loads(output)
        assert (status, errors, record["format_version"], "stress" in record) == (0, "", 1, pbc)
        for key in ("energy", "forces", "stress")[: 2 + pbc]:
            np.testing.assert_allclose(record[key], expected[key], rtol=1e-10)


def test_several_frames_give_a_list(run, tmp_path):
    frames, path = [molecule("H2O"), molecule("CH4")], tmp_path / "a@b.xyz"
    ase.io.write(path, frames)
    arguments = (path, "--xc", "pbe0", "--method", "mbd", "--json")
    expected = [MBD(xc="pbe0").get_potential_energy(atoms) for atoms in frames]
    assert [record["energy"] for record in json.loads(run(*arguments)[1])] == pytest.approx(
        expected
    )
    assert json.loads(run(*arguments, "--index=-1")[1])["energy"] == pytest.approx(expected[1])


def test_corrected_frames_go_to_a_new_file(run, tmp_path):
    source, target = tmp_path / "md.traj", tmp_path / "corrected.extxyz"
    crystal, bare = ammonia_and_water(True), molecule("H2O")
    own = {"energy": -5.0, "forces": np.ones((7, 3)), "stress": np.arange(6.0)}
    crystal.info["step"] = 7
    crystal.calc = SinglePointCalculator(crystal, **own)
    ase.io.write(source, [crystal, bare])
    assert run(source, "--xc", "pbe", "-o", target)[0] == 0
    first, second = ase.io.read(target, ":")
    expected = results(MCLF(xc="pbe"), crystal)
    for name, value in own.items():
        np.testing.assert_allclose(first.calc.results[name], value + expected[name], atol=1e-8)
    np.testing.assert_allclose(first.arrays["dispersion_forces"], expected["forces"], atol=1e-8)
    assert (first.info["step"], first.info["dispersion_format_version"]) == (7, 1)
    assert second.calc is None
    assert second.info["dispersion_energy"] == pytest.approx(MCLF("pbe").get_potential_energy(bare))

    written = target.read_bytes()
    for arguments, message in (
        ((source, "-o", target), "exists"),
        ((target, "-o", target, "--overwrite"), "is an input"),
        ((target, "-o", tmp_path / "twice.xyz"), "corrected before"),
        ((source, "-o", tmp_path / "out.cif"), "extended XYZ"),
        ((source, "--method", "ts", "--solver", "linear"), "does not apply"),
    ):
        status, _, errors = run(*arguments, "--xc", "pbe")
        assert (status, message in errors, target.read_bytes()) == (2, True, written)


def test_charge_is_used_and_warned_of_in_one_line(run, tmp_path):
    (tmp_path / "water.xyz").write_text(WATER.replace("H ", "F "))
    cation = ase.io.read(tmp_path / "water.xyz")
    cation.info["charge"] = 4
    with pytest.warns(UserWarning, match="too much charge"):
        expected = MCLF(xc="pbe").get_potential_energy(cation)
    _, output, errors = run(tmp_path / "water.xyz", "--xc", "pbe", "--charge", 4)
    assert f"{expected:.6f} eV" in output
    assert errors.startswith("ase-mclf: warning: The geometry model")
    assert errors.count("\n") == 1


VARIANTS = {
    "bom.xyz": WATER.encode("utf-8-sig"),
    "utf16.xyz": WATER.replace("\n", "\r\n").encode("utf-16"),
    "latin.xyz": WATER.replace("water", "eau légère").encode("cp1252"),
    "tabs.xyz": WATER.replace(" ", "\t").encode(),
    "lower.xyz": WATER.lower().encode(),
    "numbers.xyz": WATER.replace("O ", "8 ").replace("H ", "1 ").encode(),
    "blank lines é.xyz": f"\n{WATER}\n\n".encode(),
    "packed.xyz.gz": gzip.compress(WATER.encode()),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(run, tmp_path, name):
    (tmp_path / "clean.xyz").write_text(WATER)
    (tmp_path / name).write_bytes(VARIANTS[name])
    clean, variant = (run(tmp_path / each, "--xc", "pbe", "--json") for each in ("clean.xyz", name))
    assert variant == clean
    assert clean[0] == 0
    assert (tmp_path / name).read_bytes() == VARIANTS[name]


def test_the_unit_cube_of_a_pdb_file_is_no_cell(run, tmp_path):
    water = molecule("H2O", cell=[1, 1, 1], pbc=True)
    ase.io.write(tmp_path / "water.pdb", water)
    assert "H2O (molecule)" in run(tmp_path / "water.pdb", "--xc", "pbe")[1]


DISORDERED = """data_x
_cell_length_a 4
_cell_length_b 4
_cell_length_c 4
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
_symmetry_space_group_name_H-M 'P 1'
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
C1 0 0 0 0.5
"""


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("absent.xyz", None, [], "absent.xyz does not exist"),
        ("empty.xyz", "", [], "empty.xyz is empty"),
        ("cut.xyz", WATER[:-25], [], "Cannot read a structure from"),
        ("notes.unknown", "hello", [], "Cannot read a structure from"),
        ("mixed.cif", DISORDERED, [], "partly occupied"),
        (
            "two.xyz",
            WATER + WATER.replace("-0.763", "0.763"),
            [],
            "In structure 2 of 2: The atoms 1 (H), 2 (H) overlap",
        ),
        ("water.xyz", WATER, ["--xc", "nope"], "'nope'"),
        ("water.xyz", WATER, ["--index", "5:"], "no structure at --index 5:"),
        ("water.xyz", WATER, ["--index", "last"], "--index must be"),
        ("water.xyz", WATER, ["--method", "ts", "--kpts", 1, 1, 1], "--kpts does not apply"),
    ],
)
def test_unusable_input_gives_one_line_and_status_2(run, tmp_path, name, content, options, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    status, output, errors = run(tmp_path / name, "--xc", "pbe", "--json", *options)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
