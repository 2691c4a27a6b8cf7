"""Fits damping parameters to benchmark energies, and cross-validates the fit."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from ase import Atoms
from ase.units import Hartree
from jaxtyping import Array
from scipy.interpolate import CubicSpline

from ase_mclf.calculators._calculators import MBD, MCLF
from ase_mclf.energy._damping import rational
from ase_mclf.energy._many_body import many_body_energy
from ase_mclf.energy._methods import MCLF_BETA
from ase_mclf.energy._pair_sums import pair_energy
from ase_mclf.energy._parameters import FITTED_TABLE
from ase_mclf.energy._system import moments_for
from ase_mclf.fitting._benchmarks import Benchmark, load_benchmark
from ase_mclf.fitting._files import write_table
from ase_mclf.geometry._compilation import run_compiled
from ase_mclf.geometry._frame import make_frame
from ase_mclf.geometry._layout import Layout
from ase_mclf.polarizability._short_range import screen_for_energy

_FUNCTIONALS = ("pbe", "pbe0", "b3lyp")
# The errors of lattice energies are some three times those of dimers, and are weighted to match.
_SET_WEIGHTS = {"s66x8": 1.0, "x23": 0.3}
_FOLDS = 5

# Energies are tabulated on these grids once, and the fits run on splines through them.
_RADII = np.linspace(0.7, 1.6, 13)
_BETAS = np.linspace(0.6, 0.9, 5)

# From parameters to the reaction energies of one set.
Predictor = Callable[[np.ndarray], np.ndarray]


class Form(NamedTuple):
    method: str
    parameters: dict[str, int]  # the fitted variable that each one takes
    start: list[float]
    bounds: list[tuple[float, float]]
    predictors: dict[str, Predictor]  # by set


def make_damping(reference: Path) -> None:
    sets = [load_benchmark(reference, name) for name in _SET_WEIGHTS]
    rows = [_fit_and_report(form, sets, xc) for form in _mclf_forms(sets) for xc in _FUNCTIONALS]
    # The other functionals have a published β.
    rows.append(_fit_and_report(_mbd_form(sets[0]), sets, "b3lyp"))
    write_table(FITTED_TABLE, ["method", "xc", "a", "s8", "s10", "beta"], rows)


def _mclf_forms(sets: Sequence[Benchmark]) -> list[Form]:
    tables = {benchmark.name: benchmark.reaction_energies(_tabulate) for benchmark in sets}

    def predictors(many_body: bool) -> dict[str, Predictor]:
        def predictor(table: np.ndarray) -> Predictor:
            spline = CubicSpline(_RADII, table, axis=1)
            # The columns are the C6, C8, C10 and many-body energies.
            return lambda x: spline(x[0]) @ ([1, x[1], 0, 1] if many_body else [1, x[1], x[1], 0])

        return {name: predictor(table) for name, table in tables.items()}

    # C8 and C10 share a weight: fitted apart, C10 takes over and the weight of C8 falls to zero.
    start, bounds = [1.1, 1.5], [(_RADII[0], _RADII[-1]), (0.0, 20.0)]
    return [
        Form("MCLF", {"a": 0, "s8": 1}, start, bounds, predictors(True)),
        Form("PairwiseMCLF", {"a": 0, "s8": 1, "s10": 1}, start, bounds, predictors(False)),
    ]


def _fit_and_report(form: Form, sets: Sequence[Benchmark], xc: str) -> dict[str, object]:
    """Print the mean absolute errors, fitted and with each system left out of its own fit."""
    targets = {s.name: missing for s in sets if (missing := s.missing_energy(xc)) is not None}
    folds = {s.name: s.systems() % _FOLDS for s in sets if s.name in targets}

    def errors(parameters: np.ndarray, name: str) -> np.ndarray:
        return np.abs(form.predictors[name](parameters) - targets[name])

    def fit(left_out: int | None) -> np.ndarray:
        def loss(x: np.ndarray) -> float:
            return sum(_SET_WEIGHTS[s] * errors(x, s)[folds[s] != left_out].mean() for s in targets)

        options = {"xatol": 1e-5, "fatol": 1e-8, "maxiter": 5000}
        best = scipy.optimize.minimize(
            loss, form.start, method="Nelder-Mead", bounds=form.bounds, options=options
        )
        return best.x.round(4)

    best, partial_fits = fit(None), [fit(fold) for fold in range(_FOLDS)]
    parameters = {name: float(best[variable]) for name, variable in form.parameters.items()}
    print(f"{form.method} {xc}: {parameters}")
    for name in targets:
        unseen = np.concatenate(
            [errors(x, name)[folds[name] == k] for k, x in enumerate(partial_fits)]
        )
        fitted = errors(best, name).mean()
        print(f"  {name}: fitted {fitted:.3f}, cross-validated {unseen.mean():.3f} kcal/mol")
    return {"method": form.method, "xc": xc, **parameters}


def _tabulate(atoms: Atoms) -> np.ndarray:
    system = MCLF(a=_RADII[-1], s8=0.0).prepare(atoms, skin=0.0, strain=0.0)
    positions = system._positions[system._rows]
    return Hartree * run_compiled(_terms, positions, system._cell, system._layout)


def _terms(positions: Array, cell: Array, layout: Layout) -> Array:
    frame = make_frame(positions, cell, layout)
    dipoles, multipoles, _ = screen_for_energy(frame, moments_for(frame, None), MCLF_BETA)
    many_body = many_body_energy(frame, dipoles, MCLF_BETA, with_pairs=False).total

    def at_radius(radius: Array) -> Array:
        def weighted(weights: Array) -> Array:
            return pair_energy(frame, rational, (radius, tuple(weights)), (dipoles, multipoles))[0]

        return jnp.append(jax.lax.map(weighted, jnp.eye(3)), many_body)

    return jax.lax.map(at_radius, jnp.asarray(_RADII))


def _mbd_form(benchmark: Benchmark) -> Form:
    calculators = [MBD(beta=beta) for beta in _BETAS]
    table = benchmark.reaction_energies(
        lambda atoms: np.array(
            [calculator.get_potential_energy(atoms) for calculator in calculators]
        )
    )
    spline = CubicSpline(_BETAS, table, axis=1)
    return Form(
        "MBD",
        {"beta": 0},
        [0.75],
        [(_BETAS[0], _BETAS[-1])],
        {benchmark.name: lambda x: spline(x[0])},
    )
