"""Quintic splines through far-field samples on an even grid, for many components at once."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import ndimage

from ra_layout.units import Complexes, Floats, Singles

_DEGREE = 5
_OFFSETS = np.arange(-2, 4, dtype=np.int32)
"""Of the coefficients that reach a point, from the node at or before it."""
_PIECES = (
    np.array(
        [
            [1, 26, 66, 26, 1, 0],
            [-5, -50, 0, 50, 5, 0],
            [10, 20, -60, 20, 10, 0],
            [-10, 20, 0, -20, 10, 0],
            [5, -20, 30, -20, 5, 0],
            [-1, 5, -10, 10, -5, 1],
        ]
    )
    / 120
)
"""[power, offset]: each coefficient's weight, as a polynomial in the fraction of a step."""
_POINTS_AT_ONCE = 1024


def splines_through(samples: Complexes | Singles, mode: Literal["mirror", "grid-wrap"]) -> Singles:
    """The coefficients [row, column, component], from samples [component, row, column]."""
    for axis in (1, 2):
        samples = ndimage.spline_filter1d(samples, _DEGREE, axis, np.complex64, mode)
    return np.ascontiguousarray(np.moveaxis(samples, 0, 2))


def splines_at(splines: Singles, at: Sequence[Floats] | Floats) -> Complexes:
    """[component, point], at [row or column, point] counted in steps. Both axes wrap round.

    SciPy would work the weights out anew for each component's real and imaginary part, which takes ten times as long.
    The sums are in double precision, so that a peak is smooth enough to climb.
    """
    rows, columns, components = splines.shape
    by_node = splines.reshape(-1, components)
    found = np.empty((len(at[0]), components), complex)
    for start in range(0, len(found), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        row, by_row = _along(at[0][some], rows)
        column, by_column = _along(at[1][some], columns)
        nodes = (row[:, :, None] * columns + column[:, None]).reshape(len(row), -1)
        weights = (by_row[:, :, None] * by_column[:, None]).reshape(len(row), 1, -1)
        found[some] = (weights @ by_node.take(nodes, axis=0).view(np.float32))[:, 0].view(complex)
    return found.T


def _along(steps: Floats, count: int) -> tuple[np.ndarray, Floats]:
    """[point, offset]: the nodes that reach each point along one axis, and their weights."""
    first = np.floor(steps)
    nodes = (first.astype(np.int32)[:, None] + _OFFSETS) % count
    return nodes, np.vander(steps - first, _DEGREE + 1, increasing=True) @ _PIECES
