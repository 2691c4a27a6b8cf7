"""Makes the damping for GFN2-xTB without its D4, whose energies are computed here."""

from pathlib import Path

import numpy as np
from ase import Atoms

from ase_mclf.calculators._tight_binding import gfn2_without_dispersion
from ase_mclf.damping_fit._forms import POWER
from ase_mclf.damping_fit._solver import Target, fit
from ase_mclf.damping_fit._tables import tabulate
from ase_mclf.data._models import resolve_model
from ase_mclf.energy._parameters import POWER_PARAMETERS, TIGHT_BINDING_TABLE
from ase_mclf.energy._radii import shipped_exponents
from ase_mclf.fitting._files import load_benchmark, of_newest_model, write_table
from ase_mclf.fitting.damping._making import SET_WEIGHTS, report
from ase_mclf.geometry._atoms import total_charge

_SETS = ("s66x8", "adim6", "rg18", "heavy28")


def make_tight_binding_damping(reference: Path) -> None:
    targets, rows = [], []
    for name in _SETS:
        benchmark = load_benchmark(reference, name)
        missing, with_d4 = benchmark.column("reference") - benchmark.reaction_energies(_energies).T
        print(f"GFN2-xTB with its own D4, {name}: {np.abs(with_d4).mean():.3f}")
        targets.append(Target("gfn2", tabulate(benchmark), missing, SET_WEIGHTS[name]))
    for method in ("MCLF", "PairwiseMCLF"):
        result = fit(
            POWER, method == "MCLF", targets, shipped_exponents(resolve_model()), shared=False
        )
        report(method, targets, result)
        rows.append({"method": method, "xc": "gfn2", **result.parameters["gfn2"]})
    write_table(of_newest_model(TIGHT_BINDING_TABLE), ("method", "xc", *POWER_PARAMETERS), rows)


def _energies(atoms: Atoms) -> np.ndarray:
    from tblite.ase import TBLite

    atoms, charge = atoms[atoms.numbers > 0], total_charge(atoms)
    calculators = (gfn2_without_dispersion(charge=charge), TBLite(charge=charge, verbosity=0))
    return np.array([calculator.get_potential_energy(atoms) for calculator in calculators])
