"""The lines and circles that the copper's edges run along, and where two of them meet, as expressions."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ra_layout.units import Complexes, Floats
from ra_layout.writers.cst.expressions import EXACT, Expression, Vector


@dataclass(frozen=True, eq=False)
class PartFrame:
    """Axes that move and turn with a part. Its corners are linear in the variables when seen from these."""

    origin: Vector
    direction: Vector
    """The unit vector along its x."""

    def linear(self, points: Complexes) -> Vector | None:
        """Points of the cell, one for each sample, as seen from here; if they are linear so."""
        return Vector.linear(self.origin.x.samples, (points - self.origin.points) * self.direction.points.conj())

    def in_cell(self, point: Vector) -> Vector:
        return self.origin + point.turned(self.direction)


@dataclass(frozen=True, eq=False)
class StraightCourse:
    """It runs parallel to a listed part's edge, since etching moves that edge sideways."""

    frame: PartFrame | None
    """That the vectors are seen from. None is the cell's."""
    start: Vector
    end: Vector
    """These two are of the listed edge, in the order that the outline passes them."""
    normal: Vector
    """The unit vector to the right."""
    rightwards_mm: Expression

    @classmethod
    def beside(cls, frame: PartFrame, start: Vector, end: Vector, rightwards_mm: Expression) -> "StraightCourse":
        along = end - start
        normal = along.to_the_right() / along.length_squared().root()
        return cls(frame, start, end, normal, rightwards_mm)

    @property
    def level_mm(self) -> Expression:
        """The line is where normal . point equals this."""
        return self.normal.dot(self.start) + self.rightwards_mm

    def in_cell(self) -> "StraightCourse":
        if self.frame is None:
            return self
        start, end = map(self.frame.in_cell, (self.start, self.end))
        return replace(self, frame=None, start=start, end=end, normal=self.normal.turned(self.frame.direction))

    def misses_mm(self, points: Complexes) -> Floats:
        line = self.in_cell()
        return np.abs(((points - line.start.points) * line.normal.points.conj()).real - self.rightwards_mm.numbers)


@dataclass(frozen=True, eq=False)
class Round:
    """A circle, seen from the cell."""

    centre: Vector
    radius_mm: Expression

    def misses_mm(self, points: Complexes) -> Floats:
        return np.abs(np.abs(points - self.centre.points) - self.radius_mm.numbers)


Course: TypeAlias = StraightCourse | Round


def meetings(first: Course, second: Course) -> list[Vector]:
    """The one or two points that lie on both, seen from the cell."""
    if isinstance(first, Round):
        return _of_circles(first, second) if isinstance(second, Round) else _of_line_and_circle(second.in_cell(), first)
    if isinstance(second, Round):
        return _of_line_and_circle(first.in_cell(), second)
    if first.frame and first.frame is second.frame:  # the text is far shorter so
        return [first.frame.in_cell(_of_lines(first, second))]
    return [_of_lines(first.in_cell(), second.in_cell())]


def _of_lines(first: StraightCourse, second: StraightCourse) -> Vector:
    """With normals n and levels c, the point is (c1 R n2 - c2 R n1) / (n1 . R n2), where R turns to the right.

    Two sides of one polygon may come into line, where that is 0 / 0. Their corner p moves to p + e (n1 + n2) /
    (1 + n1 . n2) when each moves by e.
    """
    if np.abs(first.end.points - second.start.points).max() < EXACT:
        one = first.rightwards_mm.samples.linear(1.0)
        mitre = (first.normal + second.normal) * first.rightwards_mm / (one + first.normal.dot(second.normal))
        return second.start + mitre
    first_across = first.normal.to_the_right()
    second_across = second.normal.to_the_right()
    return (second_across * first.level_mm - first_across * second.level_mm) / first.normal.dot(second_across)


def _of_line_and_circle(line: StraightCourse, circle: Round) -> list[Vector]:
    """The line passes at s from the centre C, so the points are C + s n +- sqrt(r^2 - s^2) R n."""
    apart_mm = line.normal.dot(line.start - circle.centre) + line.rightwards_mm
    foot = circle.centre + line.normal * apart_mm
    half_chord = line.normal.to_the_right() * (circle.radius_mm.squared() - apart_mm.squared()).root()
    return [foot + half_chord, foot - half_chord]


def _of_circles(first: Round, second: Round) -> list[Vector]:
    """With D from the first centre to the second, the points are C1 + a D +- h R D.

    Here a = 1/2 + (r1^2 - r2^2) / (2 |D|^2), and h = sqrt(r1^2 / |D|^2 - a^2).
    """
    half = first.radius_mm.samples.linear(0.5)
    between = second.centre - first.centre
    distance_squared = between.length_squared()
    along = half + half * (first.radius_mm.squared() - second.radius_mm.squared()) / distance_squared
    across = (first.radius_mm.squared() / distance_squared - along.squared()).root()
    foot = first.centre + between * along
    half_chord = between.to_the_right() * across
    return [foot + half_chord, foot - half_chord]
