"""The first call of a second Python process, over that of the first."""

import json
import os
import subprocess
import sys

import numpy as np

SCRIPT = """
import json, time
from ase.data.s22 import create_s22_system
from ase_mclf import MCLF
atoms = create_s22_system("Benzene_dimer_parallel_displaced")
start = time.perf_counter()
forces = MCLF(xc="pbe").get_forces(atoms)
print(json.dumps([time.perf_counter() - start, forces.tolist()]))
"""


def test_first_call_cold_and_from_the_cache(tmp_path):
    def run(cache):
        environment = {**os.environ, "ASE_MCLF_CACHE": str(cache)}
        return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))

    seconds, forces = zip(*(run(tmp_path / name) for name in "aabbcc"), strict=True)
    first, second = np.median(np.reshape(seconds, (-1, 2)), axis=0)
    print(f"\nFirst {first:.1f} s, second {second:.2f} s: {second / first:.3f} (target 0.15)")
    assert all(found == forces[0] for found in forces)
