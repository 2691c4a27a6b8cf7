"""Fixes the damping radius of eq 73, whose definition is not in the MCLF paper's main text."""

from pathlib import Path

import numpy as np
import scipy.optimize
from tqdm import tqdm

from ase_mclf.analysis._analyse import analyse_with_scale
from ase_mclf.data._models import resolve_model
from ase_mclf.fitting._files import of_newest_model, read_frames, read_rows, write_table
from ase_mclf.fitting._mean_fields import mean_field
from ase_mclf.io._partition import partition
from ase_mclf.polarizability._analysis import molecular_c6

_PUBLISHED_MEAN_ERROR = 0.0115  # of the like-pair C6 of the same 49 species


def make_radius_scale(reference: Path) -> None:
    species = read_frames(reference / "benchmarks/c6/structures.extxyz")
    rows = read_rows(reference / "benchmarks/c6/c6.csv")
    like_pairs = {row["a"]: float(row["c6"]) for row in rows if row["a"] == row["b"]}
    moments = {name: partition(mean_field(atoms)) for name, atoms in tqdm(species.items())}

    def excess_error(scale: float) -> float:
        ratios = [
            molecular_c6(analyse_with_scale(species[name], moments[name], resolve_model(), scale))
            / c6
            for name, c6 in like_pairs.items()
        ]
        return float(np.mean(ratios)) - 1 - _PUBLISHED_MEAN_ERROR

    scale = scipy.optimize.brentq(excess_error, 0.2, 4.0, xtol=1e-4)
    row = {"name": "damping_radius_scale", "value": round(scale, 3)}
    write_table(of_newest_model("constants.csv"), list(row), [row])
