"""The damped dispersion energy of two placed bodies, in JAX and atomic units."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ase_mclf.response._bodies import Body, turned
from ase_mclf.response._casimir_polder import coefficient, second_order, terms_by_power
from ase_mclf.response._harmonics import interaction_tensor, rank_of, rotation, total_ranks
from ase_mclf.response._overlaps import overlaps

DAMPINGS = ("overlap", "tang-toennies", "none")
_STEEPNESS = 1.5  # b of Tang and Toennies, in 1/bohr
_TINY = 1e-30


class Pose(NamedTuple):
    centre: Float[Array, "3"]
    turn: Float[Array, "3 3"]

    def of(self, points: np.ndarray) -> Array:
        return self.centre + points @ self.turn.T


def pair_terms(a: Body, b: Body, at_a: Pose, at_b: Pose, damping: str) -> dict[str, Array]:
    """The terms of the fragment model for two fragments, and otherwise the "total" alone."""
    first, second = (
        turned(body.tensors, rotation(pose.turn, rank_of(body.tensors)))
        for body, pose in ((a, at_a), (b, at_b))
    )
    vectors = at_b.of(b.sites) - at_a.of(a.sites)[:, None]
    distances = jnp.linalg.norm(vectors, axis=-1)
    lmax = max(rank_of(first), rank_of(second))
    tensor = interaction_tensor(vectors, lmax)
    if a.primitives is None or b.primitives is None:
        if damping != "none":
            # Each of the two tensors in a term carries the root of the damping of its own square.
            factors = _tang_toennies(distances, 4 * lmax + 2)
            tensor *= jnp.sqrt(jnp.maximum(factors, _TINY))[..., 2 * total_ranks(lmax) + 2]
        return {"total": second_order(first, second, tensor, tensor).sum()}  # type: ignore[arg-type]

    factors = jnp.ones((*distances.shape, 9))
    if damping == "tang-toennies":
        factors = _tang_toennies(distances, 8)
    elif damping == "overlap":
        apart = at_b.of(b.positions) - at_a.of(a.positions)[:, None]
        squares = overlaps(a.primitives, b.primitives, apart, (at_a.turn, at_b.turn)) ** 2
        # The one site of a lone atom has all its orbitals.
        squares = squares.reshape(len(a.sites), -1, len(b.sites), squares.shape[1] // len(b.sites))
        factors = _overlap_damping(squares.sum(axis=(1, 3)), 8)
    full = terms_by_power(first, second, tensor, (6, 7, 8))  # type: ignore[arg-type]
    mean = {n: -coefficient(n, a.tensors, b.tensors) / distances**n for n in (6, 8)}
    parts = {"e6": (6, mean), "e6_aniso": (6, full), "e7": (7, full)}
    parts |= {"e8_iso": (8, mean), "e8_aniso": (8, full)}
    terms = {name: jnp.sum(factors[..., n] * values[n]) for name, (n, values) in parts.items()}
    for kind in ("iso", "aniso"):
        terms[f"total_{kind}"] = terms["e6"] + terms["e7"] + terms[f"e8_{kind}"]
    return terms


def _tang_toennies(distances: Array, highest: int) -> Array:
    scaled = _STEEPNESS * distances
    return 1 - jnp.exp(-scaled)[..., None] * _partial_sums(scaled, highest)


def _overlap_damping(squares: Array, highest: int) -> Array:
    """Eq 28a of Xu et al. It would turn negative beyond S² = 1/e, where molecules have merged."""
    squares = jnp.clip(squares, _TINY, np.exp(-1))
    return 1 - squares[..., None] * _partial_sums(jnp.sqrt(-jnp.log(squares)), highest)


def _partial_sums(x: Array, highest: int) -> Array:
    """Those of the series of exp(x), along a new last axis."""
    terms: list[Any] = [jnp.ones_like(x)]
    for n in range(1, highest + 1):
        terms.append(terms[-1] * x / n)
    return jnp.cumsum(jnp.stack(terms, axis=-1), axis=-1)
