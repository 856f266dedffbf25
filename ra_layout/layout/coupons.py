"""A panel of coupons for the waveguide simulator, each a few like cells."""

from dataclasses import replace

import numpy as np

from ra_layout.layout.board import Board
from ra_layout.layout.model import Aim, Layout, Site
from ra_layout.layout.simulator import Guide
from ra_layout.units import Floats

UNDERSIZE_MM = 0.05
"""So that a coupon slides into the guide."""
_BETWEEN_MM, _BORDER_MM = 5.0, 8.0
_CORNERS = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2


def coupon_panel(site: Site, guide: Guide, sizes_mm: Floats) -> Layout:
    """In reading order, seen from the copper. The elements lie as they do in the antenna."""
    way, pitch_mm = 1 if guide.field_along == "y" else -1, site.design.aperture.pitch_mm
    counts, piece_mm = np.array(guide.cells[::way]), np.array(guide.inside_mm[::way]) - UNDERSIZE_MM
    step_mm = np.ceil(piece_mm + _BETWEEN_MM)
    columns = int(np.clip(np.round(np.sqrt(sizes_mm.size * step_mm[1] / step_mm[0])), 1, sizes_mm.size))
    row, column = np.divmod(np.arange(sizes_mm.size), columns)
    centres = np.column_stack([column - column.max() / 2, row.max() / 2 - row]) * step_mm
    within = (np.indices(tuple(counts)).reshape(2, -1).T - (counts - 1) / 2) * pitch_mm
    x_mm, y_mm = (centres[:, None] + within).reshape(-1, 2).T
    outline = _CORNERS * (np.ptp(centres, axis=0) + np.ceil(piece_mm) + 2 * _BORDER_MM)
    pieces = tuple(centre + _CORNERS * piece_mm for centre in centres)
    board = Board(outline, np.empty((0, 2)), site.board.hole_diameter_mm, None, pieces_mm=pieces)
    panel, none = replace(site, x_mm=x_mm, y_mm=y_mm, board=board, table=None), np.zeros(x_mm.size)
    return Layout(
        **vars(panel),
        aim=Aim(np.zeros((1, 2)), np.ones(1, complex)),
        values=np.repeat(sizes_mm, len(within)),
        required_phase_deg=none,
        achieved_phase_deg=none,
    )
