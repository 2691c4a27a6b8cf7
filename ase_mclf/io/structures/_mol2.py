"""Tripos MOL2 files."""

import re

from ase import Atoms
from ase.data import atomic_numbers

from ase_mclf.io.structures._charges import set_formal_charges, sum_of_partial_charges
from ase_mclf.io.structures._elements import element_of, element_of_label


def read_mol2(text: str) -> list[Atoms]:
    text = re.sub(r"^[ \t]*#.*\n?", "", text, flags=re.MULTILINE)
    return [_molecule(record) for record in re.split("(?i)@<TRIPOS>MOLECULE", text)[1:]]


def _molecule(record: str) -> Atoms:
    header, *parts = re.split(r"(?i)@<TRIPOS>(\w+)", record)
    sections = {name.upper(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    rows = [line.split() for line in sections.get("ATOM", "").split("\n") if line.strip()]
    count = re.search(r"^\s*(\d+)", header.split("\n", 2)[-1])
    if not count or int(count[1]) != len(rows) or any(len(row) < 6 for row in rows):
        raise ValueError("a molecule does not list the atoms that its header counts")
    is_sybyl = any("." in row[5] for row in rows)
    atoms = Atoms(
        [_element(row[1], row[5], is_sybyl) for row in rows],
        [[float(word) for word in row[2:5]] for row in rows],
    )
    partial = [float(row[8]) for row in rows if len(row) > 8]
    if formal := _formal_charges(sections.get("UNITY_ATOM_ATTR", "")):
        set_formal_charges(atoms, [formal.get(row[0], 0) for row in rows])
    elif any(partial) and "NO_CHARGES" not in header.upper():
        atoms.info["charge"] = sum_of_partial_charges(partial)
    if cell := sections.get("CRYSIN", "").split():
        if cell[6:7] != ["1"]:
            raise ValueError("its crystal is not in the space group P 1; save it as a CIF file")
        atoms.cell, atoms.pbc = [float(word) for word in cell[:6]], True
    return atoms


def _formal_charges(attributes: str) -> dict[str, int]:
    charges, atom = {}, ""
    for name, value in re.findall(r"^\s*(\S+)[ \t]+(\S+)", attributes, re.MULTILINE):
        if name.isdigit():
            atom = name
        elif name.lower() == "charge":
            charges[atom] = int(value)
    return charges


def _element(name: str, kind: str, is_sybyl: bool) -> str:
    """In the types of Amber and GAFF, ca is a carbon and ho a hydrogen."""
    stem = kind.split(".")[0].rstrip("+-")
    if stem.upper() in ("LP", "DU", "EP"):
        return "X"
    if is_sybyl or stem in atomic_numbers:
        return element_of_label(stem)
    letters = re.sub("[^A-Za-z].*", "", stem).capitalize()
    if letters in ("Cl", "Br", "Fe", "Si") or letters[:1] not in "HCNOSPF":
        return element_of(letters)
    if letters in ("Na", "Ca", "Cu", "Co", "Ni", "Cs") and kind[-1] in "+-":
        return letters
    if name.lstrip("0123456789")[:1].upper() != letters[:1]:
        raise ValueError(f"the element of the atom {name} of type {kind} is unclear")
    return letters[0]
