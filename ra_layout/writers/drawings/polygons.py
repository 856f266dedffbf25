"""The copper as runs of like cells, so that a writer formats each shape's text once."""

from collections.abc import Iterator

import numpy as np

from ra_layout.element.parts import Contour, Part
from ra_layout.layout.model import Layout
from ra_layout.units import Floats

_RUN = 2000
_LONGEST_ARC_RAD = np.pi / 2
"""The ends of a longer arc fix its circle less well, and they are rounded."""


def contours_of(part: Part, hole_free: bool) -> list[Contour]:
    contours = part.hole_free_contours if hole_free else part.contours
    return [
        contour.divided(_LONGEST_ARC_RAD) if np.abs(contour.sweeps_rad).max() > _LONGEST_ARC_RAD else contour
        for contour in contours
    ]


def copper_runs(layout: Layout, sheet: int, hole_free: bool) -> Iterator[tuple[list[Contour], Floats]]:
    """One cell's contours, and the corners [cell, corner, 2] in whole nanometres, as mm. The mark is last."""
    for stamp in layout.stamps if layout.x_mm.size else ():
        contours = [one for part in stamp.parts if part.sheet == sheet for one in contours_of(part, hole_free)]
        corners = np.vstack([contour.corners_mm for contour in contours]).round(6)
        for start in range(0, stamp.cells.size, _RUN):
            yield contours, (stamp.centres_mm[start : start + _RUN, None].round(6) + corners).round(6) + 0.0
    if layout.board.mark_mm is not None:
        yield [Contour.straight(layout.board.mark_mm)], layout.board.mark_mm[None]
