"""Cutting a board that is larger than a panel into tiles, along the lines between cells."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from ra_layout.design.fabrication import RULE_SLACK_MM
from ra_layout.findings import Finding
from ra_layout.layout.board import Board, Tile
from ra_layout.layout.model import Layout
from ra_layout.layout.room import corner_room, seats_in
from ra_layout.units import Floats, Ints

MAX_TILES = 1000
_BORDER_MM = 10.0
"""Of a panel, which the fab needs for its own tooling."""
_PINS_MM = (3.0, 2.0, 1.5, 1.0)


@dataclass(frozen=True, eq=False)
class _Piece:
    shape: shapely.Polygon
    cells: Ints
    clear_mm: float
    """From the copper to the nearest of its cuts."""
    numbers: tuple[tuple[int, int], ...]
    """Each axis that it was cut across, and its number along that."""


def with_tiles(layout: Layout) -> Layout:
    """As few as may be, of like size, and cut where the copper stands farthest back."""
    rules = layout.design.fabrication
    if not rules.exceeds_panel(*layout.board.size_mm):
        return layout
    usable_mm = [side - 2 * min(_BORDER_MM, side / 20) for side in rules.panel_mm]
    reach_mm = np.empty((layout.x_mm.size, 2))
    for stamp in layout.stamps:
        reach_mm[stamp.cells] = layout.design.cell.reach_mm(stamp.size_mm)
    whole = _Piece(shapely.Polygon(layout.board.outline_mm), np.arange(layout.x_mm.size), np.inf, ())
    # Strips first, and then each strip on its own, so that its cuts can go where its own cells are small.
    plans = [
        [
            tile
            for strip in _cut(layout, whole, reach_mm, axis, first)
            for tile in _cut(layout, strip, reach_mm, 1 - axis, second)
        ]
        for axis in (1, 0)
        for first, second in (usable_mm, usable_mm[::-1])
    ]
    plans = [
        plan for plan in plans if sum(piece.cells.size for piece in plan) == whole.cells.size and len(plan) <= MAX_TILES
    ]
    if not plans:
        message = f"The board cannot be cut between its cells into {MAX_TILES:,} tiles or fewer that fit a panel."
        return replace(layout, findings=(*layout.findings, Finding("warning", "tiles", message)))

    def clear_mm(plan: list[_Piece]) -> float:
        return min(rules.edge_clearance_mm - RULE_SLACK_MM, *(piece.clear_mm for piece in plan))

    best = min(
        plans, key=lambda plan: (clear_mm(plan) < rules.edge_clearance_mm - RULE_SLACK_MM, len(plan), -clear_mm(plan))
    )
    room, tiles = corner_room(layout), []
    for piece in best:
        outline = shapely.get_coordinates(shapely.orient_polygons(piece.shape))[:-1].round(6) + 0.0
        name = "R{}C{}".format(*(number for _, number in sorted(piece.numbers, reverse=True)))
        tiles.append(Tile(name, outline, _pins(room, outline, rules.hole_diameter_mm), piece.cells))
    findings = _on_tiles(tiles, clear_mm(best), rules.edge_clearance_mm)
    return replace(layout, tiles=tuple(tiles), findings=(*layout.findings, *findings))


def _cut(layout: Layout, piece: _Piece, reach_mm: Floats, axis: int, longest_mm: float) -> list[_Piece]:
    """Across one axis. A corner of the board that has no cell is left out."""
    centres, parts = (layout.x_mm, layout.y_mm)[axis][piece.cells], list[_Piece]()
    lines = _lines(layout, piece, centres, reach_mm[piece.cells, axis], axis, longest_mm)
    for (low, before_mm), (high, after_mm) in [*pairwise(lines)][:: -1 if axis else 1]:
        if (cells := piece.cells[(centres > low) & (centres < high)]).size:
            box = np.reshape(piece.shape.bounds, (2, 2))
            box[:, axis] = low, high
            shape, clear_mm = (
                piece.shape.intersection(shapely.box(*box.ravel())),
                min(piece.clear_mm, before_mm, after_mm),
            )
            parts.append(_Piece(shape, cells, clear_mm, (*piece.numbers, (axis, len(parts) + 1))))
    return parts


def _lines(layout: Layout, piece: _Piece, centres: Floats, reach_mm: Floats, axis: int, longest_mm: float) -> Floats:
    """Each cut's place and its distance from the copper, between the piece's two ends. Empty if there is no way."""
    board, pitch_mm, rules = layout.board, layout.design.aperture.pitch_mm, layout.design.fabrication
    line = np.rint((centres - centres.min()) / pitch_mm).astype(int)
    np.maximum.at(farthest_mm := np.zeros(line.max() + 1), line, reach_mm)
    places = centres.min() + pitch_mm * (np.arange(line.max()) + 0.5)
    clear_mm = pitch_mm / 2 - np.maximum(farthest_mm[:-1], farthest_mm[1:])
    holes = board.holes_mm[shapely.contains_xy(piece.shape, *board.holes_mm.T), axis]
    free = (np.abs(places[:, None] - holes) > board.hole_diameter_mm).all(axis=1)
    if board.mark_mm is not None and shapely.contains_xy(piece.shape, *board.mark_mm[0]):
        low, high = board.mark_mm[:, axis].min(), board.mark_mm[:, axis].max()
        free &= (places < low - rules.edge_clearance_mm) | (places > high + rules.edge_clearance_mm)
    first, last = ([end, np.inf] for end in piece.shape.bounds[axis::2])
    lines = np.vstack([first, np.column_stack([places, clear_mm])[free], last])
    # The shortest path from end to end: a cut that lacks clearance costs more than two that have it, and an
    # uneven width costs least.
    lack_mm = np.maximum(rules.edge_clearance_mm - RULE_SLACK_MM - lines[:, 1], 0)
    price = 1000 + 2500 * (lack_mm > 0) + 1000 * lack_mm
    cost, before = np.zeros(len(lines)), np.zeros(len(lines), int)
    for i in range(1, len(lines)):
        share = (lines[i, 0] - lines[:i, 0]) / longest_mm
        totals = np.where(share <= 1, cost[:i] + share**2, np.inf)
        before[i], cost[i] = totals.argmin(), totals.min() + price[i]
    chosen = [len(lines) - 1]
    while chosen[-1]:
        chosen.append(int(before[chosen[-1]]))
    return np.asarray(lines[chosen[::-1] if np.isfinite(cost[-1]) else []])


def _pins(room: Floats, outline_mm: Floats, widest_mm: float) -> Floats:
    """Towards three of the tile's corners, so that it fits its place one way round only."""
    for diameter_mm in (size for size in _PINS_MM if size <= max(widest_mm, _PINS_MM[-1])):
        if len(seats := seats_in(room, outline_mm, diameter_mm)) > 1:
            chosen = np.unique((seats @ np.array([[1, -1, 1], [1.01, -1.01, -1.01]])).argmax(axis=0))
            return np.column_stack([seats[chosen], np.full(chosen.size, diameter_mm)])
    return np.empty((0, 3))


