"""Keeping ASE's mixed calculators from returning stale results.

A ``SumCalculator`` has a cache of its own, which looks only at the geometry and the initial
charges. After a change of ``atoms.info["charge"]`` or a ``set`` on one of its parts it would answer
from that cache, without asking the parts.
"""

from dataclasses import dataclass

from ase import Atoms
from ase.calculators.calculator import BaseCalculator
from ase.calculators.mixing import LinearCombinationCalculator


@dataclass
class _CheckPartsToo:
    """Stands in for ``check_state`` on one mixed calculator. A class, so that it can be pickled."""

    mixed: LinearCombinationCalculator
    parts: list[BaseCalculator]

    def __call__(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        changes = type(self.mixed).check_state(self.mixed, atoms, tol)
        for part in self.parts:
            changes = changes or part.check_state(atoms, tol)
        return list(changes)


def watch_from_above(part: BaseCalculator, calculator: object) -> bool:
    """Make each mixed calculator between ``calculator`` and ``part`` ask ``part`` about changes."""
    if not isinstance(calculator, LinearCombinationCalculator):
        return calculator is part
    found = [watch_from_above(part, child) for child in calculator.mixer.calcs]
    if any(found):
        check = vars(calculator).setdefault("check_state", _CheckPartsToo(calculator, []))
        if isinstance(check, _CheckPartsToo) and part not in check.parts:
            check.parts.append(part)
    return any(found)
