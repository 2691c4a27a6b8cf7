"""Runs each notebook. With ASE_MCLF_SAVE_NOTEBOOKS=1, their outputs are renewed."""

import os

import nbformat
import pytest
from nbclient import NotebookClient
from support.documents import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_runs_and_draws(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=900, record_timing=False, resources=resources).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    if os.environ.get("ASE_MCLF_SAVE_NOTEBOOKS"):
        nbformat.write(notebook, path)
