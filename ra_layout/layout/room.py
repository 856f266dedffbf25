"""How much room the copper leaves: for a hole at the corners between cells, and from one cell to the next."""

import numpy as np
import shapely

from ra_layout.element.lattice import Lattice
from ra_layout.element.parts import polygon
from ra_layout.element.parts.contour import as_pairs
from ra_layout.element.variables import spanning
from ra_layout.layout.model import Layout
from ra_layout.units import Floats, Ints

# Beyond the rules, so that rounding in a file format cannot break one.
_SLACK_MM = 0.005
_NEAR_PITCHES = 2
"""Copper reaches one pitch from its cell's centre at most, so cells that are farther apart cannot meet."""


def lattice_points_mm(layout: Layout) -> Floats:
    """[point, x or y]: the cells' centres, and then those of the empty cells."""
    return np.vstack([np.column_stack([layout.x_mm, layout.y_mm]), layout.empty_mm])


def copper_offset_mm(layout: Layout) -> Floats:
    """[x or y]: from a cell's centre to the middle of all that its copper may cover. Its walls are taken round that."""
    hull_mm = layout.design.cell.hull_mm(layout.variables)
    return np.asarray(((hull_mm.min(axis=0) + hull_mm.max(axis=0)) / 2).round(3))


def corner_room(layout: Layout) -> Floats:
    """For each corner: x, y, and the diameter of the largest hole that keeps clear of copper and other holes."""
    board = layout.board
    places, room_mm = _from_the_copper(layout)
    reach_mm = room_mm.max(initial=0) + board.hole_diameter_mm  # what is farther from a corner takes no room from it
    if board.mark_mm is not None:
        near = _within(places, board.mark_mm.min(axis=0) - reach_mm, board.mark_mm.max(axis=0) + reach_mm)
        apart_mm = shapely.distance(shapely.points(places[near]), shapely.Polygon(board.mark_mm))
        room_mm[near] = np.minimum(room_mm[near], apart_mm)
    for hole in board.holes_mm:
        near = _within(places, hole - reach_mm, hole + reach_mm)
        room_mm[near] = np.minimum(room_mm[near], np.linalg.norm(places[near] - hole, axis=1) - board.hole_diameter_mm)
    return np.column_stack([places, 2 * (room_mm - layout.design.fabrication.hole_clearance_mm - _SLACK_MM)])


def _within(places_mm: Floats, low_mm: Floats, high_mm: Floats) -> Ints:
    """Those of the places [place, x or y] that lie inside the box with these corners."""
    x_mm, y_mm = places_mm.T
    return np.flatnonzero((x_mm > low_mm[0]) & (x_mm < high_mm[0]) & (y_mm > low_mm[1]) & (y_mm < high_mm[1]))


def _own_corners_mm(lattice: Lattice) -> Floats:
    """[corner, x or y] from a cell's centre, such that each corner belongs to one cell.

    On a triangular lattice they are the middles of the triangles.
    """
    in_pitches = [[0, -2 / 3], [0, 2 / 3]] if lattice.is_triangular else [[-0.5, -0.5]]
    return np.asarray(in_pitches * lattice.pitches_mm)


