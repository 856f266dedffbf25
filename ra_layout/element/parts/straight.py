"""The parts whose edges are straight."""

from dataclasses import dataclass, field, replace
from math import cos, pi, tan
from typing import Self

import numpy as np

from ra_layout.units import Floats


def _mirrors(corners: int, turn_deg: float) -> bool:
    turns = turn_deg * corners / 180
    return corners >= 4 and corners % 2 == 0 and abs(turns - round(turns)) < 1e-9


def _regular(sides: int, radius_mm: float, turn_deg: float) -> Floats:
    angle = np.radians(turn_deg) + 2 * pi * np.arange(sides) / sides
    return np.column_stack([radius_mm * np.cos(angle), radius_mm * np.sin(angle)])


@dataclass(frozen=True)
class Ring:
    """A regular ring with an even number of sides. Radii go to corners, the first `turn_deg` from +x."""

    sides: int
    inner_mm: float
    outer_mm: float
    turn_deg: float = 0.0
    sheet: int = field(default=1, kw_only=True)

    @property
    def symmetric(self) -> bool:
        return _mirrors(self.sides, self.turn_deg)

    @property
    def drawable(self) -> bool:
        return 0 < self.inner_mm < self.outer_mm

    @property
    def width_mm(self) -> float:
        return (self.outer_mm - self.inner_mm) * cos(pi / self.sides)

    @property
    def loops(self) -> tuple[Floats, ...]:
        """The outline, then the hole."""
        return tuple(_regular(self.sides, r, self.turn_deg) for r in (self.outer_mm, self.inner_mm))

    @property
    def pieces(self) -> tuple[Floats, ...]:
        """Two hole-free halves that meet at opposite corners."""
        outer, inner = self.loops
        half = np.arange(self.sides // 2 + 1)
        halves = (half, (half + self.sides // 2) % self.sides)
        return tuple(np.vstack([outer[i], inner[i[::-1]]]) for i in halves)

    def grown(self, edge_mm: float) -> Self:
        """With every edge moved outwards from the copper by `edge_mm`."""
        step = edge_mm / cos(pi / self.sides)
        return replace(self, inner_mm=self.inner_mm - step, outer_mm=self.outer_mm + step)


@dataclass(frozen=True)
class Patch:
    """A solid rectangle."""

    x_mm: float
    y_mm: float
    sheet: int = field(default=1, kw_only=True)

    @property
    def symmetric(self) -> bool:
        return True

    @property
    def drawable(self) -> bool:
        return self.width_mm > 0

    @property
    def width_mm(self) -> float:
        return min(self.x_mm, self.y_mm)

    @property
    def loops(self) -> tuple[Floats, ...]:
        return (np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * np.array([self.x_mm, self.y_mm]) / 2,)

    @property
    def pieces(self) -> tuple[Floats, ...]:
        return self.loops

    def grown(self, edge_mm: float) -> Self:
        return replace(self, x_mm=self.x_mm + 2 * edge_mm, y_mm=self.y_mm + 2 * edge_mm)


@dataclass(frozen=True)
class Star:
    """An even number (4 or more) of square-ended arms, `length_mm` from the centre, the first `turn_deg` from +x."""

    arms: int
    length_mm: float
    width_mm: float
    turn_deg: float = 0.0
    sheet: int = field(default=1, kw_only=True)

    @property
    def hub_mm(self) -> float:
        """Distance along an arm from the centre to the notch where it leaves its neighbours."""
        return self.width_mm / 2 / tan(pi / self.arms)

    @property
    def symmetric(self) -> bool:
        return _mirrors(self.arms, self.turn_deg)

    @property
    def drawable(self) -> bool:
        return 0 < self.hub_mm < self.length_mm

    @property
    def loops(self) -> tuple[Floats, ...]:
        side = 0.5j * self.width_mm
        arm = np.array([self.length_mm - side, self.length_mm + side, self.hub_mm + side])
        bearings = 2 * pi * np.arange(self.arms) / self.arms + np.radians(self.turn_deg)
        corners = np.outer(np.exp(1j * bearings), arm).ravel()
        return (np.column_stack([corners.real, corners.imag]),)

    @property
    def pieces(self) -> tuple[Floats, ...]:
        return self.loops

    def grown(self, edge_mm: float) -> Self:
        return replace(self, length_mm=self.length_mm + edge_mm, width_mm=self.width_mm + 2 * edge_mm)
