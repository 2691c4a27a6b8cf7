"""Self-consistent screening (SCS), by conjugate gradients at all frequencies at once.

Tkatchenko et al., Phys. Rev. Lett. 108, 236402 (2012); range-separated by Ambrosetti et al.,
J. Chem. Phys. 140, 18A508 (2014). Atomic units.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ase_mclf.geometry._frame import Pairs, add_to_both_ends, take
from ase_mclf.geometry._loops import accumulate_pairs
from ase_mclf.geometry._switching import taper
from ase_mclf.polarizability._dipoles import (
    IDENTITY,
    Tensors,
    contact_fraction,
    fermi,
    inverse_pair_width,
    isotropic_part,
    pair_radius,
    project,
    squared_width,
    traceless_fraction,
)
from ase_mclf.polarizability._frequencies import frequency_grid
from ase_mclf.polarizability._scaling import Oscillators, characteristic_frequency

_GRID = frequency_grid(15)
_TOLERANCE = 1e-11
_MOST_ITERATIONS = 500


def screen_self_consistently(
    pairs: Pairs,
    unscreened: Oscillators,
    point_dipoles: Float[Array, "3*atoms 3*atoms"],
    beta: Array | None,
) -> tuple[Oscillators, Bool[Array, "atoms"]]:
    """The screened oscillators, and the atoms for which screening has failed.

    The coupling is ``point_dipoles``, which is the same at all frequencies, and a correction on
    the few ``pairs`` whose Gaussians overlap. With ``beta``, both are the short-range parts alone.
    """
    bare = unscreened.at(_GRID.points)
    z = pairs.distance[:, None] * inverse_pair_width(squared_width(bare), pairs)
    radial = taper(pairs.distance, pairs.cutoff) / pairs.distance**3
    if beta is not None:
        radial *= 1 - fermi(pairs.distance, beta * pair_radius(unscreened.radius, pairs))
    traceless = radial[:, None] * (traceless_fraction(z) - 1)
    rows = (pairs, traceless + radial[:, None] * contact_fraction(z), -3 * traceless)
    root = jnp.sqrt(bare)[:, None, None]

    def apply(scaled: Tensors) -> Tensors:
        """1 + √α T √α, which is 1/α + T with its diagonal scaled away."""
        dipoles = root * scaled

        def kernel(chunk: tuple[Pairs, Array, Array]) -> Tensors:
            pairs, isotropic, axial = chunk
            sources = (take(dipoles, pairs.second), take(dipoles, pairs.first))
            fields = (
                isotropic[:, None, None] * s + axial[:, None, None] * project(pairs.direction, s)
                for s in sources
            )
            return add_to_both_ends(jnp.zeros_like(dipoles), pairs, *fields)

        field = accumulate_pairs(kernel, rows, dipoles)
        by_axis = dipoles.swapaxes(0, 1)
        distant = point_dipoles @ by_axis.reshape(len(point_dipoles), -1)
        field += distant.reshape(by_axis.shape).swapaxes(0, 1)
        return scaled + root * field

    solution, failed = jax.lax.custom_linear_solve(
        apply, root * IDENTITY, _conjugate_gradients, symmetric=True, has_aux=True
    )
    alpha = isotropic_part(root * solution)
    static = alpha[:, 0]
    omega = characteristic_frequency(static, _GRID.c6(alpha))
    return Oscillators(static, omega, unscreened.radius_for(static)), (failed > 0) | ~(static > 0)


class _Iterate(NamedTuple):
    number: Array
    solution: Tensors
    residual: Tensors
    search: Tensors
    error: Float[Array, "frequencies"]
    definite: Array


def _conjugate_gradients(
    apply: Callable[[Tensors], Tensors], target: Tensors
) -> tuple[Array, Array]:
    """One solve for each frequency. Also gives 1 if the matrix is not positive definite, else 0."""

    def dot(left: Tensors, right: Tensors) -> Array:
        return jnp.sum(left * right, axis=(0, 1, 2))

    norm = dot(target, target)
    goal = _TOLERANCE**2 * norm

    def unfinished(state: _Iterate) -> Array:
        return jnp.any(state.error > goal) & state.definite & (state.number < _MOST_ITERATIONS)

    def improve(state: _Iterate) -> _Iterate:
        active = state.error > goal
        image = apply(state.search)
        curvature = jnp.where(active, dot(state.search, image), 1.0)
        step = active * state.error / curvature
        residual = state.residual - step * image
        error = dot(residual, residual)
        search = residual + error / jnp.where(active, state.error, 1.0) * state.search
        solution = state.solution + step * state.search
        return _Iterate(state.number + 1, solution, residual, search, error, jnp.all(curvature > 0))

    start = _Iterate(jnp.array(0), jnp.zeros_like(target), target, target, norm, jnp.array(True))
    end = jax.lax.while_loop(unfinished, improve, start)
    return end.solution, 1.0 - (jnp.all(end.error <= goal) & end.definite).astype(target.dtype)