def _from_the_copper(layout: Layout) -> tuple[Floats, Floats]:
    """The corners [corner, x or y] among the cells and round them, and how far each is from any cell's copper."""
    lattice = layout.design.lattice
    points_mm = lattice_points_mm(layout)
    corners_mm = _own_corners_mm(lattice)
    offset_mm = copper_offset_mm(layout)
    shifts = np.vstack([[0, 0], lattice.shifts_within((_NEAR_PITCHES + 1) * lattice.pitches_mm)])
    margin = np.abs(shifts).max(axis=0)
    places = lattice.places(*points_mm.T).T + margin
    most_mm = lattice.pitches_mm.min()

    # [column, row, corner], on the lattice's grid with a margin round it.
    room_mm = np.full((*(places.max(axis=0) + margin + 1), len(corners_mm)), most_mm, float)
    coppers = np.array([shapely.GeometryCollection([*map(polygon, stamp.parts)]) for stamp in layout.stamps])
    cells = np.concatenate([stamp.cells for stamp in layout.stamps])
    counts = [stamp.cells.size for stamp in layout.stamps]
    anywhere = shapely.box(*shapely.total_bounds(coppers))
    for shift in shifts:
        columns, rows = (places[cells] + shift).T
        for number, corner in enumerate(shapely.points(shift * lattice.steps_mm + corners_mm + offset_mm)):
            if corner.distance(anywhere) < most_mm:
                clear_mm = np.repeat(shapely.distance(coppers, corner), counts)
                room_mm[columns, rows, number] = np.minimum(room_mm[columns, rows, number], clear_mm)

    grid = np.indices(room_mm.shape[:2]).reshape(2, -1).T
    is_point = lattice.holds(*(grid - places[0]).T)
    steps = (grid[is_point] - margin)[:, None] + corners_mm / lattice.steps_mm
    spots_mm = (steps * lattice.steps_mm + points_mm.min(axis=0)).reshape(-1, 2)
    beyond_mm = np.abs(spots_mm - spots_mm.clip(points_mm.min(axis=0), points_mm.max(axis=0)))
    is_near = (beyond_mm < 0.75 * lattice.pitches_mm).all(axis=1)
    return (spots_mm[is_near] + offset_mm).round(3), room_mm.reshape(len(grid), -1)[is_point].ravel()[is_near]


def seats_in(room: Floats, outline_mm: Floats, diameter_mm: float) -> Floats:
    """The corners that take a hole of this size, with a web of its own radius to the edge."""
    inside = shapely.Polygon(outline_mm).buffer(-diameter_mm)
    near = room[_within(room[:, :2], outline_mm.min(axis=0), outline_mm.max(axis=0))]
    places = near[near[:, 2] >= diameter_mm, :2]
    return np.asarray(places[shapely.contains_xy(inside, *places.T)])


def least_gap_between_cells_mm(layout: Layout, most_mm: float) -> float:
    """The least gap from one cell's copper to another's on this board, or `most_mm` if none is less."""
    cell = layout.design.cell
    lattice = cell.lattice
    hull_mm = cell.hull_mm(spanning(cell.names, layout.values))
    shifts = lattice.shifts_within(_NEAR_PITCHES * lattice.pitches_mm)
    shifts = shifts[: len(shifts) // 2]  # the rest lie opposite
    # Along any direction, two cells are at least their shift less the hull's width apart.
    directions = as_pairs(np.exp(1j * np.radians(np.arange(0, 180, 5)))).T
    at_least_mm = np.abs(shifts * lattice.steps_mm @ directions) - np.ptp(hull_mm @ directions, axis=0)
    may_be_nearer = at_least_mm.max(axis=1) < most_mm - 1e-6
    for sheet in cell.sheets if may_be_nearer.any() else ():
        coppers = np.empty(layout.x_mm.size, object)
        for stamp in layout.stamps:
            outlines = [shapely.Polygon(part.loops[0]) for part in stamp.parts if part.sheet == sheet]
            coppers[stamp.cells] = shapely.GeometryCollection(outlines)
        for shift in shifts[may_be_nearer]:
            ones, others = coppers[lattice.pairs(layout.x_mm, layout.y_mm, shift)]
            most_mm = _least_gap_mm(ones, others, shift * lattice.steps_mm, most_mm)
    return most_mm


def _least_gap_mm(ones: np.ndarray, others: np.ndarray, shift_mm: Floats, most_mm: float) -> float:
    """Between each of `ones` and the one of `others` that stands at this shift from it. Near boxes go first."""
    boxes = shapely.bounds(ones).reshape(-1, 2, 2)
    other_boxes = shapely.bounds(others).reshape(-1, 2, 2) + shift_mm
    apart_mm = np.maximum(boxes[:, 0] - other_boxes[:, 1], other_boxes[:, 0] - boxes[:, 1]).clip(min=0)
    at_least_mm = np.hypot(*apart_mm.T)
    for pair in np.argsort(at_least_mm):
        if at_least_mm[pair] >= most_mm:
            break
        shapely.prepare(ones[pair])
        other = shapely.transform(others[pair], lambda points_mm: points_mm + shift_mm)
        most_mm = min(most_mm, shapely.shortest_line(ones[pair], other).length)
    return most_mm
