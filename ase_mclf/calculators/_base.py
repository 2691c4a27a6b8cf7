"""The ASE side of a dispersion calculator: parameters, caching and units."""

import copy
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.calculators.calculator import (
    Calculator,
    Parameters,
    PropertyNotImplementedError,
    all_changes,
)
from ase.units import Bohr
from numpy.typing import ArrayLike

from ase_mclf.calculators._batches import calculate_in_turn, check_images
from ase_mclf.calculators._double_counting import warn_of_double_counting
from ase_mclf.calculators._inputs import InputSource
from ase_mclf.calculators._mixing import watch_from_above
from ase_mclf.calculators._results import to_results
from ase_mclf.calculators._vibrations import hessian, hessian_product, vibrations
from ase_mclf.data._models import FIRST_MODEL
from ase_mclf.energy._faults import warn_of_new_elements
from ase_mclf.energy._methods import Method
from ase_mclf.energy._parameters import choose_model
from ase_mclf.energy._solvers import Solver, prefers_linear
from ase_mclf.energy._system import Inputs, System, build_system, energy_and_gradients
from ase_mclf.geometry._atoms import to_structure, total_charge
from ase_mclf.geometry._kpoints import KMesh, automatic_mesh, explicit_mesh
from ase_mclf.geometry._layout import Slack
from ase_mclf.geometry._structure import Structure

if TYPE_CHECKING:
    from ase.vibrations import VibrationsData


class Setup(NamedTuple):
    """A calculator's parameters, checked."""

    method: Method
    source: InputSource
    mesh_sizes: tuple[int, ...] | None = None
    solver: Solver = Solver()


class _Run(NamedTuple):
    """What is kept from one step to the next: the solver, k-points and sizes of the arrays."""

    structure: Structure
    mesh: KMesh | None
    system: System


