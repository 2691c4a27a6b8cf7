import dataclasses

import numpy as np
import pytest
from support.structures import ACETYLENE, ACETYLENE_MOMENTS

from ase_mclf import MCLF, Moments, analyse


def changed(**fields):
    return dataclasses.replace(ACETYLENE_MOMENTS, **fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"r3": [1, 2]}, "differ in length"),
        ({"r4": [1, np.nan, 1, 1]}, "r4 of atom 1 is nan"),
        ({"volume": [1, 1, -2, 1]}, "volume of atom 2 is -2"),
        ({"r3": np.ones((4, 1))}, "r3 must hold one number for each atom"),
    ],
)
def test_malformed_moments_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        changed(**fields)


@pytest.mark.parametrize("use", [analyse, lambda a, m: MCLF("pbe", m).get_potential_energy(a)])
@pytest.mark.parametrize(
    ("moments", "message"),
    [
        (Moments(*np.ones((5, 3))), "length 3, but there are 4 atoms"),
        (changed(r3=[30, 0, 3, 3]), r"r3 must be positive.*atom 1 \(C\)"),
        (changed(r4=ACETYLENE_MOMENTS.r4_weighted, r4_weighted=ACETYLENE_MOMENTS.r4), "swapped"),
        (changed(electrons=ACETYLENE_MOMENTS.electrons[::-1]), "order of the atoms"),
    ],
)
def test_moments_of_other_atoms_are_refused(use, moments, message):
    with pytest.raises(ValueError, match=message):
        use(ACETYLENE, moments)


def test_moments_keep_their_own_copy():
    source = np.ones(2)
    moments = Moments(*[source] * 5)
    source[0] = 2
    assert moments.r3[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        moments.r3[0] = 2
