"""Damping parameters by exchange-correlation functional."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ase_mclf.data._models import FIRST_MODEL, model_file, resolve_model
from ase_mclf.data._tables import read_table
from ase_mclf.energy._damping import PowerDamping, RationalDamping, parameter_names

FITTED_TABLE = "damping_fitted.csv"
TIGHT_BINDING_TABLE = "damping_tight_binding.csv"
POWER_PARAMETERS = parameter_names(PowerDamping)
RATIONAL_PARAMETERS = parameter_names(RationalDamping)
_PUBLISHED_TABLE = "damping_published.csv"
_ALIASES = {"pbeh": "pbe0", "pbe1pbe": "pbe0", "hse": "hse06", "bhandhlyp": "bhlyp"}
_ALIASES |= {"gfn2xtb": "gfn2"}
# Radii beyond this would damp all dispersion away, with neighbour lists that fill the memory.
_RANGES = {"a": (0.1, 3.0), "beta": (0.1, 3.0), "sr": (0.1, 3.0), "d": (4.0, math.inf)}
_RANGES |= {
    "radius": (0.1, 3.0),
    "w8": (-5.0, math.inf),
    "steepness": (6.0, 30.0),
    "contrast": (-2.0, 2.0),
}


def functionals(method: str, model: str) -> dict[str, dict[str, float]]:
    """The shipped parameters of a method, by functional."""
    fitted = (model_file(model, name) for name in (FITTED_TABLE, TIGHT_BINDING_TABLE))
    return {
        row["xc"]: {
            name: float(value)
            for name, value in row.items()
            if value and name not in ("method", "xc")
        }
        for table in (_PUBLISHED_TABLE, *fitted)
        for row in read_table(table)
        if row["method"] == method
    }


def choose_model(parameters: Mapping[str, object]) -> str:
    """Damping that is given without a version was fitted for the first, and suits no other."""
    model: Any = parameters["model"]
    given = (parameters.get(name) for name in (*POWER_PARAMETERS, *RATIONAL_PARAMETERS))
    pinned = model is None and any(value is not None for value in given)
    return FIRST_MODEL if pinned else resolve_model(model)


def resolve_damping(
    method: str,
    model: str,
    xc: str | None,
    given: Mapping[str, float | None],
    defaults: Mapping[str, float],
) -> dict[str, float]:
    """Parameters that are ``given`` come first, then those of ``xc``, then the ``defaults``."""
    shipped = _look_up(method, model, xc) if xc is not None else {}
    chosen = {name: value for name, value in {**defaults, **shipped}.items() if name in given}
    chosen |= {name: _checked(name, value) for name, value in given.items() if value is not None}
    missing = [name for name in given if name not in chosen]
    if missing:
        raise TypeError(
            f"{method} needs the functional that it corrects, as in {method}(xc='pbe'), "
            f"or else the damping parameters {', '.join(missing)}."
        )
    return chosen


def normalized(xc: str) -> str:
    name = re.sub(r"[-_\s]", "", xc.lower().replace("²", "2"))
    return _ALIASES.get(name, name)


def _look_up(method: str, model: str, xc: str) -> dict[str, float]:
    if not isinstance(xc, str):
        raise TypeError(f"xc must be the name of a functional, not {xc!r}.")
    known = functionals(method, model)
    name = normalized(xc)
    if name not in known:
        raise ValueError(
            f"{method} has no damping parameters for the functional {xc!r}. "
            f"Choose from {', '.join(sorted(known))}, or give the parameters themselves."
        )
    return known[name]


def _checked(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    low, high = _RANGES.get(name, (0.0, math.inf))
    if not (math.isfinite(value) and low <= value <= high):
        limits = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {limits}, not {value}.")
    return float(value)
