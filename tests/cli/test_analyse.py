import csv
import io
import json
from pathlib import Path
from xml.etree import ElementTree

import ase.io
import numpy as np
import pytest
from ase.build import molecule
from support.structures import ammonia_and_water

from ase_mclf import MCLF, analyse, analyse_ts, interaction, molecular_c6

NAMES = ("=1+1", "<a&>", "1E2")


@pytest.fixture
def water(command):
    """With names that a spreadsheet or an XML parser would take for something else."""
    atoms = molecule("H2O")
    atoms.arrays["atomtypes"] = np.array(NAMES)
    ase.io.write("water.pdb", atoms)
    return ase.io.read("water.pdb")


def test_all_formats_hold_the_numbers_of_analyse(command, water):
    expected = analyse(water)
    status, output, errors = command("analyse", "water.pdb", "--json", "-o", "out.extxyz")
    record, frame = json.loads(output), ase.io.read("out.extxyz")
    rows = list(csv.DictReader(io.StringIO(command("analyse", "water.pdb", "--csv")[1])))
    assert (status, errors, record["format_version"]) == (0, "", 1)
    for name in ("alpha_force_field", "alpha_low_freq", "c6", "c8", "c10", "drude_charge"):
        column = [float(row[f"{name} ({record['units'][name]})"]) for row in rows]
        for found in (record["atoms"][name], frame.arrays[name], column):
            np.testing.assert_allclose(found, getattr(expected, name), rtol=1e-7)
    assert record["total"]["c6"] == pytest.approx(molecular_c6(expected))
    assert record["types"]["H water"]["c6"]["mean"] == pytest.approx(expected.c6[1])
    assert [row["name"] for row in rows] == ["'=1+1", "<a&>", "'1E2"]
    table = command("analyse", "water.pdb")[1]
    assert f"{molecular_c6(expected):.2f} Ha bohr^6" in table
    assert table.isascii()


@pytest.mark.parametrize("method", ["ts", "ts-scs"])
def test_other_methods(command, water, method):
    record = json.loads(command("analyse", "water.pdb", "--json", "--method", method)[1])
    assert record["atoms"]["c6"] == pytest.approx(analyse_ts(water, screened=method != "ts").c6)


def test_names_stay_text_in_the_exports(command, water):
    assert command("export", "water.pdb", "-o", "out.xml")[0] == 0
    particles = ElementTree.parse("out.xml").findall("Particles/Particle")
    assert tuple(particle.get("name") for particle in particles) == NAMES
    assert command("export", "water.pdb", "-o", "out.lmp", "--types", "names")[0] == 0
    text = Path("out.lmp").read_text()
    assert (text.count("pair_coeff"), "&" in text) == (6, False)


def test_missing_hydrogens_get_a_warning(command):
    ase.io.write("a.xyz", molecule("CH3CH2OH")[:3])
    status, _, errors = command("analyse", "a.xyz", "--summary")
    assert (status, "Hydrogens seem to be missing" in errors) == (0, True)


def test_pictures_are_written(command, water):
    assert command("analyse", "water.pdb", "--plot", "a.png", "--plot-spectrum", "b.svg")[0] == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse("b.svg").getroot().tag.endswith("svg")


def test_no_file_is_lost(command, refused):
    ase.io.write("a.xyz", molecule("H2O"))
    Path("old.json").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "an input" in refused("analyse", "a.xyz", "-o", "./a.xyz", "--overwrite")
    assert "exists" in refused("analyse", "a.xyz", "-o", "old.json")
    assert "must end in" in refused("analyse", "a.xyz", "-o", "new.json", "--plot", "a.txt")
    assert "two outputs" in refused(
        "analyse", "a.xyz", "--plot", "a.png", "--plot-spectrum", "a.png"
    )
    assert "does not apply" in refused("export", "a.xyz", "-o", "a.xml", "--units", "metal")
    assert "an input" in refused("relax", "a.xyz", "-o", "a.xyz", "--overwrite")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_interaction(command, refused):
    ase.io.write("a.traj", atoms := ammonia_and_water())
    arguments = ("interaction", "a.traj", "--xc", "pbe")
    expected = interaction(atoms, MCLF("pbe"))
    record = json.loads(command(*arguments, "--json", "--fragments", "0-2,3")[1])
    assert (record["terms"], record["fragments"]) == (
        pytest.approx(expected.terms),
        expected.fragments,
    )
    status, table, _ = command(*arguments, "--plot", "a.png", "--plot-curve", "b.pdf")
    assert (status, f"{expected.energy:.6f}" in table) == (0, True)
    assert "no atom 9" in refused(*arguments, "--fragments", "9")
