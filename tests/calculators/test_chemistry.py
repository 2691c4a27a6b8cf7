import warnings

import pytest
from ase.build import molecule
from ase.calculators.calculator import get_calculator_class
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import LinearCombinationCalculator, SumCalculator
from pyscf import gto
from pyscf.pbc.tools.pyscf_ase import PySCF
from tblite.ase import TBLite

from ase_mclf import MCLF, DoubleCountingWarning, gfn2_without_dispersion
from ase_mclf.calculators._double_counting import warn_of_double_counting


def test_ase_finds_the_calculators_by_name():
    assert get_calculator_class("mclf") is MCLF


def partner(**parameters):
    calculator = LennardJones()
    calculator.parameters.update(parameters)
    return calculator


def warns(calculator):
    atoms = molecule("H2O", calculator=calculator)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        atoms.get_potential_energy()
    return any(warning.category is DoubleCountingWarning for warning in caught)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"ivdw": 12}, True),
        ({"ivdw": 0, "xc": "pbe"}, False),
        ({"xc": "b3lyp-d3bj"}, True),
        ({"xc": "wb97m-v"}, True),
        ({"xc": "b3lyp"}, False),
        ({"input_data": {"system": {"vdw_corr": "grimme-d3"}}}, True),
        ({"many_body_dispersion": ""}, True),
        ({"dispersion": "", "vdw_corr": " "}, False),
    ],
)
def test_a_partners_own_correction_gets_a_warning(parameters, expected):
    assert warns(SumCalculator([partner(**parameters), MCLF("pbe")])) == expected


def test_tblite_has_d4_unless_it_is_taken_out():
    assert warns(SumCalculator([TBLite(verbosity=0), MCLF("gfn2")]))
    assert not warns(SumCalculator([gfn2_without_dispersion(), MCLF("gfn2")]))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, False), ({"nlc": "vv10"}, True), ({"disp": "d3bj"}, True), ({"xc": "wb97x-v"}, True)],
)
def test_pyscf_has_no_correction_by_default(settings, expected, recwarn):
    own, method = MCLF("pbe"), gto.M(atom="He", verbose=0).KS(xc="pbe").set(**settings)
    warn_of_double_counting(own, SumCalculator([PySCF(method=method), own]), set())
    assert any(found.category is DoubleCountingWarning for found in recwarn) == expected


def test_a_subtracted_correction_is_meant():
    assert not warns(LinearCombinationCalculator([partner(ivdw=12), MCLF("pbe")], [-1, 1]))
