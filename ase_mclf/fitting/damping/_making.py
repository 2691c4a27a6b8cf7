"""Makes the shipped damping parameters, and compares damping functions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from ase_mclf.calculators._calculators import MBD
from ase_mclf.damping_fit._forms import POWER
from ase_mclf.damping_fit._solver import Fit, Target, fit
from ase_mclf.damping_fit._tables import Tabulated, tabulate
from ase_mclf.energy._parameters import FITTED_TABLE, normalized
from ase_mclf.energy._radii import COLUMNS, DESCRIPTORS, RADIUS_TABLE
from ase_mclf.fitting._files import load_benchmark, of_newest_model, write_table
from ase_mclf.fitting.damping._rivals import RATIONAL, RATIONAL_WITH_C10, RIVALS
from ase_mclf.io.benchmarks._benchmark import Benchmark

# The weight of each set's mean absolute error: its importance over its typical error in kcal/mol.
SET_WEIGHTS = {
    "s66x8": 1.4,
    "x23": 2.2,
    "s12l": 0.6,
    "solids": 0.025,
    "d442x10": 0.5,
    "r739x5": 0.6,
    "hb375x10": 0.45,
    "rg18": 2.0,
    "heavy28": 0.8,
    "adim6": 0.25,
    "aconf": 1.2,
    "idisp": 0.04,
    "ahb21": 0.06,
    "chb6": 0.05,
    "il16": 0.3,
    "water27": 0.013,
}
THINNED = ("d442x10", "r739x5", "hb375x10")
MAIN_FUNCTIONALS = ("pbe", "pbe0", "b3lyp", "revpbe", "rpbe", "blyp", "tpss", "r2scan", "hse06")
# Moments from a density lack the model's refinement, and the damping must serve them too.
_UNREFINED, _UNREFINED_WEIGHT = "s66x8 unrefined", 0.7
# Radii start as the root of the density's extent, and a contrast shrinks H and exposed atoms.
_FIRST_GUESS = ({"extent": 0.5}, {"hydrogen": -0.4, "exposure": -0.4})
_FIRST_EXPONENTS = np.array(
    [guess.get(name, 0.0) for guess in _FIRST_GUESS for name in DESCRIPTORS]
)
_FITTED_COLUMNS = (
    "method",
    "xc",
    "radius",
    "w8",
    "steepness",
    "contrast",
    "a",
    "s8",
    "s10",
    "beta",
)
_BETAS = np.linspace(0.6, 0.9, 5)


def fitted_reactions(benchmark: Benchmark) -> np.ndarray:
    """Of the large sets, every third point of every second system."""
    systems = benchmark.systems()
    thinned = (systems % 2 == 0) & ((np.arange(len(systems)) + systems // 2) % 3 == 0)
    return thinned | (benchmark.name not in THINNED)


def fitting_sets(reference: Path) -> list[Tabulated]:
    benchmarks = (load_benchmark(reference, name) for name in SET_WEIGHTS)
    sets = [tabulate(whole.subset(fitted_reactions(whole))) for whole in benchmarks]
    return [*sets, tabulate(sets[0].benchmark._replace(name=_UNREFINED), refined=False)]


def targets_for(sets: Sequence[Tabulated], functionals: Sequence[str]) -> list[Target]:
    return [
        Target(xc, data, missing, SET_WEIGHTS.get(data.benchmark.name, _UNREFINED_WEIGHT))
        for xc in functionals
        for data in sets
        if (missing := data.benchmark.missing_energy(xc)) is not None
    ]


def make_damping(reference: Path) -> None:
    write_damping(fitting_sets(reference))


def write_damping(sets: Sequence[Tabulated]) -> None:
    s66x8 = sets[0].benchmark
    main = targets_for(sets, MAIN_FUNCTIONALS)
    radii = fit(POWER, True, main, _FIRST_EXPONENTS, shared=True)
    report("MCLF, with the radii", main, radii)
    exponents, rows = radii.exponents.round(4), []
    for method, rational in (("MCLF", RATIONAL), ("PairwiseMCLF", RATIONAL_WITH_C10)):
        for xc in s66x8.functionals:
            targets = targets_for(sets, [xc])
            new, old = (
                fit(form, method == "MCLF", targets, exponents, shared=False)
                for form in (POWER, rational)
            )
            report(method, targets, new)
            values = new.parameters[xc] | old.parameters[xc]
            values |= {"s10": values["s8"]} if rational is RATIONAL_WITH_C10 else {}
            rows.append({"method": method, "xc": normalized(xc), **values})
    # The other functionals have a published β.
    rows.append({"method": "MBD", "xc": "b3lyp", "beta": _mbd_beta(s66x8, "b3lyp")})
    by_name = zip(DESCRIPTORS, *exponents.reshape(len(COLUMNS), -1).tolist(), strict=True)
    titles = ("descriptor", *COLUMNS)
    write_table(
        of_newest_model(RADIUS_TABLE),
        titles,
        [dict(zip(titles, row, strict=True)) for row in by_name],
    )
    write_table(of_newest_model(FITTED_TABLE), _FITTED_COLUMNS, rows)


def compare_forms(reference: Path) -> None:
    print_comparison(fitting_sets(reference))


def print_comparison(sets: Sequence[Tabulated]) -> None:
    targets = targets_for(sets, MAIN_FUNCTIONALS)
    names = np.array([target.data.benchmark.name for target in targets])
    print("| Damping | Parameters | All sets, weighted | S66x8 | X23 | S12L |\n" + "|---" * 6 + "|")
    for form in (POWER, *RIVALS, RATIONAL, RATIONAL_WITH_C10):
        unseen = fit(form, True, targets, _FIRST_EXPONENTS, shared=True).unseen_errors
        errors = np.array([np.abs(values).mean() for values in unseen])
        overall = np.average(errors, weights=[target.weight for target in targets])
        means = [overall, *(errors[names == name].mean() for name in ("s66x8", "x23", "s12l"))]
        cells = " | ".join(f"{mean:.3f}" for mean in means)
        print(f"| {form.name} | {len(form.parameters)} | {cells} |", flush=True)


def report(label: str, targets: Sequence[Target], result: Fit) -> None:
    for xc, parameters in result.parameters.items():
        errors = [
            f"{target.data.benchmark.name} {np.abs(seen).mean():.3f} ({np.abs(unseen).mean():.3f})"
            for target, seen, unseen in zip(targets, *result[2:], strict=True)
            if target.xc == xc
        ]
        print(f"{label}, {xc}: {parameters}\n  fitted (cross-validated): {', '.join(errors)}")


def _mbd_beta(benchmark: Benchmark, xc: str) -> float:
    calculators = [MBD(beta=beta) for beta in _BETAS]
    table = benchmark.reaction_energies(
        lambda atoms: np.array(
            [calculator.get_potential_energy(atoms) for calculator in calculators]
        )
    )
    betas = np.linspace(_BETAS[0], _BETAS[-1], 301)
    energies = scipy.interpolate.CubicSpline(_BETAS, table, axis=1)(betas)
    return float(betas[np.abs(energies.T - benchmark.missing_energy(xc)).mean(axis=1).argmin()])
