"""Cutting four-sided blocks into graded quads."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from ra_layout.element.parts.contour import Edges
from ra_layout.solver.accuracy import Accuracy
from ra_layout.units import Complexes, Floats

# Current and charge go as the inverse root of the distance to an edge, so cells shrink towards it.
EDGE_RATIO = 6.0
CORNER_RATIO = 3.0
WIDE_RATIO = 4.0
"""Towards the edge of wide copper or the end of a strip, over more layers than a trace has."""
_TRACE_RATIO = 8.0
_TRACE_STEPS = 2.0

Plan: TypeAlias = Callable[[Any], Complexes]
"""From a part to its quads."""


def graded(longest_mm: float, length_mm: float, count: int, layers: int, ratio: float) -> Floats:
    """Cuts of [0, 1], even but for `layers` cells at each end that shrink by `ratio`.

    The count grows only if a cell would be too long, so most curves come from one mesh, stretched.
    """
    while True:
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
        widths = ratio ** np.minimum(from_end - layers, 0)
        if length_mm * widths.max() <= longest_mm * widths.sum():
            return np.concatenate([[0.0], np.cumsum(widths) / widths.sum()])
        count += 2


def across_trace(width_mm: float, step_mm: float, accuracy: Accuracy) -> Floats:
    return graded(step_mm, width_mm, accuracy.across, accuracy.edge_layers, EDGE_RATIO)


def between_edges(length_mm: float, step_mm: float, accuracy: Accuracy) -> Floats:
    """For an interval of a figure, which may be either the width of a trace or its length."""
    if length_mm <= _TRACE_STEPS * step_mm:
        return graded(_TRACE_STEPS * step_mm / 2, length_mm, accuracy.across, accuracy.edge_layers, _TRACE_RATIO)
    layers = accuracy.edge_layers + 2
    return graded(step_mm, length_mm, 2 * layers + 2, layers, WIDE_RATIO)


def bilinear(a: Complexes, b: Complexes, c: Complexes, d: Complexes, u: Floats, v: Floats) -> Complexes:
    """The point at u along the side from a to b, and v along that from a to d."""
    return np.asarray((a * (1 - u) + b * u) * (1 - v) + (d * (1 - u) + c * u) * v)


def quads_between(nodes: Complexes) -> Complexes:
    """Of grids of nodes [.., u, v]."""
    corners = [nodes[..., :-1, :-1], nodes[..., 1:, :-1], nodes[..., 1:, 1:], nodes[..., :-1, 1:]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def cut_blocks(corners: Complexes, u: Floats, v: Floats) -> Complexes:
    """Straight-sided blocks [block, corner], cut at u along their first side and at v along their second."""
    a, b, c, d = corners.T[..., None, None]
    return quads_between(bilinear(a, b, c, d, u[:, None], v))


def nodes_along(edge: Edges, cuts: Floats) -> Complexes:
    """On one edge. Along an arc the inner nodes stand a little outside it, so that the chords enclose its area."""
    steps_rad = np.diff(cuts) * edge.sweeps_rad
    outwards = np.concatenate([[0.0], steps_rad[:-1] * steps_rad[1:] / 12, [0.0]])
    nodes = edge.at(cuts)
    return np.asarray(nodes + outwards * (nodes - edge.centres))


def least_corner_area(quads: Complexes) -> float:
    """Of the triangles at the corners, in mm^2: negative if a quad is folded. A doubled corner is left out."""
    leaving = np.roll(quads, -1, axis=1) - quads
    arriving = np.roll(leaving, 1, axis=1)
    areas = (arriving.conj() * leaving).imag / 2
    return float(areas.min(where=(leaving != 0) & (arriving != 0), initial=np.inf))


def never_folds(plan: Plan, parts: Iterable[Any]) -> bool:
    return all(least_corner_area(plan(part)) > 0 for part in parts)
