"""What every part provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import shapely

from ra_layout.element.parts.contour import Contour, placed_points
from ra_layout.units import Floats

CENTRE = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Part(ABC):
    """One connected shape on one sheet, in mm about its cell's centre. Sheet n lies on top of the nth layer."""

    sheet: int = field(default=1, kw_only=True)
    is_cut: bool = field(default=False, kw_only=True)
    """Whether it takes copper away from the parts that are listed before it."""

    @property
    @abstractmethod
    def contours(self) -> tuple[Contour, ...]:
        """Its outline and then its holes, each anticlockwise, with true arcs."""

    @property
    @abstractmethod
    def hole_free_contours(self) -> tuple[Contour, ...]:
        """The same copper as pieces that meet along their edges and have no holes."""

    @property
    @abstractmethod
    def drawable(self) -> bool:
        """False if it has no width, or crosses itself."""

    @property
    @abstractmethod
    def width_mm(self) -> float:
        """Of its narrowest copper."""

    @abstractmethod
    def grown(self, edge_mm: float) -> Self:
        """With every edge moved outwards from the copper by `edge_mm`."""

    @abstractmethod
    def placed(self, turn_deg: float, shift_mm: tuple[float, float] = CENTRE) -> Self:
        """Turned anticlockwise about the cell's centre, and then moved."""

    @property
    def slot_mm(self) -> float:
        """The narrowest gap between two of its own edges."""
        return np.inf

    @property
    def has_arcs(self) -> bool:
        return any(contour.has_arcs for contour in self.contours)

    @property
    def loops(self) -> tuple[Floats, ...]:
        """`contours` as polygons [corner, x or y]."""
        return tuple(contour.polygon_mm for contour in self.contours)

    @property
    def pieces(self) -> tuple[Floats, ...]:
        """`hole_free_contours` as polygons."""
        return tuple(contour.polygon_mm for contour in self.hole_free_contours)

    @property
    def area_mm2(self) -> float:
        outline, *holes = self.contours
        return outline.area_mm2 - sum(hole.area_mm2 for hole in holes)


def polygon(part: Part) -> shapely.Polygon:
    outline, *holes = part.loops
    return shapely.Polygon(outline, holes)


def reach_mm(part: Part) -> Floats:
    """From the cell's centre, along x and along y."""
    return np.asarray(np.abs(part.loops[0]).max(axis=0))


def placed_centre(
    centre_mm: tuple[float, float], turn_deg: float, shift_mm: tuple[float, float]
) -> tuple[float, float]:
    x_mm, y_mm = placed_points(np.array(centre_mm), turn_deg, shift_mm).tolist()
    return x_mm, y_mm
