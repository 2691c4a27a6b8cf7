"""Small compounds and bare ions of every element to Rn, in its common oxidation states."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from ase import Atoms
from ase.data import atomic_numbers

from ase_mclf.fitting.training._jobs import Job, Random, radius, rattled, relaxed

_STATES = """Li1 Be2 B13 Na1 Mg2 Al13 Si24 P35 S246 Cl13 K1 Ca2 Sc3 Ti34 V35 Cr36 Mn27 Fe23 Co23 Ni2
    Cu12 Zn2 Ga13 Ge24 As35 Se246 Br135 Kr2 Rb1 Sr2 Y3 Zr4 Nb35 Mo46 Tc47 Ru248 Rh13 Pd24 Ag1 Cd2
    In13 Sn24 Sb35 Te246 I135 Xe246 Cs1 Ba2 La3 Ce34 Pr3 Nd3 Pm3 Sm3 Eu23 Gd3 Tb3 Dy3 Ho3 Er3 Tm3
    Yb23 Lu3 Hf4 Ta5 W46 Re47 Os48 Ir13 Pt24 Au13 Hg2 Tl13 Pb24 Bi35 Po24 At13 Rn2"""
OXIDATION_STATES = {
    word.rstrip("12345678"): [int(digit) for digit in word if digit.isdigit()]
    for word in _STATES.split()
}
_BARE_IONS = {
    -1: "H F Cl Br I At",
    1: "Li Na K Rb Cs Cu Ag Au Ga In Tl",
    2: "Be Mg Ca Sr Ba Zn Cd Hg Sn Pb",
    3: "Al Sc Y La",
}
# The binding atom, its hydrogens and its valence.
_LIGANDS = {
    **{symbol: (symbol, 0, 1) for symbol in ("H", "F", "Cl", "Br", "I")},
    **{"O": ("O", 0, 2), "S": ("S", 0, 2)},
    **{"OH": ("O", 1, 1), "SH": ("S", 1, 1), "NH2": ("N", 2, 1), "CH3": ("C", 3, 1)},
}
_NOBLE_GASES = np.array([2, 10, 18, 36, 54])
_CARBONYLS = {"Ni": 4, "Pd": 2, "Pt": 2, "Fe": 5, "Ru": 5, "Cr": 6}


def inorganic_jobs() -> Iterator[Job]:
    for symbol, states in OXIDATION_STATES.items():
        random = np.random.default_rng(atomic_numbers[symbol])
        for state in states:
            for ligands in _ligand_sets(symbol, state, 6 // len(states), random):
                name = f"{symbol}({','.join(ligands)})"
                yield Job("compounds", name, partial(_compound, symbol, state, ligands))
    for symbol in ("Li", "Na", "K", "Rb", "Cs", "Cu", "Ag", "Au", "As", "Sb", "Bi", "At"):
        yield Job("compounds", f"{symbol}2", partial(_dimer, symbol))
    # These bind nothing in a small compound, so they enter as hydride ions.
    for symbol in ("He", "Ne", "Ar"):
        yield Job("compounds", f"{symbol}H+", partial(_protonated, symbol))
    for symbol, count in _CARBONYLS.items():
        yield Job("compounds", f"{symbol}(CO){count}", partial(_carbonyl, symbol, count))
    for charge, symbols in _BARE_IONS.items():
        for symbol in symbols.split():
            yield Job("ions", f"{symbol}{charge:+}", partial(_ion, symbol, charge))


def _ligand_sets(symbol: str, state: int, count: int, random: Random) -> list[tuple[str, ...]]:
    """The hydride or the fluoride, then mixed ones. High states need hard ligands."""
    number = atomic_numbers[symbol]
    valence = _valence_electrons(number)
    if 57 < number < 71:  # their SCFs are slow
        return [("F",) * (state % 2) + ("O",) * (state // 2)]
    hard = state > 4 or (state > 2 and valence > state + 1) or (valence in (8, 18) and state == 2)
    choices = ["F", "F", "O", "O", "Cl", "OH"] if hard else list(_LIGANDS)
    found = {} if state > 6 else {("F" if hard else "H",) * state: None}
    for _ in range(50):
        ligands: list[str] = []
        while (left := state - sum(_LIGANDS[name][2] for name in ligands)) > 0:
            name = str(random.choice(choices))
            ligands += [name] * (_LIGANDS[name][2] <= left)
        if len(found) < count and len(ligands) <= 5:
            found[tuple(sorted(ligands))] = None
    return list(found)


def _valence_electrons(number: int) -> int:
    beyond_core = number - int(_NOBLE_GASES[number > _NOBLE_GASES][-1])
    return beyond_core - 14 * (number > 70)


def _unpaired(number: int, state: int) -> int:
    """High spin in the 3d and 4f shells, and low spin in the others."""
    left = _valence_electrons(number) - state
    if 20 < number < 30:
        return min(left, 10 - left)
    if 57 < number < 71:
        return min(left, 14 - left)
    return left % 2


def _spread(count: int, random: Random) -> np.ndarray:
    """Directions that repel each other."""
    points = random.normal(size=(count, 3))
    for _ in range(200):
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        apart = points[:, None] - points
        points += 0.2 * np.sum(apart / (np.sum(apart**2, axis=2, keepdims=True) + 0.1) ** 1.5, 1)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _compound(symbol: str, state: int, ligands: tuple[str, ...], random: Random) -> Atoms:
    number = atomic_numbers[symbol]
    atoms = Atoms(symbol, info={"multiplicity": 1 + _unpaired(number, state)})
    directions = _spread(len(ligands), random)
    for name, direction in zip(ligands, directions, strict=True):
        binding, hydrogens, valence = _LIGANDS[name]
        site = direction * (radius(symbol) + radius(binding)) * (0.95 if valence == 1 else 0.85)
        atoms += Atoms(binding, [site])
        across = np.linalg.svd(direction[None])[2][1:]
        for angle in 2 * np.pi / 3 * np.arange(hydrogens):
            bond = direction / 3 + 0.94 * np.array([np.cos(angle), np.sin(angle)]) @ across
            atoms += Atoms("H", [site + bond * (radius(binding) + radius("H"))])
    if 57 < number < 71:  # xTB has no f electrons
        atoms.positions *= 0.85
        return atoms
    atoms = relaxed(rattled(atoms, 0.08, random))
    # xTB makes the bonds of metals too short, by up to a tenth.
    stretch = random.uniform(0.0, 0.09 if radius(symbol) > 1.25 else 0.03)
    start = 1
    for name in ligands:
        stop = start + 1 + _LIGANDS[name][1]
        atoms.positions[start:stop] += stretch * (atoms.positions[start] - atoms.positions[0])
        start = stop
    return atoms


def _dimer(symbol: str, _: Random) -> Atoms:
    length = radius(symbol) * (1.8 if symbol in ("Cu", "Ag", "Au", "As", "Sb", "Bi") else 1.95)
    return Atoms([symbol] * 2, [(0, 0, 0), (0, 0, length)])


def _protonated(symbol: str, _: Random) -> Atoms:
    length = 1.05 * (radius(symbol) + radius("H")) if symbol != "He" else 0.77
    return Atoms([symbol, "H"], [(0, 0, 0), (0, 0, length)], info={"charge": 1})


def _carbonyl(symbol: str, count: int, random: Random) -> Atoms:
    directions, length = _spread(count, random), 0.9 * (radius(symbol) + radius("C"))
    positions = [(0, 0, 0), *directions * length, *directions * (length + 1.14)]
    return Atoms([symbol] + ["C"] * count + ["O"] * count, positions)


def _ion(symbol: str, charge: int, _: Random) -> Atoms:
    return Atoms(symbol, info={"charge": charge})
