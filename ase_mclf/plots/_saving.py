"""Writing a picture to a file."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ase_mclf.io._writing import write_whole
from ase_mclf.plots._axes import SIZE

PICTURES = (".png", ".svg", ".pdf")


def write_picture(path: Path, overwrite: bool, draw: Callable[..., Any]) -> None:
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=SIZE, layout="constrained"), io.BytesIO()
    draw(axes=figure.subplots())
    figure.savefig(content, format=path.suffix.lower()[1:], dpi=200, bbox_inches="tight")
    write_whole(path, content.getvalue(), overwrite)
