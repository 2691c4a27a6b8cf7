"""The shipped tables are what the fitting commands make."""

import numpy as np
import pytest

from ase_mclf.data._models import resolve_model
from ase_mclf.data._tables import DIRECTORY
from ase_mclf.fitting._free_atoms import make_free_atoms
from ase_mclf.fitting.model._batches import predicted
from ase_mclf.fitting.model._making import make_moment_model
from ase_mclf.fitting.training._computing import read_training_data
from ase_mclf.moments._model import shipped_model


def test_free_atoms(reference, tmp_path, monkeypatch):
    monkeypatch.setattr("ase_mclf.fitting._files.DIRECTORY", tmp_path)
    make_free_atoms(reference)
    assert (tmp_path / "free_atoms.csv").read_text() == (DIRECTORY / "free_atoms.csv").read_text()


@pytest.mark.slow
def test_moment_model(reference, monkeypatch):
    """Training is chaotic, so another processor gives other weights of the same quality."""
    made = []
    monkeypatch.setattr(
        "ase_mclf.fitting.model._making.write_model", lambda _, model: made.append(model)
    )
    make_moment_model(reference)
    structures = read_training_data()
    old, new = (
        np.concatenate([moments.r3 for moments, _ in predicted(model, structures)])
        for model in (shipped_model(resolve_model()), *made)
    )
    assert np.abs(new / old - 1).mean() < 0.03
