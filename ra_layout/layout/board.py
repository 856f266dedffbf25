"""The board round the cells: outline, spacer holes and orientation mark."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from ra_layout.design import Design
from ra_layout.element.stackup import needs_holes
from ra_layout.element.variables import Variables
from ra_layout.errors import InputError
from ra_layout.layout.lattice import cell_centres
from ra_layout.units import Floats, Ints

# The letter F, in strokes, about its centre: it differs from each of its turns and mirror images.
_LETTER_F = np.array([[0, 0], [1, 0], [1, 2], [2.5, 2], [2.5, 3], [1, 3], [1, 4], [3, 4], [3, 5], [0, 5]]) - [
    1.5,
    2.5,
]
_MARK_BEARING_DEG = 70.0
_HOLE_SPACING_MM = 150.0
_DETOURS = np.array(sorted(np.linspace(-1, 1, 201).round(6), key=abs))
"""From the spot that a hole or the mark wants, as shares of the farthest that it may go. The least are first."""
_GROWTH_STEP_MM = 0.5
_CHORD_ERROR_MM = 0.005
# Beyond the rules, so that rounding in a file format cannot break one.
_SLACK_MM = 0.02


@dataclass(frozen=True, eq=False)
class Board:
    """Seen from the feed, centred on the aperture. Loops are anticlockwise and do not repeat a corner."""

    outline_mm: Floats
    """A polygon, which is convex unless it is a tile's. A round board is within 5 micrometres of its curve."""
    holes_mm: Floats
    """Centres, (n, 2)."""
    hole_diameter_mm: float
    mark_mm: Floats | None
    """A copper letter F that reads properly from the feed, with +y up."""
    pins_mm: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """A tile's alignment holes: x, y and diameter."""
    pieces_mm: tuple[Floats, ...] = ()
    """The outlines of the coupons that are routed from a panel."""

    @property
    def drills_mm(self) -> Floats:
        """Every hole: x, y and diameter."""
        return np.vstack([np.insert(self.holes_mm, 2, self.hole_diameter_mm, axis=1), self.pins_mm])

    @property
    def size_mm(self) -> tuple[float, float]:
        width, height = np.ptp(self.outline_mm, axis=0)
        return float(width), float(height)


@dataclass(frozen=True, eq=False)
class Tile:
    """A piece of a board that is larger than a panel. It keeps the whole antenna's coordinates."""

    name: str
    """Such as R1C2: rows count down from +y, and columns from -x."""
    outline_mm: Floats
    pins_mm: Floats
    cells: Ints


def plan_board(design: Design, variables: Variables) -> tuple[Floats, Floats, Board]:
    """Cell centres and their board. Every cell is given room for the copper of any values within these ranges."""
    x, y = cell_centres(design.aperture)
    hull = design.cell.hull_mm(variables)
    centres = np.column_stack([x, y])
    margin_mm = design.fabrication.edge_clearance_mm + _SLACK_MM
    if design.aperture.outline == "fixed":
        centres, board = _trim(design, centres, hull, margin_mm)
    else:
        board = _grow(design, centres, hull, margin_mm)
    return centres[:, 0].copy(), centres[:, 1].copy(), board


