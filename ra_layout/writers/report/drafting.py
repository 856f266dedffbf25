"""Dimension lines and guides, for the report's drawings. Points are complex."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ra_layout.writers.pictures import plots


def dimension(axes: Axes, start: complex, end: complex, text: str) -> None:
    """The text stands on the line."""
    arrow = {"arrowstyle": "<|-|>", "color": "black", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
    axes.annotate("", (start.real, start.imag), (end.real, end.imag), arrowprops=arrow, annotation_clip=False)
    middle, upright = (start + end) / 2, abs((end - start).imag) > abs((end - start).real)
    place: dict[str, Any] = (
        {"ha": "right", "va": "center", "rotation": 90} if upright else {"ha": "center", "va": "bottom"}
    )
    offset = (-1.5, 0) if upright else (0, 1.5)
    axes.annotate(text, (middle.real, middle.imag), offset, textcoords="offset points", fontsize=9, **place)


def line(axes: Axes, *points: complex, **style: Any) -> None:
    usual: dict[str, Any] = {"color": plots.GREY, "linewidth": 0.5}
    axes.plot(np.real(points), np.imag(points), **usual | style)


def as_drawing(axes: Axes, title: str) -> None:
    axes.set_position((0.03, 0.02, 0.94, 0.88))
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
