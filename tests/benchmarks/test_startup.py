"""The first call on 24 atoms, through the command line."""

import json
import os
import subprocess
import sys
import time

import numpy as np

SCRIPT = """
import sys, time
from ase_mclf.cli import main
start = time.perf_counter()
main(["energy", "--example", "--xc", "pbe", "--json"])
print(time.perf_counter() - start)
"""


def test_first_call_cold_and_from_the_cache(tmp_path):
    def run(cache):
        start = time.perf_counter()
        environment = {**os.environ, "ASE_MCLF_CACHE": str(cache)}
        output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)
        record, call = output.splitlines()
        return float(call), time.perf_counter() - start, json.loads(record)["energy"]

    cold, cached = (np.array([run(tmp_path / str(n)) for n in range(5)]) for _ in range(2))
    for label, runs in (("Cold", cold), ("From the cache", cached)):
        call, process, _ = np.median(runs, axis=0)
        print(f"\n{label}: the call {call:.1f} s; the whole process, with imports, {process:.1f} s")
    assert np.array_equal(cold[:, 2], cached[:, 2])
