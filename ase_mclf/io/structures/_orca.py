"""ORCA's input files."""

import re

from ase import Atoms
from ase.units import Bohr

from ase_mclf.io.structures._elements import element_of_label

_COORDINATES = re.compile(r"^[ \t]*\*\s*(\w+)\s+([-+]?\d+)\s+\d+([^*]*)(\*?)", re.MULTILINE)


def read_orca_input(text: str) -> list[Atoms]:
    jobs = re.split(r"\$new_job", re.sub("#.*", "", text.lower()))
    return [_job(job) for job in jobs]


def _job(text: str) -> Atoms:
    block = _COORDINATES.search(text)
    if block and block[1].endswith("file"):
        raise ValueError(f"its atoms are in another file; read that with --charge {block[2]}")
    if not block or block[1] != "xyz" or not block[4]:
        raise ValueError("only coordinates between '* xyz charge multiplicity' and '*' are read")
    body = re.sub(r"\(\d+\)|\$|\bnew\w+.*?\bend\b", " ", block[3], flags=re.DOTALL)
    rows = [line.split() for line in re.sub(r"\s*:", ": ", body).split("\n") if line.strip()]
    symbols = []
    for label, *words in rows:
        if label == "q" or label.endswith(">"):
            raise ValueError("it has point charges or embedding potentials among its atoms")
        if len(words) < 3:
            raise ValueError(f"the atom {label} {' '.join(words)} needs three numbers")
        is_ghost = label.endswith(":") or label in ("da", "xx")
        symbols.append("X" if is_ghost else element_of_label(label))
    atoms = Atoms(symbols, [[float(word) for word in row[1:4]] for row in rows])
    if re.search(r"^\s*!.*\bbohrs\b|\bunits\s+bohrs\b", text, re.MULTILINE):
        atoms.positions *= Bohr
    atoms.info["charge"] = int(block[2])
    return atoms
