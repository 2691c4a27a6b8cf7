"""Table 5 of Xu, Leonard, O'Brien and Gordon, J. Phys. Chem. A 128, 292 (2024)."""

import numpy as np
import pytest
from ase.data.s22 import create_s22_system, get_number_of_dimer_atoms
from ase.units import kcal, mol
from support.mean_fields import mol_of

from ase_mclf import fragment, fragment_dispersion

TABLE = {  # kcal/mol: SAPT, 4/3 E6 + E7, isotropic, anisotropic
    "Ammonia_dimer": (-2.1651, -1.5195, -1.8974, -1.7085),
    "Water_dimer": (-2.5274, -0.9208, -1.2324, -2.5379),
    "Formic_acid_dimer": (-10.3917, -4.722, -7.8015, -16.4291),
    "Formamide_dimer": (-8.2317, -4.2207, -7.0517, -13.0303),
    "Uracil_dimer_h-bonded": (-9.9104, -4.156, -5.5077, -9.7334),
    "Methane_dimer": (-0.9482, -0.9605, -1.0091, -0.7881),
    "Ethene_dimer": (-2.5288, -2.6620, -3.0875, -2.4475),
    "Benzene-methane_complex": (-2.8155, -2.2718, -2.9335, -3.2809),
    "Benzene_dimer_parallel_displaced": (-8.0158, -8.0494, -10.5018, -8.8422),
    "Pyrazine_dimer": (-8.6512, -8.7689, -11.4931, -9.3063),
    "Uracil_dimer_stack": (-11.9863, -10.8432, -12.0031, -10.6106),
    "Ethene-ethyne_complex": (-1.4094, -0.9614, -1.0708, -1.2634),
    "Benzene-water_complex": (-2.9557, -2.1166, -2.6331, -2.6609),
    "Benzene-ammonia_complex": (-2.8436, -2.169, -2.7432, -2.9098),
    "Benzene-HCN_complex": (-3.7630, -3.0642, -4.0268, -3.8127),
    "Benzene_dimer_T-shaped": (-4.7454, -3.8198, -4.9338, -5.1757),
}


def energies(name):
    dimer, (first, _) = create_s22_system(name), get_number_of_dimer_atoms(name)
    a, b = (
        fragment(mol_of(monomer, "6-311++g(3df,2p)").HF().density_fit().run())
        for monomer in (dimer[:first], dimer[first:])
    )
    terms = fragment_dispersion(a, b)
    found = [4 / 3 * terms["e6"] + terms["e7"], terms["total_iso"], terms["total_aniso"]]
    print(name, np.round(np.divide(found, kcal / mol), 3), TABLE[name][1:], flush=True)
    return np.divide(found, kcal / mol)


def test_the_ammonia_dimer():
    assert energies("Ammonia_dimer") == pytest.approx(TABLE["Ammonia_dimer"][1:], rel=0.1)


@pytest.mark.slow
def test_all_dimers_whose_monomers_have_up_to_twelve_atoms():
    found, table = np.array([energies(name) for name in TABLE]), np.array(list(TABLE.values()))
    sapt, published = table[:, :1], table[:, 1:]
    deviation = np.abs(found / published - 1).mean(axis=0)
    errors = [np.abs(values - sapt).mean(axis=0) for values in (found, published)]
    print("From the table:", deviation, "From SAPT, here and in the table:", *errors)
    assert (deviation < 0.1).all()
    assert (errors[0] <= errors[1] + 0.2).all()
