"""D3(BJ), D4 and published MBD@rsSCS, for comparison."""

from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.units import Bohr, Hartree

from ase_mclf.fitting._files import read_rows
from ase_mclf.io.benchmarks._benchmark import Benchmark


def grimme_energies(benchmark: Benchmark, functionals: list[str]) -> np.ndarray:
    """Two-body D3(BJ), and D4 with its three-body term, as (2, functionals, reactions)."""
    from dftd3 import interface as d3
    from dftd4 import interface as d4

    third = [d3.RationalDampingParam(method=xc, atm=False) for xc in functionals]
    fourth = [d4.DampingParam(method=xc) for xc in functionals]

    def energies(atoms: Atoms) -> np.ndarray:
        models = (d3.DispersionModel(**_arguments(atoms)), _d4_model(atoms))
        return Hartree * np.array(
            [
                model.get_dispersion(damping, grad=False)["energy"]
                for model, dampings in zip(models, (third, fourth), strict=True)
                for damping in dampings
            ]
        )

    return benchmark.reaction_energies(energies).T.reshape(2, len(functionals), -1)


def d4_polarizability(atoms: Atoms) -> float:
    return float(_d4_model(atoms).get_properties()["polarizabilities"].sum())


def d4_c6(first: Atoms, second: Atoms) -> float:
    """D4 gives coefficients within one system, so the two are placed far apart."""
    both = first + second
    both.positions[len(first) :, 0] += 1e3
    return float(
        _d4_model(both).get_properties()["c6 coefficients"][: len(first), len(first) :].sum()
    )


def published_mbd(reference: Path, benchmark: Benchmark, xc: str) -> np.ndarray | None:
    """None unless there is a value for every reaction."""
    path = reference / "benchmarks" / benchmark.name / "extra.csv"
    extra = {row["name"]: row for row in read_rows(path)} if path.exists() else {}
    for column in (f"mbd_rsscs_{xc}", f"mbd_{xc}_paesani"):
        values = [extra.get(row["name"], {}).get(column) for row in benchmark.rows]
        if all(values):
            return np.array(values, float)
    return None


def _d4_model(atoms: Atoms) -> Any:
    from dftd4.interface import DispersionModel

    return DispersionModel(charge=float(atoms.info.get("charge", 0)), **_arguments(atoms))


def _arguments(atoms: Atoms) -> dict[str, Any]:
    cell = {"lattice": atoms.cell.array / Bohr, "periodic": atoms.pbc} if atoms.pbc.any() else {}
    return {"numbers": atoms.numbers, "positions": atoms.positions / Bohr, **cell}
