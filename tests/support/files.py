"""Small files in the formats of other programs, and the ways in which people change them."""

import gzip
import re
from itertools import product

import numpy as np
from ase.build import bulk
from ase.units import Bohr

from ase_mclf.io.moments._chargemol import CHARGES, MOMENTS

WATER = [
    ("O", 0.0, 0.0, 0.119262),
    ("H", 0.0, 0.763239, -0.477047),
    ("H", 0.0, -0.763239, -0.477047),
]
CHARGE, R3, R4, RATIO = (-0.76, 0.38, 0.38), (25.5, 2.5, 2.5), (62.0, 6.5, 6.5), (0.915, 0.6, 0.6)


def _with_fortran_exponents(text):
    text = re.sub(r"(\d)[eE]([-+]\d\d)", r"\1D\2", text)
    return re.sub(r"(?<![\w.])(\d+\.\d{3,})(?=\s)", r"\1D+00", text)


def _with_upper_case_symbols(text):
    return re.sub(r"\b(Na|Cl|Li)\b", lambda match: match[0].upper(), text)


VARIANTS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n") + "\n").encode(),
    "upper case": lambda text: _with_upper_case_symbols(text).encode(),
    "fortran": lambda text: _with_fortran_exponents(text).encode(),
    "no last line break": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def _rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def _xyz(atoms):
    return [" ".join(f"{x:14.6f}" for x in position) for _, *position in atoms]


def chargemol(atoms=WATER, columns=(CHARGE, R3, R4), cell=None):
    """The text of each file, by name."""
    comment = "Nonperiodic system"
    if cell is not None:
        vectors = ", ".join("{{ {:.6f} {:.6f} {:.6f} }}".format(*vector) for vector in cell)
        comment = f'jmolscript: load "" {{1 1 1}} spacegroup "x,y,z" unitcell [{vectors}]'
    symbols = [atom[0] for atom in atoms]
    return {
        name: f"{len(atoms):5}\n{comment}\n{_rows('{} {} {:12.6f}', symbols, _xyz(atoms), column)}"
        for name, column in zip((CHARGES, *MOMENTS.values()), columns, strict=False)
    }


def psi4():
    """A free atom is analysed between the molecule's SCF and its own analysis."""

    def geometry(atoms):
        rows = _rows("  {} {} 1.007825", [atom[0] for atom in atoms], _xyz(atoms))
        return f" Geometry (in Angstrom), charge = 0:\n Center X Y Z\n ----\n{rows} Running\n"

    def analysis(symbols, numbers, charges, r3, r4):
        start = (range(1, len(symbols) + 1), symbols, numbers)
        return (
            " MBIS Charges: (a.u.)\n Center Symbol Z Pop. Charge\n"
            + _rows("{} {} {} {:.6f} {:.6f}", *start, np.subtract(numbers, charges), charges)
            + " MBIS Radial Moments:\n Center Symbol Z [a0^2] [a0^3] [a0^4]\n"
            + _rows("{} {} {} 1.000000 {:.6f} {:.6f}", *start, r3, r4)
            + " MBIS Valence Widths: [a0]\n"
        )

    atom = geometry(WATER[1:2]) + analysis("H", [1], [0], [7.5], [22.5])
    return f" Psi4 1.9\n{geometry(WATER)}{atom}{analysis('OHH', [8, 1, 1], CHARGE, R3, R4)}"


