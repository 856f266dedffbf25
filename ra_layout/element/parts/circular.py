"""Circular rings and discs."""

from dataclasses import dataclass, field, replace
from math import ceil, pi, sqrt
from typing import Self

import numpy as np

from ra_layout.element.parts.base import CENTRE, Part, placed_centre
from ra_layout.element.parts.contour import CHORD_MM, Contour, placed_points
from ra_layout.units import Floats

_QUARTERS = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])


def circle(radius_mm: float) -> Floats:
    """With a corner on each axis, so that its width and height are exact."""
    count = 4 * max(ceil(pi / 4 * sqrt(abs(radius_mm) / (2 * CHORD_MM))), 4)
    angle = 2 * pi * np.arange(count) / count
    return np.column_stack([radius_mm * np.cos(angle), radius_mm * np.sin(angle)])


@dataclass(frozen=True)
class Circular(Part):
    """A ring or, without an inner radius, a disc."""

    outer_mm: float
    inner_mm: float | None = None
    centre_mm: tuple[float, float] = field(default=CENTRE, kw_only=True)

    @property
    def radii_mm(self) -> tuple[float, ...]:
        return (self.outer_mm,) if self.inner_mm is None else (self.outer_mm, self.inner_mm)

    @property
    def drawable(self) -> bool:
        return min(self.width_mm, *self.radii_mm) > 0

    @property
    def width_mm(self) -> float:
        return 2 * self.outer_mm if self.inner_mm is None else self.outer_mm - self.inner_mm

    @property
    def contours(self) -> tuple[Contour, ...]:
        return tuple(Contour(self._moved(radius_mm * _QUARTERS), np.full(4, pi / 2)) for radius_mm in self.radii_mm)

    @property
    def hole_free_contours(self) -> tuple[Contour, ...]:
        """A ring's upper half and its lower."""
        if self.inner_mm is None:
            return self.contours
        upper = np.vstack([self.outer_mm * _QUARTERS[:3], self.inner_mm * _QUARTERS[2::-1]])
        return tuple(Contour(self._moved(way * upper), pi / 2 * np.array([1, 1, 0, -1, -1, 0])) for way in (1, -1))

    @property
    def loops(self) -> tuple[Floats, ...]:
        return tuple(self._moved(circle(radius_mm)) for radius_mm in self.radii_mm)

    @property
    def pieces(self) -> tuple[Floats, ...]:
        if self.inner_mm is None:
            return self.loops
        outer, inner = (loop[: len(loop) // 2 + 1] for loop in map(circle, self.radii_mm))
        upper = np.vstack([outer, inner[::-1]])
        return self._moved(upper), self._moved(-upper)

    def grown(self, edge_mm: float) -> Self:
        inner_mm = None if self.inner_mm is None else self.inner_mm - edge_mm
        return replace(self, outer_mm=self.outer_mm + edge_mm, inner_mm=inner_mm)

    def placed(self, turn_deg: float, shift_mm: tuple[float, float] = CENTRE) -> Self:
        return replace(self, centre_mm=placed_centre(self.centre_mm, turn_deg, shift_mm))

    def _moved(self, points_mm: Floats) -> Floats:
        return placed_points(points_mm, 0.0, self.centre_mm)
