"""The element's copper on one sheet, as a function of its variables that takes many values at once.

*Settings* are [shape, setting]: the free variables that shape the copper, and last its turn, which is there even where
the design fixes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import shapely

from ra_layout.artwork.copper import nests
from ra_layout.checks.copper.outlines import Moments, nearest_edges, points_along
from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import Part, polygon
from ra_layout.element.parts.contour import Edges, as_complex
from ra_layout.element.variables import TURN, Variable, Variables, grid_of, highs, lows, typical
from ra_layout.errors import InputError
from ra_layout.solver.interpolation import chebyshev_nodes, polynomial_weights
from ra_layout.units import Bools, Complexes, Floats, Ints

_LEAST_NODES = 4
_DEGREES_A_NODE = 60
_MOST_FOLDS = 24
_QUARTERS = np.array([0.25, 0.75])


@dataclass(frozen=True, eq=False)
class Form:
    cell: UnitCell
    variables: Variables
    """The layout's ranges, within which the copper keeps its corners."""
    sheet: int

    @cached_property
    def ranges(self) -> Variables:
        """Of the settings."""
        if self.turns_freely:
            return self.variables
        return (*self.variables, Variable(TURN, *[self.cell.element.fixed[TURN]] * 2))

    @property
    def turns_freely(self) -> bool:
        return TURN in self.cell.names

    def settings_of(self, values: Floats) -> Floats:
        """From a design's values [shape, variable]."""
        return values if self.turns_freely else np.column_stack([values, np.full(len(values), self.ranges[-1].low)])

    @cached_property
    def parts(self) -> list[Part]:
        """At typical values, and not turned. They stand for all values in their order and their counts of corners."""
        return self._unturned(typical(self.ranges)[:-1])

    @cached_property
    def loop_counts(self) -> Ints:
        """Of the edges in each loop."""
        return np.array([len(contour.corners_mm) for part in self.parts for contour in part.contours])

    @cached_property
    def following(self) -> Ints:
        """[edge]: the next in its loop."""
        ends = np.cumsum(self.loop_counts)
        following = np.arange(1, ends[-1] + 1)
        following[ends - 1] -= self.loop_counts
        return following

    @cached_property
    def motif_edges(self) -> list[Ints]:
        """The edges of each of the motifs that a file's reader makes of the cell."""
        islands = np.array([polygon(part) for part in self.parts])
        motifs, _ = nests(np.array([shapely.MultiPolygon(list(islands))]))
        part_motif = shapely.intersects(shapely.point_on_surface(islands)[:, None], motifs).argmax(axis=1)
        edge_motif = np.repeat(part_motif, [sum(len(one.corners_mm) for one in part.contours) for part in self.parts])
        return [np.flatnonzero(edge_motif == motif) for motif in range(len(motifs))]

    def area_mm2(self, edges: Edges) -> Floats:
        """[shape], by Green's theorem."""
        signs = [-1 if number else 1 for part in self.parts for number in range(len(part.contours))]
        segments = edges.radii_mm**2 * (edges.sweeps_rad - np.sin(edges.sweeps_rad))
        return np.asarray(((edges.starts.conj() * edges.ends).imag + segments) @ np.repeat(signs, self.loop_counts) / 2)

    def edges_of(self, shapes: Sequence[Sequence[Part]]) -> Edges:
        """[shape, edge] of these cells' parts."""
        return self._edges(self._rows(shapes), np.zeros(len(shapes)))

    def interpolated(self, settings: Floats, correction: Complexes | float = 0.0) -> Edges:
        """[shape, edge], by a polynomial in each variable. It is exact for corners that are linear in those."""
        return self._edges(self._interpolated_rows(settings[:, :-1]) + correction, settings[:, -1])

    def correction(self, settings: Floats) -> Complexes:
        """What makes `interpolated` exact at these settings, or at the nearest within the ranges."""
        within = settings.clip(lows(self.ranges), highs(self.ranges))[:, :-1]
        return self._rows([self._unturned(one) for one in within]) - self._interpolated_rows(within)

    @cached_property
    def reach_mm(self) -> float:
        return float(np.abs(self.edges_of([self.parts]).starts).max())

    @cached_property
    def is_moved_by(self) -> Bools:
        """[setting]: whether it changes this sheet's copper at all."""
        shares = np.vstack([np.zeros(len(self.ranges)), 0.01 * np.eye(len(self.ranges))])
        settings = typical(self.ranges) + shares * [*(one.span for one in self.ranges[:-1]), 360]
        edges = self._edges(self._rows([self._unturned(one[:-1]) for one in settings]), settings[:, -1])
        points = np.concatenate(points_along(edges, _QUARTERS), axis=1)
        _, apart_mm = nearest_edges(edges.take(np.zeros(len(settings), np.intp)), points)
        return np.asarray(apart_mm[1:].max(axis=1) > 1e-7)

    @cached_property
    def wanders(self) -> bool:
        """Whether the design's variables move the copper's centroid."""
        ends = np.array([lows(self.ranges), typical(self.ranges)])
        return bool(abs(np.diff(Moments.of(self.interpolated(ends)).centroid_mm)[0]) > 1e-6)

    @cached_property
    def folds(self) -> int:
        """How many times in a whole turn the copper comes back onto itself. 0 if it is round."""
        if not self.is_moved_by[-1]:
            return 0
        counts = np.arange(1, _MOST_FOLDS + 1)
        edges = self.edges_of([self.parts]).take(np.zeros(counts.size, np.intp))
        points = np.concatenate([edges.starts, *points_along(edges, _QUARTERS)], axis=1)
        _, apart_mm = nearest_edges(edges, points * np.exp(2j * np.pi / counts)[:, None])
        return int(counts[apart_mm.max(axis=1) < 1e-6].max())

    def _unturned(self, shaping: Floats) -> list[Part]:
        islands = self.cell.unturned_islands(np.append(shaping, 0.0) if self.turns_freely else shaping)
        return [island.part for island in islands if island.part.sheet == self.sheet]

    def _rows(self, shapes: Sequence[Sequence[Part]]) -> Complexes:
        """[shape, corners or sweeps, edge]."""
        contours = [contour for parts in shapes for part in parts for contour in part.contours]
        if [len(contour.sweeps_rad) for contour in contours] != self.loop_counts.tolist() * len(shapes):
            raise InputError(
                "element: its copper gains or loses a corner within its ranges, so the artwork cannot be checked. "
                "Narrow the ranges, or move apart the edges that line up."
            )
        corners = as_complex(np.concatenate([contour.corners_mm for contour in contours]))
        sweeps_rad = np.concatenate([contour.sweeps_rad for contour in contours])
        return np.stack([corners.reshape(len(shapes), -1), sweeps_rad.reshape(len(shapes), -1)], axis=1)

    def _edges(self, rows: Complexes, turns_deg: Floats) -> Edges:
        corners = rows[:, 0] * np.exp(1j * np.radians(turns_deg))[:, None]
        return Edges(corners, corners[:, self.following], rows[:, 1].real)

    @cached_property
    def _nodes(self) -> list[Floats]:
        counts = [_LEAST_NODES + int(one.is_angle * one.span / _DEGREES_A_NODE) for one in self.ranges[:-1]]
        pairs = zip(self.ranges[:-1], counts, strict=True)
        return [chebyshev_nodes(one.low, one.high, count if one.span else 1) for one, count in pairs]

    @cached_property
    def _node_rows(self) -> Complexes:
        return self._rows([self._unturned(shaping) for shaping in grid_of(self._nodes)])

    def _interpolated_rows(self, shaping: Floats) -> Complexes:
        each = [polynomial_weights(nodes, column) for nodes, column in zip(self._nodes, shaping.T, strict=True)]
        ones = np.ones((len(shaping), 1))
        weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(shaping), -1), each, ones)
        return np.tensordot(weights, self._node_rows, 1)
