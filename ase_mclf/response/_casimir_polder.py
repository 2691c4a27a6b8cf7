"""Dispersion energies and coefficients as sums over imaginary frequencies. Atomic units.

Polarizabilities are local, as (frequencies, sites, K, K), or not, as (frequencies, sites, K,
sites, K), with K multipoles. Interaction tensors are (sites, other sites, K, K).
"""

import math
from collections.abc import Iterable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ase_mclf.response._harmonics import isotropic, rank_of, total_ranks

# The 12 points of the effective fragment potential, after the static limit, which has no weight.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)
FREQUENCIES = np.append(0.0, 0.3 * (1 + _NODES) / (1 - _NODES))
_WEIGHTS = np.append(0.0, 0.6 * _NODE_WEIGHTS / (1 - _NODES) ** 2) / (2 * np.pi)


def casimir_polder(first: Any, second: Any) -> Any:
    """1/2π ∫ first(iu) second(iu) du, as an outer product of arrays (frequencies, items)."""
    return (first.T * _WEIGHTS) @ second


def coefficient(power: int, first: Any, second: Any) -> Any:
    """The spherical average of C6, C8 or C10 between each two sites of local polarizabilities."""
    total = power // 2 - 1
    return sum(
        math.comb(2 * total, 2 * rank)
        * casimir_polder(isotropic(first, rank), isotropic(second, total - rank))
        for rank in range(1, total)
    )


def second_order(first: Array, second: Array, left: Array, right: Array) -> Array:
    """-1/2π ∫ Tr(α_1 T_left α_2 T_rightᵀ) du, divided among the pairs of sites."""
    left, right = (tensor[..., : first.shape[-1], : second.shape[-1]] for tensor in (left, right))
    forth = jnp.einsum("fakl,ablm->fabkm" if first.ndim == 4 else "fakcl,cblm->fabkm", first, left)
    back = jnp.einsum(
        "abkl,fblm->fabkm" if second.ndim == 4 else "ackl,fclbm->fabkm", right, second
    )
    return -jnp.einsum("f,fabkm->ab", _WEIGHTS, forth * back)


def terms_by_power(
    first: Array, second: Array, tensor: Array, powers: Iterable[int]
) -> dict[int, Array]:
    """The parts of the energy that fall as each power of the distance, from the dipoles on."""
    totals = total_ranks(rank_of(tensor))

    def part(left: int, right: int) -> Array:
        sizes = [min(values.shape[-1], right**2) for values in (first, second)]
        cut = [
            values[..., :size, :size] for values, size in zip((first, second), sizes, strict=True)
        ]
        found = second_order(cut[0], cut[1], tensor * (totals == left), tensor * (totals == right))
        return found * (1 if left == right else 2)

    return {
        power: jnp.sum(jnp.stack([part(k, power - 2 - k) for k in range(2, power // 2)]), axis=0)
        for power in powers
    }
