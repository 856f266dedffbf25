"""How much of each of a grid's rectangles lies within the board's outline."""

import numpy as np

from ra_layout.units import Floats


def covered_shares(outline_mm: Floats, x_mm: Floats, y_mm: Floats) -> Floats:
    """[x, y], for the rectangle round each node. The outline [corner, x or y] lies within the grid.

    The area is the integral of x dy round the outline. So that is cut at every wall between rectangles. Each piece adds
    its dy to all the rectangles on its left, and a share of that to its own.
    """
    steps_mm = [x_mm[1] - x_mm[0], y_mm[1] - y_mm[0]]
    corners = (np.vstack([outline_mm, outline_mm[:1]]) - [x_mm[0], y_mm[0]]) / steps_mm + 0.5
    numbers = np.arange(len(corners))
    cuts = np.sort(np.concatenate([numbers, *map(_crossings, corners.T)]))
    x, y = (np.interp(cuts, numbers, along) for along in corners.T)
    rise = np.diff(y)
    column, share = np.divmod((x[:-1] + x[1:]) / 2, 1)
    row = (y[:-1] + y[1:]) // 2
    # From each rectangle to the next on its right. Far enough left, the pieces of a row add up to nothing.
    changes = np.zeros((x_mm.size + 1, y_mm.size))
    np.add.at(changes, (column.astype(int), row.astype(int)), rise * (1 - share))
    np.add.at(changes, (column.astype(int) + 1, row.astype(int)), rise * share)
    return np.asarray(np.abs(changes.cumsum(axis=0)[:-1]).round(9))


def _crossings(along: Floats) -> Floats:
    """Where a coordinate passes a whole number: as the number of the corner before, plus a share of that side."""
    walls = np.floor(along).astype(int)
    counts = np.abs(np.diff(walls))
    side = np.repeat(np.arange(counts.size), counts)
    within_side = np.arange(side.size) - (np.cumsum(counts) - counts)[side]
    wall = np.minimum(walls[side], walls[side + 1]) + 1 + within_side
    return np.asarray(side + (wall - along[side]) / np.diff(along)[side])
