"""Arithmetic that gives text for the Lepton library, which OpenMM and LAMMPS both read."""

from typing import Any

import numpy as np


class Formula(str):
    """Takes the place of a number. What does not depend on one stays a number."""

    __slots__ = ()
    __array_ufunc__ = None  # so that NumPy's scalars leave the operators to this class

    def __add__(self, other: Any) -> "Formula":
        return _joined(self, "+", other)

    def __radd__(self, other: Any) -> "Formula":
        return _joined(other, "+", self)

    def __sub__(self, other: Any) -> "Formula":
        return _joined(self, "-", other)

    def __rsub__(self, other: Any) -> "Formula":
        return _joined(other, "-", self)

    def __mul__(self, other: Any) -> "Formula":
        return _joined(self, "*", other)

    def __rmul__(self, other: Any) -> "Formula":
        return _joined(other, "*", self)

    def __truediv__(self, other: Any) -> "Formula":
        return _joined(self, "/", other)

    def __rtruediv__(self, other: Any) -> "Formula":
        return _joined(other, "/", self)

    def __pow__(self, other: Any) -> "Formula":
        return _joined(self, "^", other)

    def __rpow__(self, other: Any) -> "Formula":
        return _joined(other, "^", self)


def clipped(value: Any) -> Any:
    """To between 0 and 1."""
    return Formula(f"min(1,max(0,{value}))") if isinstance(value, Formula) else np.clip(value, 0, 1)


def _joined(left: Any, operator: str, right: Any) -> Formula:
    first, second = (
        side if isinstance(side, Formula) else f"({side:.12g})" if side < 0 else f"{side:.12g}"
        for side in (left, right)
    )
    return Formula(f"({first}{operator}{second})")
