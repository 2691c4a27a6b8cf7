"""The free atoms against published tables."""

import numpy as np
import pytest
from ase.data import atomic_numbers

from ase_mclf.data._tables import free_atoms, read_table
from ase_mclf.fitting._files import read_rows


def column(path, name, **where):
    rows = [r for r in read_rows(path) if r[name] and where.items() <= r.items()]
    numbers = np.array([atomic_numbers[row["symbol"]] for row in rows])
    values = np.array([float(row[name]) for row in rows])
    return numbers[numbers <= 109], values[numbers <= 109]


@pytest.mark.parametrize("name", ["r3", "r4", "alpha", "omega"])
def test_against_an_independent_ccsd_calculation(reference, name):
    numbers, values = column(reference / "reference/free_atom_ccsd.csv", name)
    np.testing.assert_allclose(getattr(free_atoms(numbers), name), values, rtol=5e-4)


def test_moments_against_hartree_fock(reference):
    """Correlation changes light atoms by a few percent. Relativity shrinks heavy ones."""
    numbers, r3 = column(reference / "free_atoms/hf_radial_moments.csv", "r3_bohr3", charge_e="0")
    ratios = free_atoms(numbers).r3 / r3
    print(f"⟨r³⟩ over Hartree-Fock's: {ratios.min():.2f} to {ratios.max():.2f}")
    np.testing.assert_allclose(ratios[numbers <= 18], 1, atol=0.1)
    assert np.all(
        (ratios[numbers > 54] < 0.95) & (ratios[numbers > 54] > 0.5)
        | (numbers[numbers > 54] == 103)
    )


def test_against_gould_and_bucko(reference):
    path = reference / "free_atoms/ts_reference.csv"
    (numbers, alpha), (_, c6) = column(path, "alpha_GB_bohr3"), column(path, "C6_GB_hartree_bohr6")
    atoms, others = free_atoms(numbers), numbers != 46
    errors = np.abs([atoms.alpha / alpha - 1, 0.75 * atoms.omega * atoms.alpha**2 / c6 - 1])
    print("Without Pd, α differs by {:.1%} and C6 by {:.1%}".format(*errors[:, others].mean(1)))
    assert errors[0, others].max() < 0.35 < errors[0, ~others]
    assert errors[1, others].mean() < 0.1


def test_against_the_recommended_polarizabilities(reference):
    numbers, alpha = column(
        reference / "free_atoms/static_polarizabilities.csv", "alpha_2023_bohr3"
    )
    computed = np.array(
        [row["alpha_source"] != "schwerdtfeger" for row in read_table("free_atoms.csv")]
    )
    errors = np.abs(free_atoms(numbers).alpha / alpha - 1)[computed]
    print(f"The {computed.sum()} computed α that were kept differ by {errors.mean():.1%}")
    assert errors.mean() < 0.06
