"""The top copper as runs of like cells, so that a writer formats each shape's text once."""

from collections.abc import Iterator

import numpy as np

from ra_layout.layout.model import Layout
from ra_layout.units import Floats

_RUN = 2000


def copper_runs(layout: Layout, hole_free: bool) -> Iterator[tuple[list[int], Floats]]:
    """Each loop's corner count, and the corners [cell, corner, 2] in whole nanometres, as mm. The mark is last."""
    for stamp in layout.stamps:
        loops = [loop for part in stamp.parts for loop in (part.pieces if hole_free else part.loops)]
        corners = np.vstack(loops).round(6)
        for start in range(0, stamp.cells.size, _RUN):
            yield (
                [len(loop) for loop in loops],
                (stamp.centres_mm[start : start + _RUN, None].round(6) + corners).round(6) + 0.0,
            )
    if layout.board.mark_mm is not None:
        yield [len(layout.board.mark_mm)], layout.board.mark_mm[None]


def ascii_text(text: str, marks: str = " ._+-") -> str:
    """A user's text for a format that has no way to escape: all but letters, digits and `marks` become _."""
    return "".join(c if c.isascii() and (c.isalnum() or c in marks) else "_" for c in text)
