"""What all functionals have in common. It is made from structures alone, with no energy."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from ase_mclf.damping_fit._atom_tables import AtomTable
from ase_mclf.damping_fit._design import by_chunks
from ase_mclf.data._tables import heaviest_element
from ase_mclf.energy._radii import DESCRIPTORS as PROPERTIES
from ase_mclf.energy.learned._sites import Shared, raw_descriptors
from ase_mclf.energy.learned._weights import DESCRIPTORS
from ase_mclf.polarizability._scaling import oscillators_from_moments

RADIUS_EXPONENTS = {
    "extent": 0.3,
    "c6": 0.085,
    "number": 0.035,
    "covalent_radius": -0.17,
    "charge": -0.06,
    "omega": 0.06,
}
_TRAINING_SHARE = 20  # of the training densities, where each benchmark has 1
_FEATURE_SCALE, _WHITENING = 1.0, 0.125
_FAMILIAR_QUANTILE, _LEAST_STRUCTURES = 0.995, 3
_CHUNK, _MOST_ATOMS = 4096, 8000  # the latter of one set


def make_shared(benchmarks: Mapping[str, AtomTable], training: AtomTable) -> Shared:
    tables = [training, *benchmarks.values()]
    rows = [
        slice(0, None, 1 + (t is not training) * (len(t.numbers) // _MOST_ATOMS)) for t in tables
    ]
    numbers, moments, setting, screened = _joined(tables, rows)
    counts = [len(table.numbers[span]) for table, span in zip(tables, rows, strict=True)]
    weights = np.repeat(np.append(_TRAINING_SHARE, np.ones(len(benchmarks))) / counts, counts)
    weights /= weights.sum()

    bare = by_chunks(oscillators_from_moments, _CHUNK, (numbers, moments))
    logs = np.log(np.stack([screened.alpha / bare.alpha, screened.omega / bare.omega], axis=1))
    screening = _regression(setting.features, logs, weights * np.sqrt(screened.alpha / 10), 1e-5)

    raw = by_chunks(raw_descriptors, _CHUNK, (numbers, setting), screening)
    centre = weights @ raw
    projection = _projection(raw - centre, weights)
    squared = np.sum(((raw - centre) @ projection) ** 2, axis=1)[counts[0] :]
    familiar = np.quantile(
        squared, _FAMILIAR_QUANTILE, weights=weights[counts[0] :], method="inverted_cdf"
    )
    exponents = np.array([RADIUS_EXPONENTS.get(name, 0.0) for name in PROPERTIES])
    fields = (screening, exponents, centre, projection, familiar, _known(benchmarks))
    return Shared(*map(np.asarray, fields))  # type: ignore[arg-type]


def _joined(tables: list[AtomTable], rows: list[slice]) -> Any:
    def join(*columns: np.ndarray) -> np.ndarray:
        return np.concatenate([values[span] for values, span in zip(columns, rows, strict=True)])

    return jax.tree.map(join, *(table[:4] for table in tables))


def _regression(
    inputs: np.ndarray, outputs: np.ndarray, weights: np.ndarray, ridge: float
) -> np.ndarray:
    normal = inputs.T * weights @ inputs + ridge * np.eye(inputs.shape[1])
    return np.linalg.solve(normal, inputs.T * weights @ outputs)


def _principal_axes(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Variances from the largest down, and axes whose largest element is positive."""
    variances, axes = (x[..., ::-1] for x in np.linalg.eigh(values.T * weights @ values))
    return variances, axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(len(axes))])


def _projection(raw: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The atom's properties, and what the network's features mainly add to them."""
    count, identity = len(PROPERTIES), np.eye(raw.shape[1])
    properties = identity[:, :count] / np.sqrt(weights @ raw[:, :count] ** 2)
    rest = identity[:, count:] - properties @ _regression(
        raw @ properties, raw[:, count:], weights, 0
    )
    variances, axes = _principal_axes(raw @ rest, weights)
    rest = rest @ axes[:, : DESCRIPTORS - 1 - count] * _FEATURE_SCALE / np.sqrt(variances[0])
    both = np.hstack([properties, rest])
    variances, axes = _principal_axes(raw @ both, weights)
    both = both @ axes / variances**_WHITENING
    return np.asarray(both / np.sqrt(weights @ np.sum((raw @ both) ** 2, axis=1)))


def _known(benchmarks: Mapping[str, AtomTable]) -> np.ndarray:
    counts = np.zeros(heaviest_element() + 1)
    for table in benchmarks.values():
        owner = np.repeat(np.arange(len(table.sizes)), table.sizes)
        np.add.at(counts, np.unique(np.stack([table.numbers, owner]), axis=1)[0], 1)
    return 1.0 * (counts[1:] >= _LEAST_STRUCTURES)
