"""What the bonds of an ``Atoms`` object say about it."""

import warnings

from ase import Atoms

from ase_mclf._errors import MissingHydrogensWarning
from ase_mclf.calculators._conversion import to_structure
from ase_mclf.geometry._atom_types import lacking_hydrogens, types_of
from ase_mclf.geometry._structure import Structure


def atom_types(atoms: Atoms) -> list[str]:
    """A label for each atom, from its bonds: "C methyl", "N amide", "Cl with 1 bond" and so on."""
    return types_of(to_structure(atoms))


def warn_of_missing_hydrogens(structure: Structure) -> None:
    if not (structure.numbers == 6).any() and not (structure.numbers == 1).any():
        return
    if len(lacking := lacking_hydrogens(structure)):
        warnings.warn(
            f"Hydrogens seem to be missing at {structure.name_atoms(lacking)}. Unless these are "
            "meant as radicals, add them first: the results are for the atoms as given.",
            MissingHydrogensWarning,
            stacklevel=3,
        )
