import pytest

from ase_mclf.io.benchmarks._reading import _rows

TABLE = "Name,Stoichiometry,Reference\nd,1*d -2*m,-1.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "My set, by name; in kcal/mol\n\n" + TABLE,
        'Title,,\n# a 5" note, with no closing quote\nreference,Smith,\n' + TABLE,
        "sep=;\r\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "\ufeffsep=|\nTitle\n" + TABLE.replace(",", "|"),
        "Title\r" + TABLE.replace("\n", "\r"),
    ],
)
def test_lines_above_the_header_are_passed_over(text, tmp_path):
    (path := tmp_path / "reactions.csv").write_bytes(text.encode())
    assert _rows(path) == [{"name": "d", "stoichiometry": "1*d -2*m", "reference": "-1.5"}]


def test_a_fault_is_named_by_its_line_in_the_file(tmp_path):
    (path := tmp_path / "reactions.csv").write_text(f"\nTitle\n{TABLE}e,1*e\n")
    with pytest.raises(ValueError, match="Line 5 has 2 fields"):
        _rows(path)
