"""The villin headpiece that OpenMM ships, against Table 13 of Manz et al., RSC Adv. 9, 19297."""

import json

import ase.io
import pytest
from support.proteins import villin

from ase_mclf.cli import main

C6_RANGES = {
    "N amide": (31.7, 47.2),
    "C amide": (20.1, 28.9),
    "O amide": (25.3, 39.9),
    "C methyl": (30.2, 34.7),
    "C aromatic": (32.6, 43.1),
}


@pytest.mark.parametrize("hydrogens", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_types_of_a_protein(hydrogens, tmp_path, capsys):
    atoms = villin()
    ase.io.write(tmp_path / "a.pdb", atoms if hydrogens else atoms[atoms.numbers > 1])
    assert main(["analyse", str(tmp_path / "a.pdb"), "--json", "--no-cache"]) == 0
    output, errors = capsys.readouterr()
    assert ("Hydrogens seem to be missing" in errors) != hydrogens
    for name, (low, high) in C6_RANGES.items() if hydrogens else ():
        mean = json.loads(output)["types"][name]["c6"]["mean"]
        print(f"{name}: {mean:.1f}")
        assert low < mean < high
