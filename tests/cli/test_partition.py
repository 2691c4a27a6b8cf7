import json

import numpy as np
import pytest
from ase.build import molecule
from pyscf.tools import molden
from support import files
from support.mean_fields import hartree_fock

from ase_mclf import MCLF, TS, partition, read_moments
from ase_mclf.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    molden.from_scf(hartree_fock("H2O"), "water.molden")
    atoms = molecule("H2O")
    atoms.write("water.xyz")
    atoms.positions *= 1.3
    atoms.write("stretched.xyz")
    (tmp_path / "OUTCAR").write_text(files.outcar())
    return tmp_path


def run(capsys, command, status=0):
    assert main(command.split()) == status
    return capsys.readouterr()


def test_the_table_and_the_json(folder, capsys):
    expected = partition(hartree_fock("H2O"), "mbis")
    table = run(capsys, "partition water.molden --scheme MBIS").out.splitlines()
    assert table[2].split()[:4] == ["0", "O", f"{expected.charges[0]:.3f}", f"{expected.r3[0]:.3f}"]
    record = json.loads(run(capsys, "partition water.molden --scheme mbis --json").out)
    assert (record["format_version"], record["symbols"]) == (1, ["O", "H", "H"])
    np.testing.assert_allclose(record["volume_ratios"], expected.volume_ratios, rtol=1e-6)


def test_saved_moments_serve_the_energy(folder, capsys):
    run(capsys, "partition water.molden -o m.extxyz")
    moments, atoms = read_moments("m.extxyz"), molecule("H2O")
    options = "--xc pbe --moments m.extxyz --json --no-cache"
    energy = json.loads(run(capsys, f"energy water.xyz {options}").out)["energy"]
    assert energy == pytest.approx(MCLF(xc="pbe", moments=moments).get_potential_energy(atoms))
    assert "Add --anchor" in run(capsys, f"energy stretched.xyz {options}", 2).err
    atoms.positions *= 1.3
    energy = json.loads(run(capsys, f"energy stretched.xyz --anchor {options}").out)["energy"]
    assert energy == pytest.approx(
        MCLF(xc="pbe", moments=moments, anchor=True).get_potential_energy(atoms)
    )


def test_volume_ratios_need_no_estimates(folder, capsys):
    output = run(capsys, "energy water.xyz --xc pbe --method ts --moments OUTCAR --json --no-cache")
    expected = TS(xc="pbe", volume_ratios=files.RATIO).get_potential_energy(molecule("H2O"))
    assert (json.loads(output.out)["energy"], output.err) == (pytest.approx(expected), "")


def test_core_electrons_reach_the_reader(folder, capsys):
    (folder / "CHGCAR").write_text(files.chgcar(*files.salt()))
    error = run(capsys, "partition . --core-electrons na=2,Cl=10 --charge 1", 2).err
    assert "should hold 15" in error


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("partition missing.cube", "missing.cube"),
        ("partition water.xyz", "does not tell its format"),
        ("partition water.molden -o water.xyz", "water.xyz exists"),
        ("partition water.molden -o water.molden --overwrite", "is the input"),
        ("partition water.molden -o no/m.xyz", "does not exist"),
        ("energy water.xyz --xc pbe --anchor", "needs --moments"),
        ("energy water.xyz --xc pbe --moments water.molden", "give it to partition"),
        ("energy --example --xc pbe --method ts --moments OUTCAR --no-cache", "24 atoms, but 3"),
    ],
)
def test_faults_take_one_line_and_change_nothing(folder, capsys, command, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    output = run(capsys, command, 2)
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
