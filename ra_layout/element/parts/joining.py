"""From the parts that an element lists to its islands of copper. Those that overlap are joined, and cuts are made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ra_layout.element.parts.base import Part, polygon
from ra_layout.element.parts.contour import joined_edges
from ra_layout.element.parts.figure import Figure
from ra_layout.element.parts.tracing import traced

_OVERLAP_MM = 1e-6
"""Each part is taken as this much larger, so that two which merely abut are joined in spite of rounding."""


@dataclass(frozen=True, eq=False)
class Island:
    """One connected piece of copper."""

    part: Part
    members: tuple[int, ...]
    """The listed parts that make it, cuts among them."""
    edges: tuple[tuple[int, ...], ...] = ()
    """For each of its contours, the members' edges that it follows. Empty for a part that stands as it was listed."""

    @property
    def topology(self) -> tuple[object, ...]:
        """Equal for two islands that differ only in their dimensions, so that their corners correspond."""
        return self.members, self.edges


def apart(parts: Sequence[Part]) -> tuple[Island, ...]:
    """Each as it stands."""
    return tuple(Island(part, (index,)) for index, part in enumerate(parts))


def joined(parts: Sequence[Part]) -> tuple[Island, ...]:
    """In the order of their first members. The parts must be drawable."""
    shapes = np.array([polygon(part) for part in parts], object)
    islands = []
    for members in _groups(parts, shapes):
        if len(members) > 1:
            islands += _combined(parts, shapes, members)
        elif not parts[members[0]].is_cut:
            islands.append(Island(parts[members[0]], members))
    return tuple(islands)


def _groups(parts: Sequence[Part], shapes: np.ndarray) -> list[tuple[int, ...]]:
    """The sets of parts that meet, directly or through others."""
    sheets = np.array([part.sheet for part in parts])
    meets = (sheets[:, None] == sheets) & shapely.dwithin(shapes[:, None], shapes, _OVERLAP_MM)
    for _ in range(len(parts).bit_length()):
        meets = meets @ meets
    return sorted({tuple(np.flatnonzero(row).tolist()) for row in meets})


def _combined(parts: Sequence[Part], shapes: np.ndarray, members: tuple[int, ...]) -> list[Island]:
    copper = shapely.Polygon()
    for index in members:
        # A cut that is flush with an edge must also take what that edge gained.
        shape = shapes[index].buffer(_OVERLAP_MM * (1 + parts[index].is_cut), join_style="mitre")
        copper = copper.difference(shape) if parts[index].is_cut else copper.union(shape)
    sources = joined_edges([contour for index in members for contour in parts[index].contours])
    islands = []
    for piece in shapely.get_parts(copper):
        if piece.area <= 10 * _OVERLAP_MM * piece.length:
            continue
        outline = traced(piece.exterior, sources)
        holes = sorted((traced(ring, sources) for ring in piece.interiors), key=lambda hole: hole.sources)
        figure = Figure(outline.contour, tuple(hole.contour for hole in holes), sheet=parts[members[0]].sheet)
        islands.append(Island(figure, members, tuple(one.sources for one in (outline, *holes))))
    return sorted(islands, key=lambda island: island.edges)
