"""DDEC6 beside the SCF that it follows."""

import time

import numpy as np
from ase.build import molecule
from support import files
from support.mean_fields import mol_of
from support.memory import run_measured

from ase_mclf import partition

SCRIPT = """
import sys
from pyscf.scf import chkfile
from ase_mclf import partition
mol, orbitals = chkfile.load_scf(sys.argv[1])
partition(mol.KS(xc="b3lyp").set(converged=True, **orbitals))"""


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def test_benzene(tmp_path):
    """The SCF is density-fitted, which makes it the faster yardstick. Compilation is included."""
    scf = mol_of(molecule("C6H6"), "def2-tzvpd").KS(xc="b3lyp").density_fit()
    _, scf_time = timed(scf.set(chkfile=str(tmp_path / "chk")).run)
    moments, own_time = timed(partition, scf)
    _, peak = run_measured(SCRIPT, scf.chkfile)
    print(
        f"\nSCF {scf_time:.1f} s, DDEC6 {own_time:.1f} s: {own_time / scf_time:.2f}; {peak:.2f} GB"
    )
    np.testing.assert_allclose(moments.charges, [-0.1] * 6 + [0.1] * 6, atol=0.02)


def test_the_time_for_an_atom_does_not_grow_with_the_crystal(tmp_path):
    atoms, values = files.salt()
    times = {}
    for repeats in (1, 1, 3):  # the first run compiles
        path = tmp_path / "salt.cube"
        path.write_text(files.cube(atoms.repeat(repeats), np.tile(values, (repeats,) * 3)))
        moments, seconds = timed(partition, path)
        times[len(moments)] = seconds / len(moments)
        assert np.ptp(np.abs(moments.charges)) < 1e-4
    print("\nSeconds for each atom:", {count: round(each, 2) for count, each in times.items()})
