"""The copper shapes that elements are made of. The solver and the writers share them."""

from math import dist

from ra_layout.element.parts.base import Part, polygon, reach_mm
from ra_layout.element.parts.circular import Circular
from ra_layout.element.parts.contour import Contour
from ra_layout.element.parts.figure import Figure
from ra_layout.element.parts.straight import Patch, Ring, Star

__all__ = ["Circular", "Contour", "Figure", "Part", "Patch", "Ring", "Star", "gap_mm", "polygon", "reach_mm"]


def gap_mm(first: Part, second: Part) -> float:
    if isinstance(first, Circular) and isinstance(second, Circular):
        apart_mm = dist(first.centre_mm, second.centre_mm)
        beside_mm = apart_mm - first.outer_mm - second.outer_mm
        within_mm = max((first.inner_mm or 0) - second.outer_mm, (second.inner_mm or 0) - first.outer_mm) - apart_mm
        return max(beside_mm, within_mm, 0.0)
    return float(polygon(first).distance(polygon(second)))
