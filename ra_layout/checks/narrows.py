"""The narrow places within motifs: necks of copper, and gaps."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.edges import FACING, RingEdges
from ra_layout.artwork.filling import SEAM_MM
from ra_layout.units import Bools, Floats, Ints

_PARALLEL = -np.cos(np.radians(10))
# A corner that turns by less than this is taken for a facet of a curve.
_FACET_RAD = np.radians(25)
# The way round the tip of a 10 degree wedge, over its width.
_WEDGE = 1 / np.sin(np.radians(5))


@dataclass(frozen=True, eq=False)
class Narrows:
    """The narrowest place of one kind, in each motif that has one."""

    motif: Ints
    middles_mm: Floats
    widths_mm: Floats


def narrowest(motifs: NDArray[np.object_], trace_mm: float, gap_mm: float) -> list[Narrows]:
    """The least widths under `trace_mm`, and then the least gaps under `gap_mm`.

    They are measured between edges that face each other, as in KLayout. Edges that converge on a corner, a notch
    or a rounded end do not count: they come together by design.
    """
    edges = _edges_without_hairs(motifs)
    a, b, links = edges.close_pairs(max(trace_mm, gap_mm))
    across = (links[:, 1] - links[:, 0]) @ np.array([1, 1j])
    length = np.abs(across)
    own = edges.island[a] == edges.island[b]
    cosine = edges.cosine(a, b)
    motif = edges.area[a]
    found = []
    for side, below_mm in ((1, trace_mm), (-1, gap_mm)):  # copper lies to the left of every edge
        facing = own & (cosine < np.where(_converge(edges, a, b, links, side), _PARALLEL, FACING))
        seen = np.minimum(side * (edges.way[a].conj() * across).imag, -side * (edges.way[b].conj() * across).imag)
        narrow = np.flatnonzero(((facing & (seen > 1e-3 * length)) | (~own & (side < 0))) & (length < below_mm))
        narrow = narrow[_lie_in(motifs, motif[narrow], links[narrow].mean(axis=1), is_copper=side > 0)]
        # Of places that are equally narrow, the first round the outline is named.
        narrow = narrow[np.lexsort([b[narrow], a[narrow], length[narrow].round(6)])]
        worst = narrow[np.unique(motif[narrow], return_index=True)[1]]
        found.append(Narrows(motif[worst], links[worst].mean(axis=1), length[worst]))
    return found


def _lie_in(motifs: NDArray[np.object_], motif: Ints, middles_mm: Floats, is_copper: bool) -> Bools:
    """Whether each middle is in copper, or else in a gap. Corner to corner, the way may lead through the other."""
    involved, index = np.unique(motif, return_inverse=True)
    shapes = motifs[involved]
    boundaries = shapely.boundary(shapes)
    shapely.prepare([shapes, boundaries])
    middles = shapely.points(middles_mm)
    is_on_edge = shapely.dwithin(boundaries[index], middles, SEAM_MM)
    return np.asarray(is_on_edge | (shapely.contains(shapes[index], middles) == is_copper))


def _edges_without_hairs(motifs: NDArray[np.object_]) -> RingEdges:
    """Edges as short as a file's rounding point any way at all."""
    edges = RingEdges.of(motifs)
    hairy = np.unique(edges.area[edges.length_mm < 10 * SEAM_MM])
    if not hairy.size:
        return edges
    shaved = motifs.copy()
    shaved[hairy] = shapely.simplify(motifs[hairy], SEAM_MM / 2)
    return RingEdges.of(shaved)


def _converge(edges: RingEdges, a: Ints, b: Ints, links: Floats, side: int) -> Bools:
    """Whether one of the two ways round the ring from a to b is a corner or a notch in the space being measured.

    Either it never bends away from that space, or it is short, and bends away only as a curve does.
    """

    def both_ways(values: Floats) -> Floats:
        total = np.cumsum(values)
        return np.array([total[b] - total[a], np.bincount(edges.ring, values)[edges.ring[a]] - total[b] + total[a]])

    bends, corners = (both_ways((side * edges.turn_rad < -least).astype(float)) for least in (0.02, _FACET_RAD))
    past_a, past_b = (np.abs(edges.ends[edge] - links[:, end] @ [1, 1j]) for end, edge in enumerate((a, b)))
    round_mm = both_ways(edges.length_mm) + np.outer([1, -1], past_a - past_b)
    short = round_mm < _WEDGE * np.linalg.norm(links[:, 1] - links[:, 0], axis=1)
    return np.asarray((edges.ring[a] == edges.ring[b]) & ((bends == 0) | ((corners == 0) & short)).any(axis=0))
