"""The five numbers for each atom that MCLF takes from an electron density."""

from dataclasses import dataclass, fields
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from ase_mclf.geometry._structure import name_atoms

# No partitioning gives a net charge this large; valence-only or reordered input does.
_LARGEST_NET_CHARGE = 5.0


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False, init=False)
class Moments:
    """Radial moments of atoms in a material, in atomic units, with one entry for each atom.

    The arrays are read-only copies; ``dataclasses.replace`` makes a changed object. Entries of
    ghost atoms are ignored. Equation numbers are those of Manz et al., RSC Adv. 9, 19297 (2019).

    Attributes:
        electrons: Electrons assigned to the atom, core included (eq 13).
        r3: ⟨r³⟩ in bohr³ (eq 14).
        r4: ⟨r⁴⟩ in bohr⁴.
        r4_weighted: ⟨r⁴⟩ weighted by how exposed the atom is, in bohr⁴ (eq 54).
        volume: The atom's share of space in bohr³ (eq 50).
    """

    electrons: Float[Array, "atoms"]
    r3: Float[Array, "atoms"]
    r4: Float[Array, "atoms"]
    r4_weighted: Float[Array, "atoms"]
    volume: Float[Array, "atoms"]

    def __init__(self, electrons: Any, r3: Any, r4: Any, r4_weighted: Any, volume: Any) -> None:
        for name, values in zip(_NAMES, (electrons, r3, r4, r4_weighted, volume), strict=True):
            object.__setattr__(self, name, per_atom_array(name, values))
        lengths = {name: len(getattr(self, name)) for name in _NAMES}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"The moments differ in length: {lengths}.")

    def __len__(self) -> int:
        return len(self.electrons)

    def todict(self) -> dict[str, list[float]]:
        """Plain lists, from which ``Moments(**...)`` makes the object again."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in _NAMES}

    def tree_flatten(self) -> tuple[tuple[Array, ...], None]:
        return tuple(getattr(self, name) for name in _NAMES), None

    @classmethod
    def tree_unflatten(cls, _: None, leaves: tuple[Any, ...]) -> "Moments":
        # JAX puts gradients and placeholders here, which the checks would refuse.
        moments = object.__new__(cls)
        moments.__dict__.update(zip(_NAMES, leaves, strict=True))
        return moments


_NAMES = tuple(field.name for field in fields(Moments))


def per_atom_array(name: str, values: Any) -> Any:
    """A checked, read-only float64 copy. Traced arrays have no values to check and pass as is."""
    traced = isinstance(values, jax.core.Tracer)
    if not traced:
        try:
            values = np.array(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must be an array of numbers: {error}") from None
        values.flags.writeable = False
    if values.ndim != 1:
        raise ValueError(f"{name} must hold one number for each atom, not shape {values.shape}.")
    if not traced:
        for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0))):
            raise ValueError(f"{name} of atom {index} is {values[index]}; it must be positive.")
    return values


def check_length(name: str, values: Any, count: int) -> None:
    if len(values) != count:
        raise ValueError(f"{name} has length {len(values)}, but there are {count} atoms.")


def check_positive(name: str, values: Any, numbers: np.ndarray) -> None:
    check_length(name, values, len(numbers))
    wrong = np.flatnonzero(~(np.asarray(values) > 0) & (numbers > 0))
    if len(wrong):
        raise ValueError(f"{name} must be positive, and is not for {name_atoms(numbers, wrong)}.")


def check_moments(moments: Moments, numbers: np.ndarray) -> None:
    """Raise unless ``moments`` can belong to atoms with these atomic numbers."""
    check_length("moments", moments, len(numbers))
    for name in _NAMES:
        check_positive(f"moments.{name}", getattr(moments, name), numbers)
    real = numbers > 0
    too_exposed = np.flatnonzero(real & (moments.r4_weighted > 1.01 * moments.r4))
    if len(too_exposed):
        raise ValueError(
            f"moments.r4_weighted exceeds r4 for {name_atoms(numbers, too_exposed)}, "
            "which its definition rules out. Are the two swapped?"
        )
    foreign = np.flatnonzero(real & (np.abs(numbers - moments.electrons) > _LARGEST_NET_CHARGE))
    if len(foreign):
        raise ValueError(
            f"moments.electrons is far from the atomic number for {name_atoms(numbers, foreign)}. "
            "The moments must include core electrons and be in the order of the atoms."
        )
