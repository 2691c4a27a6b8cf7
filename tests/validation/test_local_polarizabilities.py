"""Tables 1, 3 and 6 of Wheatley and Lillestolen, Mol. Phys. 106, 1545 (2008)."""

from functools import cache

import numpy as np
import pytest
from ase.build import molecule
from ase.optimize import BFGS
from pyscf.pbc.tools.pyscf_ase import PySCF
from support.mean_fields import mol_of

from ase_mclf import local_polarizabilities


@cache
def united(name):
    """At the minimum of HF/aug-cc-pVDZ, as in the paper."""
    atoms = molecule(name)
    atoms.calc = PySCF(method=mol_of(atoms, "aug-cc-pvdz").HF().density_fit())
    assert BFGS(atoms, logfile=None).run(fmax=0.01, steps=30)
    return local_polarizabilities(mol_of(atoms, "aug-cc-pvdz").HF().run(), united=True)


@pytest.mark.parametrize(
    ("name", "dipole", "quadrupole"),
    [
        ("C2H6", [13.67] * 2, [98.39] * 2),
        pytest.param(
            "C3H8", [11.62, 13.56, 13.56], [88.75, 100.24, 100.24], marks=pytest.mark.slow
        ),
        pytest.param("C6H6", [11.23] * 6, [50.54] * 6, marks=pytest.mark.slow),
    ],
)
def test_united_atoms(name, dipole, quadrupole):
    found = united(name)
    print(name, *(found.isotropic(rank).round(2) for rank in (1, 2, 3)))
    assert found.isotropic(1) == pytest.approx(dipole, rel=0.02)
    assert found.isotropic(2) == pytest.approx(quadrupole, rel=0.1)
    assert found.isotropic(1).sum() == pytest.approx(np.trace(found.polarizability()) / 3, rel=1e-6)


@pytest.mark.parametrize(
    ("first", "second", "c6", "c8"),
    [
        ("C2H6", "H2O", 111, 4700),
        pytest.param("C2H6", "CO2", 212, 11500, marks=pytest.mark.slow),
        pytest.param("C3H8", "H2O", 158, 8900, marks=pytest.mark.slow),
        pytest.param("C3H8", "CO2", 300, 20700, marks=pytest.mark.slow),
    ],
)
def test_molecular_coefficients(first, second, c6, c8):
    a, b = united(first), united(second)
    print(f"{first}-{second}: {a.c6(b):.1f}, {a.c8(b):.0f}, {a.c10(b):.0f}")
    assert a.c6(b) == pytest.approx(c6, rel=0.03)
    assert a.c8(b) == pytest.approx(c8, rel=0.1)
