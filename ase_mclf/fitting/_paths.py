"""Made-up reaction paths, along which moments and energies must change smoothly."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.data import covalent_radii

from ase_mclf.moments._bonds import ALKALIS, EARTHS, HALOGENS

FACES = {"C6H6": 2, "C4H4NH": 0, "C2H4": 0, "C2H2": 0}  # molecules, and the axes normal to them
_DONORS = (7, 8, 9, 16, 17)
_DIMERS = (1, 3, 4, 6, 7, 8, 9, 11, 12, 13, 15, 16, 17, 19, 20, 29, 30, 35, 47, 53, 79, 80)
_TRANSFER_POINTS, _STRETCHES = 9, np.append(np.arange(0.0, 1.9, 0.15), np.arange(2.1, 4.6, 0.4))


class Path(NamedTuple):
    name: str
    frames: list[Atoms]
    transfer: bool  # else a dissociation


def proton_transfer(acid: Atoms, proton: int, base: Atoms, acceptor: int, slack: float) -> Path:
    """At a fixed distance of the heavy atoms, which is ``slack`` in Å more than the two bonds."""
    donor = _nearest(acid, proton)
    axis = acid.get_distance(donor, proton, vector=True) / acid.get_distance(donor, proton)
    first, second = covalent_radii[[acid.numbers[donor], base.numbers[acceptor]]] + 0.34
    base, start = _bare(base), acid.positions[donor]
    outward = base.positions.mean(axis=0) - base.positions[acceptor]
    if np.linalg.norm(outward) > 0.01:
        base.rotate(outward, axis)
    base.positions += start + (first + second + slack) * axis - base.positions[acceptor]
    whole = _bare(acid) + base
    whole.info["charge"] = acid.info.get("charge", 0) + base.info["charge"]
    frames = [whole.copy() for _ in range(_TRANSFER_POINTS)]
    for frame, length in zip(frames, first + np.linspace(0, slack, len(frames)), strict=True):
        frame.positions[proton] = start + length * axis
    return Path(f"{acid.symbols} to {base.symbols}", frames, True)


def substitution(leaving: int, entering: int, centre: int = 6) -> Path:
    """An SN2 reaction of two halides, through a planar methyl or silyl group."""
    angles, frames = 2 * np.pi * np.arange(3) / 3, []
    arms = (covalent_radii[centre] + 0.31) * np.stack([np.cos(angles), np.sin(angles), 0 * angles])
    up, down = covalent_radii[[leaving, entering]] + covalent_radii[centre] + 0.52
    for shift in np.linspace(-0.35, 0.35, _TRANSFER_POINTS):
        positions = [(0, 0, 0), *arms.T, (0, 0, up + shift), (0, 0, shift - down)]
        frames.append(Atoms([centre, 1, 1, 1, leaving, entering], positions, info={"charge": -1}))
    return Path(f"SN2 of {frames[0].symbols}", frames, True)


def dissociation(atoms: Atoms, moved: int, direction: np.ndarray | None = None) -> Path:
    """One atom leaves, by default straight away from its nearest neighbour."""
    if direction is None:
        direction = atoms.get_distance(_nearest(atoms, moved), moved, vector=True)
    frames = [_bare(atoms) for _ in _STRETCHES]
    for frame, stretch in zip(frames, _STRETCHES, strict=True):
        frame.positions[moved] += stretch * direction / np.linalg.norm(direction)
    return Path(f"{atoms.symbols[moved]} from {atoms.symbols}", frames, False)


def diatomic(first: int, second: int) -> Path:
    length = 0.92 * covalent_radii[[first, second]].sum()
    return dissociation(Atoms([first, second], [(0, 0, 0), (0, 0, length)]), 1)


def cation_on_face(number: int, host: str, gap: float) -> Atoms:
    """The cation comes last. ``gap`` is what its bonds have beyond the covalent radii, in Å."""
    atoms = molecule(host)
    ring = atoms.positions[atoms.numbers > 1]
    centre, length = ring.mean(axis=0), covalent_radii[[number, 6]].sum() + gap
    height = np.sqrt(length**2 - np.sum((ring[0] - centre) ** 2))
    atoms += Atoms([number], [centre + height * np.eye(3)[FACES[host]]])
    atoms.info["charge"] = 1 + (number in EARTHS)
    return atoms


def random_paths(training: Sequence[Atoms], count: int, seed: int) -> list[Path]:
    """``count`` proton transfers and as many dissociations of small molecules, and simple paths."""
    random = np.random.default_rng(seed)
    finite = [atoms for atoms in training if not atoms.pbc.any()]
    ions = [atoms for atoms in finite if _family(atoms) == "clusters" and _bare_ion(atoms) >= 0]
    small = [a for a in finite if len(a) <= 8 and _family(a) in ("organic", "ions", "compounds")]
    light = [atoms for atoms in small if len(atoms) <= 6 and atoms.numbers.max() <= 17]
    paths = list(_proton_transfers(light, count, random))
    paths += [substitution(a, b) for a in HALOGENS for b in HALOGENS if a <= b]
    paths += [diatomic(z, z) for z in _DIMERS]
    paths += [diatomic(a, b) for a in ALKALIS for b in (1, *HALOGENS)]
    for atoms in ions:
        ion = _bare_ion(atoms)
        paths.append(dissociation(atoms, ion, atoms.positions[ion] - atoms.positions.mean(axis=0)))
    for number in (*ALKALIS, *EARTHS[1:3]):
        for host, normal in FACES.items():
            atoms = cation_on_face(number, host, random.uniform(-0.1, 0.3))
            paths.append(dissociation(atoms, len(atoms) - 1, np.eye(3)[normal]))
    molecules = [atoms for atoms in small if len(atoms) > 1]
    for index in random.permutation(len(molecules))[:count]:
        ends = np.flatnonzero(_bond_counts(molecules[index]) == 1)
        if len(ends):
            paths.append(dissociation(molecules[index], random.choice(ends)))
    return [path for path in paths if all(map(_has_room, path.frames))]


def _proton_transfers(
    molecules: Sequence[Atoms], count: int, random: np.random.Generator
) -> Iterator[Path]:
    acids: dict[int, list[tuple[Atoms, int]]] = {0: [], 1: []}
    bases: dict[int, list[tuple[Atoms, int]]] = {0: [], -1: []}
    for atoms in molecules:
        charge, counts = round(atoms.info.get("charge", 0)), _bond_counts(atoms)
        for atom, number in enumerate(atoms.numbers):
            if number == 1 and len(atoms) > 1 and atoms.numbers[_nearest(atoms, atom)] in _DONORS:
                acids.get(charge, []).append((atoms, atom))
            # Its valence is 3 for N, 2 for O and S, and 1 for halogens.
            if number in _DONORS and counts[atom] <= (2 - number) % 8 + charge:
                bases.get(charge, []).append((atoms, atom))
    for index in range(count):
        charges = ((1, 0), (0, -1), (0, 0), (1, 0), (0, -1), (1, -1))[index % 6]
        acid, base = (
            _small_one(k[q], random) for k, q in zip((acids, bases), charges, strict=True)
        )
        yield proton_transfer(*acid, *base, random.uniform(0.4, 0.85))


def _small_one(sites: list[tuple[Atoms, int]], random: np.random.Generator) -> tuple[Atoms, int]:
    """Hydrides come up most often."""
    odds = np.array([float((atoms.numbers > 1).sum()) ** -2.5 for atoms, _ in sites])
    return sites[random.choice(len(sites), p=odds / odds.sum())]


def _family(atoms: Atoms) -> str:
    return str(atoms.info["name"]).partition("/")[0]


def _bare_ion(atoms: Atoms) -> int:
    """The place of the one metal or halide in a charged cluster, or -1."""
    found = np.flatnonzero(~np.isin(atoms.numbers, (1, 6, 7, 8, 15, 16)))
    return int(found[0]) if len(found) == 1 and atoms.info.get("charge") else -1


def _bare(atoms: Atoms) -> Atoms:
    return Atoms(atoms.numbers, atoms.positions, info={"charge": atoms.info.get("charge", 0)})


def _in_bond_lengths(atoms: Atoms) -> np.ndarray:
    radii = covalent_radii[atoms.numbers]
    return np.asarray(atoms.get_all_distances() / (radii[:, None] + radii) + 9 * np.eye(len(atoms)))


def _bond_counts(atoms: Atoms) -> np.ndarray:
    return np.sum(_in_bond_lengths(atoms) < 1.25, axis=1)


def _nearest(atoms: Atoms, atom: int) -> int:
    return int(_in_bond_lengths(atoms)[atom].argmin())


def _has_room(atoms: Atoms) -> bool:
    return bool(_in_bond_lengths(atoms).min() > 0.68)
