"""The copper's outlines as exact expressions of the variables: joined, cut and etched, but not yet turned as a whole.

Most corners are linear in the variables, seen from the cell or from a part that turns. Any other is where two edges
meet, and each of those follows an edge of a listed part. Each array here has an entry for each sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.families.custom import Custom
from ra_layout.element.parts.contour import CHORD_MM, Edges, as_complex, joined_edges
from ra_layout.element.parts.joining import Island
from ra_layout.errors import InputError
from ra_layout.solids.bodies import Circle, Loop
from ra_layout.solids.cell import loops_of
from ra_layout.units import Complexes, Floats
from ra_layout.writers.cst.courses import Course, PartFrame, Round, StraightCourse, meetings
from ra_layout.writers.cst.expressions import EXACT, SampledValues, Vector

_ON_EDGE_MM = 4 * CHORD_MM
"""Where an arc runs smoothly into the next edge, the cell's own corner is only as exact as the arc's chords."""
_NO_FORMULA = (
    "element: its outline changes its form within the variables' ranges, so CST cannot be given it as formulas. "
    "Narrow the ranges; or leave cst out of --formats, and import layout_em.dxf."
)
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class Side:
    """It ends where the next starts."""

    start: Vector
    centre: Vector | None = None
    """Of an arc."""
    is_clockwise: bool = False


Outline: TypeAlias = Round | tuple[Side, ...]


@dataclass(frozen=True, eq=False)
class Piece:
    """One connected piece of copper."""

    sheet: int
    outlines: tuple[Outline, ...]
    """Its own, and then its holes'."""


def element_pieces(cell: UnitCell, samples: SampledValues) -> list[Piece]:
    """In the order of `cell.parts`."""
    islands = [cell.unturned_islands(values) for values in samples.values]
    forms = {tuple((island.topology, island.part.drawable) for island in at_sample) for at_sample in islands}
    if len(forms) > 1:
        raise InputError(_NO_FORMULA)
    pieces = []
    for island in zip(*islands, strict=True):
        members = _Members(cell, samples, island[0])
        loops = zip(*(loops_of(at_sample.part) for at_sample in island), strict=True)
        outlines = tuple(members.outline(number, loop) for number, loop in enumerate(loops))
        pieces.append(Piece(island[0].part.sheet, outlines))
    return pieces


def fixed_outline(corners_mm: Complexes) -> Outline:
    """Of a polygon that depends on no variable."""
    samples = SampledValues.within((), ())
    return tuple(Side(Vector(samples.linear(point.real), samples.linear(point.imag))) for point in corners_mm.tolist())


def _needed(found: _Found | None) -> _Found:
    if found is None:
        raise InputError(_NO_FORMULA)
    return found


def _stacked(edges: Sequence[Edges]) -> Edges:
    """With arrays [edge, sample]."""
    return Edges(
        np.column_stack([one.starts for one in edges]),
        np.column_stack([one.ends for one in edges]),
        np.column_stack([one.sweeps_rad for one in edges]),
    )


