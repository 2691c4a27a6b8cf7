"""Overlaps between the orbitals of two rigid molecules, exact and differentiable."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ase_mclf.response._harmonics import HIGHEST_RANK, of_rank, ranks, rotation, translation


class Primitives(NamedTuple):
    """Orbitals as sums of R_lm exp(-a r²). The 2l + 1 components of a shell follow one another."""

    centres: np.ndarray  # indices of atoms
    components: np.ndarray  # indices of harmonics
    exponents: np.ndarray
    orbitals: Float[np.ndarray, "orbitals primitives"]

    @property
    def lmax(self) -> int:
        return math.isqrt(self.components.max())

    def turned(self, matrix: np.ndarray) -> np.ndarray:
        """The orbitals after a rotation that moves no atom."""
        degree = ranks(self.lmax)[self.components]
        shell = np.cumsum(self.components == degree**2)
        mixing = rotation(matrix, self.lmax)[self.components[:, None], self.components]
        return np.asarray(self.orbitals @ (mixing * (shell[:, None] == shell)).T)


def expand_in_primitives(mol: Any, orbitals: np.ndarray) -> Primitives:
    from pyscf import gto

    if mol.cart or not mol.atom_charges().all():
        raise ValueError("fragment needs spherical basis functions, and none on ghost atoms.")
    shells: dict[tuple[int, int, float], np.ndarray] = {}
    for index, (start, stop) in enumerate(zip(mol.ao_loc, mol.ao_loc[1:], strict=False)):
        rank, exponents = int(mol.bas_angular(index)), mol.bas_exp(index)
        if rank > HIGHEST_RANK:
            raise ValueError("fragment takes basis functions up to g.")
        # PySCF's order is x, y, z for p, and otherwise m from -l to l.
        order = [rank] + [rank + sign * m for m in range(1, rank + 1) for sign in (1, -1)]
        block = orbitals[start:stop].reshape(mol.bas_nctr(index), 2 * rank + 1, -1)
        norms = gto.gto_norm(rank, exponents) * math.sqrt((2 * rank + 1) / (4 * np.pi))
        values = np.tensordot(mol.bas_ctr_coeff(index) * norms[:, None], block, 1)
        for exponent, value in zip(
            exponents, values[:, [2, 0, 1] if rank == 1 else order], strict=True
        ):
            key = (int(mol.bas_atom(index)), rank, float(exponent))
            shells[key] = shells.get(key, 0) + value
    rows = [(atom, rank**2 + m, a) for atom, rank, a in shells for m in range(2 * rank + 1)]
    centres, components, exponents = map(np.array, zip(*rows, strict=True))
    return Primitives(centres, components, exponents, np.vstack(list(shells.values())).T)


def overlaps(
    first: Primitives, second: Primitives, vectors: Float[Array, "atoms others 3"], turns: Any
) -> Float[Array, "orbitals other_orbitals"]:
    """``vectors`` lead from the atoms of one to those of the other; ``turns`` have rotated them.

    About the centre of the product of two Gaussians, only equal harmonics overlap.
    """
    lmax = max(first.lmax, second.lmax)
    shift = translation(vectors, lmax)
    left, right = (rotation(turn.T, lmax) @ shift for turn in turns)
    atoms = first.centres[:, None], second.centres
    a, b = first.exponents[:, None], second.exponents
    own, other = ranks(lmax)[first.components, None], ranks(lmax)[second.components]
    total = jnp.zeros(())
    for rank in range(min(first.lmax, second.lmax) + 1):
        shared = left[..., of_rank(rank)] @ right[..., of_rank(rank)].mT
        radial = (np.pi / (a + b)) ** 1.5 * math.prod(range(1, 2 * rank, 2)) / (2 * (a + b)) ** rank
        radial *= (b / (a + b)) ** np.maximum(own - rank, 0) * (-a / (a + b)) ** np.maximum(
            other - rank, 0
        )
        total += radial * shared[*atoms, first.components[:, None], second.components]
    total *= jnp.exp(-a * b / (a + b) * jnp.sum(vectors**2, axis=-1)[atoms])
    return first.orbitals @ total @ second.orbitals.T
