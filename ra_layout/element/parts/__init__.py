"""The copper shapes that families are made of, centred on the cell. The solver and the writers share them.

A part's `loops` are its outline and then its hole, and its `pieces` are the same copper without holes. Each is an
(n, 2) array in mm, anticlockwise, without the first corner repeated. Sheet n lies on the top face of the nth layer.
"""

from typing import TypeAlias

import numpy as np
import shapely

from ra_layout.element.parts.circular import Circular
from ra_layout.element.parts.straight import Patch, Ring, Star
from ra_layout.units import Floats

__all__ = ["Circular", "Part", "Patch", "Ring", "Star", "gap_mm", "polygon", "reach_mm"]

Part: TypeAlias = Ring | Patch | Star | Circular
"""The solver takes only parts that are `symmetric`: their own mirror images in x and in y."""


def polygon(part: Part) -> shapely.Polygon:
    outline, *holes = part.loops
    return shapely.Polygon(outline, holes)


def reach_mm(part: Part) -> Floats:
    """From the cell's centre, along x and along y."""
    return np.asarray(np.abs(part.loops[0]).max(axis=0))


def gap_mm(first: Part, second: Part) -> float:
    if isinstance(first, Circular) and isinstance(second, Circular):
        return max((first.inner_mm or 0) - second.outer_mm, (second.inner_mm or 0) - first.outer_mm, 0.0)
    return float(polygon(first).distance(polygon(second)))
