"""Table III of Cheng and Verstraelen, J. Chem. Phys. 157, 124106 (2022), at its geometries."""

import re

import basis_set_exchange
import numpy as np
import pytest
from ase import Atoms
from pyscf import gto
from support.mean_fields import mol_of

from ase_mclf import acks2, local_polarizabilities

C6 = {  # LDA, PBE
    "H2": (14.45, 13.65),
    "HF": (22.58, 22.65),
    "H2O": (52.09, 51.92),
    "N2": (73.16, 73.22),
    "CO": (77.73, 77.91),
    "NH3": (96.88, 95.78),
    "CH4": (137.05, 134.05),
    "HCl": (129.76, 128.33),
    "CO2": (156.97, 157.54),
    "H2CO": (153.25, 152.87),
    "N2O": (177.72, 178.37),
    "C2H2": (216.01, 216.33),
    "H2S": (223.72, 220.21),
    "SO2": (301.89, 304.05),
    "Cl2": (371.26, 369.93),
    "COS": (415.10, 415.24),
    "CS2": (852.85, 852.50),
}
LARGER = ("HBr", "CH3OH", "C2H4", "CH3NH2", "SiH4", "C2H6", "CH3CHO", "CH3OCH3", "C3H6", "CCl4")


def geometry(reference, name):
    text = next(reference.glob("papers/004_*")).read_text(encoding="utf-8")
    for table in re.split(r"\*\*Table 3\.\d+:\*\* Optimized coordinates for", text)[1:]:
        if re.sub(r"\\text|</?sub>|[\s${}_]", "", table[: table.index(" at ")]) == name:
            rows = re.findall(r"^([A-Z][a-z]?)((?:\t-?\d\.\d+){3})", table[:2000], re.MULTILINE)
            return Atoms([row[0] for row in rows], [list(map(float, r[1].split())) for r in rows])
    raise KeyError(name)


def doubly_augmented(symbol):
    """Woon and Dunning's rule: the most diffuse exponents of each rank go on evenly."""
    data = basis_set_exchange.get_basis("aug-cc-pvtz", [symbol], augment_diffuse=1, fmt="nwchem")
    return gto.parse(data)


def kohn_sham(reference, name, xc):
    atoms = geometry(reference, name)
    basis = {symbol: doubly_augmented(symbol) for symbol in set(atoms.symbols)}
    return mol_of(atoms, basis).KS(xc=xc).density_fit().run()


def test_the_kernels_of_water(reference):
    mean_field = kohn_sham(reference, "H2O", "pbe")
    found = [acks2(mean_field, kernel=kernel).c6() for kernel in ("bare", "rpa", None)]
    print("Bare, RPA and PBE:", found)
    assert found == pytest.approx([83.95, 43.17, 51.92], rel=0.03)


def deviations(found, expected, label):
    errors = np.abs(np.divide(found, expected) - 1)
    print(f"From {label}: mean {errors.mean():.2%}, largest {errors.max():.2%}")
    return errors


def with_tddft(name, mean_field):
    values = acks2(mean_field).c6(), local_polarizabilities(mean_field, 1).c6()
    print(f"{name} {mean_field.xc}: {values[0]:.2f}; TDDFT {values[1]:.2f}", flush=True)
    return values


@pytest.mark.slow
@pytest.mark.parametrize(("column", "xc"), [(0, "lda,vwn"), (1, "pbe")])
def test_table_iii(reference, column, xc):
    found, full = np.transpose([with_tddft(name, kohn_sham(reference, name, xc)) for name in C6])
    deviations(found, full, "TDDFT")
    assert deviations(found, [row[column] for row in C6.values()], "the table").max() < 0.03


@pytest.fixture(scope="module", params=["lda,vwn", "pbe"])
def all_its_molecules(reference, request):
    """In a smaller basis, since the TDDFT of CCl4 has 10,000 pairs of orbitals in the table's."""
    values = []
    for name in (*C6, *LARGER):
        mol = mol_of(geometry(reference, name), "aug-cc-pvdz")
        mean_field = mol.KS(xc=request.param).density_fit().run()
        values.append((*with_tddft(name, mean_field), acks2(mean_field, local_fields=True).c6()))
    return np.transpose(values)


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="The published model is up to 11% low with S and Cl")
def test_the_published_model_against_tddft(all_its_molecules):
    published, full, _ = all_its_molecules
    assert deviations(published, full, "TDDFT").mean() <= 0.035


@pytest.mark.slow
def test_local_fields_against_tddft(all_its_molecules):
    _, full, screened = all_its_molecules
    assert deviations(screened, full, "TDDFT, with local fields").max() <= 0.01
