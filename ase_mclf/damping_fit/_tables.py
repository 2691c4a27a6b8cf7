"""A benchmark reduced to lists of pairs, on which any pair damping is cheap to try."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from ase import Atoms
from ase.units import Hartree
from jaxtyping import Array
from tqdm import tqdm

from ase_mclf._jax._compilation import run_compiled
from ase_mclf.calculators._calculators import MCLF
from ase_mclf.damping_fit._pairs import pairs_of
from ase_mclf.data._models import StaticModel, resolve_model
from ase_mclf.energy._damping import Multipoles, PairTerm, RationalDamping
from ase_mclf.energy._faults import raise_faults
from ase_mclf.energy._many_body import many_body_energy
from ase_mclf.energy._methods import MCLF_BETA, Report
from ase_mclf.energy._pair_sums import pair_energy
from ase_mclf.energy._radii import Descriptors, describe
from ase_mclf.energy._saturation import saturated
from ase_mclf.energy._system import Outcome
from ase_mclf.geometry._frame import make_frame
from ase_mclf.geometry._layout import Layout
from ase_mclf.io.benchmarks._benchmark import KCAL_PER_MOL, Benchmark
from ase_mclf.moments._model import Model, estimate, with_refinement
from ase_mclf.polarizability._coefficients import Drude
from ase_mclf.polarizability._scaling import Oscillators
from ase_mclf.polarizability._short_range import screen_for_energy

_CRYSTAL_CUTOFF = 18.0  # bohr
# Beyond that cutoff, where damping is slight, all forms are taken to be this one.
_TAIL = RationalDamping(a=0.9, s8=1.0, s10=1.0)


class PairTable(NamedTuple):
    """Atoms, pairs and structures of a whole set, each in one row."""

    dipoles: Oscillators
    multipoles: Drude
    descriptors: Descriptors
    first: np.ndarray
    second: np.ndarray
    distance: np.ndarray
    owner: np.ndarray  # the structure of each pair
    many_body: np.ndarray
    tails: np.ndarray  # the C6, C8 and C10 energies of the pairs that are not listed


class Tabulated(NamedTuple):
    benchmark: Benchmark
    table: PairTable

    def to_reactions(self, energies: Any) -> np.ndarray:
        """From hartree for each structure to kcal/mol for each reaction."""
        return self.benchmark.stoichiometry @ np.asarray(energies) * (Hartree / KCAL_PER_MOL)


def tabulate(benchmark: Benchmark, model: str | None = None, refined: bool = True) -> Tabulated:
    model = resolve_model(model)
    weights = with_refinement(model, float(refined))
    structures, calculator = benchmark.structures, MCLF(a=1.1, s8=0.0, model=model)
    starts = np.cumsum([0, *map(len, structures)])
    parts: dict[int, PairTable] = {}
    # In this order, a structure mostly fits the arrays that were compiled for the last one.
    order = sorted(range(len(structures)), key=lambda index: _size_class(structures[index]))
    for index in tqdm(order, benchmark.name, leave=False, disable=None):
        try:
            part = _tabulate_one(structures[index], calculator, weights)
        except Exception as error:
            error.add_note(f"In structure {structures[index].info.get('name', index)}:")
            raise
        shifted = {end: getattr(part, end) + starts[index] for end in ("first", "second")}
        parts[index] = part._replace(owner=part.owner + index, **shifted)
    ordered = (parts[index] for index in range(len(structures)))
    return Tabulated(benchmark, jax.tree.map(lambda *rows: np.concatenate(rows), *ordered))


def _size_class(atoms: Atoms) -> tuple[bool, int, float]:
    density = len(atoms) / atoms.get_volume() if atoms.pbc.all() else 0.0
    return bool(atoms.pbc.any()), (len(atoms) + 7) // 8, -density


def _tabulate_one(atoms: Atoms, calculator: MCLF, weights: Model) -> PairTable:
    atoms = atoms[atoms.numbers > 0]
    system = calculator.prepare(atoms, skin=0.0, strain=0.0)
    geometry = (system._positions[system._rows], system._cell, system._layout)
    by_row, many_body, sums, outcome = run_compiled(
        _terms, *geometry, weights, StaticModel(system._method.model)
    )
    raise_faults("MCLF", outcome, atoms.numbers, np.arange(len(atoms)), many_body, sums)
    dipoles, multipoles, descriptors = jax.tree.map(lambda rows: rows[: len(atoms)], by_row)
    size = _CRYSTAL_CUTOFF if atoms.pbc.any() else 1 + 4 * np.ptp(atoms.positions, axis=0).sum()
    pairs: Any = pairs_of([atoms], lambda numbers: np.full(len(numbers), size / 2))
    if atoms.pbc.any():
        a, b = (jax.tree.map(lambda v, end=end: v[end], (dipoles, multipoles)) for end in pairs[:2])
        listed = _TAIL.terms(a, b, pairs.distance)
        sums = sums + [np.sum(c * f / pairs.distance**power) for power, c, f in listed]
    owner = np.zeros(len(pairs.distance), int)
    lists = (pairs.first, pairs.second, pairs.distance, owner, many_body[None], sums[None])
    return PairTable(dipoles, multipoles, descriptors, *lists)


def _terms(positions: Array, cell: Array, layout: Layout, weights: Model, model: str) -> Any:
    frame, beta = make_frame(positions, cell, layout), MCLF_BETA
    moments, _, unfamiliar = estimate(frame, weights)
    dipoles, multipoles, diverged = screen_for_energy(frame, moments, beta, model)
    many_body = many_body_energy(frame, saturated(frame, dipoles, beta), beta, with_pairs=False)

    def lattice_sum(shares: Array) -> Array:
        return pair_energy(frame, _weighted_tails, shares, (dipoles, multipoles))[0]

    sums = jax.lax.map(lattice_sum, jnp.eye(3)) if frame.periodic else jnp.zeros(3)
    report = Report(many_body.per_atom, diverged, many_body.negative_modes)
    by_row = (dipoles, multipoles, describe(layout.numbers, moments, dipoles))
    return by_row, many_body.total, sums, Outcome(report, moments.electrons <= 0, unfamiliar)


def _weighted_tails(
    weights: Array, a: Multipoles, b: Multipoles, distance: Array
) -> list[PairTerm]:
    terms = enumerate(_TAIL.terms(a, b, distance))
    return [term._replace(coefficient=weights[k] * term.coefficient) for k, term in terms]