def aims():
    """A relaxation, whose species have names of the user's choice."""
    labels, moved = (
        ("O", "H_tight", "H_tight"),
        [(s, x, y, z + 0.3 * y * y) for s, x, y, z in WATER],
    )
    analysis = (
        "  | Atom {}: {}\n  |   Hirshfeld charge : {:.6f}\n  |   Free atom volume : 10.000000\n"
        "  |   Hirshfeld volume : {:.6f}\n  ------"
    )
    return (
        " Invoking FHI-aims ...\n"
        + _rows(
            " Reading configuration options for species {} .\n | Found nuclear charge : {}.0000",
            labels[:2],
            (8, 1),
        )
        + " | Atomic structure:\n | Atom x [A] y [A] z [A]\n"
        + _rows(" | {}: Species {} {}", (1, 2, 3), labels, _xyz(moved))
        + " Updated atomic structure:\n x [A] y [A] z [A]\n"
        + _rows(" atom {} {}", _xyz(WATER), labels)
        + " Performing Hirshfeld analysis of fragment charges and moments.\n"
        + _rows(analysis, (1, 2, 3), labels, CHARGE, np.multiply(RATIO, 10))
    )


def outcar():
    return (
        " vasp.6.4.1\n ions per type = 1 2\n Hirshfeld charges:\n ion q(e)\n ------\n"
        + _rows("{} {} {:.3f}", (1, 2, 3), "OHH", CHARGE)
        + " Parameters of vdW forcefield:\n C6ts R0ts ALPHAts RELVOL\n (au) (au) (au)\n ------\n"
        + _rows("{} 1.000 2.000 3.000 {:.3f}", "OHH", RATIO)
        + " direct lattice vectors reciprocal lattice vectors\n"
        + "20.000 0.000 0.000 1 1 1\n0.000-20.000 0.000 1 1 1\n0.000 0.000 20.000 1 1 1\n"
        + " POSITION TOTAL-FORCE (eV/Angst)\n ------\n"
        + _rows("{} 0.000 0.000 0.000", _xyz(WATER))
    )


def salt(size=32, electrons=(0.2, 7.8)):
    """Rock salt, with a smooth valence density from Gaussians of about the right sizes."""
    atoms = bulk("NaCl", "rocksalt", 5.64)
    atoms.wrap()
    cell = atoms.cell.array / Bohr
    points = np.moveaxis(np.indices((size,) * 3), 0, -1) / size @ cell
    values = np.zeros((size,) * 3)
    for centre, count, exponent in zip(atoms.positions / Bohr, electrons, (0.2, 0.42), strict=True):
        for shift in product(range(-1, 3), repeat=3):
            squares = np.sum((points - centre - shift @ cell) ** 2, axis=-1)
            values += count * (exponent / np.pi) ** 1.5 * np.exp(-exponent * squares)
    return atoms, values


def _in_lines(values, width):
    words = [f"{value:.7E}" for value in values]
    return "".join(" ".join(words[i : i + width]) + "\n" for i in range(0, len(words), width))


def chgcar(atoms, values):
    """For atoms of different elements. Augmentation charges follow the grid."""
    return (
        f"salt\n 1.0\n{_rows('{:.8f} {:.8f} {:.8f}', *atoms.cell.array.T)}"
        f"{' '.join(atoms.symbols)}\n{'1 ' * len(atoms)}\nDirect\n"
        f"{_rows('{:.6f} {:.6f} {:.6f}', *atoms.get_scaled_positions().T)}\n"
        f"{' '.join(map(str, values.shape))}\n"
        f"{_in_lines(values.T.ravel() * atoms.get_volume() / Bohr**3, 5)}"
        "augmentation occupancies 1 2\n 0.1E+00 0.2E+00\n"
    )


def cube(atoms, values, column=None, unit=Bohr):
    sizes = np.array(values.shape)
    steps = atoms.cell.array / sizes[:, None] / unit
    column = np.zeros(len(atoms)) if column is None else column
    return (
        f"salt\ndensity\n{len(atoms)} 0.000000 0.000000 0.000000\n"
        + _rows("{} {:.8f} {:.8f} {:.8f}", sizes if unit == Bohr else -sizes, *steps.T)
        + _rows("{} {:.4f} {:.8f} {:.8f} {:.8f}", atoms.numbers, column, *atoms.positions.T / unit)
        + "".join(_in_lines(row, 6) for row in values.reshape(-1, sizes[2]))
    )