@dataclass(frozen=True, eq=False)
class _Members:
    """The listed parts that one island is made of."""

    cell: UnitCell
    samples: SampledValues
    island: Island

    def outline(self, number: int, loops: Sequence[Loop]) -> Outline:
        """Of the island's loop of this index."""
        if circles := [loop for loop in loops if isinstance(loop, Circle)]:
            centres_mm = as_complex(np.array([circle.centre_mm for circle in circles]))
            return self._round(centres_mm, np.array([circle.radius_mm for circle in circles]))
        contours = [loop for loop in loops if not isinstance(loop, Circle)]
        edges = _stacked([contour.edges for contour in contours])
        corners = [self._linear_corner(points) for points in edges.starts]
        if not contours[0].has_arcs and all(corners):
            return tuple(Side(_needed(corner)) for corner in corners)

        courses = self._courses(number, edges)
        sides = []
        for index, (corner, course) in enumerate(zip(corners, courses, strict=True)):
            start = _corner_between(courses[index - 1], course, edges.starts[index], corner)
            centre = course.centre if isinstance(course, Round) else None
            sides.append(Side(start, centre, is_clockwise=bool(edges.sweeps_rad[index, 0] < 0)))
        return tuple(sides)

    def _linear_corner(self, points: Complexes) -> Vector | None:
        if corner := Vector.linear(self.samples, points):
            return corner
        return next((frame.in_cell(seen) for frame in self._frames if (seen := frame.linear(points))), None)

    def _round(self, centres_mm: Complexes, radii_mm: Floats) -> Round:
        radius_mm = self.samples.linear(radii_mm) if self.samples.is_linear(radii_mm) else None
        return Round(_needed(Vector.linear(self.samples, centres_mm)), _needed(radius_mm))

    @cached_property
    def _listed_edges(self) -> Edges:
        """Numbered as `Island.edges` has them."""
        parts = [self.cell.element.listed_parts(values) for values in self.samples.values]
        return _stacked(
            [
                joined_edges([contour for index in self.island.members for contour in row[index].contours])
                for row in parts
            ]
        )

    @cached_property
    def _frames(self) -> list[PartFrame]:
        """The cell's own; that of each part that the design file turns; and one for each end of an arc."""
        zeros = np.zeros(len(self.samples.values))
        poses: list[tuple[Complexes, Floats]] = [(zeros.astype(complex), zeros)]
        element = self.cell.element
        if isinstance(element, Custom):
            every = [element.every_value(values) for values in self.samples.values]
            for table in (element.parts[index] for index in self.island.members):
                if table.turn_deg:
                    at_mm = [[one.at(values) for one in table.at_mm] if table.at_mm else [0, 0] for values in every]
                    poses.append((as_complex(np.array(at_mm)), np.array([table.turn_deg.at(one) for one in every])))
        edges = self._listed_edges
        for arc in np.flatnonzero(edges.is_arc[:, 0]):
            centres_mm = edges.centres[arc]
            for points in (edges.starts[arc], edges.ends[arc]):
                poses.append((centres_mm, self.samples.unwrapped_deg(points - centres_mm)))
        return [
            PartFrame(origin, self.samples.linear(turns_deg).as_direction())
            for origins_mm, turns_deg in poses
            if (origin := Vector.linear(self.samples, origins_mm)) and self.samples.is_linear(turns_deg)
        ]

    def _courses(self, number: int, edges: Edges) -> list[Course]:
        """For each edge of the island's loop of this index."""
        if self.island.edges:
            sources: Sequence[int] = self.island.edges[number]
        else:
            first = sum(len(contour.corners_mm) for contour in self.island.part.contours[:number])
            sources = range(first, first + len(edges.starts))
        # Every loop runs anticlockwise, so the copper grows to the right of an outline and to the left of a hole.
        rightwards_mm = self.cell.etch_bias_mm / 2 * (-1 if number else 1)
        listed = self._listed_edges
        courses: list[Course] = []
        for index, source in enumerate(sources):
            if listed.is_arc[source, 0]:
                radii_mm = listed.radii_mm[source] + np.sign(edges.sweeps_rad[index, 0]) * rightwards_mm
                courses.append(self._round(listed.centres[source], radii_mm))
                continue
            starts = listed.starts[source]
            ends = listed.ends[source]
            if ((ends - starts) * (edges.ends[index] - edges.starts[index]).conj())[0].real < 0:
                starts, ends = ends, starts
            courses.append(self._line(starts, ends, rightwards_mm))
        return courses

    def _line(self, starts: Complexes, ends: Complexes, rightwards_mm: float) -> StraightCourse:
        lines = (
            StraightCourse.beside(frame, start, end, self.samples.linear(rightwards_mm))
            for frame in self._frames
            if (start := frame.linear(starts)) and (end := frame.linear(ends))
        )
        return _needed(next(lines, None))


def _corner_between(before: Course, after: Course, points: Complexes, linear: Vector | None) -> Vector:
    """The expression for these points. It lies on both courses exactly, or CST would find the outline open."""

    def miss_mm(at: Complexes) -> float:
        return float(np.max([before.misses_mm(at), after.misses_mm(at)]))

    if linear and miss_mm(points) < 10 * EXACT:
        return linear
    candidates = meetings(before, after)
    distances_mm = np.array([np.abs(candidate.points - points) for candidate in candidates])
    nearest = int(distances_mm.max(axis=1).argmin())
    is_always_nearest = (distances_mm[nearest] <= distances_mm.min(axis=0) + _ON_EDGE_MM).all()
    is_sound = is_always_nearest and miss_mm(points) < _ON_EDGE_MM and miss_mm(candidates[nearest].points) < 100 * EXACT
    return _needed(candidates[nearest] if is_sound else None)
