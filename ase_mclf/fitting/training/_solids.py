"""Metals, salts, oxides, semiconductors, layered solids and slabs."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from ase import Atoms, build
from ase.data import atomic_numbers, reference_states

from ase_mclf.fitting.training._inorganic import OXIDATION_STATES
from ase_mclf.fitting.training._jobs import Job, Random, radius

_WITHOUT_PAW_SETUP = ("Tc", "Po", "At")
_NON_METALS = ("B", "P", "S", "Cl", "Se", "Br", "I", "Kr", "Xe", "Rn")
_ANIONS = {
    1: ("F", "Cl", "Br", "I", "H"),
    2: ("O", "O", "S", "Se", "Te"),
    3: ("N", "P", "As", "Sb"),
}
_TETRAHEDRAL = """C Si Ge Sn SiC BN BP BAs AlN AlP AlAs AlSb GaN GaP GaAs GaSb InN InP InAs InSb BeO
    BeS ZnO ZnS ZnSe ZnTe CdS CdSe CdTe HgTe CuCl CuBr AgI"""
_LAYERED = "MoS2 MoSe2 WS2 WTe2 NbSe2 TaS2 TiS2 TiTe2 ZrS2 HfSe2 VSe2 PtS2 PdTe2 SnS2 MgCl2 CdI2"
# The metal, and what sits on top of one of its atoms.
_SURFACES = """Cu: Cu:H Cu:CO Cu:O Ag: Ag:Cl Au: Au:S Al: Al:O Pt: Pt:CO Pd:H Ni: Rh: Ir:N Pb:
    Ca: Na: Li:F Mg: Zn: Ti:O Fe: W:"""


def solid_jobs() -> Iterator[Job]:
    metals = [s for s in OXIDATION_STATES if s not in _WITHOUT_PAW_SETUP + _NON_METALS]
    for symbol in metals:
        yield Job("elements", f"bulk:{symbol}", partial(_element, symbol, (0.98, 1.05)))
    for symbol in metals[::2]:
        yield Job("elements", f"squeezed:{symbol}", partial(_element, symbol, (0.88, 0.96)))
    for symbol in ("B", "C", "N", "P", "S", "Se", "I"):
        yield Job("elements", f"cubic:{symbol}", partial(_simple_cubic, symbol))
    for formula in _TETRAHEDRAL.split():
        yield Job("binaries", f"tetrahedral:{formula}", partial(_tetrahedral, formula))
    for symbol in metals:
        random, states = np.random.default_rng(atomic_numbers[symbol]), OXIDATION_STATES[symbol]
        anions = _ANIONS.get(states[0], ("C", "N"))
        for anion in sorted(
            set(random.permutation(anions)[: 5 if states == [1] else 2]) - {symbol}
        ):
            yield Job("binaries", f"rocksalt:{symbol}{anion}", partial(_rocksalt, symbol, anion))
        if anion := "O" if 4 in states else "F" if states == [2] else "":
            yield Job("binaries", f"fluorite:{symbol}{anion}2", partial(_fluorite, symbol, anion))
    for formula in _LAYERED.split():
        yield Job("layers", f"layers:{formula}", partial(_dichalcogenide, formula))
    for index, formula in enumerate(("C2", "BN") * 3):
        yield Job("layers", f"sheets:{formula}:{index}", partial(_sheets, formula))
    for surface in _SURFACES.split():
        yield Job("slabs", f"slab:{surface}", partial(_slab, surface))


def _spacing(symbol: str) -> float:
    """Between neighbours in the metal, from its density where ASE has it."""
    state = reference_states[atomic_numbers[symbol]] or {}
    if state.get("symmetry") in ("fcc", "bcc", "hcp") and symbol != "Te":
        atoms = build.bulk(symbol)
        return float(np.cbrt(np.sqrt(2) * atoms.get_volume() / len(atoms)))
    return 2.15 * radius(symbol)


def _element(symbol: str, scales: tuple[float, float], random: Random) -> Atoms:
    lattice, per_cell = (("fcc", 4), ("bcc", 2))[random.integers(2)]
    volume = (_spacing(symbol) * random.uniform(*scales)) ** 3 / np.sqrt(2)
    return build.bulk(symbol, lattice, np.cbrt(per_cell * volume))


def _simple_cubic(symbol: str, random: Random) -> Atoms:
    return build.bulk(symbol, "sc", 2 * radius(symbol) * random.uniform(1.12, 1.2))


def _tetrahedral(formula: str, random: Random) -> Atoms:
    first, second = (Atoms(formula).get_chemical_symbols() * 2)[:2]
    bond = (radius(first) + radius(second)) * random.uniform(0.98, 1.06)
    return build.bulk(first + second, "zincblende", 4 * bond / np.sqrt(3))


def _rocksalt(metal: str, anion: str, random: Random) -> Atoms:
    bond = (radius(metal) + radius(anion)) * random.uniform(0.95, 1.12)
    return build.bulk(metal + anion, "rocksalt", 2 * bond)


def _fluorite(metal: str, anion: str, random: Random) -> Atoms:
    bond = (radius(metal) + radius(anion)) * random.uniform(0.92, 1.06)
    return build.bulk(f"{metal}{anion}2", "fluorite", 4 * max(bond, 1.9) / np.sqrt(3))


def _dichalcogenide(formula: str, random: Random) -> Atoms:
    metal, anion, _ = Atoms(formula).get_chemical_symbols()
    bond = (radius(metal) + radius(anion)) * random.uniform(0.92, 1.0)
    prismatic = metal in ("Mo", "W", "Nb", "Ta")
    width = bond * (1.32 if prismatic else 1.42)
    thickness = 2 * np.sqrt(bond**2 - width**2 / 3)
    atoms = build.mx2(formula, "2H" if prismatic else "1T", width, thickness)
    atoms.cell[2, 2], atoms.pbc = thickness + random.uniform(2.7, 3.8), True
    return atoms


def _sheets(formula: str, random: Random) -> Atoms:
    atoms = build.graphene(formula, random.uniform(2.42, 2.54))
    atoms.cell[2, 2], atoms.pbc = random.uniform(3.2, 5.0), True
    return atoms


def _slab(surface: str, _: Random) -> Atoms:
    metal, adsorbate = surface.split(":")
    atoms = build.fcc111(metal, (1, 1, 3), np.sqrt(2) * _spacing(metal))
    below = metal
    for symbol in Atoms(adsorbate).get_chemical_symbols():
        height = (radius(below) + radius(symbol)) * (0.92 if below == metal else 0.81)
        atoms += Atoms(symbol, [atoms.positions[-1] + (0, 0, height)])
        below = symbol
    atoms.center(4.5, axis=2)
    atoms.pbc = True
    return atoms
