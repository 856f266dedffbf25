"""The narrow places within one motif: necks of copper, and gaps."""

import numpy as np
import shapely

from ra_layout.artwork.edges import FACING, RingEdges
from ra_layout.artwork.filling import SEAM_MM
from ra_layout.units import Bools, Floats, Ints

_PARALLEL = -np.cos(np.radians(10))
# A corner that turns by less than this is taken for a facet of a curve.
_FACET_RAD = np.radians(25)
# The way round the tip of a 10 degree wedge, over its width.
_WEDGE = 1 / np.sin(np.radians(5))


def narrowest(motif: shapely.MultiPolygon, trace_mm: float, gap_mm: float) -> list[tuple[float, Floats] | None]:
    """The least width under `trace_mm` and the least gap under `gap_mm`, each with its middle.

    They are measured between edges that face each other, as in KLayout. Edges that converge on a corner, a notch
    or a rounded end do not count: they come together by design.
    """
    edges = _edges_without_hairs(motif)
    a, b, links = edges.close_pairs(max(trace_mm, gap_mm))
    across = (links[:, 1] - links[:, 0]) @ np.array([1, 1j])
    length, own = np.abs(across), edges.island[a] == edges.island[b]
    cosine = edges.cosine(a, b)
    found: list[tuple[float, Floats] | None] = []
    for side, below_mm in ((1, trace_mm), (-1, gap_mm)):  # copper lies to the left of every edge
        facing = own & (cosine < np.where(_converge(edges, a, b, links, side), _PARALLEL, FACING))
        seen = np.minimum(side * (edges.way[a].conj() * across).imag, -side * (edges.way[b].conj() * across).imag)
        narrow = np.flatnonzero(((facing & (seen > 1e-3 * length)) | (~own & (side < 0))) & (length < below_mm))
        if narrow.size:
            # Corner to corner, the way may lead through the other medium.
            middles, boundary = shapely.points(links[narrow].mean(axis=1)), motif.boundary
            shapely.prepare([motif, boundary])
            narrow = narrow[
                shapely.dwithin(boundary, middles, SEAM_MM) | (shapely.contains(motif, middles) == (side > 0))
            ]
        worst = narrow[length[narrow].round(6).argsort(kind="stable")[:1]]
        found.append((float(length[worst[0]]), links[worst[0]].mean(axis=0)) if worst.size else None)
    return found


def _edges_without_hairs(motif: shapely.MultiPolygon) -> RingEdges:
    """Edges as short as a file's rounding point any way at all."""
    edges = RingEdges.of(motif)
    return RingEdges.of(motif.simplify(SEAM_MM / 2)) if np.abs(edges.vector).min() < 10 * SEAM_MM else edges


def _converge(edges: RingEdges, a: Ints, b: Ints, links: Floats, side: int) -> Bools:
    """Whether one of the two ways round the ring from a to b is a corner or a notch in the space being measured.

    Either it never bends away from that space, or it is short, and bends away only as a curve does.
    """

    def both_ways(values: Floats) -> Floats:
        total = np.cumsum(values)
        return np.array([total[b] - total[a], np.bincount(edges.ring, values)[edges.ring[a]] - total[b] + total[a]])

    bends, corners = (both_ways((side * edges.turn_rad < -least).astype(float)) for least in (0.02, _FACET_RAD))
    past_a, past_b = (np.linalg.norm(edges.ends[edge, 1] - links[:, end], axis=1) for end, edge in enumerate((a, b)))
    round_mm = both_ways(np.abs(edges.vector)) + np.outer([1, -1], past_a - past_b)
    short = round_mm < _WEDGE * np.linalg.norm(links[:, 1] - links[:, 0], axis=1)
    return np.asarray((edges.ring[a] == edges.ring[b]) & ((bends == 0) | ((corners == 0) & short)).any(axis=0))
