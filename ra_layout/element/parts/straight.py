"""The regular parts whose edges are straight."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from math import cos, pi, tan
from typing import Self

import numpy as np

from ra_layout.element.parts.base import CENTRE, Part, placed_centre
from ra_layout.element.parts.contour import Contour, as_pairs, placed_points
from ra_layout.units import Floats


@dataclass(frozen=True)
class _Straight(Part):
    """It is turned about its own centre, which lies at `centre_mm`."""

    turn_deg: float = field(default=0.0, kw_only=True)
    centre_mm: tuple[float, float] = field(default=CENTRE, kw_only=True)

    @property
    @abstractmethod
    def loops(self) -> tuple[Floats, ...]: ...

    @property
    def pieces(self) -> tuple[Floats, ...]:
        return self.loops

    @property
    def contours(self) -> tuple[Contour, ...]:
        return tuple(map(Contour.straight, self.loops))

    @property
    def hole_free_contours(self) -> tuple[Contour, ...]:
        return tuple(map(Contour.straight, self.pieces))

    @property
    def has_arcs(self) -> bool:
        return False

    def placed(self, turn_deg: float, shift_mm: tuple[float, float] = CENTRE) -> Self:
        centre_mm = placed_centre(self.centre_mm, turn_deg, shift_mm)
        return replace(self, turn_deg=self.turn_deg + turn_deg, centre_mm=centre_mm)

    def _bearings_rad(self, count: int) -> Floats:
        return np.asarray(np.radians(self.turn_deg) + 2 * pi * np.arange(count) / count)


@dataclass(frozen=True)
class Ring(_Straight):
    """A regular ring. Radii go to corners, the first of them `turn_deg` from +x."""

    sides: int
    inner_mm: float
    outer_mm: float

    @property
    def drawable(self) -> bool:
        return 0 < self.inner_mm < self.outer_mm

    @property
    def width_mm(self) -> float:
        return (self.outer_mm - self.inner_mm) * cos(pi / self.sides)

    @property
    def loops(self) -> tuple[Floats, ...]:
        bearings_rad = self._bearings_rad(self.sides)
        corners = np.column_stack([np.cos(bearings_rad), np.sin(bearings_rad)])
        return tuple(placed_points(radius * corners, 0.0, self.centre_mm) for radius in (self.outer_mm, self.inner_mm))

    @property
    def pieces(self) -> tuple[Floats, ...]:
        """Two halves that meet at corners."""
        outer, inner = self.loops
        halves = (np.arange(self.sides // 2 + 1), np.arange(self.sides // 2, self.sides + 1) % self.sides)
        return tuple(np.vstack([outer[half], inner[half[::-1]]]) for half in halves)

    def grown(self, edge_mm: float) -> Self:
        step = edge_mm / cos(pi / self.sides)
        return replace(self, inner_mm=self.inner_mm - step, outer_mm=self.outer_mm + step)


@dataclass(frozen=True)
class Patch(_Straight):
    """A solid rectangle, with these sides before it is turned."""

    x_mm: float
    y_mm: float

    @property
    def drawable(self) -> bool:
        return self.width_mm > 0

    @property
    def width_mm(self) -> float:
        return min(self.x_mm, self.y_mm)

    @property
    def loops(self) -> tuple[Floats, ...]:
        corners = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * np.array([self.x_mm, self.y_mm]) / 2
        return (placed_points(corners, self.turn_deg, self.centre_mm),)

    def grown(self, edge_mm: float) -> Self:
        return replace(self, x_mm=self.x_mm + 2 * edge_mm, y_mm=self.y_mm + 2 * edge_mm)


@dataclass(frozen=True)
class Star(_Straight):
    """Three or more square-ended arms, `length_mm` from the centre, the first of them `turn_deg` from +x."""

    arms: int
    length_mm: float
    arm_width_mm: float

    @property
    def width_mm(self) -> float:
        return self.arm_width_mm

    @property
    def hub_mm(self) -> float:
        """Distance along an arm from the centre to the notch where it leaves its neighbours."""
        return self.width_mm / 2 / tan(pi / self.arms)

    @property
    def drawable(self) -> bool:
        return 0 < self.hub_mm < self.length_mm

    @property
    def loops(self) -> tuple[Floats, ...]:
        side = 0.5j * self.width_mm
        arm = np.array([self.length_mm - side, self.length_mm + side, self.hub_mm + side])
        corners = np.outer(np.exp(1j * self._bearings_rad(self.arms)), arm).ravel()
        return (placed_points(as_pairs(corners), 0.0, self.centre_mm),)

    def grown(self, edge_mm: float) -> Self:
        return replace(self, length_mm=self.length_mm + edge_mm, arm_width_mm=self.width_mm + 2 * edge_mm)
