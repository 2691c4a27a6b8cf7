"""CP2K's input and restart files, whose units, periodicity, kinds and charge ASE drops."""

import re
from collections import defaultdict

import numpy as np
from ase import Atoms
from ase.geometry import cellpar_to_cell
from ase.units import Bohr

from ase_mclf.io.structures._elements import element_of, element_of_label

_UNITS = {"ANGSTROM": 1.0, "BOHR": Bohr, "NM": 10.0, "PM": 0.01, "M": 1e10}
_UNITS |= {"DEG": 1.0, "RAD": 180 / np.pi}
_Keywords = dict[str, list[str]]


def read_cp2k(text: str) -> list[Atoms]:
    sections = _sections(_substituted(re.sub("[#!].*", "", text.upper())))

    def keywords(path: str) -> _Keywords:
        return {row[0]: row[1:] for row in sections[f"FORCE_EVAL/{path}"]}

    box, options, topology = (keywords(f"SUBSYS/{name}") for name in ("CELL", "COORD", "TOPOLOGY"))
    rows = [row for row in sections["FORCE_EVAL/SUBSYS/COORD"] if row[0] not in ("UNIT", "SCALED")]
    if not rows:
        raise ValueError("it has no atoms in &COORD; those in other files are not read")
    if any(len(row) < 4 for row in rows):
        raise ValueError("each line of &COORD needs a kind and three numbers")
    symbols = [_element(row[0], keywords(f"SUBSYS/KIND {row[0]}")) for row in rows]
    positions, cell = np.array([_numbers(row[1:4]) for row in rows]), _cell(box)
    if _is_on(options, "SCALED"):
        positions = positions @ cell
    else:
        positions *= _unit(options.get("UNIT", ["ANGSTROM"])[0])
    periodic = box.get("PERIODIC", ["XYZ" if cell.any() else "NONE"])[0]
    atoms = Atoms(symbols, positions, cell=cell, pbc=[axis in periodic for axis in "XYZ"])
    repeats = [section.get("MULTIPLE_UNIT_CELL", ["1"] * 3) for section in (box, topology)]
    if repeats[0] != repeats[1]:
        raise ValueError("MULTIPLE_UNIT_CELL differs between &CELL and &TOPOLOGY")
    atoms = atoms.repeat([int(word) for word in repeats[0]])
    if charge := keywords("DFT").get("CHARGE"):
        atoms.info["charge"] = int(charge[0])
    return [atoms]


def _substituted(text: str) -> str:
    if directive := re.search(r"@(IF|INCLUDE|XCTYPE)\b", text):
        raise ValueError(f"{directive[0]} is not followed; read the restart file of the run")
    values: dict[str, str] = {}
    lines = []
    for raw in re.sub(r"\\\s*\n", " ", text).split("\n"):
        line = re.sub(r"\$\{?(\w+)\}?", lambda match: values.get(match[1], match[0]), raw)
        if setting := re.match(r"\s*@SET\s+(\w+)\s+(.*)", line):
            values[setting[1]] = setting[2].strip()
        else:
            lines.append(line)
    return "\n".join(lines)


def _sections(text: str) -> dict[str, list[list[str]]]:
    """The words of each line, by the path of its section."""
    if len(re.findall(r"&COORD\b", text)) > 1:
        raise ValueError("it has several sections &COORD")
    sections, path = defaultdict(list), list[str]()
    for words in filter(None, map(str.split, text.replace('"', "").split("\n"))):
        if words[0].startswith("&END"):
            path = path[:-1]
        elif words[0].startswith("&"):
            path.append(" ".join(words[: 2 if words[0] == "&KIND" else 1])[1:])
        else:
            sections["/".join(path)].append(words)
    if path:
        raise ValueError(f"its section &{path[-1]} does not end")
    return sections


def _is_on(keywords: _Keywords, name: str) -> bool:
    return name in keywords and bool(re.match(r"\.?T|Y|ON|1|$", "".join(keywords[name])))


def _element(kind: str, keywords: _Keywords) -> str:
    if _is_on(keywords, "GHOST"):
        return "X"
    return element_of(keywords["ELEMENT"][0]) if "ELEMENT" in keywords else element_of_label(kind)


def _unit(name: str) -> float:
    if name.strip("[]") not in _UNITS:
        raise ValueError(f"the unit {name} is unknown")
    return _UNITS[name.strip("[]")]


def _numbers(words: list[str]) -> list[float]:
    """A unit in brackets holds for the numbers after it."""
    numbers, unit = [], 1.0
    for word in words:
        if word.startswith("["):
            unit = _unit(word)
        else:
            numbers.append(unit * float(word.replace("D", "E")))
    return numbers


def _cell(box: _Keywords) -> np.ndarray:
    if "CELL_FILE_NAME" in box and "A" not in box:
        raise ValueError("its cell is in another file")
    if "ABC" in box and "A" not in box:
        angles = box.get("ALPHA_BETA_GAMMA", box.get("ANGLES", ["90"] * 3))
        return cellpar_to_cell(_numbers(box["ABC"]) + _numbers(angles))
    return np.array([_numbers(box.get(name, ["0"] * 3)) for name in "ABC"])
