"""Writes pickles that need no energy. Run it as a script, with 0849c58 on the path."""

import lzma
import pickle
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.build import bulk, graphene, molecule
from ase.calculators.vasp import Vasp

from ase_mclf import MBD, MCLF, TS, Moments, PairwiseMCLF


def prepared_cases():
    ion = Atoms("X", [(4, 0, 0)]) + molecule("CH3CH2OH") + Atoms("X", [(0, 5, 0)])
    ion.info["charge"] = 1
    ramp = np.linspace(0.6, 0.9, len(ion))
    moments = Moments(*(scale * ramp for scale in (5, 20, 60, 40, 100)))
    skewed = bulk("Si")
    skewed.set_cell([[1, 0, 0], [2, 1, 0], [0, 1, 1]] @ skewed.cell)
    wire = Atoms("C2", [(0, 0, 0), (0, 1.2, 0)], cell=[0, 2.6, 0], pbc=[0, 1, 0])
    return {
        "ghosts": (MCLF(xc="pbe", moments=moments, solver="dense"), ion),
        "linear": (MBD(xc="pbe", volume_ratios=ramp, solver="linear", accuracy="fine"), ion),
        "kpts": (MBD(xc="pbe", kpts=(2, 3, 5)), skewed),
        "one k-point": (MCLF(a=1.1, s8=0.7, kpts=(1, 1, 1)), skewed),
        "slab": (PairwiseMCLF(a=1.1, s8=0.7, s10=0.2, three_body=True), graphene(vacuum=6)),
        "wire": (TS(xc="pbe", screened=True), wire),
    }


def _with_live_partner():
    """As after a calculation, which would need VASP itself."""
    atoms, partner = bulk("Si"), Vasp(xc="pbe")
    partner.atoms, partner.results = atoms.copy(), {"energy": -10.0}
    partner._store_param_state()
    calculator = TS(xc="pbe", volume_ratios=partner, anchor=True)
    calculator.atoms, calculator.results = atoms.copy(), {"energy": -0.5}
    calculator._setup.source._live._energy = -10.0
    assert not calculator.check_state(atoms)
    return calculator


if __name__ == "__main__":
    systems = {
        name: calculator.prepare(atoms, skin=0.4, strain=0.01)
        for name, (calculator, atoms) in prepared_cases().items()
    }
    folder = Path(__file__).parent / "files" / "pickles"
    for name, value in {"edge-systems": systems, "edge-live": _with_live_partner()}.items():
        # The oldest protocol makes objects in another way than that of the other files.
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(value, protocol=0)))
