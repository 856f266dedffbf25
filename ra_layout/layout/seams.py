"""The lines along which a board can be cut between its cells, and how far the copper stands back from them.

A seam follows the cells' walls. *Across axis 0* it parts two of the grid's columns, and *across axis 1* two rows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from ra_layout.element.lattice import Lattice
from ra_layout.layout.model import Layout
from ra_layout.layout.room import copper_offset_mm, lattice_points_mm
from ra_layout.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Walls:
    """Convex cells that fill the plane. Their corners are (+-x/2, +-h) and (0, +-(y - h)), for the pitches x and y.

    With h = y/2 they are bricks. A triangular lattice also takes a smaller h, which gives hexagons.
    """

    lattice: Lattice
    half_side_mm: float
    """h."""
    centres_mm: Floats
    """[point, x or y] of the walls round each cell, and then round each empty one."""
    past_mm: Floats
    """[point, column or row or slant, low or high]: how far the copper reaches past the walls on that side.

    It is negative for copper that stands back. The slanting walls are those on the low or the high side in x.
    """

    @classmethod
    def choices(cls, layout: Layout) -> list[Self]:
        """Bricks first, as their seams are the straighter."""
        lattice = layout.design.lattice
        offset_mm = copper_offset_mm(layout)
        half_sides_mm = [lattice.y_mm / 2]
        if lattice.is_triangular:
            # Each wall then lies halfway between two cells, unless the rows are very close.
            half_sides_mm.append(max(lattice.y_mm / 2 - lattice.x_mm**2 / (8 * lattice.y_mm), lattice.y_mm / 8))
        centres_mm = lattice_points_mm(layout) + offset_mm
        return [cls(lattice, one, centres_mm, _past_mm(layout, one, offset_mm)) for one in half_sides_mm]

    def swing_mm(self, axis: int) -> float:
        """How far a seam strays to either side of its middle line."""
        if axis == 0:
            return self.lattice.x_mm / 4 if self.lattice.is_triangular else 0.0
        return self.lattice.y_mm / 2 - self.half_side_mm

    def seams(self, points: Ints, axis: int) -> tuple[Floats, Floats]:
        """The middle line of each seam among these points, and its least distance from their copper.

        That is negative if it would cut copper.
        """
        step_mm = self.lattice.steps_mm[axis]
        centres_mm = self.centres_mm[points, axis]
        line = np.rint((centres_mm - centres_mm.min()) / step_mm).astype(int)
        # [line, kind of wall, low or high], with two bare lines at either end.
        past_mm = np.full((line.max() + 5, *self.past_mm.shape[1:]), -np.inf)
        np.maximum.at(past_mm, line + 2, self.past_mm[points])
        seam = np.arange(line.max()) + 2

        def beside(kind: int, lines_away: int) -> Floats:
            return np.asarray(np.maximum(past_mm[seam - lines_away, kind, 1], past_mm[seam + 1 + lines_away, kind, 0]))

        if axis == 0 and self.lattice.is_triangular:
            # The seam passes round three sides of the nearest column's cells, and one side of the next column's.
            worst_mm = np.max([beside(0, 0), beside(2, 0), beside(0, 1), beside(0, 2) - step_mm], axis=0)
        else:
            worst_mm = np.maximum(beside(axis, 0), beside(axis, 1) - step_mm + 2 * self.swing_mm(axis))
        return centres_mm.min() + step_mm * (np.arange(line.max()) + 0.5), -worst_mm

    def between(self, shape: shapely.Polygon, axis: int, low_mm: float, high_mm: float) -> shapely.Geometry:
        """The part of the shape between two seams, each given by its middle line or by the shape's own end."""
        box = np.reshape(shape.bounds, (2, 2))
        if not self.swing_mm(axis):
            box[:, axis] = low_mm, high_mm
            band = shapely.box(*box.ravel())
        else:
            far_mm = 2 * self.lattice.pitches_mm[axis]
            low_mm -= far_mm * (low_mm == box[0, axis])
            high_mm += far_mm * (high_mm == box[1, axis])
            low, high = (self._zigzag_mm(axis, middle_mm, box[:, 1 - axis]) for middle_mm in (low_mm, high_mm))
            band = shapely.Polygon(np.vstack([low, high[::-1]]))
        # Two zigzags share a wall where they cross, and rounding must leave no sliver along it.
        return shape.intersection(band, grid_size=1e-6 if self.lattice.is_triangular else None)

    def _zigzag_mm(self, axis: int, middle_mm: float, span_mm: Floats) -> Floats:
        """[corner, x or y] of one seam, from before the start of this span along it to past its end."""
        first_mm = self.centres_mm[0]
        steps_mm = self.lattice.steps_mm
        start, end = np.rint((span_mm - first_mm[1 - axis]) / steps_mm[1 - axis]).astype(int)
        along = np.arange(start - 2, end + 3)
        line_before = np.floor((middle_mm - first_mm[axis]) / steps_mm[axis])
        # It swings outwards where the line before it holds a cell.
        across_mm = middle_mm + self.swing_mm(axis) * np.where(self.lattice.holds(along, line_before), 1, -1)
        along_mm = first_mm[1 - axis] + along * steps_mm[1 - axis]
        if axis == 1:
            return np.column_stack([along_mm, across_mm])
        wall_ends_mm = np.add.outer(along_mm, [-self.half_side_mm, self.half_side_mm])
        return np.column_stack([np.repeat(across_mm, 2), wall_ends_mm.ravel()])


def _past_mm(layout: Layout, half_side_mm: float, offset_mm: Floats) -> Floats:
    """`Walls.past_mm`. Past the wall n . p = d, the copper reaches by the greatest n . p - d over its corners p."""
    lattice = layout.design.lattice
    slant = np.array([lattice.y_mm - 2 * half_side_mm, lattice.x_mm / 2])
    slant /= np.hypot(*slant)
    # Left, right, and then the lower left, lower right, upper left and upper right.
    normals = np.vstack([[-1, 0], [1, 0], slant * [[-1, -1], [1, -1], [-1, 1], [1, 1]]])
    distances_mm = np.array([lattice.x_mm / 2] * 2 + [slant[1] * (lattice.y_mm - half_side_mm)] * 4)
    past_mm = np.full((layout.x_mm.size + len(layout.empty_mm), len(normals)), -np.inf)
    for stamp in layout.stamps:
        corners_mm = np.vstack([part.loops[0] for part in stamp.parts]) - offset_mm
        past_mm[stamp.cells] = (corners_mm @ normals.T).max(axis=0) - distances_mm
    slants_mm = past_mm[:, 2:].reshape(-1, 2, 2)
    return np.stack([past_mm[:, :2], slants_mm.max(axis=2), slants_mm.max(axis=1)], axis=1)
