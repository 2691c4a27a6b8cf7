"""Writes the table and the figure of the accuracy page."""

import io
import re
from pathlib import Path

import numpy as np

from ase_mclf.data._tables import DIRECTORY
from ase_mclf.fitting.accuracy._errors import HYBRID_SETS, METHODS, Row, all_rows
from ase_mclf.io._writing import write_whole

_PAGE = DIRECTORY.parents[1] / "docs/accuracy.md"
_START, _END = "<!-- generated table -->\n", "<!-- end of the generated table -->"
_D4 = METHODS.index("D4")
_SPELLINGS = {"revpbe": "revPBE", "r2scan": "r²SCAN", "solids": "30 solids"}
_STYLES = {"MCLF": ("o", "#0b5cad"), "D3(BJ)": ("x", "#d9730d"), "MBD": ("s", "#6b6b6b")}


def make_accuracy_page(reference: Path) -> None:
    before, _, rest = _PAGE.read_text(encoding="utf-8").partition(_START)
    after = rest[rest.index(_END) :]
    rows = all_rows(reference)
    text = table(rows)
    print(text)
    write_whole(_PAGE, f"{before}{_START}{text}{after}".encode(), overwrite=True)
    write_whole(_PAGE.with_suffix(".png"), figure(rows), overwrite=True)


def table(rows: list[Row]) -> str:
    s66x8 = [row.errors for row in rows if row.benchmark == "s66x8"]
    ratios = np.array(
        [row.errors / row.errors[_D4] for row in rows if row.benchmark in HYBRID_SETS]
    )
    summaries = [
        Row("s66x8", f"mean of {len(s66x8)}", "yes", np.mean(s66x8, axis=0)),
        Row(f"{len(HYBRID_SETS)} sets: mean ratio to D4", "PBE0, B3LYP", "", ratios.mean(axis=0)),
        Row(f"{len(HYBRID_SETS)} sets: largest ratio", "PBE0, B3LYP", "", ratios.max(axis=0)),
    ]
    titles = ("Set", "Functional", "In the fit", *METHODS)
    lines = [titles, ("---",) * len(titles)]
    for row in summaries + rows:
        cells = [f"{e:.{3 if e < 1 else 2}f}" if np.isfinite(e) else "" for e in row.errors]
        best = np.nanargmin(row.errors)
        cells[best] = f"**{cells[best]}**"
        lines.append((_spelled(row.benchmark), _spelled(row.xc), row.fitted, *cells))
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def figure(rows: list[Row]) -> bytes:
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(7, 0.19 * len(rows) + 1), layout="constrained")
    axes = canvas.subplots()
    ratios = np.array([row.errors / row.errors[_D4] for row in rows])
    axes.axvline(1, color="black", linewidth=1, label="D4")
    for method, (marker, colour) in _STYLES.items():
        values = ratios[:, METHODS.index(method)]
        axes.plot(values, range(len(rows)), marker, color=colour, markersize=5, label=method)
    labels = [
        f"{_spelled(r.benchmark).removesuffix(', in %')} {_spelled(r.xc)}".strip() for r in rows
    ]
    axes.set_yticks(range(len(rows)), labels, fontsize=8)
    axes.set(xscale="log", xlabel="Mean absolute error over that of D4", ylim=(len(rows), -1))
    limits, ticks = axes.get_xlim(), (0.125, 0.25, 0.5, 1, 2, 4)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xlim(limits)
    axes.minorticks_off()
    axes.grid(axis="y", color="0.92")
    canvas.legend(loc="outside upper center", ncols=4, frameon=False)
    content = io.BytesIO()
    canvas.savefig(content, format="png", dpi=110)
    return content.getvalue()


def _spelled(name: str) -> str:
    return _SPELLINGS.get(name, name if " " in name else re.sub(r"(?<=\d)X", "x", name.upper()))
