"""Minimizes a convex sum of errors that are linear in the weights, for several folds at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

_REWEIGHTINGS, _STEPS, _MOMENTUM = 3, 24, 0.55


class Block(NamedTuple):
    """Adds Σ weight · √(e² + rounding²) to the loss, for e = design @ weights - wanted."""

    design: np.ndarray
    wanted: np.ndarray
    weight: float
    rounding: float  # smaller errors count quadratically
    one_sided: bool = False  # only positive errors count
    family: str | None = None  # the fold that leaves it out

    def stiffness(self, errors: np.ndarray) -> np.ndarray:
        """The slope of each row's loss over its error."""
        return self.weight / np.hypot(errors, self.rounding) * ((errors > 0) | (not self.one_sided))


class Prior(NamedTuple):
    """Adds ½ xᵀ · precision · x - pull · x."""

    precision: np.ndarray
    pull: np.ndarray


def minimize(
    blocks: Sequence[Block], priors: dict[str | None, Prior]
) -> dict[str | None, np.ndarray]:
    """The best weights for each fold in ``priors``. The fold None has all blocks.

    Reweighted least squares on all data give only a start and a preconditioner. Each fold then
    descends on its own loss, so nothing that it leaves out has a part in where it ends.
    """
    weights = None
    for _ in range(_REWEIGHTINGS):
        parts = [_normal_equations(block, weights) for block in blocks]
        matrix, side = (sum(terms) for terms in zip(*parts, strict=True))
        weights = scipy.linalg.solve(
            matrix + priors[None].precision, side + priors[None].pull, assume_a="pos"
        )
    factors, starts = [], []
    for fold, prior in priors.items():
        out = [part for part, block in zip(parts, blocks, strict=True) if _omits(fold, block)]
        own = matrix + prior.precision - sum(part[0] for part in out)
        factors.append(scipy.linalg.cho_factor(own, check_finite=False))
        starts.append(_solved(factors[-1], side + prior.pull - sum(part[1] for part in out)))
    points, steps = np.array(starts), np.zeros_like(starts)
    kept = [np.array([not _omits(fold, block) for fold in priors]) for block in blocks]
    for _ in range(_STEPS):
        ahead = points + _MOMENTUM * steps
        slopes = np.array(
            [p.precision @ x - p.pull for p, x in zip(priors.values(), ahead, strict=True)]
        )
        for block, mask in zip(blocks, kept, strict=True):
            errors = ahead @ block.design.T - block.wanted
            slopes += (mask[:, None] * block.stiffness(errors) * errors) @ block.design
        steps = _MOMENTUM * steps - 0.7 * np.array(list(map(_solved, factors, slopes)))
        points = points + steps
    return dict(zip(priors, points, strict=True))


def _omits(fold: str | None, block: Block) -> bool:
    return fold is not None and block.family == fold


def _solved(factor: tuple[np.ndarray, bool], side: np.ndarray) -> np.ndarray:
    return np.asarray(scipy.linalg.cho_solve(factor, side, check_finite=False))


def _normal_equations(block: Block, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    errors = 0 * block.wanted if weights is None else block.design @ weights - block.wanted
    # A one-sided row keeps a part of its stiffness, since a step may bring it into play.
    idle = 0.3 * block.one_sided * (errors <= 0) * block.weight / block.rounding
    stiffness = block.stiffness(errors) + idle / (1 + (errors / block.rounding) ** 2)
    rooted = block.design * np.sqrt(stiffness)[:, None]
    aims = block.wanted + (idle > 0) * errors
    return rooted.T @ rooted, block.design.T @ (stiffness * aims)
