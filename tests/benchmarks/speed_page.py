"""Writes the table and the figure of docs/speed.md: ``python tests/benchmarks/speed_page.py``."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.documents import ROOT
from support.structures import water_box
from support.timing import d3, d4, libmbd_energy, ratios_of, seconds, step

from ase_mclf import MBD, MCLF

PAGE = ROOT / "docs/speed.md"
START, END = "<!-- generated table -->\n", "<!-- end of the generated table -->"
SIDES = {"Cluster": (2, 4, 7), "Cell": (4, 6, 10)}
# Each method's warm call, its largest cluster and cell in atoms, and its style.
METHODS = {
    "MCLF": (lambda a: step(MCLF("pbe"), a), 1029, 3000, "C0o-"),
    "MBD": (lambda a: step(MBD("pbe", ratios_of(a)), a), 1029, 0, "C2o-"),
    "libMBD": (lambda a: lambda: libmbd_energy(a, ratios_of(a)), 1029, 0, "C3s--"),
    "D3(BJ)": (lambda a: lambda: d3(a), 1029, 3000, "C1s--"),
    "D4": (lambda a: lambda: d4(a), 192, 0, "C4s--"),
}


def median_time(call):
    """Of about a second's worth of calls, or of one that takes longer."""
    once = seconds(call)
    return once if once > 1 else seconds(call, min(101, 2 + int(1 / once)))


def measure():
    times = {}
    for kind, sides in reversed(SIDES.items()):
        for side in reversed(sides):
            atoms = water_box(side, kind == "Cell")
            for name, (make, *largest, _) in METHODS.items():
                missing = name == "libMBD" and importlib.util.find_spec("pymbd") is None
                if len(atoms) <= largest[kind == "Cell"] and not missing:
                    times[kind, side, name] = median_time(make(atoms))
                    print(kind, len(atoms), name, f"{times[kind, side, name]:.3g} s", flush=True)
    return times


def table(times):
    lines = [("Water", "Atoms", *METHODS), ("---",) * (2 + len(METHODS))]
    for kind, sides in SIDES.items():
        for side in sides:
            found = [times.get((kind, side, name)) for name in METHODS]
            lines.append((kind, f"{3 * side**3:,}", *(f"{t:.3g}" if t else "" for t in found)))
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def figure(times):
    canvas = Figure(figsize=(8, 3.8), layout="constrained")
    for axes, (kind, sides) in zip(canvas.subplots(1, 2, sharey=True), SIDES.items(), strict=True):
        counts = 3 * np.array(sides) ** 3
        for name, (*_, style) in METHODS.items():
            found = [times.get((kind, side, name), np.nan) for side in sides]
            axes.loglog(counts, found, style, label=name)
        axes.set(title=f"{kind} of water", xlabel="Atoms", ylabel="Seconds for a call with forces")
        axes.set_xticks(counts, [f"{count:,}" for count in counts])
        axes.minorticks_off()
        axes.grid(color="0.92")
        axes.label_outer()
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return canvas


if __name__ == "__main__":
    found = measure()
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(START)
    PAGE.write_text(before + START + table(found) + rest[rest.index(END) :], encoding="utf-8")
    figure(found).savefig(PAGE.with_suffix(".png"), dpi=110)
