"""Old files open with their values, and new ones have every field that the old ones had."""

import json

import ase.db
import ase.io
import numpy as np
import pytest
from ase.calculators.calculator import get_calculator_class

from ase_mclf import load_response, read_moments
from compatibility.stored import FILES, assert_holds, content, fields, plain, record, run, structure

INPUTS = record("inputs.json.xz")
DAMPING = record("damping.json")
OUTPUTS = record("outputs.json")
PARAMETERS = record("parameters.json")


@pytest.mark.parametrize("name", INPUTS)
def test_moments_and_responses_open_whole(name):
    read = load_response if name.endswith(".npz") else read_moments
    assert_holds(plain(read(FILES / "inputs" / name)), INPUTS[name])


@pytest.mark.parametrize("command", DAMPING, ids=lambda command: command.split()[3])
def test_a_damping_file_gives_its_energy(command, tmp_path):
    found, expected = json.loads(run(command, tmp_path)), DAMPING[command]
    assert found["method"] == expected["method"]
    assert found["energy"] == pytest.approx(expected["energy"], rel=1e-4)


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_command_writes_every_field_that_it_did(name, tmp_path):
    # The names of fitted parameters belong to a model.
    command = OUTPUTS[name]["command"] + " --model-version 1" * (name == "fit")
    (tmp_path / "printed.json").write_text(run(command, tmp_path))
    for written, stored in OUTPUTS[name]["files"].items():
        expected = fields(FILES / stored)
        assert expected
        assert expected - fields(tmp_path / written) == set(), written


def test_corrected_frames_are_not_corrected_twice(tmp_path, capsys):
    (tmp_path / "old.extxyz").write_bytes(content(FILES / "outputs/energy.extxyz"))
    run("energy old.extxyz --xc pbe -o again.extxyz", tmp_path, status=2)
    assert "corrected before" in capsys.readouterr().err
    assert not (tmp_path / "again.extxyz").exists()


def test_a_relaxation_is_resumed(tmp_path):
    (tmp_path / "out.traj").write_bytes(content(FILES / "outputs/relax.traj"))
    before = ase.io.read(tmp_path / "out.traj", ":")
    run("relax water.extxyz -o out.extxyz --resume", tmp_path)
    after = ase.io.read(tmp_path / "out.traj", ":")
    assert after[: len(before)] == before
    np.testing.assert_array_equal(after[len(before)].positions, before[-1].positions)


def from_json(label, _):
    case = PARAMETERS[label]
    return structure(case["structure"]), case["name"], case["todict"], case["energy"]


def from_trajectory(label, _):
    atoms = ase.io.read(FILES / "calculators.traj", list(PARAMETERS).index(label))
    return atoms, atoms.calc.name, atoms.calc.parameters, atoms.get_potential_energy()


def from_database(label, folder):
    (folder / "old.db").write_bytes(content(FILES / "calculators.db.xz"))
    row = ase.db.connect(folder / "old.db").get(label=label)
    return row.toatoms(), row.calculator, row.calculator_parameters, row.energy


@pytest.mark.parametrize("read", [from_json, from_trajectory, from_database])
@pytest.mark.parametrize("label", PARAMETERS)
def test_saved_parameters_make_the_calculator_again(label, read, tmp_path):
    atoms, name, parameters, energy = read(label, tmp_path)
    assert energy == PARAMETERS[label]["energy"]
    calculator = get_calculator_class(name)(**parameters, model="1")
    assert_holds(calculator.todict(), PARAMETERS[label]["todict"])
    tolerance = 1e-4 if parameters.get("solver") == "dense" else 1e-3
    assert calculator.get_potential_energy(atoms) == pytest.approx(energy, rel=tolerance)
