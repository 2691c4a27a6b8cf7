"""PySCF calculations on molecules, kept on disk so that a long run can be resumed."""

import hashlib
import os
from typing import Any

import numpy as np
from ase import Atoms

from ase_mclf.fitting._cache import ORBITALS, cache_folder


def kohn_sham(atoms: Atoms, xc: str = "b3lyp", basis: str = "def2-TZVPD") -> Any:
    """A density-fitted calculation, not yet run. ``info`` holds charge and multiplicity."""
    from pyscf import dft, gto

    bases = {atom.symbol: basis for atom in atoms}
    cores = {atom.symbol: "def2-TZVP" for atom in atoms if atom.number > 36}
    for symbol in {atom.symbol for atom in atoms if 57 < atom.number < 72}:
        bases[symbol], cores[symbol] = _lanthanide(symbol)
    mol = gto.M(
        atom=list(zip(atoms.get_chemical_symbols(), atoms.positions, strict=True)),
        basis=bases,
        ecp=cores,
        charge=int(atoms.info.get("charge", 0)),
        spin=int(atoms.info.get("multiplicity", 1)) - 1,
        max_memory=6000,
        verbose=0,
    )
    return dft.KS(mol, xc=xc).density_fit().set(conv_tol=1e-8, chkfile=None)


def _lanthanide(symbol: str) -> tuple[Any, Any]:
    """def2-TZVP, as there is no diffuse set. PySCF lacks its pseudopotentials."""
    import basis_set_exchange
    from pyscf import gto

    text = basis_set_exchange.get_basis("def2-TZVP", [symbol], fmt="nwchem", header=False)
    orbitals, _, core = text.partition("ECP")
    return gto.basis.parse(orbitals, symbol), gto.basis.parse_ecp(f"ECP{core}", symbol)


def mean_field(atoms: Atoms, xc: str = "b3lyp", basis: str = "def2-TZVPD") -> Any:
    """The same, converged."""
    solver = kohn_sham(atoms, xc, basis)
    key = repr((solver.mol.atom, solver.mol.charge, solver.mol.spin, xc.lower(), basis.lower()))
    path = cache_folder(ORBITALS) / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
    if not path.exists():
        if not solver.run().converged:
            raise RuntimeError(f"The SCF of {atoms.get_chemical_formula()} has not converged.")
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, mo_coeff=solver.mo_coeff, mo_occ=solver.mo_occ, e_tot=solver.e_tot)
        partial.replace(path)
    with np.load(path) as saved:
        return solver.set(converged=True, **saved)