def _grow(design: Design, centres: Floats, hull: Floats, margin_mm: float) -> Board:
    """The smallest board, in half millimetres, that clears the copper and seats the holes and the mark."""
    aperture = shapely.Polygon(_outline(design, 0.0))
    deep = shapely.contains_xy(aperture.buffer(-2 * design.lattice.pitches_mm.max()), *centres.T)
    copper = shapely.polygons(centres[~deep, None] + hull)
    extent, cells = shapely.GeometryCollection(list(copper)).convex_hull, shapely.STRtree(copper)
    growth_mm = 0.0
    while True:
        outline = _outline(design, growth_mm)
        if shapely.Polygon(outline).buffer(-margin_mm).contains(extent):
            board, _ = _furnish(design, outline, cells, may_displace=False)
            if board:
                return board
        growth_mm += _GROWTH_STEP_MM * (1 + growth_mm // 50)


def _trim(design: Design, centres: Floats, hull: Floats, margin_mm: float) -> tuple[Floats, Board]:
    """The aperture as the board, less the cells that cross its edge or stand on a hole or the mark."""
    outline = _outline(design, 0.0)
    inside = shapely.Polygon(outline).buffer(-margin_mm)
    copper = shapely.polygons(centres[:, None] + hull)
    shapely.prepare(inside)
    fits = shapely.contains(inside, copper)
    board, displaced = _furnish(design, outline, shapely.STRtree(copper[fits]), may_displace=True)
    centres = np.delete(centres[fits], displaced, axis=0)
    if board is None or not len(centres):
        raise InputError(
            "aperture.outline: no cell fits on this fixed board beside its holes and mark. "
            'Make it larger, set outline = "grow", or set fabrication.holes = 0.'
        )
    return centres, board


def _outline(design: Design, growth_mm: float) -> Floats:
    half = np.divide(design.aperture.extent_mm, 2) + growth_mm
    if design.aperture.shape == "rectangle":
        return np.asarray(half * np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]))
    corners = 4 * max(8, int(np.ceil(np.pi / 4 * np.sqrt(half.max() / (2 * _CHORD_ERROR_MM)))))
    angle = 2 * np.pi * np.arange(corners) / corners
    return np.asarray((half * np.column_stack([np.cos(angle), np.sin(angle)])).round(4) + 0.0)


def _furnish(
    design: Design, outline: Floats, cells: shapely.STRtree, may_displace: bool
) -> tuple[Board | None, list[int]]:
    """Seat the holes and the mark along the edge. Gives the board, if they fit, and the cells in their way."""
    rules = design.fabrication
    shape = shapely.Polygon(outline)
    holes = rules.holes
    if holes is None:
        holes = 4 * int(np.ceil(shape.length / (4 * _HOLE_SPACING_MM))) if needs_holes(design.cell) else 0
    stroke_mm = max(1.5 * rules.min_trace_mm, 1.5 * rules.min_gap_mm, min(design.lattice.mean_pitch_mm / 16, 1.5), 0.45)
    hole_mm = rules.hole_diameter_mm / 2 + rules.hole_clearance_mm + _SLACK_MM
    mark_mm = stroke_mm * 3 + max(rules.edge_clearance_mm, rules.min_gap_mm) + _SLACK_MM
    # Each wants a clear disc, near a fraction of the way round the edge from +x.
    wanted = [(hole_mm, (i + 0.5) / holes, 0.25 / holes) for i in range(holes)]
    wanted += [(mark_mm, _MARK_BEARING_DEG / 360, 0.125)] if rules.mark else []
    seats, radii, displaced = np.empty((0, 2)), np.empty(0), []
    for radius_mm, fraction, freedom in wanted:
        # Seats round to 0.1 mm, so stand that much further in. A hole keeps a web of its own radius.
        track = shape.buffer(-max(radius_mm, rules.hole_diameter_mm * (len(seats) < holes)) - 0.1)
        if track.is_empty:
            return None, []
        path = shapely.orient_polygons(track).exterior
        start = path.project(shapely.Point(outline[:, 0].max(), 0), normalized=True)
        for detours in (_DETOURS[:1], _DETOURS):  # the wanted spot itself is mostly free
            points = path.interpolate((start + fraction + freedom * detours) % 1, normalized=True)
            spots = shapely.get_coordinates(points).round(1) + 0.0
            apart = (np.linalg.norm(spots[:, None] - seats, axis=2) > radius_mm + radii).all(axis=1)
            spot, cell = cells.query(shapely.points(spots), "dwithin", radius_mm)
            in_the_way = np.where(apart, np.bincount(spot, minlength=len(spots)), np.inf)
            if not in_the_way.all():
                break
        best = int(in_the_way.argmin())
        if not apart[best] or (in_the_way[best] and not may_displace):
            return None, []
        seats, radii = np.vstack([seats, spots[best]]), np.append(radii, radius_mm)
        displaced += cell[spot == best].tolist()
    mark = (seats[-1] + stroke_mm * _LETTER_F).round(4) if rules.mark else None
    return Board(outline, seats[:holes], rules.hole_diameter_mm, mark), displaced
