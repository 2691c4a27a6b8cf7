"""PySCF calculations on molecules, kept on disk so that a long run can be resumed."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms


def mean_field(atoms: Atoms, xc: str = "b3lyp", basis: str = "def2-TZVPD") -> Any:
    """A converged, density-fitted Kohn-Sham calculation. ``info`` holds charge and multiplicity."""
    from pyscf import dft, gto

    mol = gto.M(
        atom=list(zip(atoms.get_chemical_symbols(), atoms.positions, strict=True)),
        basis=basis,
        ecp={atom.symbol: "def2-TZVP" for atom in atoms if atom.number > 36},
        charge=int(atoms.info.get("charge", 0)),
        spin=int(atoms.info.get("multiplicity", 1)) - 1,
        max_memory=6000,
        verbose=0,
    )
    solver = dft.KS(mol, xc=xc).density_fit().set(conv_tol=1e-8, chkfile=None)
    key = repr((mol.atom, mol.charge, mol.spin, xc.lower(), basis.lower()))
    path = _folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
    if not path.exists():
        if not solver.run().converged:
            raise RuntimeError(f"The SCF of {atoms.get_chemical_formula()} has not converged.")
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, mo_coeff=solver.mo_coeff, mo_occ=solver.mo_occ, e_tot=solver.e_tot)
        partial.replace(path)
    with np.load(path) as saved:
        return solver.set(converged=True, **saved)


def _folder() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(root) / "ase-mclf-orbitals-1"
    folder.mkdir(parents=True, exist_ok=True)
    return folder
