"""Circular rings and discs."""

from dataclasses import dataclass, field, replace
from math import ceil, pi, sqrt
from typing import Self

import numpy as np

from ra_layout.units import Floats

CHORD_MM = 5e-4
"""How far a polygon that stands for a circle may lie inside it."""


def circle(radius_mm: float) -> Floats:
    """With a corner on each axis, so that its width and height are exact."""
    count = 4 * max(ceil(pi / 4 * sqrt(abs(radius_mm) / (2 * CHORD_MM))), 4)
    angle = 2 * pi * np.arange(count) / count
    return np.column_stack([radius_mm * np.cos(angle), radius_mm * np.sin(angle)])


@dataclass(frozen=True)
class Circular:
    """A ring or, without an inner radius, a disc."""

    outer_mm: float
    inner_mm: float | None = None
    sheet: int = field(default=1, kw_only=True)

    @property
    def radii_mm(self) -> tuple[float, ...]:
        return (self.outer_mm,) if self.inner_mm is None else (self.outer_mm, self.inner_mm)

    @property
    def symmetric(self) -> bool:
        return True

    @property
    def drawable(self) -> bool:
        return min(self.width_mm, *self.radii_mm) > 0

    @property
    def width_mm(self) -> float:
        return 2 * self.outer_mm if self.inner_mm is None else self.outer_mm - self.inner_mm

    @property
    def loops(self) -> tuple[Floats, ...]:
        return tuple(map(circle, self.radii_mm))

    @property
    def pieces(self) -> tuple[Floats, ...]:
        if self.inner_mm is None:
            return self.loops
        outer, inner = (loop[: len(loop) // 2 + 1] for loop in self.loops)
        upper = np.vstack([outer, inner[::-1]])
        return upper, -upper

    def grown(self, edge_mm: float) -> Self:
        inner_mm = None if self.inner_mm is None else self.inner_mm - edge_mm
        return replace(self, outer_mm=self.outer_mm + edge_mm, inner_mm=inner_mm)
