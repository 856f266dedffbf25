"""From a polygon that came of joining and cutting, back to the exact lines and arcs that it follows."""

from dataclasses import dataclass
from math import pi

import numpy as np
import shapely

from ra_layout.element.parts.contour import CHORD_MM, Contour, Edges, as_complex
from ra_layout.units import Complexes, Ints

_ON_EDGE_MM = 2 * CHORD_MM
_SHORTEST_MM = 4 * CHORD_MM
"""A shorter edge is only the step between a true arc and its chords."""
_SAME_MM = 1e-7


@dataclass(frozen=True, eq=False)
class Traced:
    contour: Contour
    """Anticlockwise."""
    sources: tuple[int, ...]
    """For each of its edges, the one that it follows. It starts where this list is least, whatever the dimensions."""


def traced(ring: shapely.LinearRing, sources: Edges) -> Traced:
    points = as_complex(shapely.get_coordinates(ring if ring.is_ccw else ring.reverse()))
    starts, ends = points[:-1], points[1:]
    followed = _first_on_the_same_curve(sources)[_followed(starts, ends, sources)]
    for _ in range(2):  # dropping a step may bring two runs along one curve together
        run = _runs(followed)
        is_long = np.bincount(run, np.abs(ends - starts))[run] > _SHORTEST_MM
        if is_long.sum() >= 3:
            starts, ends, followed = starts[is_long], ends[is_long], followed[is_long]
    run = _runs(followed)
    firsts = np.flatnonzero(run != np.roll(run, 1))
    curves = sources.take(followed)
    turned_rad = np.angle((ends - curves.centres) * (starts - curves.centres).conj()) * curves.is_arc
    if not firsts.size:
        return Traced(_whole_circle(curves), (int(followed[0]),) * 4)

    rotations = [np.roll(firsts, -shift) for shift in range(firsts.size)]
    firsts = min(rotations, key=lambda order: followed[order].tolist())
    corners = starts[firsts]
    edges = _pointed(curves.take(firsts), np.roll(corners, -1) - corners, np.bincount(run, turned_rad)[run[firsts]])
    return Traced(Contour.along(edges, corners), tuple(followed[firsts].tolist()))


def _followed(starts: Complexes, ends: Complexes, sources: Edges) -> Ints:
    """[segment]: the source that each lies on."""
    middles = (starts + ends) / 2
    misses_mm = [np.abs(sources.nearest(points[:, None]) - points[:, None]) for points in (starts, middles, ends)]
    worst_mm = np.max(misses_mm, axis=0)
    # A straight edge is followed exactly. An arc's chords lie inside it, and might also be near a tangent line.
    worst_mm = np.where(sources.is_arc, np.maximum(worst_mm - _ON_EDGE_MM, _ON_EDGE_MM / 50), worst_mm)
    return np.asarray(worst_mm.argmin(axis=1))


def _first_on_the_same_curve(edges: Edges) -> Ints:
    """[edge]: the first edge that lies on the same line or circle."""
    is_same = edges.is_arc[:, None] == edges.is_arc
    for share in (0.0, 0.5, 1.0):
        is_same &= np.abs(edges.to_the_right_mm(edges.at(np.array(share))[:, None])) < _SAME_MM
    return np.asarray(is_same.argmax(axis=1))


def _runs(followed: Ints) -> Ints:
    """[segment]: a number for each run of segments along one curve. The last run may go on into the first."""
    changes = followed != np.roll(followed, 1)
    return np.asarray(np.cumsum(changes) % max(int(changes.sum()), 1))


def _pointed(curves: Edges, chords: Complexes, sweeps_rad: np.ndarray) -> Edges:
    """Edges on these lines and circles that run the way of the chords, or turn through these angles."""
    is_backwards = ((curves.ends - curves.starts) * chords.conj()).real < 0
    along_line = np.where(is_backwards, 2 * curves.starts - curves.ends, curves.ends)
    round_arc = curves.centres + (curves.starts - curves.centres) * np.exp(1j * sweeps_rad)
    return Edges(curves.starts, np.where(curves.is_arc, round_arc, along_line), sweeps_rad)


def _whole_circle(arcs: Edges) -> Contour:
    quarters = arcs.centres[0] + arcs.radii_mm[0] * 1j ** np.arange(4)
    return Contour(np.column_stack([quarters.real, quarters.imag]), np.full(4, pi / 2))