def _on_tiles(tiles: list[Tile], clear_mm: float, limit_mm: float) -> list[Finding]:
    findings = []
    if clear_mm < limit_mm - RULE_SLACK_MM:
        message = (
            f"Between tiles the copper comes within {clear_mm:.3f} mm of the cut, and the limit is {limit_mm:g} mm. "
            "Agree that with the fab, or lower the top of element.size_range_mm."
        )
        findings.append(Finding("warning", "tiles", message, measured=float(clear_mm), limit=limit_mm))
    if bare := [tile.name for tile in tiles if not len(tile.pins_mm)]:
        message = (
            f"The copper leaves no room for alignment holes in {', '.join(bare[:12])}. Align such tiles by their "
            "edges, or lower fabrication.hole_clearance_mm."
        )
        findings.append(Finding("warning", "tiles", message, len(bare)))
    return findings


def tile_layout(layout: Layout, tile: Tile) -> Layout:
    """One tile, as a layout of its own for the writers."""
    arrays = ("x_mm", "y_mm", "size_mm", "required_phase_deg", "achieved_phase_deg")
    own = {name: getattr(layout, name)[tile.cells] for name in arrays}
    return replace(layout, board=_within(layout.board, tile.outline_mm, tile.pins_mm), tiles=(), **own)


def tiled_board(layout: Layout) -> Board:
    """The tiles laid together. They lack any corner of the board that has no cell."""
    whole = shapely.union_all([shapely.Polygon(tile.outline_mm) for tile in layout.tiles], grid_size=1e-5)
    outline = shapely.get_coordinates(shapely.orient_polygons(whole).exterior)[:-1]
    return _within(layout.board, outline, np.vstack([tile.pins_mm for tile in layout.tiles]))


def _within(board: Board, outline_mm: Floats, pins_mm: Floats) -> Board:
    shape = shapely.Polygon(outline_mm)
    marked = board.mark_mm is not None and shapely.contains_xy(shape, *board.mark_mm[0])
    holes = board.holes_mm[shapely.contains_xy(shape, *board.holes_mm.T)]
    return Board(outline_mm, holes, board.hole_diameter_mm, board.mark_mm if marked else None, pins_mm)
