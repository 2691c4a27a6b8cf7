"""CIF files, whose elements ASE takes only in one spelling: it reads NA as nitrogen."""

import re
from pathlib import Path
from typing import Any

from ase import Atoms

from ase_mclf.io.structures._repairs import symbol_of


def read_cif(path: Path) -> list[Atoms]:
    from ase.io.cif import CIFBlock, parse_cif

    structures = []
    with path.open("rb") as file:
        blocks = list(parse_cif(file))
    for block in blocks:
        tags: dict[str, Any] = dict(block)
        if "_atom_site_type_symbol" in tags:
            tags["_atom_site_type_symbol"] = list(map(_element, tags["_atom_site_type_symbol"]))
        elif "_atom_site_label" in tags:
            tags["_atom_site_label"] = [_label(str(name)) for name in tags["_atom_site_label"]]
        block = CIFBlock(block.name, tags)
        if "_atom_site_fract_x" in tags and block.get_cell().rank < 3:
            raise ValueError("it has fractional coordinates, but its cell is missing")
        if block.has_structure():
            structures.append(block.get_atoms())
    return structures


def _element(symbol: object) -> str:
    """Without an oxidation state, as in Fe3+."""
    match = re.match(r"\d+|[A-Za-z]+", str(symbol))
    return symbol_of(match[0]) if match else str(symbol)


def _label(label: str) -> str:
    """CA1 may be a carbon or a calcium."""
    letters = re.sub(r"[^A-Za-z].*", "", label)
    if len(letters) == 2 and letters.isupper() and symbol_of(letters) != letters:
        raise ValueError(
            f"the label {label} may be {letters[0]} or {symbol_of(letters)}; "
            "add the column _atom_site_type_symbol"
        )
    return symbol_of(letters) + label[len(letters) :]
