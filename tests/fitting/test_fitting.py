"""The fits recover what made their data."""

import numpy as np
import pytest
from ase.build import molecule

from ase_mclf import MCLF, PairwiseMCLF, analyse
from ase_mclf.data._tables import free_atoms
from ase_mclf.fitting._benchmarks import KCAL_PER_MOL, Benchmark
from ase_mclf.fitting._damping import _fit_and_report, _mclf_forms
from ase_mclf.fitting._moment_model import train
from ase_mclf.geometry._frame import make_frame
from ase_mclf.moments._model import model_moments, model_volume_ratios


def test_damping_parameters_are_recovered():
    dimers = []
    for formula in ("H2O", "N2", "NH3", "CO2", "C2H2"):
        for distance in (2.6, 3.2, 4.0):
            dimers.append(molecule(formula) + molecule(formula))
            dimers[-1].positions[len(dimers[-1]) // 2 :, 0] += distance
    truths = (MCLF(a=1.07, s8=1.9), PairwiseMCLF(a=1.07, s8=1.9, s10=1.9))
    rows = [
        {"name": f"set_{index // 3}_{index}", "reference": "0"}
        | {truth.name: str(-truth.get_potential_energy(atoms) / KCAL_PER_MOL) for truth in truths}
        for index, atoms in enumerate(dimers)
    ]
    sets = [Benchmark("s66x8", dimers, np.eye(len(dimers)), rows)]
    for form, truth in zip(_mclf_forms(sets), truths, strict=True):
        fitted = _fit_and_report(form, sets, truth.name)
        assert (fitted["a"], fitted["s8"]) == pytest.approx((1.07, 1.9), rel=2e-3)


def test_the_geometry_model_learns_its_targets(float64):
    molecules = [molecule(formula) for formula in ("H2O", "CH4", "CH3OH", "H2CO", "C2H4", "CO2")]
    for atoms in molecules:
        moments = analyse(atoms).moments
        for name, values in moments.todict().items():
            atoms.new_array(name, np.array(values))
        atoms.new_array("hirshfeld_ratio", np.cbrt(moments.r3 / free_atoms(atoms.numbers).r3))
    model, methanol = train(molecules, molecules), molecules[2]
    system = MCLF(xc="pbe").prepare(methanol)
    frame = make_frame(system._positions[system._rows], system._cell, system._layout)
    assert model.moment_elements.tolist() == [1, 6, 8]
    for name, values in model_moments(frame, model).todict().items():
        np.testing.assert_allclose(values[:6], methanol.arrays[name], rtol=0.03)
    np.testing.assert_allclose(
        model_volume_ratios(frame, model)[:6], methanol.arrays["hirshfeld_ratio"], rtol=0.02
    )
