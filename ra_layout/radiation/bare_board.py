"""The board where it has no copper, which reflects too: in empty cells, and round the cells.

A feed lights the margin weakly, and it is left out. A plane wave lights it as strongly as the cells, and there it adds
to the mirror reflection. It is counted as more cells of the same lattice, each weighted by the share of it that is
board. Empty cells count under any feed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from ra_layout.layout.model import Site
from ra_layout.radiation.footprint import Footprint
from ra_layout.radiation.reflection import bare_wave
from ra_layout.radiation.shadow import seen_in_pattern
from ra_layout.units import Complexes, Floats

_LEAST_COVER = 1e-6


@dataclass(frozen=True, eq=False)
class BareBoard:
    """The points of the lattice that hold no copper, and whose footprints lie at least partly on the board."""

    x_mm: Floats
    y_mm: Floats
    wave: Complexes
    """[x or y, point]: the reflected power-normalised wave in 1/mm, averaged over the point's footprint."""
    seen: Floats
    """The share of each footprint that the feed does not hide."""


NO_BOARD = BareBoard(np.empty(0), np.empty(0), np.empty((2, 0), complex), np.empty(0))


def bare_board(site: Site, frequency_ghz: float) -> BareBoard:
    if site.design.feed.is_plane_wave:
        x_mm, y_mm, cover = _bare_footprints(site)
    else:
        x_mm, y_mm = site.empty_mm.T
        cover = np.ones(x_mm.size)
    if not x_mm.size:
        return NO_BOARD
    wave = cover * bare_wave(site, frequency_ghz, x_mm, y_mm)
    return BareBoard(x_mm, y_mm, wave, seen_in_pattern(site, x_mm, y_mm))


@lru_cache(maxsize=2)
def _bare_footprints(site: Site) -> tuple[Floats, Floats, Floats]:
    """Their centres' x and y, and the share of each that is board."""
    lattice = site.design.lattice
    cells_mm = np.column_stack([site.x_mm, site.y_mm])
    # Count in the grid's steps from the first cell, so that the lattice's points are whole numbers.
    outline = (site.board.outline_mm - cells_mm[0]) / lattice.steps_mm
    corners = Footprint(lattice).corners_mm / lattice.steps_mm
    first = np.floor(outline.min(axis=0)).astype(int)
    last = np.ceil(outline.max(axis=0)).astype(int)
    is_bare = np.ones(last - first + 1, bool)
    column, row = (np.rint((cells_mm - cells_mm[0]) / lattice.steps_mm).astype(int) - first).T
    is_bare[column, row] = False
    points = np.argwhere(is_bare) + first
    points = points[lattice.holds(*points.T)]

    board = shapely.Polygon(outline)
    shapely.prepare(board)
    # No footprint reaches beyond one step along either axis.
    points = points[shapely.contains_xy(board.buffer(1.5), *points.T)]
    footprints = shapely.polygons(points[:, None] + corners)
    cover = np.ones(len(points))
    cut = ~shapely.contains(board, footprints)
    whole = lattice.area_mm2 / lattice.steps_mm.prod()
    cover[cut] = shapely.area(shapely.intersection(footprints[cut], board)) / whole

    on_board = cover > _LEAST_COVER
    x_mm, y_mm = (cells_mm[0] + lattice.steps_mm * points[on_board]).T
    return x_mm, y_mm, cover[on_board]
