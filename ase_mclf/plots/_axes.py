"""Axes to draw on."""

from typing import Any

SIZE = (6.4, 4.4)  # inches


def given_or_new(axes: Any) -> Any:
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="constrained")[1]
