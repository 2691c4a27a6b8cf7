"""More training structures with ions, made from the computed ones without a new density.

They teach where a total charge belongs, and that an ion is one even if a distant counter-ion
cancels its charge.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.data import covalent_radii

from ase_mclf.data._models import FIRST_MODEL
from ase_mclf.fitting._paths import FACES, cation_on_face
from ase_mclf.fitting.model._batches import predicted
from ase_mclf.moments._bonds import ALKALIS, EARTHS, HALOGENS
from ase_mclf.moments._model import shipped_model, with_refinement

# This column is 0 where the labelled charge cannot hold, because the total has been changed.
CHARGE_HOLDS = "charge_holds"
_SIMPLE_IONS = (*ALKALIS, *EARTHS, *HALOGENS)
# Ions that their bonds give away: oniums, oxoanions and borates.
_EVIDENT = re.compile(r"<[NO]H?\d?\+>|~O\)\(?<O->|\(<O->\)|O~C<O->|<O->C~O|<BH?\d?->")
_CORNERS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)], float)


def ionic_examples(structures: Sequence[Atoms]) -> list[Atoms]:
    random = np.random.default_rng(0)
    molecules = [atoms for atoms in structures if "r3" in atoms.arrays and not atoms.pbc.any()]
    ions = [atoms for atoms in molecules if 0 < abs(atoms.info.get("charge", 0)) < 3]
    bare = {int(ion.numbers[0]): ion for ion in ions if len(ion) == 1}
    hydrated = _labelled(list(_hydrated_ions([z for z in _SIMPLE_IONS if z in bare], random)))
    evident = [ion for ion in ions if len(ion) > 1 and _is_evident(ion)]
    return [
        *_among_molecules(ions, molecules, random),
        *hydrated,
        *(_with_part_of_its_charge(ion, 0.0) for ion in hydrated + evident),
        *(_with_part_of_its_charge(ion, random.uniform()) for ion in (hydrated + evident)[::3]),
        *_stretched_salts([z for z in _SIMPLE_IONS if z in bare], random),
        *_on_faces([z for z in (*ALKALIS, *EARTHS) if z in bare], random),
    ]


def _is_evident(ion: Atoms) -> bool:
    name = str(ion.info.get("name", ""))
    metal = np.isin(ion.numbers, (*ALKALIS, *EARTHS)).any()
    return bool(metal or _EVIDENT.search(name) or re.search(r"<(F|Cl|Br|I)->", name))


def _with_part_of_its_charge(ion: Atoms, part: float) -> Atoms:
    hidden = ion.copy()
    hidden.info["charge"] = part * ion.info["charge"]
    alone = np.isin(ion.numbers, _SIMPLE_IONS)
    hidden.new_array(CHARGE_HOLDS, alone * (alone.sum() == 1) * 3.0)
    return hidden


def _among_molecules(
    ions: list[Atoms], molecules: list[Atoms], random: np.random.Generator
) -> Iterator[Atoms]:
    neutral = [
        atoms
        for atoms in molecules
        if 1 < len(atoms) < 9
        and atoms.numbers.max() < 10
        and (atoms.info.get("charge", 0), atoms.info.get("multiplicity", 1)) == (0, 1)
    ]
    # Bare ions appear nowhere else in the batches.
    for ion in ions + 3 * [ion for ion in ions if len(ion) == 1]:
        if neutral and len(ion) < 10:
            mixture = ion.copy()
            for place in range(3 if len(ion) < 5 else 1):
                partner = neutral[random.integers(len(neutral))].copy()
                partner.positions += 30 * (place + 1)
                mixture += partner
            yield mixture


def _hydrated_ions(numbers: list[int], random: np.random.Generator) -> Iterator[Atoms]:
    for number in numbers:
        anion = number in HALOGENS
        for count in (2, 4, 5, 6, 6):
            charge = -1 if anion else 2 if number in EARTHS else 1
            cluster = Atoms([number], info={"charge": charge})
            for corner in random.permutation(_CORNERS)[:count]:
                water, gap = molecule("H2O"), random.uniform(-0.1, 0.3)
                water.positions -= water.positions[0]
                water.rotate(-water.positions[1] if anion else water.positions[1:].sum(0), corner)
                water.rotate(random.uniform(0, 360), corner)
                water.positions += corner * (
                    covalent_radii[number] + gap + (2.05 if anion else 0.66)
                )
                cluster += water
            yield cluster


def _labelled(clusters: list[Atoms]) -> list[Atoms]:
    """Model-labelled: the first version knows these ions, as long as it is told their charge."""
    teacher = with_refinement(shipped_model(FIRST_MODEL), 0.0)
    labels = (
        predicted(teacher._replace(crowding=0 * teacher.crowding), clusters) if clusters else []
    )
    for cluster, (moments, ratios) in zip(clusters, labels, strict=True):
        for name, values in (moments.todict() | {"hirshfeld_ratio": ratios}).items():
            cluster.new_array(name, np.array(values))
    return clusters


def _stretched_salts(numbers: list[int], random: np.random.Generator) -> Iterator[Atoms]:
    """Beyond their bond, two ions stay as they were in it."""
    pairs = [[a, b] for a in ALKALIS for b in HALOGENS if a in numbers and b in numbers]
    for pair in _labelled([Atoms(z, [(0, 0, 0), (0, 0, covalent_radii[z].sum())]) for z in pairs]):
        pair.positions[1, 2] += random.uniform(0.8, 1.8)
        yield pair


def _on_faces(numbers: list[int], random: np.random.Generator) -> Iterator[Atoms]:
    """A cation on a ring or a multiple bond has many neighbours, but changes none of them much."""
    hosts = _labelled([molecule(name) for name in FACES if numbers])
    for cluster in _labelled(list(_hydrated_ions(numbers, random))[::5]):
        ion = cluster[:1]
        ion.arrays["electrons"][:] = ion.numbers - 0.92 * ion.info["charge"]
        for name, host in zip(FACES, hosts, strict=True):
            placed = cation_on_face(ion.numbers[0], name, random.uniform(0.1, 0.7))
            ion.positions[0] = placed.positions[-1]
            yield ion + host
