"""Whole turns added to a phase, so that it is continuous along one size or over a grid."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ra_layout.units import Floats, Ints, wrap_deg

COARSE_DEG = 120.0
"""A longer step from one sample to the next might have gone either way round."""


def unwrap_line(phase_deg: Floats) -> tuple[Floats, Ints]:
    """The continuous phase, and the steps that are too long to be sure of."""
    written = np.diff(phase_deg)
    steps = wrap_deg(written)
    way = 1 if np.median(steps) > 0 else -1
    # A long step against the trend is a longer one with it. So is one written that way in unwrapped data.
    steps[way * steps < -90] += 360 * way * (steps.size > 2)
    if np.ptp(phase_deg) > 360.5:
        steps = np.where(way * written > 0, written, steps)
    turns = np.round((np.append(0, np.cumsum(steps)) + phase_deg[0] - phase_deg) / 360)
    return phase_deg + 360 * turns, np.flatnonzero(np.abs(steps) > COARSE_DEG)


def unwrap_grid(phase_deg: Floats, has_trend: Sequence[bool]) -> Floats:
    """For [each variable]. `has_trend` says along which of them the phase moves mostly one way, as along a length.

    Row by row, one row that crosses a sharp resonance in a single step would end a whole turn from the next. So the
    phase is carried along the tree of the shortest steps, which goes round such places.
    """
    steps, trends_deg = [], []
    for axis, count in enumerate(phase_deg.shape):
        along = wrap_deg(np.diff(phase_deg, axis=axis)).ravel()
        trend_deg = along[np.abs(along) < COARSE_DEG].sum() * (has_trend[axis] and count > 2)
        along[np.sign(trend_deg) * along < -90] += 360 * np.sign(trend_deg)
        steps.append(along)
        trends_deg.append(trend_deg)
    costs = [1 + np.abs(along) for along in steps]
    # Nearly a whole turn with the trend looks like a short step against it, so those are the last to be trusted.
    steepest = int(np.abs(trends_deg).argmax())
    costs[steepest] += 360 * (trends_deg[steepest] * steps[steepest] < 0)
    numbers = np.arange(phase_deg.size).reshape(phase_deg.shape)
    start = np.concatenate([np.delete(numbers, -1, axis).ravel() for axis in range(numbers.ndim)])
    end = np.concatenate([np.delete(numbers, 0, axis).ravel() for axis in range(numbers.ndim)])
    step_deg = np.concatenate(steps)
    if not start.size:
        return phase_deg
    written_deg = phase_deg.ravel()
    square = (phase_deg.size, phase_deg.size)
    tree = minimum_spanning_tree(coo_matrix((np.concatenate(costs), (start, end)), square))
    parent = breadth_first_order(tree, 0, directed=False)[1].clip(min=0)
    # Each sample's turns, first from its parent. Every pass then doubles how far up the tree they are counted from.
    added = np.round((step_deg - (written_deg[end] - written_deg[start])) / 360)
    turns = np.zeros(phase_deg.size)
    turns[end[parent[end] == start]] = added[parent[end] == start]
    is_backwards = (parent[start] == end) & (start > 0)
    turns[start[is_backwards]] = -added[is_backwards]
    while parent.any():
        turns = turns + turns[parent]
        parent = parent[parent]
    return np.asarray(phase_deg + 360 * turns.reshape(phase_deg.shape))
