"""Hirshfeld volumes in the output of FHI-aims."""

import re

import numpy as np

from ase_mclf.io.moments._record import Record, file_structure
from ase_mclf.io.moments._text import ANGSTROM, Text


def read_aims(text: Text) -> Record:
    """The last analysis, with the geometry that it was made for."""
    elements: dict[str, int] = {}
    species, record, unfinished = "", None, False
    labels: list[str] = []
    positions, cell = np.zeros((0, 3)), np.zeros((3, 3))
    for line in map(str.lower, text):
        if line.startswith("reading configuration options for species"):
            species = line.removesuffix(".").split()[-1]
        elif line.startswith("| found nuclear charge"):
            elements[species] = round(text.floats(line.split()[-1:])[0])
        elif line.startswith("| unit cell:"):
            cell = np.array([text.floats(text.fields("a vector", 4)[1:4]) for _ in range(3)])
        elif line.startswith("| atomic structure:"):
            labels, positions = _input_atoms(text)
        elif line.startswith(("updated atomic structure", "atomic structure (and velocities)")):
            positions, cell = _moved_atoms(text, len(labels), cell)
            unfinished = True
        elif line.startswith("have a nice day"):
            unfinished = False
        elif line.startswith("performing hirshfeld analysis") and labels:
            numbers = [elements.get(label) or text.element(label) for label in labels]
            charges, free, volumes = np.array([_analysis(text, label) for label in labels]).T
            structure = file_structure(numbers, positions * ANGSTROM, cell * ANGSTROM, charges)
            values = {"electrons": numbers - charges, "volume_ratios": volumes / free}
            record, unfinished = Record(structure, values, "hirshfeld"), False
    if unfinished:
        text.cut_off("the analysis of its last geometry")
    if record is None:
        text.fail(
            "the file ends without a Hirshfeld analysis. It is cut off, or was run without "
            "'output hirshfeld'"
        )
    return record


def _input_atoms(text: Text) -> tuple[list[str], np.ndarray]:
    text.line("the atoms")
    labels, positions = [], []
    while any(re.match(r"\|\s*\d+: species", line.lower()) for line in text.peek()):
        label, *words = text.fields("an atom", 6)[-4:]
        labels.append(label.lower())
        positions.append(text.floats(words))
    return labels, np.array(positions)


def _moved_atoms(text: Text, count: int, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows: dict[str, list[np.ndarray]] = {"atom": [], "lattice_vector": []}
    while len(rows["atom"]) < count:
        keyword, *words = text.fields("the updated structure", 1)
        if keyword.lower() in rows:
            if len(words) < 3:
                text.fail("expected three coordinates")
            rows[keyword.lower()].append(text.floats(words[:3]))
    return np.array(rows["atom"]), np.array(rows["lattice_vector"] or cell)


def _analysis(text: Text, label: str) -> np.ndarray:
    found = text.skip_to("| Atom").rpartition(":")[2].strip()
    if text.ends_within_line:
        text.cut_off("the end of the Hirshfeld analysis")
    if found.lower() != label:
        text.fail(f"the geometry has {label.capitalize()} in the place of {found}")
    values = []
    for name in ("Hirshfeld charge", "Free atom volume", "Hirshfeld volume"):
        line = text.skip_to(f"| {name}")
        if text.ends_within_line:
            text.cut_off(f"the end of the {name}")
        values.append(text.floats(line.split()[-1:])[0])
    if min(values[1:]) <= 0:
        text.fail("volumes must be positive")
    return np.array(values)
