import re

import pytest
from support.documents import ROOT, code_blocks

import ase_mclf
from ase_mclf.data._tables import fitted_constant


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md", "docs/densities.md"])
def test_the_code_runs_and_prints_numbers(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(code_blocks(page, "python")), {})
    output = capsys.readouterr().out
    assert re.search(r"\d\.\d", output)
    assert "nan" not in output


def test_the_reference_names_the_whole_interface():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert [name for name in ase_mclf.__all__ if name not in text] == ["__version__"]


def test_the_method_states_the_shipped_damping_radius():
    text = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    assert f"s = {fitted_constant('damping_radius_scale')} " in text
