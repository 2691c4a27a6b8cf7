"""The total charge, which each format states in its own way, as ``atoms.info["charge"]``."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from ase import Atoms

# Without case or separators, and the one that wins first.
_KEYS = ["charge", "totalcharge", "totcharge", "netcharge", "molecularcharge", "molcharge"]
_KEYS += ["formalcharge", "systemcharge", "chargetotal", "chrg"]
_ROUNDING = 0.05  # what printed partial charges may miss of a whole number


def set_formal_charges(atoms: Atoms, charges: Sequence[int]) -> None:
    """Those of the atoms are kept, since they tell which fragment is an ion."""
    atoms.info["charge"] = sum(charges)
    if any(charges):
        atoms.set_initial_charges(charges)


def sum_of_partial_charges(charges: Sequence[float] | np.ndarray) -> float:
    total = _rounded(float(np.sum(charges)))
    if total != round(total):
        warnings.warn(
            f"The charges of the atoms add up to {total:.3f}, which is taken as the total charge.",
            stacklevel=1,
        )
    return total


def _rounded(charge: float) -> float:
    return round(charge) if abs(charge - round(charge)) < _ROUNDING else charge


def settle_charge(atoms: Atoms) -> None:
    """From a key such as ``total_charge``, or else from a column of charges."""
    stated = _stated_in_info(atoms)
    if stated:
        (first, charge), *others = stated.items()
        for key, other in others:
            if abs(other - charge) > _ROUNDING:
                conflict = f"{first}={charge:g} and {key}={other:g}"
                if first != "charge":
                    raise ValueError(f"it states both {conflict}")
                warnings.warn(f"The file states {conflict}. The first is used.", stacklevel=1)
        atoms.info.setdefault("charge", _rounded(charge))
    elif "charge" not in atoms.info and not atoms.get_initial_charges().any():
        # ASE takes a column "charge" for the result of a calculator.
        columns = getattr(atoms.calc, "results", {}) | atoms.arrays
        for name, values in columns.items():
            is_numbers = np.ndim(values) == 1 and np.asarray(values).dtype.kind in "if"
            if is_numbers and re.fullmatch("(formal_|partial_|net_)?charges?|q", name.lower()):
                if np.any(values) and (total := sum_of_partial_charges(values)):
                    atoms.info["charge"] = total
                break


def _stated_in_info(atoms: Atoms) -> dict[str, float]:
    keys, found = list(atoms.info), []
    for key, following in zip(keys, [*keys[1:], ""], strict=False):
        name, _, attached = str(key).partition(":")
        name, value = re.sub("[-_ ]", "", name.lower()), atoms.info[key]
        if name not in _KEYS or value is None or np.ndim(value):
            continue
        if value is True:  # ASE reads the comment "charge -1" as two flags
            del atoms.info[key]
            value = (attached or following).rstrip(",;")
            if not re.fullmatch(r"[-+]?\d+(\.\d*)?", value):
                continue
        try:
            charge = float(value)
        except (TypeError, ValueError):
            charge = np.nan
        if np.isfinite(charge):
            found.append((_KEYS.index(name), key != "charge", key, charge))
        elif key != "charge":  # which is refused where it is used, unless it is overridden
            raise ValueError(f"its {key} is {value!r}, which is no number")
    return {key: charge for *_, key, charge in sorted(found)}
