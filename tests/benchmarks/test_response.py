"""The response models beside the density-fitted SCF that they follow, and beside TDDFT."""

import numpy as np
import pytest
from ase.build import molecule
from support.mean_fields import mol_of
from support.memory import run_measured
from support.timing import seconds

from ase_mclf import acks2
from ase_mclf.response._coupled import orbital_hessians
from ase_mclf.response._ground_state import ground_state

SCRIPT = """
import sys, time, ase_mclf
from ase.build import molecule
from support.mean_fields import mol_of
mol = mol_of(molecule("C6H6"), "aug-cc-pvdz")
mean_field = (mol.KS(xc="pbe") if sys.argv[1] == "acks2" else mol.HF()).density_fit()
start = time.perf_counter()
mean_field.run()
middle = time.perf_counter()
c6 = getattr(ase_mclf, sys.argv[1])(mean_field).c6()
print(middle - start, time.perf_counter() - middle, c6)"""


@pytest.mark.parametrize("model", ["acks2", "local_polarizabilities", "fragment"])
def test_benzene(model):
    (line,), peak = run_measured(SCRIPT, model)
    scf, own, c6 = map(float, line.split())
    print(f"\n{model}: SCF {scf:.1f} s, response {own:.1f} s: {own / scf:.1f}; {peak:.2f} GB")
    assert c6 == pytest.approx(1723, rel=0.1)  # from dipole oscillator strengths


def test_each_further_frequency():
    """TDDFT is one linear solve, with the frequency-independent matrices at hand."""
    mean_field = mol_of(molecule("C6H6"), "aug-cc-pvdz").KS(xc="lda").density_fit().run()
    model, state = acks2(mean_field), ground_state(mean_field, "TDDFT")
    plus, _ = orbital_hessians(state)
    dipoles = (state.occupied.T @ mean_field.mol.intor("int1e_r") @ state.virtual).reshape(3, -1)

    def tddft():
        return 4 * dipoles @ np.linalg.solve(plus + np.diag(0.3**2 / state.gaps), dipoles.T)

    full, own = seconds(tddft, 3), seconds(lambda: model.polarizability(np.full(50, 0.3)), 5) / 50
    print(f"\nTDDFT {1e3 * full:.0f} ms, ACKS2 {1e3 * own:.2f} ms: {full / own:.0f} times less")
    assert np.trace(model.polarizability(0.3)) == pytest.approx(np.trace(tddft()), rel=0.035)
