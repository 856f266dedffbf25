"""Copper of any shape: polygons, arcs, and what comes of joining and cutting other parts."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import radians
from typing import Self

import numpy as np
import shapely

from ra_layout.element.parts.base import CENTRE, Part, polygon
from ra_layout.element.parts.contour import Contour, Edges, as_pairs, joined_edges
from ra_layout.element.parts.tracing import traced
from ra_layout.units import Floats

_FACING = 0.5
"""Two edges face each other across a trace or a gap if each lies within 60 degrees of the other's normal."""
_SAMPLED_RAD = radians(3)


@dataclass(frozen=True, eq=False)
class Figure(Part):
    outline: Contour
    holes: tuple[Contour, ...] = ()

    @classmethod
    def polygon(cls, corners_mm: Floats, sheet: int = 1) -> Self:
        """From corners [corner, x or y] that run either way round."""
        outline = Contour.straight(corners_mm)
        return cls(outline if outline.area_mm2 >= 0 else outline.backwards(), sheet=sheet)

    @classmethod
    def arc(cls, inner_mm: float, outer_mm: float, span_deg: float, sheet: int = 1) -> Self:
        """Part of a ring about the cell's centre, with radial ends. Its middle lies on +x."""
        span_rad = radians(span_deg)
        first, last = np.exp([-0.5j * span_rad, 0.5j * span_rad])
        corners = np.array([outer_mm * first, outer_mm * last, inner_mm * last, inner_mm * first])
        if not (0 < inner_mm < outer_mm and 0 < span_deg < 360):
            return cls(Contour.straight(np.zeros((3, 2))), sheet=sheet)  # which is not drawable
        return cls(Contour(as_pairs(corners), np.array([span_rad, 0, -span_rad, 0])), sheet=sheet)

    @property
    def contours(self) -> tuple[Contour, ...]:
        return self.outline, *self.holes

    @cached_property
    def edges(self) -> Edges:
        """All of them, each with the copper on its left."""
        return joined_edges([self.outline, *(hole.backwards() for hole in self.holes)])

    @cached_property
    def hole_free_contours(self) -> tuple[Contour, ...]:
        """Cut by an upright line through each hole."""
        if not self.holes:
            return self.contours
        whole = polygon(self)
        left, bottom, right, top = whole.buffer(1.0).bounds
        through_holes = {round(shapely.Polygon(loop).point_on_surface().x, 4) for loop in self.loops[1:]}
        walls = np.array([left, *sorted(through_holes), right])
        strips = shapely.box(walls[:-1], bottom, walls[1:], top)
        pieces = [piece for piece in shapely.get_parts(shapely.intersection(whole, strips)) if piece.area > 1e-9]
        if not self.has_arcs:
            return tuple(Contour.straight(shapely.get_coordinates(one)[:-1]) for one in shapely.orient_polygons(pieces))
        borders = [Contour.straight(shapely.get_coordinates(strip)[:-1]) for strip in strips]
        sources = joined_edges([*self.contours, *borders])
        return tuple(traced(piece.exterior, sources).contour for piece in pieces)

    @property
    def drawable(self) -> bool:
        if any(np.abs(contour.edges.ends - contour.edges.starts).min() < 1e-9 for contour in self.contours):
            return False
        return all(contour.area_mm2 > 0 for contour in self.contours) and polygon(self).is_valid

    @property
    def width_mm(self) -> float:
        narrowest_mm = self._across_mm[0]
        # No two edges of a triangle face each other. Four areas over the perimeter is its inner circle's diameter.
        return narrowest_mm if np.isfinite(narrowest_mm) else 4 * self.area_mm2 / float(self.edges.lengths_mm.sum())

    @property
    def slot_mm(self) -> float:
        return self._across_mm[1]

    def grown(self, edge_mm: float) -> Self:
        if not (edge_mm and self.drawable):
            return self
        outline = self.outline.offset(edge_mm)
        holes = tuple(hole.offset(-edge_mm) for hole in self.holes)
        grown = replace(self, outline=outline, holes=holes)
        # An edge that has shrunk through nothing points the other way. A whole hole may, and yet keep its area.
        before, after = self.edges, grown.edges
        chords = (after.ends - after.starts) * (before.ends - before.starts).conj()
        if (chords.real <= 0).any():
            return replace(self, outline=Contour.straight(np.zeros((3, 2))), holes=())
        return grown

    def placed(self, turn_deg: float, shift_mm: tuple[float, float] = CENTRE) -> Self:
        outline, *holes = (contour.placed(turn_deg, shift_mm) for contour in self.contours)
        return replace(self, outline=outline, holes=tuple(holes))

    @cached_property
    def _across_mm(self) -> tuple[float, float]:
        """The least distance between two edges that face each other across copper, and across bare board."""
        edges = self.edges
        counts = 1 + np.ceil(np.abs(edges.sweeps_rad) / _SAMPLED_RAD).astype(int).clip(min=1)
        edge = np.repeat(np.arange(counts.size), counts)
        own = edges.take(edge)
        points = own.at(np.concatenate([np.linspace(0, 1, count) for count in counts]))
        # Each array below is [point, edge].
        nearest = edges.nearest(points[:, None])
        distances_mm = np.abs(nearest - points[:, None])
        towards = (nearest - points[:, None]) / distances_mm.clip(min=1e-12)
        leaving = (towards * own.normals(points).conj()[:, None]).real
        arriving = (towards * edges.normals(nearest).conj()).real
        # The two edges of a sharp tip would always count as narrow.
        follows = edges.ends[:, None] == edges.starts
        is_other = ~(follows | follows.T | np.eye(counts.size, dtype=bool))[edge]
        across_copper = is_other & (leaving < -_FACING) & (arriving > _FACING)
        across_board = is_other & (leaving > _FACING) & (arriving < -_FACING)
        return (
            float(distances_mm.min(where=across_copper, initial=np.inf)),
            float(distances_mm.min(where=across_board, initial=np.inf)),
        )
