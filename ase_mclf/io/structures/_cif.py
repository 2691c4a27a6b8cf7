"""CIF files. ASE's parser forgives the syntax that people write, and gemmi knows the symmetry."""

import io
import re
from typing import Any

import gemmi
from ase import Atoms
from ase.data import atomic_numbers

from ase_mclf.io.structures._elements import symbol_of
from ase_mclf.io.structures._pdb import read_pdb
from ase_mclf.io.structures._space_groups import operations_of


def read_cif(text: str) -> list[Atoms]:
    from ase.io.cif import CIFBlock, parse_cif

    if "_atom_site.Cartn_x" in text:  # the mmCIF of a macromolecule
        structure = gemmi.make_structure_from_block(gemmi.cif.read_string(text)[0])
        structure.shorten_chain_names()
        return read_pdb(structure.make_pdb_string())
    structures = []
    for block in parse_cif(io.BytesIO(text.encode())):
        tags: dict[str, Any] = {name.replace(".", "_"): value for name, value in block.items()}
        if "_atom_site_type_symbol" in tags:
            tags["_atom_site_type_symbol"] = list(map(_element, tags["_atom_site_type_symbol"]))
        elif "_atom_site_label" in tags:
            tags["_atom_site_type_symbol"] = list(map(_labelled, tags["_atom_site_label"]))
        block = CIFBlock(block.name, tags)
        if "_atom_site_fract_x" in tags and block.get_cell().rank < 3:
            raise ValueError("it has fractional coordinates, but its cell is missing")
        if block.has_structure():
            if block.get_cell().rank == 3:
                block = CIFBlock(block.name, _with_listed_operations(tags))
            structures.append(block.get_atoms())
            structures[-1].info.pop("spacegroup", None)  # which ASE now takes for P 1
    return structures


def _with_listed_operations(tags: dict[str, Any]) -> dict[str, Any]:
    rest = {name: tags[name] for name in tags if not name.startswith(("_symmetry", "_space_group"))}
    return rest | {"_space_group_it_number": 1, "_symmetry_equiv_pos_as_xyz": operations_of(tags)}


def _element(name: object) -> str:
    """From Fe3+, NA, Ow1, or the Wat of mineralogists."""
    match = re.search(r"^\d+$|[A-Za-z]+", str(name))
    letters = match[0] if match else ""
    if letters.lower() in ("wa", "wat"):
        return "O"
    for symbol in (symbol_of(letters), symbol_of(letters[:2]), letters[:1].upper()):
        if symbol in atomic_numbers or symbol == "D":
            return symbol
    raise ValueError(f"the site {name} names no element")


def _labelled(label: object) -> str:
    """CA1 may be a carbon or a calcium, but CAB is a carbon."""
    letters = re.sub(r"[^A-Za-z].*", "", str(label))
    if len(letters) == 2 and letters.isupper() and symbol_of(letters) != letters:
        raise ValueError(
            f"the label {label} may be {letters[0]} or {symbol_of(letters)}; "
            "add the column _atom_site_type_symbol"
        )
    return _element(letters[0] if letters[:2].isupper() and letters[:3] != "WAT" else label)
