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
    return mol_of(atoms, basis).KS(xc=xc).run()


def test_the_kernels_of_water(reference):
    mean_field = kohn_sham(reference, "H2O", "pbe")
    found = [acks2(mean_field, kernel=kernel).c6() for kernel in ("bare", "rpa", None)]
    print("Bare, RPA and PBE:", found)
    assert found == pytest.approx([83.95, 43.17, 51.92], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "xc"), [(0, "lda,vwn"), (1, "pbe")])
def test_table_iii_and_tddft(reference, column, xc):
    rows = []
    for name, published in C6.items():
        mean_field = kohn_sham(reference, name, xc)
        found = [acks2(mean_field, lmax).c6() for lmax in (1, 2)]
        rows.append([*found, published[column], local_polarizabilities(mean_field, 1).c6()])
        print(name, xc, "lmax 1 and 2, the table, TDDFT:", np.round(rows[-1], 2), flush=True)
    dipoles, quadrupoles, table, tddft = np.transpose(rows)
    errors = np.abs([dipoles / table - 1, dipoles / tddft - 1, quadrupoles / tddft - 1])
    print("From the table; from TDDFT, lmax 1 and 2. Mean:", errors.mean(1), "Most:", errors.max(1))
    assert errors[0].max() < 0.03
    assert errors[1:].mean(axis=1).max() <= 0.035
