"""The DFT calculations behind the training data, as loose as the moments allow."""

from typing import Any

import numpy as np
from ase import Atoms

from ase_mclf.fitting._mean_fields import kohn_sham

_KPOINT_LENGTH = 17.0  # Å; the mesh spans a crystal this wide


def converged_density(atoms: Atoms) -> Any:
    """PBE through GPAW for a crystal, and B3LYP/def2-TZVPD through PySCF for a molecule."""
    return _plane_waves(atoms) if atoms.pbc.any() else _gaussians(atoms)


def _gaussians(atoms: Atoms) -> Any:
    solver = kohn_sham(atoms).set(conv_tol=3e-5, conv_check=False, max_cycle=22, max_memory=4000)
    solver.grids.level = 1
    if any(20 < z < 30 or 38 < z < 47 or 56 < z < 79 for z in atoms.numbers):
        # Nearly degenerate d and f orbitals would swap their occupations for ever.
        solver = solver.smearing(sigma=0.005, fix_spin=solver.mol.spin > 0)
    if not solver.run().converged and hasattr(solver, "sigma"):
        solver.set(sigma=0.02, max_cycle=30, conv_tol=1e-4).kernel(solver.make_rdm1())
    if not solver.converged:
        raise RuntimeError("The SCF has not converged.")
    return solver


def _plane_waves(atoms: Atoms) -> Any:
    from gpaw import GPAW, PW

    mesh = np.ceil(_KPOINT_LENGTH * atoms.cell.reciprocal().lengths()).astype(int)
    atoms = atoms.copy()
    atoms.calc = GPAW(
        mode=PW(400),
        xc="PBE",
        kpts={"size": np.where(mesh > 2, mesh, 1), "gamma": True},
        occupations={"name": "fermi-dirac", "width": 0.2},
        convergence={"energy": 1e-2, "density": 1e-3, "eigenstates": 1e-4},
        maxiter=60,
        txt=None,
    )
    atoms.get_potential_energy()
    return atoms.calc
