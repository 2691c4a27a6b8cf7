"""The power damping that suits a user's own method."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ase_mclf.damping_fit._forms import POWER
from ase_mclf.damping_fit._solver import Target, fit
from ase_mclf.damping_fit._tables import tabulate
from ase_mclf.energy._radii import shipped_exponents
from ase_mclf.io.benchmarks._benchmark import Benchmark

_FEWEST_SYSTEMS = 5
_SMALLEST_SCALE = 0.05  # kcal/mol


def fit_damping(
    sets: Sequence[tuple[Benchmark, np.ndarray]], many_body: bool, model: str
) -> tuple[dict[str, float], list[dict[str, Any]]]:
    """The parameters and each set's errors, from the energies that its reactions miss."""
    systems = sum(benchmark.systems().max() + 1 for benchmark, _ in sets)
    if systems < _FEWEST_SYSTEMS:
        raise ValueError(
            f"A fit needs at least {_FEWEST_SYSTEMS} different systems, not {systems}."
        )
    targets = []
    for benchmark, missing in sets:
        # A good correction leaves about a tenth of the error.
        scale = max(np.abs(missing).mean() / 10, _SMALLEST_SCALE)
        targets.append(Target("own", tabulate(benchmark, model), missing, 1 / scale))
    result = fit(POWER, many_body, targets, shipped_exponents(model), shared=False)
    errors: list[dict[str, Any]] = [
        {"name": target.data.benchmark.name, "reactions": len(seen)}
        | {
            key: float(np.abs(values).mean())
            for key, values in zip(
                ("uncorrected", "fitted", "cross_validated"),
                (target.missing, seen, unseen),
                strict=True,
            )
        }
        for target, seen, unseen in zip(targets, *result[2:], strict=True)
    ]
    if all(entry["cross_validated"] > 0.9 * entry["uncorrected"] for entry in errors):
        warnings.warn(
            "The correction hardly helps. Check the units and signs of the energies, and that the "
            "method has no dispersion of its own.",
            stacklevel=1,
        )
    return result.parameters["own"], errors
