"""Finding which body a molecule is, and how it is turned. Atomic units."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ase_mclf.response._bodies import Body
from ase_mclf.response._pair_energy import Pose

_MOST_MATCHES = 64


class Match(NamedTuple):
    kind: int  # which body
    atoms: np.ndarray  # in the body's order
    hand: int  # -1 for its mirror image


def best_turn(
    masses: np.ndarray, reference: np.ndarray, positions: np.ndarray, hand: int = 1
) -> np.ndarray:
    """Kabsch's rotation of ``reference``, which is about its centre of mass."""
    product = positions.T @ (masses[:, None] * reference)
    # Any twist fits a linear molecule. This picks the least, so that it does not jump about.
    left, _, right = np.linalg.svd(product + 1e-11 * np.abs(product).max() * np.eye(3))
    left[:, 2] *= hand * np.sign(np.linalg.det(left @ right))
    return np.asarray(left @ right)


def fit(body: Body, match: Match, positions: np.ndarray) -> tuple[np.ndarray, float]:
    """The turn, and the farthest that an atom then lies from its place."""
    own = positions[match.atoms] - np.average(positions[match.atoms], axis=0, weights=body.masses)
    turn = best_turn(body.masses, body.positions, own, match.hand)
    return turn, float(np.linalg.norm(body.positions @ turn.T - own, axis=1).max())


def find_match(
    bodies: Sequence[Body],
    atoms: np.ndarray,
    numbers: np.ndarray,
    positions: np.ndarray,
    tolerance: float,
) -> tuple[Match | None, float]:
    """The body that fits best, or none if none has these elements, and the misfit.

    Of the matches within ``tolerance``, one that keeps the order of the atoms comes first, so that
    noise does not choose between the equivalent ones of a symmetric molecule.
    """
    found: list[tuple[float, Match]] = []
    for kind, body in enumerate(bodies):
        if sorted(body.numbers) != sorted(numbers[atoms]):
            continue
        as_given = np.empty_like(atoms)
        as_given[np.argsort(body.numbers, kind="stable")] = atoms[
            np.argsort(numbers[atoms], kind="stable")
        ]
        others = islice(_orders(body, atoms, numbers, positions, 2 * tolerance, []), _MOST_MATCHES)
        matches = [Match(kind, order, hand) for order in (as_given, *others) for hand in (1, -1)]
        fits = [(fit(body, match, positions)[1], match) for match in matches]
        found.append(min(fits, key=lambda pair: max(pair[0], tolerance)))
    if not found:
        return None, np.inf
    misfit, match = min(found, key=lambda pair: pair[0])
    return match, misfit


def _orders(
    body: Body,
    atoms: np.ndarray,
    numbers: np.ndarray,
    positions: np.ndarray,
    slack: float,
    chosen: list[int],
) -> Iterator[np.ndarray]:
    """The orders of ``atoms`` that have the body's elements and distances."""
    if (at := len(chosen)) == len(atoms):
        yield np.array(chosen)
        return
    wanted = np.linalg.norm(body.positions[:at] - body.positions[at], axis=1)
    for atom in np.setdiff1d(atoms[numbers[atoms] == body.numbers[at]], chosen):
        distances = np.linalg.norm(positions[chosen] - positions[atom], axis=1)
        if (np.abs(distances - wanted) <= slack).all():
            yield from _orders(body, atoms, numbers, positions, slack, [*chosen, atom])


def stiffness_inverse(body: Body, turn: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Of the fit against a further rotation. The axis of a linear molecule drops out."""
    product = positions.T @ (body.masses[:, None] * body.positions @ turn.T)
    matrix = np.trace(product) * np.eye(3) - (product + product.T) / 2
    values, vectors = np.linalg.eigh(matrix)
    turnable = min(3, 2 * np.linalg.matrix_rank(body.positions, tol=1e-8))
    return np.asarray((vectors / np.where(np.arange(3) < 3 - turnable, np.inf, values)) @ vectors.T)


def pose_of(
    body: Body, positions: Array, turn: Array | np.ndarray, inverse: Array | np.ndarray
) -> Pose:
    """One Newton step from the best turn: it moves nothing, and gives the exact first derivative.

    That of an SVD is infinite for the equal moments of inertia of a symmetric molecule.
    """
    centre = body.masses @ positions / body.masses.sum()
    angle = inverse @ (body.masses @ jnp.cross(body.positions @ turn.T, positions - centre))
    return Pose(centre, jnp.cross(angle, turn.T).T + turn)
