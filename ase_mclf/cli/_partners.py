"""The programs that ``ase-mclf relax`` and ``ase-mclf response`` run."""

import argparse
import importlib
import warnings
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.calculator import kptdensity2monkhorstpack
from ase.units import Bohr

from ase_mclf.calculators._tight_binding import gfn2_without_dispersion
from ase_mclf.energy._parameters import normalized
from ase_mclf.geometry._atoms import to_structure, total_charge

_GPAW_NAMES = {name.lower(): name for name in ("PBE", "PBEsol", "revPBE", "RPBE", "PW91", "BLYP")}
_PYSCF_NAMES = {"bhlyp": "bhandhlyp", "am05": "gga_x_am05,gga_c_am05", "hsesol": "hse_sol"}
_PYSCF_NAMES |= {"pw86pbe": "pw86,pbe", "rpw86pbe": "rpw86,pbe"}
_VACUUM = 5.0  # Å
_KPOINTS_PER_INVERSE_ANGSTROM = 2.5
_LEAST_WIDTH_WITHOUT_KPOINTS = 8.0  # Å


def require(package: str) -> None:
    try:
        importlib.import_module(package)
    except ImportError:
        raise ImportError(f"This needs {package}: pip install {package}") from None


def tblite_partner(atoms: Atoms, options: argparse.Namespace) -> Any:
    unpaired = _unpaired(atoms, options.spin)
    width = Bohr * np.linalg.norm(to_structure(atoms).lattice, axis=1).min(initial=np.inf)
    if width < _LEAST_WIDTH_WITHOUT_KPOINTS:
        warnings.warn(
            f"tblite has no k-points, and this cell is only {width:.1f} Ang wide. Unless it holds "
            "separate molecules, use a supercell or --with gpaw.",
            stacklevel=2,
        )
    return gfn2_without_dispersion(charge=total_charge(atoms), multiplicity=unpaired + 1)


def pyscf_partner(atoms: Atoms, options: argparse.Namespace) -> Any:
    from pyscf.pbc.tools.pyscf_ase import PySCF

    if atoms.pbc.any():
        raise ValueError("--with pyscf is for molecules. For a periodic cell, use gpaw or tblite.")
    return PySCF(method=mean_field(atoms, options.xc, options.basis or "def2-tzvp", options.spin))


def mean_field(atoms: Atoms, xc: str, basis: str, spin: int | None) -> Any:
    """Density-fitted, and not yet run."""
    from pyscf import dft, gto

    name, unpaired = normalized(xc), _unpaired(atoms, spin)
    try:
        mol = gto.M(
            atom=list(zip(atoms.get_chemical_symbols(), atoms.positions, strict=True)),
            basis=basis,
            ecp={
                s: basis
                for s, z in zip(atoms.symbols, atoms.numbers, strict=True)
                if z > 36 and "def2" in basis.lower()
            },
            charge=round(total_charge(atoms)),
            spin=unpaired,
            verbose=0,
        )
        dft.libxc.parse_xc(name := _PYSCF_NAMES.get(name, name))
    except (KeyError, RuntimeError, ValueError) as error:
        raise ValueError(f"PySCF cannot set up {xc}/{basis}: {error}") from error
    return (mol.HF() if name == "hf" else mol.KS(xc=name)).density_fit()


def gpaw_partner(atoms: Atoms, options: argparse.Namespace) -> Any:
    """Gives ``atoms`` a box along the directions that lack one."""
    from gpaw import GPAW, PW

    if normalized(options.xc) not in _GPAW_NAMES:
        raise ValueError(f"--with gpaw takes {', '.join(_GPAW_NAMES)}, not {options.xc}.")
    if missing := np.flatnonzero(~atoms.cell.array.any(axis=1)).tolist():
        atoms.center(vacuum=_VACUUM, axis=missing)
    unpaired = _unpaired(atoms, options.spin) if options.spin or not atoms.pbc.any() else 0
    if unpaired and not atoms.get_initial_magnetic_moments().any():
        atoms.set_initial_magnetic_moments(np.full(len(atoms), unpaired / len(atoms)))
    return GPAW(
        mode=PW(options.cutoff or 500),
        xc=_GPAW_NAMES[normalized(options.xc)],
        kpts=tuple(kptdensity2monkhorstpack(atoms, _KPOINTS_PER_INVERSE_ANGSTROM, even=False)),
        charge=total_charge(atoms),
        symmetry={"point_group": False},
        txt=None,
    )


PARTNERS = {"tblite": tblite_partner, "pyscf": pyscf_partner, "gpaw": gpaw_partner}


def _unpaired(atoms: Atoms, spin: int | None) -> int:
    electrons = atoms.numbers.sum() - total_charge(atoms)
    if electrons != round(electrons):
        raise ValueError(f"The charge must be a whole number, not {total_charge(atoms):g}.")
    if spin is not None and (spin < 0 or (electrons - spin) % 2):
        raise ValueError(f"{electrons:g} electrons cannot have {spin} unpaired ones.")
    return int(electrons % 2) if spin is None else spin
