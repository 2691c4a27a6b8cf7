"""The dispersion energy between fragments, term by term and atom by atom."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
from ase import Atoms
from ase.units import Hartree
from jaxtyping import Float

from ase_mclf.analysis._fragments import Fragments, to_parts
from ase_mclf.calculators._base import DispersionCalculator
from ase_mclf.calculators._results import to_results
from ase_mclf.energy._system import Inputs, energy_and_gradients
from ase_mclf.geometry._atoms import to_structure
from ase_mclf.geometry._layout import Slack
from ase_mclf.geometry._structure import Structure

TERMS = ("c6", "c8", "c10", "many_body")


@dataclass(frozen=True, eq=False)
class Interaction:
    """The dispersion energy of the whole less that of its fragments, in eV.

    Attributes:
        fragments: The atoms of each.
        by_atom: Each atom's share of "c6", "c8", "c10" and "many_body".
    """

    fragments: list[list[int]]
    by_atom: dict[str, Float[np.ndarray, "atoms"]]

    @property
    def energies(self) -> Float[np.ndarray, "atoms"]:
        """Each atom's share of ``energy``."""
        return np.asarray(sum(self.by_atom.values()))

    @property
    def energy(self) -> float:
        return float(self.energies.sum())

    @property
    def terms(self) -> dict[str, float]:
        """The parts of ``energy``, under the keys of ``by_atom``."""
        return {name: float(values.sum()) for name, values in self.by_atom.items()}


def interaction(
    atoms: Atoms,
    calculator: DispersionCalculator,
    fragments: Fragments = None,
    charges: Sequence[float] | None = None,
) -> Interaction:
    """The dispersion energy between fragments. For a molecular crystal, that of its lattice.

    Args:
        atoms: The whole.
        calculator: ``MCLF``, ``PairwiseMCLF``, ``MBD`` or ``TS``.
        fragments: Lists of atom indices. Atoms that they leave out make one more fragment.
            By default, the molecules that the bonds make.
        charges: Of the fragments. By default the sums of the initial charges, or zeros.
    """
    if not isinstance(calculator, DispersionCalculator):
        raise TypeError(
            f"calculator must be MCLF, PairwiseMCLF, MBD or TS, not {type(calculator).__name__}."
        )
    structure = to_structure(atoms)
    parts = to_parts(atoms, structure, fragments, charges)
    worker = copy.copy(calculator)
    inputs = worker._setup.source.inputs_for(atoms, structure, ())
    terms = _terms(worker, structure, inputs)
    # The fragments take the solver of the whole, so that its small error cancels.
    name = "linear" if worker._run and worker._run.system._layout.linear else "dense"
    worker._setup = worker._setup._replace(solver=worker._setup.solver._replace(name=name))
    for members, alone in sorted(parts, key=lambda part: -len(part.atoms)):
        own = jax.tree.map(lambda values, members=members: values[members], inputs)
        terms[:, members] -= _terms(worker, alone, own)
    return Interaction(
        [part.atoms.tolist() for part in parts], dict(zip(TERMS, terms, strict=True))
    )


def _terms(worker: DispersionCalculator, structure: Structure, inputs: Inputs) -> np.ndarray:
    """The energy is linear in the weights of C8 and C10, so leaving one out gives its term."""
    system = worker._system(structure, inputs, Slack())
    found = energy_and_gradients(system)
    rest = to_results(structure, system, found, worker._warned)["energies"]
    terms, count = np.zeros((len(TERMS), len(rest))), len(structure.active)
    terms[3, system._rows[:count]] = Hartree * found[0][1].report.many_body[:count]
    for row, power in ((2, 10), (1, 8)):
        method: Any = system._method
        if hasattr(method, "damping") and method.damping.without(power) != method.damping:
            method = replace(method, damping=method.damping.without(power))
            system = replace(system, _method=method)
            less = to_results(structure, system, energy_and_gradients(system), worker._warned)
            terms[row], rest = rest - less["energies"], less["energies"]
    terms[0] = rest - terms[3]
    return terms
