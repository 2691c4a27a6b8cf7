"""Which neighbours the geometry model lets an atom see.

Dispersion within a molecule is large, so a spurious response to the next molecule would leak into
the interaction energy. An atom therefore sees its bonds and hydrogen bonds, and nothing else.
"""

from functools import cache
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ase_mclf._jax._scatter import take
from ase_mclf.data._tables import free_atoms, heaviest_element
from ase_mclf.geometry._frame import Pairs, add_to_both_ends
from ase_mclf.geometry._pair_loops import Pair
from ase_mclf.geometry._switching import switch_off

# All distances here are gaps: what a pair has beyond the sum of its covalent radii, in bohr. Van
# der Waals contacts have gaps of 2.3 and more, whatever the size of the atoms.
_NON_METAL_RANGE, _METAL_RANGE = 0.85, 1.4  # an atom's half of the gap at which a bond has faded
_PLATEAU = 0.2  # of that gap
_HYDROGEN_BOND_WINDOW = (1.0, 3.4)
_ACCEPTORS = (7, 8, 9, 16, 17, 35, 53)
# Centres of the radial functions, over the gap at which a bond has faded.
_CENTRES, _WIDTH = np.array([-0.45, -0.15, 0.15, 0.5]), 0.35
CHANNELS = len(_CENTRES) + 3
_CROWDED = 40.0  # the most neighbours that a hydrogen atom has in a molecular crystal


class Bonds(NamedTuple):
    pairs: Pairs
    strength: Float[Array, "pairs"]  # 1 for a covalent bond, and 0 for any pair but a bond
    channels: Float[Array, "pairs channels"]
    carriers: Float[Array, "pairs"]  # the strength, plus hydrogen bonds to lone anions
    coordination: Float[Array, "atoms"]
    contacts: Float[Array, "atoms"]  # the coordination, plus hydrogen bonds
    crowding: Float[Array, "atoms"]  # from 0 to 1, by all neighbours; only for volume ratios


def bond_reach(numbers: np.ndarray) -> np.ndarray:
    radius, bond_range, acceptor = _elements()[numbers - 1].T
    hydrogen_bonded = (numbers == 1) | ((acceptor > 0) & (numbers == 1).any())
    return radius + np.maximum(bond_range, hydrogen_bonded * _HYDROGEN_BOND_WINDOW[1] / 2)


def contact_reach(numbers: np.ndarray) -> np.ndarray:
    """Where Gaussian dipoles act as points, and the model stops counting neighbours."""
    free: Any = free_atoms(numbers)
    bond_range = np.maximum(_elements()[numbers - 1, 1], _HYDROGEN_BOND_WINDOW[1] / 2)
    gaussian_width = np.cbrt(np.sqrt(2 / np.pi) / 3 * free.alpha)
    return np.maximum(4.2 * gaussian_width, free.covalent_radius + bond_range)


def find_bonds(numbers: Int[Array, "atoms"], pairs: Pairs, neighbours: Array) -> Bonds:
    """``pairs`` must hold those within ``bond_reach``. ``neighbours`` sums ``one_neighbour``."""

    def both(values: Array) -> tuple[Array, Array]:
        return take(values, pairs.first), take(values, pairs.second)

    radius, bond_range, acceptor = take(jnp.asarray(_elements()), numbers - 1).T
    gap = pairs.distance - sum(both(radius))
    stretch = gap / sum(both(bond_range))
    strength = switch_off(stretch, _PLATEAU, 1.0)
    nothing = jnp.zeros_like(radius)
    coordination = add_to_both_ends(nothing, pairs, strength, strength)

    hydrogen = (numbers == 1).astype(radius.dtype)
    (h_first, h_second), (a_first, a_second) = both(hydrogen), both(acceptor)
    polarity = hydrogen * add_to_both_ends(nothing, pairs, strength * a_second, strength * a_first)
    (p_first, p_second), (lone_first, lone_second) = (
        both(jnp.tanh(polarity)),
        both(acceptor * switch_off(coordination, 0.1, 0.9)),
    )
    reach = switch_off(gap, *_HYDROGEN_BOND_WINDOW) * (1 - strength)
    polar = reach * (p_first * a_second + p_second * a_first)
    ionic = reach * (h_first * lone_second + h_second * lone_first)

    radial = strength[:, None] * jnp.exp(-(((stretch[:, None] - _CENTRES) / _WIDTH) ** 2) / 2)
    channels = jnp.concatenate([radial, jnp.stack([strength, polar, ionic], axis=1)], axis=1)
    contacts = add_to_both_ends(coordination, pairs, polar + ionic, polar + ionic)
    crowding = jnp.tanh(neighbours / _CROWDED)
    return Bonds(pairs, strength, channels, strength + ionic, coordination, contacts, crowding)


def one_neighbour(_: Any, pair: Pair, *__: Any) -> tuple[Array, Array]:
    """What a pair that is in contact counts for."""
    near = switch_off(pair.distance / pair.cutoff, 0.6, 1.0)
    return near, near


@cache
def _elements() -> np.ndarray:
    """For each element its radius, its range, and whether it accepts hydrogen bonds."""
    numbers = np.arange(1, heaviest_element() + 1)
    free: Any = free_atoms(numbers)
    # Soft atoms, with their low frequencies, bond over longer distances.
    bond_range = np.clip(
        _NON_METAL_RANGE * np.cbrt(0.4 / free.omega), _NON_METAL_RANGE, _METAL_RANGE
    )
    return np.stack([free.covalent_radius, bond_range, np.isin(numbers, _ACCEPTORS)], axis=1)
