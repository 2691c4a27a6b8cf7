"""MDL's MOL and SDF files, in V2000 and V3000. ASE reads one record and no charges."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np
from ase import Atoms

from ase_mclf._errors import MissingHydrogensWarning
from ase_mclf.io.structures._charges import set_formal_charges
from ase_mclf.io.structures._elements import element_of

_CHARGE_OF_CODE = {1: 3, 2: 2, 3: 1, 5: -1, 6: -2, 7: -3}
_RADICAL_CODE = 4
_BOND_ORDERS = {2: 2.0, 3: 3.0, 4: 1.5}


@dataclass
class _Table:
    symbols: list[str] = field(default_factory=list)
    positions: list[list[float]] = field(default_factory=list)
    charges: list[int] = field(default_factory=list)
    bonds: list[tuple[int, int, int]] = field(default_factory=list)  # two atoms and a type
    has_radicals: bool = False


def read_molfile(text: str) -> list[Atoms]:
    records = re.split(r"^[ \t]*\$\$\$\$.*\n?", text, flags=re.MULTILINE)
    structures = []
    for number, record in enumerate(filter(str.strip, records), 1):
        try:
            structures.append(_record(record.split("\n")))
        except IndexError:
            raise ValueError(f"record {number} is incomplete") from None
        except ValueError as error:
            raise ValueError(f"record {number}: {error}") from None
    return structures


def _record(lines: list[str]) -> Atoms:
    # Editors add and drop blank lines at the top, so the line of counts is sought.
    start = next((k for k, line in enumerate(lines) if re.search(r"\d\s*[Vv][23]000", line)), 3)
    table = _v3000(lines[start:]) if "V3000" in lines[start].upper() else _v2000(lines[start:])
    atoms = Atoms([element_of(symbol) for symbol in table.symbols], table.positions)
    set_formal_charges(atoms, table.charges)
    if start >= 2 and lines[start - 2][20:22] == "2D" and len(atoms) > 1:
        warnings.warn(
            "The file is marked 2D, so it may be a drawing, not a geometry.", stacklevel=1
        )
    if _lacks_hydrogens(atoms, table):
        warnings.warn(
            "The file's bonds imply hydrogens that it does not list. They are left out.",
            MissingHydrogensWarning,
            stacklevel=1,
        )
    return atoms


def _integers(line: str, count: int) -> list[int]:
    """Columns of three digits touch from 100 on, and typed files have no columns."""
    columns = [line[3 * k : 3 * k + 3] for k in range(count)]
    in_columns = all(re.fullmatch(r"  \d| \d\d|\d{3}", column) for column in columns)
    words = columns if in_columns else line.split()
    return [int(words[k]) for k in range(count)]


def _v2000(lines: list[str]) -> _Table:
    table = _Table()
    atoms, bonds = _integers(lines[0], 2)
    for k in range(1, atoms + 1):
        words = re.sub(r"(?<=\.\d{4})(?=-|\d{5}\.)", " ", lines[k]).split()
        code = int(words[5]) if len(words) > 5 else 0
        table.symbols.append(words[3])
        table.positions.append([float(word) for word in words[:3]])
        table.charges.append(_CHARGE_OF_CODE.get(code, 0))
        table.has_radicals |= code == _RADICAL_CODE
    for k in range(atoms + 1, atoms + bonds + 1):
        first, second, kind = _integers(lines[k], 3)
        table.bonds.append((first - 1, second - 1, kind))
    rest = "\n".join(lines[atoms + bonds + 1 :])
    properties = re.split(r"M\s+END", rest)[0]
    listed = re.findall(r"^\s*M\s+(CHG|RAD)(.*)", properties, re.MULTILINE)
    if listed:  # these lines supersede all charges of the atom block
        table.charges = [0] * atoms
    for name, entries in listed:
        numbers = [int(word) for word in entries.split()[1:]]
        table.has_radicals |= name == "RAD"
        for atom, charge in zip(numbers[::2], numbers[1::2], strict=True):
            if name == "CHG":
                table.charges[atom - 1] = charge
    return table


def _v3000(lines: list[str]) -> _Table:
    rows = re.findall(r"^\s*M\s+V30\s(.*)", "\n".join(lines), re.MULTILINE)
    text = re.sub(r"-[ \t]*\n", "", "\n".join(rows))
    atoms = re.search(r"BEGIN\s+ATOM\s*\n(.*?)END\s+ATOM", text, re.DOTALL)
    bonds = re.search(r"BEGIN\s+BOND\s*\n(.*?)END\s+BOND", text, re.DOTALL)
    if not atoms:
        raise ValueError("it has no whole block of atoms")
    table, places = _Table(has_radicals=bool(re.search("RAD=[1-3]", text))), {}
    for k, row in enumerate(atoms[1].strip().split("\n")):
        words, charge = row.split(), re.search(r"\bCHG=(\S+)", row)
        places[words[0]] = k
        table.symbols.append(words[1])
        table.positions.append([float(words[column]) for column in (2, 3, 4)])
        table.charges.append(int(charge[1]) if charge else 0)
    for words in map(str.split, bonds[1].strip().splitlines() if bonds else []):
        table.bonds.append((places[words[2]], places[words[3]], int(words[1])))
    return table


def _lacks_hydrogens(atoms: Atoms, table: _Table) -> bool:
    if table.has_radicals or not table.bonds:
        return False
    bonded, charges = np.zeros(len(atoms)), np.array(table.charges)
    for first, second, kind in table.bonds:
        bonded[[first, second]] += _BOND_ORDERS.get(kind, 1.0)
    valence = np.select(
        [atoms.numbers == number for number in (6, 7, 8)],
        [4 - abs(charges), 3 + charges, 2 + charges],
    )
    return bool((valence - bonded >= 1).any())
