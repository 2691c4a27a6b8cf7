import re

import pytest
from support.documents import ROOT, code_blocks

import ase_mclf
from ase_mclf.data._tables import fitted_constant

PAGES = ["README.md"]
PAGES += [
    f"docs/{name}.md" for name in ("reference", "densities", "force-fields", "moving", "response")
]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_runs_and_prints_numbers(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(code_blocks(page, "python")), {})
    output = capsys.readouterr().out
    assert re.search(r"\d\.\d", output)
    assert "nan" not in output


def test_the_manual_names_the_whole_interface():
    text = "".join((ROOT / page).read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in ase_mclf.__all__ if name not in text] == ["__version__"]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
            name, _, section = link.partition("#")
            target = page.parent / (name or page.name)
            assert target.exists(), (page, link)
            if section:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
                assert section in anchors, (page, link)


def test_the_method_states_the_shipped_damping_radius():
    text = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    assert f"s = {fitted_constant('damping_radius_scale', '1')} " in text
