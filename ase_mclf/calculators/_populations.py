"""Charge-population ratios of a PySCF or tblite calculation."""

from typing import Any

import numpy as np
from ase import Atoms

from ase_mclf.calculators._conversion import to_atoms
from ase_mclf.calculators._matching import check_same_atoms
from ase_mclf.calculators._programs import program_of, pyscf_mean_field, require_results
from ase_mclf.moments._populations import pyscf_populations, shared_electrons
from ase_mclf.moments.density._pyscf import pyscf_structure


def population_ratios(source: Any, *, atoms: Atoms | None = None) -> np.ndarray:
    """On-site electrons over the atomic number, as ``volume_ratios`` for c-TS and c-MBD.

    Eq 4 and 5 of Stöhr et al., J. Chem. Phys. 144, 151101 (2016). No SCF is run.

    Args:
        source: A converged PySCF mean field, or PySCF's or tblite's ASE calculator after a
            calculation.
        atoms: If given, the source must be for these atoms.
    """
    if program_of(source) == "pyscf":
        mean_field = pyscf_mean_field(source)
        found = to_atoms(pyscf_structure(mean_field))
        populations = pyscf_populations(mean_field)
    elif program_of(source) == "tblite" and hasattr(source, "get_property"):
        require_results(source)
        found = source.atoms
        populations = _tblite_populations(source)
    else:
        raise TypeError(
            f"Cannot get charge populations from {type(source).__name__}. Give a PySCF mean "
            "field, or the ASE calculator of PySCF or tblite."
        )
    if atoms is not None:
        check_same_atoms(found, atoms, f"the {type(source).__name__} calculation")
    return (found.numbers > 0) * populations / np.maximum(found.numbers, 1)


def _tblite_populations(calculator: Any) -> np.ndarray:
    # The ASE calculator has no public way to its wave function.
    model, result = calculator._xtb, calculator._res
    owners = model.get("shell-map")[model.get("orbital-map")]
    shape = (-1, len(owners), len(owners))
    matrix = result.get("density-matrix").reshape(shape).sum(axis=0)
    orbitals = result.get("orbital-coefficients").reshape(shape)[0]
    electrons = calculator.atoms.numbers - result.get("charges")
    return electrons - shared_electrons(matrix, orbitals, owners)
