"""VASP's CHGCAR and AECCAR files."""

import re
from pathlib import Path

import numpy as np

from ase_mclf.io.moments._text import (
    ANGSTROM,
    MOST_ATOMS,
    MOST_GRID_POINTS,
    Text,
    is_number,
    open_text,
)
from ase_mclf.moments.density._uniform import Grid


def read_chgcar(path: Path) -> Grid:
    """The first grid, which is the sum of both spins."""
    if re.search("AECCAR[01]", path.name.upper()):
        raise ValueError(
            f"{path} holds no self-consistent valence density. Give AECCAR2 or CHGCAR."
        )
    with open_text(path) as text:
        cell, scale = _lattice(text)
        numbers = _numbers(text)
        mode = text.line("the coordinates")
        if mode[0] in "sS":  # selective dynamics
            mode = text.line("the coordinates")
        coordinates = np.array([text.numbers("a position", 3) for _ in numbers])
        sizes = text.fields("the grid size", 3)
        shape = [text.count(size, "a grid size", MOST_GRID_POINTS) for size in sizes[:3]]
        text.check_grid_size(shape)
        values = text.grid_values(int(np.prod(shape))).reshape(shape[::-1]).T
    return Grid(
        numbers=numbers,
        positions=coordinates * scale if mode[0] in "cCkK" else coordinates @ cell,
        origin=np.zeros(3),
        steps=cell / np.array(shape)[:, None],
        values=values / abs(np.linalg.det(cell)),
        name=str(path),
        pbc=np.ones(3, bool),
        nodal="AECCAR" in path.name.upper(),
    )


def _lattice(text: Text) -> tuple[np.ndarray, np.ndarray]:
    """The cell, and the factors that turn Cartesian coordinates into bohr."""
    # Three vectors and the species follow the scale. The title before it may be blank.
    ahead = [line.split() for line in text.peek(5)]
    if len(ahead) < 5 or is_number(ahead[4][0]):
        text.line("the title")
    words = text.fields("the scale", 1)
    scale = text.floats(words[:3] if len(words) > 2 and is_number(words[2]) else words[:1])
    vectors = np.array([text.numbers("a cell vector", 3) for _ in range(3)])
    volume = abs(np.linalg.det(vectors))
    if not volume * np.prod(scale):
        text.fail("the cell has no volume")
    scale = ANGSTROM * (np.cbrt(-scale / volume) if scale[0] < 0 else scale)
    return vectors * scale, scale


def _numbers(text: Text) -> np.ndarray:
    names = text.fields("the element symbols", 1)
    if is_number(names[0]):
        text.fail("the element symbols are missing, as in VASP 4. Add them above this line")
    elements = [text.element(re.split("[_/.]", name)[0]) for name in names]
    counts = text.fields("the numbers of atoms", len(names))[: len(names)]
    return np.repeat(
        elements, [text.count(word, "a number of atoms", MOST_ATOMS) for word in counts]
    )
