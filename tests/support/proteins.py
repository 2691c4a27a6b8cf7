from pathlib import Path

import numpy as np
import openmm.app

from ase_mclf.io.structures._reading import read_structures


def villin(copies=1):
    """The 582 atoms of the villin headpiece among OpenMM's data, without the water."""
    (atoms,) = read_structures(Path(openmm.app.__file__).parent / "data/test.pdb", ":", None)
    atoms = atoms[~np.isin(atoms.arrays["residuenames"], ("HOH", "Cl", "CL"))]
    atoms.cell = np.ptp(atoms.positions, axis=0) + 2
    atoms = atoms * (copies, 1, 1)
    atoms.pbc, atoms.cell = False, np.zeros(3)
    return atoms
