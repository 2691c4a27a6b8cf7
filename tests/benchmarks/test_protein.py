"""The whole command, with its compilation, in a new process."""

import json
import time

import ase.io
from support.memory import run_measured
from support.proteins import villin

SCRIPT = """
import sys
from ase_mclf.cli import main
main(["analyse", sys.argv[1], "--json", "--no-cache"])"""


def test_analyse_of_three_thousand_atoms(tmp_path):
    ase.io.write(tmp_path / "a.pdb", atoms := villin(5))
    start = time.perf_counter()
    (output,), peak = run_measured(SCRIPT, tmp_path / "a.pdb")
    print(f"\n{len(atoms):,} atoms: {time.perf_counter() - start:.0f} s, {peak:.2f} GB")
    assert 30 < json.loads(output)["types"]["C methyl"]["c6"]["mean"] < 35
