"""Peak memory of a whole process, beside the estimate by which large systems are refused."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import resource
from ase_mclf import *
from ase_mclf.energy._system import estimated_bytes
from support.structures import water_box
calculator = {calculator}
calculator.get_forces(water_box({side}, {pbc}))
run = calculator._run
estimate = estimated_bytes(calculator._setup.method, run.structure, run.mesh)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
print(peak / 1e9, estimate / 1e9, calculator.results["energy"])
"""


@pytest.mark.parametrize(
    ("calculator", "side", "pbc"),
    [
        ("MCLF('pbe')", 7, False),
        ("MCLF('pbe')", 9, False),
        ("MBD('pbe')", 9, False),
        ("MCLF('pbe')", 7, True),
        ("MCLF('pbe', kpts=(2, 2, 1))", 6, True),
        ("PairwiseMCLF('pbe')", 8, True),
        ("PairwiseMCLF('pbe')", 15, False),
    ],
)
def test_peak_memory(calculator, side, pbc):
    script = SCRIPT.format(calculator=calculator, side=side, pbc=pbc)
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[1])
    peak, estimate, energy = map(float, output.split())
    print(f"\n{calculator}, {3 * side**3} atoms, periodic {pbc}:", end=" ")
    print(f"{peak:.2f} GB; estimate {estimate:.2f} GB")
    assert -0.15 < energy / side**3 < -0.05
