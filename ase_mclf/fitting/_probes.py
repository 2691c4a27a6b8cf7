"""Displaced and strained structures, whose energies tell forces, lattice constants and spacings.

Energies are in kcal/mol, and lengths in Å.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
from ase import Atoms
from ase.build import bulk
from ase.units import GPa

from ase_mclf.fitting._files import read_frames, read_rows
from ase_mclf.io.benchmarks._benchmark import KCAL_PER_MOL

_STEP = 1e-4
STRAINS = np.array([-0.04, -0.02, 0.0, 0.02, 0.04])
ALKALI_METALS = ("li", "na", "k", "rb", "cs")
GRAPHITE_SPACING = 3.35


class Displaced(NamedTuple):
    structures: list[Atoms]
    slopes: Any  # a sparse matrix from their energies to eV/Å along each direction


class Crystal(NamedTuple):
    name: str
    measured: float  # the lattice constant
    plain: float  # that of PBE
    modulus: float  # PBE's if known, in kcal/mol for the volume of the plain cell
    pressure_slope: float
    frames: list[Atoms]  # at ``STRAINS`` from the measured lattice constant

    def plain_energy(self, strain: Any) -> Any:
        """Birch and Murnaghan's equation of state."""
        x = (self.plain / (self.measured * (1 + strain))) ** 2 - 1
        return 9 / 16 * self.modulus * x**2 * (2 + x * (self.pressure_slope - 4))

    def relaxed(self, corrections: np.ndarray) -> tuple[float, float]:
        """The lattice constant, and the bulk modulus over PBE's, with these energies added."""
        strain = np.linspace(-0.06, 0.06, 2401)
        energy = self.plain_energy(strain) + np.polyval(np.polyfit(STRAINS, corrections, 3), strain)
        best = 1 + energy[1:-1].argmin()
        curvature = np.diff(energy[best - 1 : best + 2], 2)[0] / (strain[1] - strain[0]) ** 2
        length = self.measured * (1 + strain[best])
        modulus = curvature * (1 + strain[best]) ** 2 / 9 * (self.plain / length) ** 3
        return float(length), float(modulus / self.modulus)


class LayerCurve(NamedTuple):
    distances: np.ndarray
    plain: np.ndarray  # PBE
    frames: list[Atoms]

    def spline(self, energies: np.ndarray) -> Any:
        return scipy.interpolate.CubicSpline(self.distances, energies)

    def spacing(self, corrections: np.ndarray) -> float:
        fine = np.linspace(self.distances[0], self.distances[-1], 2001)
        return float(fine[self.spline(self.plain + corrections)(fine).argmin()])


def displaced(structures: Sequence[Atoms], directions: Sequence[np.ndarray]) -> Displaced:
    """Each structure has an array of directions by atoms by 3."""
    frames: list[Atoms] = []
    ends = []
    for atoms, own in zip(structures, directions, strict=True):
        start = len(frames)
        for direction in (0, *own):
            frames.append(Atoms(atoms.numbers, atoms.positions + _STEP * direction))
            frames[-1].cell, frames[-1].pbc = atoms.cell, atoms.pbc
            frames[-1].info["charge"] = atoms.info.get("charge", 0)
        ends += [(start, moved) for moved in range(start + 1, len(frames))]
    select = scipy.sparse.eye_array(len(frames), format="csr")
    before, after = np.transpose(ends)
    return Displaced(frames, (select[after] - select[before]) * (KCAL_PER_MOL / _STEP))


def along_axes(atoms: Atoms, moved: np.ndarray) -> np.ndarray:
    """The three Cartesian directions of each atom in the mask ``moved``."""
    return np.eye(3 * len(atoms)).reshape(-1, 3, len(atoms), 3)[moved].reshape(-1, len(atoms), 3)


def cubic_crystals(reference: Path) -> list[Crystal]:
    """Those of Sol58 that have a bulk modulus, and last caesium, which is not one of them."""
    folder, crystals = reference / "benchmarks", []
    cells = read_frames(folder / "sol58/structures.extxyz")
    for row in read_rows(folder / "sol58/lattice.csv"):
        if modulus := row["bulk_modulus_pbe"] or row["bulk_modulus_experiment"]:
            values = map(float, (row["a_reference"], row["a_pbe"], modulus, row["bp_pbe"] or 4))
            crystals.append(
                _crystal(row["name"].removeprefix("sol58_"), cells[row["name"]], *values)
            )
    (row,) = (r for r in read_rows(folder / "eos_elements/eos.csv") if r["name"] == "element_cs")
    measured, plain = (np.cbrt(2 * float(row[f"volume_{key}"])) for key in ("reference", "pbe"))
    moduli = float(row["bulk_modulus_pbe"]), float(row["bp_pbe"])
    return [*crystals, _crystal("cs", bulk("Cs", "bcc", plain), measured, plain, *moduli)]


def _crystal(
    name: str, atoms: Atoms, measured: float, plain: float, modulus: float, slope: float
) -> Crystal:
    frames = [atoms.copy() for _ in STRAINS]
    for frame, strain in zip(frames, STRAINS, strict=True):
        frame.set_cell(atoms.cell * measured * (1 + strain) / plain, scale_atoms=True)
    stiffness = modulus * GPa * atoms.get_volume() / KCAL_PER_MOL
    return Crystal(name, measured, plain, stiffness, slope, frames)


def graphite_curve(reference: Path) -> LayerCurve:
    folder = reference / "benchmarks/graphite"
    frames = read_frames(folder / "structures.extxyz")
    rows = [r for r in read_rows(folder / "curve.csv") if r["pbe"] and float(r["distance"]) < 4.5]
    distances, plain = np.array([(row["distance"], row["pbe"]) for row in rows], float).T
    return LayerCurve(distances, plain, [frames[row["name"]] for row in rows])
