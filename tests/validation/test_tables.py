"""The shipped tables are what the fitting commands make."""

import numpy as np
import pytest

from ase_mclf.data._tables import DIRECTORY
from ase_mclf.fitting._free_atoms import make_free_atoms
from ase_mclf.fitting._moment_model import ddec6_structures, ratio_structures, train
from ase_mclf.moments._descriptors import Environments
from ase_mclf.moments._model import shipped_model


def test_free_atoms(reference, tmp_path, monkeypatch):
    monkeypatch.setattr("ase_mclf.fitting._files.DIRECTORY", tmp_path)
    make_free_atoms(reference)
    assert (tmp_path / "free_atoms.csv").read_text() == (DIRECTORY / "free_atoms.csv").read_text()


@pytest.mark.slow
def test_moment_model(reference, float64):
    shipped, fresh = (
        shipped_model(),
        train(ddec6_structures(reference), ratio_structures(reference)),
    )
    atoms = Environments(shipped.anchor_numbers, shipped.anchor_features)
    for weights in ("shape_weights", "potential_weights", "ratio_weights"):
        old, new = (
            model.similarities(atoms) @ getattr(model, weights) for model in (shipped, fresh)
        )
        np.testing.assert_allclose(new, old, atol=1e-3)
