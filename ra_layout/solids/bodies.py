"""What the models are made of: flat outlines, raised into bodies of one material."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
import shapely

from ra_layout.element.parts import Circular, Contour
from ra_layout.units import Floats


@dataclass(frozen=True)
class Material:
    name: str
    """ASCII letters and digits, which every program takes."""
    permittivity: float = 1.0
    loss_tangent: float = 0.0
    conductivity_s_per_m: float | None = None
    """Of a metal that has loss."""


VACUUM = Material("Vacuum")
PERFECT_CONDUCTOR = Material("PEC")
NYLON = Material("Nylon", permittivity=3.0, loss_tangent=0.01)


@dataclass(frozen=True)
class Circle:
    radius_mm: float
    centre_mm: tuple[float, float] = (0.0, 0.0)


Loop: TypeAlias = Circle | Contour
"""A whole circle, or straight edges and true arcs that run anticlockwise."""


@dataclass(frozen=True, eq=False)
class Body:
    """An outline less its holes, between two heights. If these are equal it is a sheet, of no thickness."""

    name: str
    material: Material
    outline: Loop
    holes: tuple[Loop, ...]
    bottom_mm: float
    top_mm: float

    @property
    def thickness_mm(self) -> float:
        return self.top_mm - self.bottom_mm

    @property
    def loops(self) -> tuple[Loop, ...]:
        return self.outline, *self.holes

    def moved(self, shift_mm: Floats) -> Self:
        """Along x and y."""
        x_mm, y_mm = shift_mm.tolist()

        def moved_loop(loop: Loop) -> Loop:
            if isinstance(loop, Circle):
                return Circle(loop.radius_mm, (loop.centre_mm[0] + x_mm, loop.centre_mm[1] + y_mm))
            return loop.placed(0.0, (x_mm, y_mm))

        return replace(self, outline=moved_loop(self.outline), holes=tuple(map(moved_loop, self.holes)))

    def shares_height_with(self, other: "Body") -> bool:
        """Whether they overlap in z by more than a face."""
        return min(self.top_mm, other.top_mm) - max(self.bottom_mm, other.bottom_mm) > 1e-9


def contour_of(loop: Loop) -> Contour:
    """A circle becomes four arcs."""
    return Circular(loop.radius_mm, centre_mm=loop.centre_mm).contours[0] if isinstance(loop, Circle) else loop


def footprint(body: Body) -> shapely.Polygon:
    """Seen from above, with its arcs as chords."""
    outline, *holes = (contour_of(loop).polygon_mm for loop in body.loops)
    return shapely.Polygon(outline, holes)


def curve_lengths_mm(loop: Loop) -> Floats:
    """Of each edge. A circle is one edge."""
    return np.array([2 * np.pi * loop.radius_mm]) if isinstance(loop, Circle) else loop.edges.lengths_mm
