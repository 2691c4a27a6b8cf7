"""The villin headpiece that OpenMM ships, against Table 13 of Manz et al., RSC Adv. 9, 19297."""

import json

import ase.io
import pytest
from support.proteins import villin

from ase_mclf.cli import main

TOO_LOW = pytest.mark.xfail(strict=True, reason="see docs/force-fields.md", raises=AssertionError)


@pytest.fixture(scope="module")
def types(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protein")
    ase.io.write(folder / "a.pdb", villin())
    assert main(["analyse", str(folder / "a.pdb"), "-o", str(folder / "a.json"), "--no-cache"]) == 0
    return json.loads((folder / "a.json").read_text(encoding="utf-8"))["types"]


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        pytest.param("N amide", 31.7, 47.2, marks=TOO_LOW),
        ("C amide", 20.1, 28.9),
        pytest.param("O amide", 25.3, 39.9, marks=TOO_LOW),
        ("C methyl", 30.2, 34.7),
        ("C aromatic", 32.6, 43.1),
    ],
)
def test_the_mean_c6_of_a_type(types, name, low, high):
    print(f"{name}: {types[name]['c6']['mean']:.2f}")
    assert low < types[name]["c6"]["mean"] < high


@pytest.mark.slow
@pytest.mark.parametrize("hydrogens", [True, False])
def test_missing_hydrogens_get_a_warning(hydrogens, tmp_path, capsys):
    atoms = villin()
    ase.io.write(tmp_path / "a.pdb", atoms if hydrogens else atoms[atoms.numbers > 1])
    assert main(["analyse", str(tmp_path / "a.pdb"), "--summary", "--no-cache"]) == 0
    assert ("Hydrogens seem to be missing" in capsys.readouterr().err) != hydrogens
