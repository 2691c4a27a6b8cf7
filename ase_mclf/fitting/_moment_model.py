"""Trains the geometry model: Gaussian-process regression on a thinned set of anchor atoms."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.optimize
from ase import Atoms
from jaxtyping import Array

from ase_mclf.calculators._conversion import to_structure
from ase_mclf.fitting._files import read_frames, write_arrays
from ase_mclf.geometry._frame import Pairs, make_frame
from ase_mclf.geometry._layout import Layout, Reach, Slack, build_layout
from ase_mclf.moments._descriptors import (
    Environments,
    Kernel,
    bond_counts,
    bond_reach,
    describe,
    similarity,
)
from ase_mclf.moments._model import (
    MODEL_FILE,
    Model,
    bond_charges,
    charge_channels,
    shape_targets,
)
from ase_mclf.moments._moments import Moments

_RATIO_SETS = ("s66x8", "x23", "c6")
_ANCHOR_SPACING = 0.05  # in units of the kernel's lengths
# Scatter over prior width. It keeps the weights small where the data do not decide them.
_CHARGE_NOISE = 0.03
_RATIO_NOISE = 0.1


class Sample(NamedTuple):
    """Atoms of one or more structures, in a row."""

    environments: Environments
    bonds: Pairs
    channels: np.ndarray
    targets: dict[str, np.ndarray]


def make_moment_model(reference: Path) -> None:
    model = train(ddec6_structures(reference), ratio_structures(reference))
    write_arrays(MODEL_FILE, **model._asdict())


def ddec6_structures(reference: Path) -> list[Atoms]:
    return list(read_frames(reference / "reference/ddec6_moments.extxyz").values())


def ratio_structures(reference: Path) -> list[Atoms]:
    """Molecules and molecular crystals with Hirshfeld ratios. Lone atoms have nothing to teach."""
    return [
        atoms
        for name in _RATIO_SETS
        for atoms in read_frames(reference / "benchmarks" / name / "structures.extxyz").values()
        if "hirshfeld_ratio" in atoms.arrays and len(atoms) > 1
    ]


def stored_moments(atoms: Atoms) -> Moments:
    return Moments(
        *(atoms.arrays[name] for name in ("electrons", "r3", "r4", "r4_weighted", "volume"))
    )


def train(with_moments: Sequence[Atoms], with_ratios: Sequence[Atoms]) -> Model:
    with jax.enable_x64(True):
        ddec6 = _sample(with_moments, _moment_targets)
        hirshfeld = _sample(
            with_ratios, lambda atoms: {"ratio": np.log(atoms.arrays["hirshfeld_ratio"])}
        )
        kernel, noises = _most_likely_kernel(ddec6.environments, ddec6.targets["shape"])
        anchors = _thin(kernel, _join([ddec6.environments, hirshfeld.environments]))

        # In these coordinates the prior on the weights is a unit Gaussian.
        values, vectors = np.linalg.eigh(similarity(kernel, anchors, anchors))
        kept = values > 1e-8 * values[-1]
        whitening = vectors[:, kept] / np.sqrt(values[kept])
        design, ratio_design = (
            np.asarray(similarity(kernel, sample.environments, anchors)) @ whitening
            for sample in (ddec6, hirshfeld)
        )
        shapes = [
            _ridge(design, *fit) for fit in zip(ddec6.targets["shape"].T, noises, strict=True)
        ]
        arrays: tuple[Any, ...] = (
            *anchors,
            *kernel,
            whitening @ np.stack(shapes, axis=1),
            whitening @ _fit_potential(design, ddec6),
            whitening @ _ridge(ratio_design, hirshfeld.targets["ratio"], _RATIO_NOISE),
            np.unique(ddec6.environments.numbers),
            np.unique(hirshfeld.environments.numbers),
        )
        return Model(*jax.device_get(arrays))


def _moment_targets(atoms: Atoms) -> dict[str, np.ndarray]:
    moments = stored_moments(atoms)
    charge = atoms.numbers - np.asarray(moments.electrons)
    return {"shape": shape_targets(moments, atoms.numbers), "charge": charge}


@jax.jit
def _describe(positions: Array, cell: Array, layout: Layout) -> tuple[Environments, Pairs, Array]:
    frame = make_frame(positions, cell, layout)
    bonds = bond_counts(frame)
    environments = describe(frame, bonds)
    return environments, frame.contact, charge_channels(environments, frame.contact, bonds)


def _sample(
    structures: Sequence[Atoms], targets: Callable[[Atoms], dict[str, np.ndarray]]
) -> Sample:
    samples, start = [], 0
    for atoms in structures:
        structure = to_structure(atoms)
        reach = Reach(bond_reach(structure.numbers))
        layout = build_layout(structure, reach, None, Slack())
        positions = np.resize(structure.positions, (len(layout.numbers), 3))
        environments, pairs, channels = jax.device_get(_describe(positions, structure.cell, layout))
        pairs = pairs._replace(first=pairs.first + start, second=pairs.second + start)
        bonded = channels > 0
        samples.append(
            Sample(
                Environments(*(rows[: len(atoms)] for rows in environments)),
                Pairs(*(rows[bonded] for rows in pairs)),
                channels[bonded],
                targets(atoms),
            )
        )
        start += len(atoms)
    return _join(samples)


def _join(parts: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *rows: np.concatenate(rows), *parts)


def _most_likely_kernel(
    environments: Environments, targets: np.ndarray
) -> tuple[Kernel, np.ndarray]:
    """One kernel for all targets, and a noise level for each, by the marginal likelihood."""
    features, count = environments.features.shape[1], len(targets)

    def unpack(logs: Array) -> tuple[Kernel, Array]:
        values = jnp.exp(logs)
        variances = jnp.concatenate([jnp.ones(1), values[features : features + 2]])
        return Kernel(values[:features], variances), values[features + 2 :]

    @jax.jit
    @jax.value_and_grad
    def loss(logs: Array) -> Array:
        kernel, noises = unpack(logs)
        covariance = similarity(kernel, environments, environments)
        total = jnp.sum((logs - start) ** 2) / 2  # a weak prior, against flat directions
        for column, noise in zip(targets.T, noises, strict=True):
            factor = jnp.linalg.cholesky(covariance + noise**2 * jnp.eye(count))
            whitened = jax.scipy.linalg.solve_triangular(factor, column, lower=True)
            total += count / 2 * jnp.log(whitened @ whitened) + jnp.sum(jnp.log(jnp.diag(factor)))
        return total

    start = np.log([2.0] * features + [0.5, 0.5] + [0.05] * targets.shape[1])
    best = scipy.optimize.minimize(
        lambda x: jax.device_get(loss(x)), start, jac=True, method="L-BFGS-B"
    )
    return jax.device_get(unpack(best.x))


def _thin(kernel: Kernel, environments: Environments) -> Environments:
    """Drop atoms that repeat an earlier one."""
    points = np.column_stack([environments.features / kernel.lengths, environments.numbers])
    kept = [0]
    for index, point in enumerate(points):
        if np.linalg.norm(points[kept] - point, axis=1).min() > _ANCHOR_SPACING:
            kept.append(index)
    return Environments(*(rows[np.array(kept)] for rows in environments))


def _ridge(design: np.ndarray, target: np.ndarray, noise: float) -> np.ndarray:
    normal = design.T @ design + noise**2 * np.eye(design.shape[1])
    return scipy.linalg.solve(normal, design.T @ target, assume_a="pos")


def _fit_potential(design: np.ndarray, sample: Sample) -> np.ndarray:
    """Charges are nearly linear in the weights, so a few Gauss-Newton steps converge."""

    def charges(weights: Array) -> Array:
        return bond_charges(design @ weights, sample.bonds, jnp.asarray(sample.channels))

    weights = np.zeros(design.shape[1])
    for _ in range(8):
        slopes = np.asarray(jax.jacfwd(charges)(weights))
        residual = sample.targets["charge"] - np.asarray(charges(jnp.asarray(weights)))
        weights = _ridge(slopes, residual + slopes @ weights, _CHARGE_NOISE)
    return weights
