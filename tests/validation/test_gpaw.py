"""Densities from GPAW, above all of dense solids. Needs the gpaw extra."""

import numpy as np
import pytest
from ase.build import bulk, molecule
from ase.calculators.mixing import SumCalculator
from ase.units import Bohr

from ase_mclf import TS, analyse, partition
from ase_mclf.fitting._mean_fields import mean_field

# Structure, and handbook values of the lattice constant in Å and the static dielectric constant.
# Above 7, the conduction limit applies instead.
SOLIDS = {
    "C": ("diamond", 3.567, 5.7),
    "Si": ("diamond", 5.431, 11.9),
    "SiC": ("zincblende", 4.358, 9.7),
    "GaAs": ("zincblende", 5.653, 12.9),
    "NaCl": ("rocksalt", 5.640, 5.9),
    "KCl": ("rocksalt", 6.293, 4.84),
    "LiF": ("rocksalt", 4.027, 9.0),
    "MgO": ("rocksalt", 4.212, 9.7),
    "Na": ("bcc", 4.291, np.inf),
    "Al": ("fcc", 4.050, np.inf),
    "Cu": ("fcc", 3.615, np.inf),
    "Ag": ("fcc", 4.086, np.inf),
}


@pytest.mark.slow
def test_static_polarizabilities():
    from gpaw import GPAW, PW

    errors = []
    for name, (structure, constant, dielectric) in SOLIDS.items():
        atoms = bulk(name, structure, constant)
        mesh = 10 if dielectric == np.inf else 6
        atoms.calc = GPAW(mode=PW(500), xc="PBE", kpts=(mesh,) * 3, txt=None)
        atoms.get_potential_energy()
        moments = partition(atoms.calc)
        alpha = np.trace(analyse(atoms, moments).alpha_static.sum(axis=0)) / 3
        volume = atoms.get_volume() / Bohr**3
        expected = volume * min(3 / (4 * np.pi) * (1 - 3 / (dielectric + 2)), 1 / (2 * np.pi))
        errors.append(alpha / expected - 1)
        print(f"{name}: {alpha:.1f} against {expected:.1f}, {errors[-1]:+.0%}")
        assert moments.volume.sum() == pytest.approx(volume, rel=5e-3)
    print(f"Mean absolute error of {len(errors)} solids: {np.abs(errors).mean():.1%}")
    assert np.abs(errors).mean() <= 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"mode": {"name": "pw", "ecut": 600}},
        {"mode": "fd", "h": 0.15, "charge": 1, "spinpol": True},
    ],
)
def test_a_live_gpaw_molecule_against_pyscf(settings):
    from gpaw import GPAW

    atoms = molecule("H2O", vacuum=4.0)
    gpaw = GPAW(xc="PBE", txt=None, **settings)
    live = TS(xc="pbe", volume_ratios=gpaw)
    atoms.calc = SumCalculator([live, gpaw])
    atoms.get_forces()
    found = partition(gpaw)
    assert live.get_potential_energy(atoms) == pytest.approx(
        TS(xc="pbe", volume_ratios=found).get_potential_energy(atoms)
    )
    atoms.info.update(charge=settings.get("charge", 0), multiplicity=settings.get("charge", 0) + 1)
    expected = partition(mean_field(atoms, "pbe"))
    print(found.charges - expected.charges, found.r3 / expected.r3)
    np.testing.assert_allclose(found.charges, expected.charges, atol=0.02)
    np.testing.assert_allclose(found.r3, expected.r3, rtol=0.03)
