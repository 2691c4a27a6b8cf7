"""Noticing a second dispersion correction among the parts of a mixed calculator."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from ase.calculators.mixing import LinearCombinationCalculator

from ase_mclf._errors import DoubleCountingWarning
from ase_mclf.moments._programs import program_of

_CLASSES = re.compile(r"DFT-?D[234]|Dispersion|vdW", re.IGNORECASE)
# Settings that switch a correction on in VASP, Quantum ESPRESSO, FHI-aims, Gaussian and others.
_SWITCHES = re.compile(
    r"ivdw|luse_vdw|vdw_corr(ection\w*)?|many_body_dispersion\w*|vdw_ts|ts_vdw|london|lxdm|xdm|d3"
    r"|(empirical)?dispersion|disp|nlc|sedc_apply|hamiltonian_dispersion_?"
)
# In FHI-aims, these are on even with no value. Elsewhere an empty value is off.
_KEYWORDS = re.compile(r"vdw_correction\w*|many_body_dispersion\w*|vdw_ts")
_OFF = ("0", "none", "false", ".false.", "no", "off", "f")
# Settings that name the method, and the names of methods with dispersion.
_NAMING = ("xc", "method", "input_dft", "functional", "orcasimpleinput", "inp", "input_data")
_METHODS = re.compile(
    r"(?<![a-z0-9])d[234](bj|zero|m|mbj)?\b|vdw|vv10|-3c\b|97[xm]?[-_]?[dv]\b|optb8[68]|gfn",
    re.IGNORECASE,
)


def warn_of_double_counting(own: Any, calculator: Any, warned: set[str]) -> None:
    """Parts whose weight has the other sign are taken to be subtracted on purpose."""
    parts = list(_parts(calculator, 1.0))
    weight = sum(share for part, share in parts if part is own)
    for part, share in parts:
        sign = None if part is own or share * weight <= 0 else _sign_of_dispersion(part)
        if sign and sign not in warned:
            warned.add(sign)
            warnings.warn(
                f"{type(part).__name__} seems to have a dispersion correction of its own ({sign}), "
                f"so with {type(own).__name__} dispersion is counted twice. Switch one off.",
                DoubleCountingWarning,
                stacklevel=2,
            )


def _parts(calculator: Any, weight: float) -> Iterator[tuple[Any, float]]:
    if isinstance(calculator, LinearCombinationCalculator):
        for part, share in zip(calculator.mixer.calcs, calculator.mixer.weights, strict=True):
            yield from _parts(part, weight * share)
    else:
        yield calculator, weight


def _sign_of_dispersion(part: Any) -> str | None:
    if any(_CLASSES.search(kind.__name__) for kind in type(part).__mro__):
        return "it is one"
    settings = getattr(part, "parameters", None)
    settings = settings.todict() if hasattr(settings, "todict") else settings  # type: ignore[union-attr]
    settings = dict(settings) if isinstance(settings, Mapping) else {}
    if program_of(part) == "pyscf":
        settings = {name: getattr(part.method, name, None) for name in ("xc", "disp", "nlc")}
    elif program_of(part) == "tblite" and isinstance(method := settings.get("method"), Mapping):
        settings = {"dispersion": "dispersion" in method}
    return _search(settings)


def _search(settings: Mapping[Any, Any], inside: str = "") -> str | None:
    for key, value in settings.items():
        name = inside if key == "name" else str(key).lower()
        text = str(value).strip().lower()
        if (_SWITCHES if text else _KEYWORDS).fullmatch(name) and text not in _OFF:
            return f"{name}={value!r}"
        if isinstance(value, Mapping) and (found := _search(value, name)):
            return found
        if name in _NAMING and isinstance(value, str) and (match := _METHODS.search(value)):
            return f"{match[0]} in {name}"
    return None