class DispersionCalculator(Calculator):
    implemented_properties = ["energy", "free_energy", "energies", "forces", "stress", "hessian"]  # noqa: RUF012
    ignored_changes = {"initial_magmoms"}  # noqa: RUF012
    _later_parameters: tuple[str, ...] = ("anchor", "populations")

    def __init__(self, **parameters: Any) -> None:
        self._warned: set[str] = set()
        self._run: _Run | None = None
        super().__init__()
        self._configure(parameters)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also opens pickles from before some of the parameters existed."""
        vars(self).update(state)
        # A saved calculator keeps its model, whatever the default has become.
        model = self._setup.method.model if "model" in self.parameters else FIRST_MODEL
        missing = [
            name for name in ("model", *self._later_parameters) if name not in self.parameters
        ]
        self.parameters = Parameters(self.parameters | dict.fromkeys(missing) | {"model": model})
        if missing:
            self._configure(self.parameters)

    def _set_up(self, parameters: dict[str, Any], model: str) -> Setup:
        raise NotImplementedError

    def set(self, **changes: Any) -> dict[str, Any]:
        """Change any of the constructor's arguments. After an error, none has changed."""
        if not changes:
            return {}
        for name in changes.keys() - self.parameters.keys():
            raise TypeError(
                f"{type(self).__name__} has no parameter {name!r}. "
                f"It takes {', '.join(self.parameters)}."
            )
        before = self._settings()
        self._configure({**self.parameters, **changes})
        after = self._settings()
        changed = {name: value for name, value in changes.items() if after[name] != before[name]}
        if after != before:
            self.reset()
        if changed.keys() & {"kpts", "solver", "accuracy", "three_body"}:
            self._run = None
        return changed

    def _configure(self, parameters: dict[str, Any]) -> None:
        self._setup = self._set_up(parameters, choose_model(parameters))
        self.parameters = Parameters({name: _plain(value) for name, value in parameters.items()})

    def _settings(self) -> dict[str, Any]:
        """Values that are equal if the parameters are. A live calculator stands for itself."""
        return self.parameters | self._setup.source.settings() | {"model": self._setup.method.model}

    def todict(self, skip_default: bool = True) -> dict[str, Any]:
        """The parameters as JSON values, from which the constructor makes the calculator again.

        A live calculator is only named.
        """
        settings = self._settings() | self._setup.source.names()
        return {
            name: copy.deepcopy(value)
            for name, value in settings.items()
            if value is not None or not skip_default
        }

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        changes = list(super().check_state(atoms, tol))
        if not changes and total_charge(atoms) != total_charge(self.atoms):
            changes.append("charge")
        if not changes and self._setup.source.has_moved_on(atoms):
            changes.append("density")
        return changes

    def get_property(
        self, name: str, atoms: Atoms | None = None, allow_calculation: bool = True
    ) -> Any:
        watch_from_above(self, getattr(atoms, "calc", None))
        return super().get_property(name, atoms, allow_calculation)

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        atoms = self.atoms if atoms is None else atoms
        self.reset()
        structure = to_structure(atoms)
        warn_of_double_counting(self, atoms.calc, self._warned)
        system = self._bind(atoms, structure, properties or ())
        results = to_results(structure, system, energy_and_gradients(system), self._warned)
        if "hessian" in (properties or ()):
            results["hessian"] = hessian(system)
        self.atoms, self.results = atoms.copy(), results
        if "stress" in (properties or ()) and "stress" not in results:
            raise PropertyNotImplementedError("There is no stress without a cell.")

    def calculate_many(
        self, images: Iterable[Atoms], progress: bool = False
    ) -> list[dict[str, Any]]:
        """The results for each of many structures, which may differ in every way.

        Each dictionary holds what ``results`` would. ``progress`` shows a bar on standard error.
        """
        images = check_images(images)

        def bind(atoms: Atoms) -> tuple[Structure, System]:
            structure = to_structure(atoms)
            return structure, self._bind(atoms, structure, ("forces",))

        return calculate_in_turn(images, bind, partial(to_results, warned=self._warned), progress)

    def hessian_product(self, atoms: Atoms, vectors: ArrayLike) -> np.ndarray:
        """The Hessian in eV/Å² times displacements of shape (..., N, 3) or (..., 3N)."""
        self.get_property("forces", atoms)  # for its checks
        return hessian_product(self._bind(atoms, to_structure(atoms), ("forces",)), vectors)

    def get_vibrations(self, atoms: Atoms, partner: Any = None) -> "VibrationsData":
        """The exact Hessian as ASE's ``VibrationsData``. For a crystal it is that at Γ.

        Args:
            atoms: The structure.
            partner: The Hessian of the uncorrected method, to which this one is added: its
                ``VibrationsData``, or an array of 3N by 3N in eV/Å².
        """
        return vibrations(atoms, lambda: self.get_property("hessian", atoms), partner)

    def prepare(self, atoms: Atoms, skin: float = 1.0, strain: float = 0.02) -> System:
        """Bind this calculator to ``atoms``, for ``dispersion_energy`` and its relatives.

        Calls for the same atoms give arrays of the same shapes whenever possible, so a jitted
        function that takes the system as an argument is rarely compiled again.

        Args:
            atoms: The elements, charge and periodicity, and the geometry to start from.
            skin: In Å. The system holds until an atom has moved by half of this.
            strain: The largest strain of a periodic cell that the system holds for.
        """
        if not (0 <= skin <= 10 and 0 <= strain <= 0.3):
            raise ValueError(
                f"skin must be 0 to 10 Å and strain 0 to 0.3, not {skin} and {strain}."
            )
        if not atoms.numbers.any():
            raise ValueError("There are no atoms to prepare a system for.")
        slack = Slack(skin / Bohr, float(strain) if atoms.pbc.any() else 0.0)
        structure = to_structure(atoms)
        return self._system(structure, self._setup.source.inputs_for(atoms, structure, ()), slack)

    def _bind(self, atoms: Atoms, structure: Structure, properties: Sequence[str]) -> System:
        wanted = ["forces" if name == "hessian" else name for name in properties]
        inputs = self._setup.source.inputs_for(atoms, structure, wanted)
        return self._system(structure, inputs, Slack())

    def _system(self, structure: Structure, inputs: Inputs, slack: Slack) -> System:
        method, _, mesh_sizes, solver = self._setup
        periodic_matrix = method.uses_kpoints and structure.pbc.any()
        mesh = self._mesh(structure, mesh_sizes) if periodic_matrix else None
        solver = solver._replace(name="linear" if self._is_linear(structure, mesh) else "dense")
        system = build_system(
            method, structure, inputs, mesh, slack, solver, self._run and self._run.system
        )
        if inputs is None:
            warn_of_new_elements(
                structure.numbers, method.takes_moments, method.model, self._warned
            )
        self._run = _Run(structure, mesh, system)
        return system

    def _is_linear(self, structure: Structure, mesh: KMesh | None) -> bool:
        name = self._setup.solver.name
        if name != "auto" or not len(structure.active):
            return name == "linear" and len(structure.active) > 0
        if self._run and _same_atoms(self._run.structure, structure):
            return self._run.system._layout.linear is not None
        return prefers_linear(self._setup.method, structure, mesh)

    def _mesh(self, structure: Structure, sizes: tuple[int, ...] | None) -> KMesh:
        if sizes is not None:
            return explicit_mesh(structure, sizes)
        kept = self._run.mesh if self._run and _same_atoms(self._run.structure, structure) else None
        return kept if kept and kept.still_suits(structure) else automatic_mesh(structure)


def _same_atoms(old: Structure, new: Structure) -> bool:
    return np.array_equal(old.numbers, new.numbers) and np.array_equal(old.pbc, new.pbc)


def _plain(value: Any) -> Any:
    """A copy made of Python's own types; moments are immutable and stay as they are."""
    if isinstance(value, list | tuple) or hasattr(value, "tolist"):
        return np.asarray(value).tolist()
    return value.copy() if isinstance(value, Atoms) else value
