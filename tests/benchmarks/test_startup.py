"""The whole command on 24 atoms: Python, imports, tracing and compilation."""

import json
import os
import subprocess
import sys
import time

import numpy as np


def test_first_call_cold_and_from_the_cache(tmp_path):
    def run(cache):
        command = [sys.executable, "-m", "ase_mclf", "energy", "--example", "--xc", "pbe", "--json"]
        start = time.perf_counter()
        output = subprocess.check_output(command, env={**os.environ, "ASE_MCLF_CACHE": str(cache)})
        return time.perf_counter() - start, json.loads(output)["energy"]

    cold, cached = (
        np.array([run(tmp_path / str(number)) for number in range(5)]) for _ in range(2)
    )
    for label, runs in (("Cold", cold), ("From the cache", cached)):
        print(f"\n{label}: median {np.median(runs[:, 0]):.1f} s, slowest {runs[:, 0].max():.1f} s")
    assert np.array_equal(cold[:, 1], cached[:, 1])
