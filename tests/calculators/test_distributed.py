"""Two processes, which share k-points and blocks of atoms over loopback."""

import os
import pickle
import socket
import subprocess
import sys
from pathlib import Path

from support.derivatives import relative_error
from support.structures import ammonia_and_water, results

from ase_mclf import MCLF

SOLVERS = ("dense", "linear")
SCRIPT = f"""
import pickle, sys
import jax
address, rank, path = sys.argv[1:]
jax.distributed.initialize(address, 2, int(rank), coordinator_bind_address=address)
from ase_mclf import MCLF
from support.structures import ammonia_and_water, results
with jax.set_mesh(jax.make_mesh((jax.device_count(),), ("work",))):
    atoms = ammonia_and_water(True)
    found = [results(MCLF("pbe", solver=solver), atoms) for solver in {SOLVERS}]
with open(path, "wb") as file:
    pickle.dump((jax.device_count(), found), file)
"""


def test_two_processes_give_what_one_does(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    # gRPC would send even loopback traffic through a proxy.
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", SCRIPT, address, str(rank), str(tmp_path / str(rank))],
            cwd=Path(__file__).parents[1],
            env=environment | {"JAX_PLATFORMS": "cpu"},
        )
        for rank in range(2)
    ]
    try:
        alone = [results(MCLF("pbe", solver=s), ammonia_and_water(True)) for s in SOLVERS]
        assert [process.wait(400) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.kill()
    for rank in range(2):
        devices, shared = pickle.loads((tmp_path / str(rank)).read_bytes())
        assert devices == 2
        for found, expected in zip(shared, alone, strict=True):
            assert max(relative_error(found[name], expected[name]) for name in found) < 1e-10
