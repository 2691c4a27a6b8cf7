"""Structure files as people save them."""

import argparse
import gzip
import re

import numpy as np
import pytest

from ase_mclf import read_structures
from ase_mclf.cli._options import add_structure, structures_of

XYZ = "3\nsalt\nNa 0.0 0.0 0.0\nCl 0.0 0.0 2.4\nO 3.0 0.0 0.0\n"
EXTXYZ = XYZ.replace(
    "salt", 'Lattice="8 0 0 0 8 0 0 0 8" Properties=species:S:1:pos:R:3 note="salt"'
)
POSCAR = "salt\n1.0\n8 0 0\n0 8 0\n0 0 8\nNa Cl O\n1 1 1\nCartesian\n0 0 0\n0 0 2.4\n3 0 0\n"
CELL = "".join(f"_cell_length_{a} 8\n" for a in "abc")
CELL += "".join(f"_cell_angle_{a} 90\n" for a in ("alpha", "beta", "gamma"))
CIF = f"data_x\n# salt\n{CELL}loop_\n" + "".join(
    f"_atom_site_{name}\n"
    for name in ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy")
)
CIF += "A1 Na 0 0 0 1.0\nA2 Cl 0 0 0.3 1.0\nA3 O 0.375 0 0 1.0\n"
PDB = (
    "REMARK salt\n"
    "CRYST1    8.000    8.000    8.000  90.00  90.00  90.00 P 1           1\n"
    "HETATM    1  X1  ION A   1       0.000   0.000   0.000  1.00  0.00          Na\n"
    "HETATM    2  X2  ION A   2       0.000   0.000   2.400  1.00  0.00          Cl\n"
    "HETATM    3  X3  HOH A   3       3.000   0.000   0.000  1.00  0.00           O\n"
    "END\n"
)
TYPES = "2\nAtoms. Timestep: 0\n1 0 0 0\n2 0 0 0.97\n"
FILES = {"a.xyz": XYZ, "a.extxyz": EXTXYZ, "POSCAR": POSCAR, "a.cif": CIF, "a.pdb": PDB}
SYMBOL = re.compile(r"\b(Na|Cl|O)\b")
NUMBERS = {"Na": "11", "Cl": "17", "O": "8"}
VARIANTS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "cr and no comment": lambda text: text.replace("3\nsalt", "3\n").replace("\n", "\r").encode(),
    "colours": lambda text: re.sub("(.*Cl.*)", "\x1b[32m\\1\x1b[0m", text).encode(),
    "an indented atom": lambda text: re.sub("(.*Cl.*)", r"  \1", text).encode(),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "lower case": lambda text: SYMBOL.sub(lambda m: m[0].lower(), text).encode(),
    "upper case": lambda text: SYMBOL.sub(lambda m: m[0].upper(), text).encode(),
    "numbers": lambda text: SYMBOL.sub(lambda m: NUMBERS[m[0]], text).encode(),
    "blank lines": lambda text: (text + "\n \n\n").encode(),
    "accents": lambda text: text.replace("salt", "Ångström é").encode(),
    "latin-1": lambda text: text.replace("salt", "Ångström é").encode("latin-1"),
}


def check(path):
    (atoms,) = read_structures(path, ":", None)
    assert atoms.get_chemical_symbols() == ["Na", "Cl", "O"]
    np.testing.assert_allclose(atoms.positions, [(0, 0, 0), (0, 0, 2.4), (3, 0, 0)], atol=1e-12)
    periodic = "a.xyz" not in path.name
    assert atoms.pbc.tolist() == [periodic] * 3
    np.testing.assert_allclose(atoms.cell, 8 * periodic * np.eye(3), atol=1e-12)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", FILES)
def test_each_variant_gives_the_same_atoms(name, variant, tmp_path):
    (folder := tmp_path / "données ü").mkdir()
    (folder / name).write_bytes(VARIANTS[variant](FILES[name]))
    check(folder / name)


@pytest.mark.parametrize("name", FILES)
def test_compressed_files(name, tmp_path):
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(VARIANTS["bom"](FILES[name])))
    check(tmp_path / f"{name}.gz")


def test_a_pdb_file_without_elements_has_no_calcium_or_mercury(tmp_path):
    rows = [("ATOM", " CA ", "SER"), ("ATOM", "HG11", "VAL"), ("HETATM", "CA  ", " CA")]
    lines = [
        f"{record:6}{k:5} {name} {residue} A{k:4}    {3.0 * k:8.3f}   0.000   0.000"
        for k, (record, name, residue) in enumerate(rows, 1)
    ]
    (tmp_path / "a.pdb").write_text("\n".join(lines))
    (atoms,) = read_structures(tmp_path / "a.pdb", ":", None)
    assert (atoms.get_chemical_symbols(), atoms.pbc.any()) == (["C", "H", "Ca"], False)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.cif", CIF.replace("0.3 1.0", "0.3 0.5"), "partly occupied"),
        ("a.pdb", PDB.replace("2.400  1.00", "2.400  0.50"), "partly occupied"),
        ("a.cif", CIF.replace(CELL, ""), "cell"),
        ("a.xyz", XYZ.replace("salt", 'pbc="T T T"'), "cell"),
        ("a.pdb", PDB[: PDB.index("   2.400")], "line 4"),
        ("a.pdb", "REMARK nothing\n", "no atoms"),
        ("a.xyz", XYZ.replace("3\n", "4\n", 1), "a.xyz"),
        ("POSCAR", POSCAR[:30], "POSCAR"),
        ("a.cif", "", "empty"),
        ("a.xyz", TYPES, "--elements"),
    ],
)
def test_unusable_files_give_one_line(name, text, cause, refused, tmp_path):
    (tmp_path / name).write_text(text)
    assert cause in refused("analyse", name)


def structures(path, text, *arguments):
    path.write_text(text)
    add_structure(parser := argparse.ArgumentParser())
    return structures_of(parser.parse_args([str(path), *arguments]))


def test_elements_name_the_types(tmp_path):
    (atoms,) = structures(tmp_path / "a.xyz", TYPES, "--elements", "1=O,2=H")
    assert atoms.get_chemical_symbols() == ["O", "H"]


@pytest.mark.parametrize(
    ("comment", "conflicts"), [("total_charge=-1", 1), ("charge=0", 1), ("charge=1", 0), ("", 0)]
)
def test_a_conflict_with_the_option_is_reported_once(comment, conflicts, tmp_path, recwarn):
    frames = structures(tmp_path / "a.xyz", 2 * XYZ.replace("salt", comment), "--charge", "1")
    assert [atoms.info["charge"] for atoms in frames] == [1, 1]
    assert sum("but --charge 1 is used" in str(w.message) for w in recwarn) == conflicts
