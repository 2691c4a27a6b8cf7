"""Mean absolute errors of each method on each benchmark."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ase_mclf.analysis._analyse import analyse
from ase_mclf.damping_fit._forms import POWER
from ase_mclf.damping_fit._solver import predict
from ase_mclf.damping_fit._tables import tabulate
from ase_mclf.data._models import resolve_model
from ase_mclf.energy._parameters import functionals
from ase_mclf.energy._radii import shipped_exponents
from ase_mclf.fitting._files import load_benchmark, read_frames, read_rows
from ase_mclf.fitting.accuracy._peers import (
    d4_c6,
    d4_polarizability,
    grimme_energies,
    published_mbd,
)
from ase_mclf.fitting.damping._making import MAIN_FUNCTIONALS, SET_WEIGHTS, THINNED
from ase_mclf.polarizability._analysis import molecular_c6

METHODS = ("MCLF", "PairwiseMCLF", "D3(BJ)", "D4", "MBD")
HYBRIDS = ("pbe0", "b3lyp")
HYBRID_SETS = tuple(name for name in SET_WEIGHTS if name not in ("s66x8", "x23", "s12l", "solids"))
_UNFITTED_SETS = ("s22x5", "3b-69")


class Row(NamedTuple):
    benchmark: str
    xc: str
    fitted: str  # how much of the set is in the fit
    errors: np.ndarray  # by method; NaN where there is no value


def energy_rows(reference: Path, name: str) -> Iterator[Row]:
    benchmark = load_benchmark(reference, name)
    wanted = (
        MAIN_FUNCTIONALS
        if name == "s66x8"
        else HYBRIDS
        if name in HYBRID_SETS
        else ("pbe", *HYBRIDS)
    )
    chosen = [xc for xc in wanted if xc in benchmark.functionals]
    data, exponents = tabulate(benchmark), shipped_exponents(resolve_model())
    fitted = "no" if name in _UNFITTED_SETS else "a sixth" if name in THINNED else "yes"
    for xc, d3, d4 in zip(chosen, *grimme_energies(benchmark, chosen), strict=True):
        own = [
            predict(
                POWER, method == "MCLF", functionals(method, resolve_model())[xc], exponents, data
            )
            for method in METHODS[:2]
        ]
        mbd = published_mbd(reference, benchmark, xc)
        energies = np.array([*own, d3, d4, np.full_like(d4, np.nan) if mbd is None else mbd])
        yield Row(name, xc, fitted, np.abs(energies - benchmark.missing_energy(xc)).mean(axis=1))


def property_rows(reference: Path) -> Iterator[Row]:
    """In percent."""

    def row(name: str, ratios: list[tuple[float, float]]) -> Row:
        own, d4 = 100 * np.abs(np.array(ratios) - 1).mean(axis=0)
        return Row(
            f"{len(ratios):,} {name}", "", "yes", np.array([own, np.nan, np.nan, d4, np.nan])
        )

    folder = reference / "benchmarks"
    frames = read_frames(folder / "c6/structures.extxyz")
    results = {name: analyse(atoms) for name, atoms in frames.items()}
    pairs = [(r["a"], r["b"], float(r["c6"])) for r in read_rows(folder / "c6/c6.csv")]
    yield row(
        "C6 pairs, in %",
        [
            (molecular_c6(results[a], results[b]) / c6, d4_c6(frames[a], frames[b]) / c6)
            for a, b, c6 in pairs
        ],
    )
    frames = read_frames(folder / "polarizability/structures.extxyz")
    rows = read_rows(folder / "polarizability/polarizability.csv")
    known = [(frames[r["name"]], float(r["alpha_iso"])) for r in rows if r["alpha_iso"]]
    yield row(
        "static α, in %",
        [
            (
                np.trace(analyse(atoms).alpha_static.sum(0)) / 3 / alpha,
                d4_polarizability(atoms) / alpha,
            )
            for atoms, alpha in known
        ],
    )


def all_rows(reference: Path) -> list[Row]:
    rows = [row for name in (*SET_WEIGHTS, *_UNFITTED_SETS) for row in energy_rows(reference, name)]
    return rows + list(property_rows(reference))
