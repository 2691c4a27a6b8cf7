"""Minimizes weighted mean absolute errors, for several functionals that share the atoms' radii."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array

from ase_mclf.damping_fit._forms import Form, structure_energies
from ase_mclf.damping_fit._tables import PairTable, Tabulated

FOLDS = 5
_MOST_STEPS, _SMALLEST_GAIN = 40, 2e-4
_FOLD_STEPS = 2  # from the full fit, since leaving out a fifth moves the parameters little
_ROUNDING = 0.02  # kcal/mol; smaller errors count quadratically
_EXPONENT_PRIOR = 1.0


class Target(NamedTuple):
    """One set for one functional."""

    xc: str
    data: Tabulated
    missing: np.ndarray  # kcal/mol
    weight: float  # of its mean absolute error


class Fit(NamedTuple):
    parameters: dict[str, dict[str, float]]  # by functional
    exponents: np.ndarray
    errors: list[np.ndarray]  # for each target
    unseen_errors: list[np.ndarray]  # with each system left out of its own fit


def predict(
    form: Form, many_body: bool, parameters: dict[str, float], exponents: Any, data: Tabulated
) -> np.ndarray:
    values = np.array([parameters[parameter.name] for parameter in form.parameters])
    with jax.enable_x64(True):
        return data.to_reactions(_compiled(form, many_body)[0](values, exponents, data.table))


def fit(
    form: Form, many_body: bool, targets: Sequence[Target], exponents: np.ndarray, shared: bool
) -> Fit:
    """With ``shared``, the ``exponents`` of the radii are only a start, and are fitted too."""
    problem = _Problem(form, many_body, targets, exponents, shared)
    with jax.enable_x64(True):
        point, errors = problem.minimize(problem.start, problem.weights, _MOST_STEPS)
        unseen = np.empty_like(errors)
        folds = np.concatenate([target.data.benchmark.systems() % FOLDS for target in targets])
        for fold in np.unique(folds):
            weights = problem.weights * (folds != fold) * FOLDS / (FOLDS - 1)
            unseen[folds == fold] = problem.minimize(point, weights, _FOLD_STEPS)[1][folds == fold]
    ends = np.cumsum([len(target.missing) for target in targets])[:-1]
    names = [parameter.name for parameter in form.parameters]
    parameters = {
        xc: dict(zip(names, problem.values(point, xc).round(4).tolist(), strict=True))
        for xc in problem.columns
    }
    return Fit(parameters, problem.exponents(point), np.split(errors, ends), np.split(unseen, ends))


@cache
def _compiled(form: Form, many_body: bool) -> tuple[Any, Any]:
    energies = partial(structure_energies, form, many_body)

    def slopes(values: Array, exponents: Array, table: PairTable, directions: Array) -> Array:
        def along(direction: Array) -> Array:
            tangents = (direction[: len(values)], direction[len(values) :])
            return jax.jvp(partial(energies, table=table), (values, exponents), tangents)[1]

        return jax.lax.map(along, directions).T

    return jax.jit(energies), jax.jit(slopes)


class _Problem:
    """The variables are each functional's parameters, mapped off their bounds, then exponents."""

    def __init__(
        self, form: Form, many_body: bool, targets: Sequence[Target], exponents: Any, shared: bool
    ) -> None:
        self.targets, self.given, self.shared = targets, exponents, len(exponents) * shared
        self.energies, self.jacobian = _compiled(form, many_body)
        self.low, start, high, prior = np.array([parameter[1:] for parameter in form.parameters]).T
        self.span, count = high - self.low, len(start)
        functionals = dict.fromkeys(target.xc for target in targets)
        self.columns = {xc: k * count + np.arange(count) for k, xc in enumerate(functionals)}
        own = np.tile(scipy.special.logit((start - self.low) / self.span), len(functionals))
        self.start = np.append(own, np.zeros(self.shared))
        self.prior = np.append(
            np.tile(prior, len(functionals)), np.full(self.shared, _EXPONENT_PRIOR)
        )
        self.weights = np.concatenate(
            [
                np.full(len(target.missing), target.weight / len(target.missing))
                for target in targets
            ]
        )

    def values(self, point: np.ndarray, xc: str) -> np.ndarray:
        return self.low + self.span * scipy.special.expit(point[self.columns[xc]])

    def exponents(self, point: np.ndarray) -> np.ndarray:
        return self.given + point[-self.shared :] if self.shared else self.given

    def errors(self, point: np.ndarray) -> np.ndarray:
        exponents = self.exponents(point)
        return np.concatenate(
            [
                data.to_reactions(self.energies(self.values(point, xc), exponents, data.table))
                - missing
                for xc, data, missing, _ in self.targets
            ]
        )

    def slopes(self, point: np.ndarray) -> Any:
        count, blocks = len(self.low), []
        directions = jnp.eye(count + self.shared, count + len(self.given))
        for xc, data, missing, _ in self.targets:
            values = self.values(point, xc)
            found = self.jacobian(values, self.exponents(point), data.table, directions)
            columns = np.append(self.columns[xc], len(point) - self.shared + np.arange(self.shared))
            block = np.zeros((len(missing), len(point)))
            block[:, columns] = data.to_reactions(found)
            block[:, columns[:count]] *= (values - self.low) * (1 - (values - self.low) / self.span)
            blocks.append(scipy.sparse.csr_array(block))
        return scipy.sparse.vstack(blocks)

    def minimize(self, point: np.ndarray, weights: np.ndarray, steps: int) -> tuple[Any, Any]:
        """Levenberg-Marquardt. Gives the best point and its errors."""

        def loss(point: np.ndarray, errors: np.ndarray) -> float:
            return (
                weights @ np.hypot(errors, _ROUNDING) + self.prior @ (point - self.start) ** 2 / 2
            )

        errors, stiffness = self.errors(point), 0.05 if point is self.start else 1e-3
        for _ in range(steps):
            slopes, before = self.slopes(point), loss(point, errors)
            while stiffness < 1e4:
                trial = point + self.step(point, errors, slopes, weights, stiffness)
                if loss(trial, trial_errors := self.errors(trial)) < before:
                    point, errors, stiffness = trial, trial_errors, stiffness / 4
                    break
                stiffness *= 5
            if loss(point, errors) > before * (1 - _SMALLEST_GAIN):
                break
        return point, errors

    def step(
        self, point: np.ndarray, errors: np.ndarray, slopes: Any, weights: Any, stiffness: float
    ) -> np.ndarray:
        """The best step for linearized errors, by reweighted least squares."""
        step, pull = np.zeros(len(point)), self.prior * (point - self.start)
        for _ in range(15):
            weighted = slopes.T * (weights / np.hypot(errors + slopes @ step, _ROUNDING))
            normal = (weighted @ slopes).toarray() + np.diag(self.prior + stiffness)
            step = -np.linalg.solve(normal, weighted @ errors + pull)
        return step
