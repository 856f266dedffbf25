"""Where the copper leaves room for a hole: at the corners between cells."""

import numpy as np
import shapely

from ra_layout.element.parts import polygon
from ra_layout.layout.lattice import lattice_index
from ra_layout.layout.model import Layout
from ra_layout.units import Floats

# Beyond the rules, so that rounding in a file format cannot break one.
_SLACK_MM = 0.005


def corner_room(layout: Layout) -> Floats:
    """For each corner: x, y, and the diameter of the largest hole that keeps clear of copper and other holes."""
    pitch_mm, board, rules = layout.design.aperture.pitch_mm, layout.board, layout.design.fabrication
    corner, clear_mm = shapely.Point(pitch_mm / 2, pitch_mm / 2), np.empty(layout.x_mm.size)
    for stamp in layout.stamps:  # an element is symmetric, so it is as near to all four of its corners
        clear_mm[stamp.cells] = min(polygon(part).distance(corner) for part in stamp.parts)
    column, row = lattice_index(layout.x_mm, layout.y_mm, pitch_mm)
    cells = np.full((column.max() + 3, row.max() + 3), float(pitch_mm))
    cells[column + 1, row + 1] = clear_mm
    room_mm = np.minimum.reduce([cells[:-1, :-1], cells[1:, :-1], cells[:-1, 1:], cells[1:, 1:]])
    steps = np.indices(room_mm.shape).reshape(2, -1).T - 0.5
    places, room_mm = (steps * pitch_mm + [layout.x_mm.min(), layout.y_mm.min()]).round(3), room_mm.ravel()
    if board.mark_mm is not None:
        room_mm = np.minimum(room_mm, shapely.distance(shapely.points(places), shapely.Polygon(board.mark_mm)))
    for hole in board.holes_mm:
        room_mm = np.minimum(room_mm, np.linalg.norm(places - hole, axis=1) - board.hole_diameter_mm)
    return np.column_stack([places, 2 * (room_mm - rules.hole_clearance_mm - _SLACK_MM)])


def seats_in(room: Floats, outline_mm: Floats, diameter_mm: float) -> Floats:
    """The corners that take a hole of this size, with a web of its own radius to the edge."""
    inside = shapely.Polygon(outline_mm).buffer(-diameter_mm)
    near = ((room[:, :2] > outline_mm.min(axis=0)) & (room[:, :2] < outline_mm.max(axis=0))).all(axis=1)
    places = room[near & (room[:, 2] >= diameter_mm), :2]
    return np.asarray(places[shapely.contains_xy(inside, *places.T)])
