"""The narrow places within one motif: necks of copper, and gaps."""

import numpy as np
import shapely

from ra_layout.artwork.filling import SEAM_MM
from ra_layout.units import Floats

_FACING = -0.02
_PARALLEL = -np.cos(np.radians(10))


def narrowest(motif: shapely.MultiPolygon, below_mm: float, across_copper: bool) -> tuple[float, Floats] | None:
    """The least width (or gap) under `below_mm`, and its middle.

    It is measured between edges that face each other, as in KLayout. Edges that converge on a corner, a notch
    or a rounded end do not count: they come together by design.
    """
    rings, island = shapely.get_rings(shapely.get_parts(motif.simplify(SEAM_MM / 2)), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[:-1] == ring[1:]
    edges = np.stack([points[:-1], points[1:]], axis=1)[is_edge]
    ring, lines = ring[:-1][is_edge], shapely.linestrings(edges)
    a, b = shapely.STRtree(lines).query(lines, "dwithin", below_mm)
    a, b = a[a < b], b[a < b]

    way = (edges[:, 1] - edges[:, 0]) @ np.array([1, 1j])
    way /= np.abs(way)
    side = 1 if across_copper else -1  # copper lies to the left of every edge
    firsts, counts = np.searchsorted(ring, ring), np.bincount(ring)[ring]
    before = firsts + (np.arange(ring.size) - firsts - 1) % counts
    # Corners that bend away from the space being measured, counted up to the start of each edge.
    bends = np.cumsum(side * (way[before].conj() * way).imag < -0.02)
    whole = np.bincount(ring, np.diff(bends, prepend=0))[ring]
    between = bends[b] - bends[a]
    converge = (ring[a] == ring[b]) & ((between == 0) | (between == whole[a]))
    cosine = (way[a].conj() * way[b]).real
    own = island[ring[a]] == island[ring[b]]
    facing = own & (cosine < np.where(converge, _PARALLEL, _FACING))

    links = shapely.get_coordinates(shapely.shortest_line(lines[a], lines[b])).reshape(-1, 2, 2)
    across = (links[:, 1] - links[:, 0]) @ np.array([1, 1j])
    length = np.abs(across)
    seen = (side * (way[a].conj() * across).imag > 1e-3 * length) & (
        side * (way[b].conj() * across).imag < -1e-3 * length
    )
    narrow = np.flatnonzero(((facing & seen) | (~own & (not across_copper))) & (length < below_mm))
    # Corner to corner, the way may lead through the other medium.
    middles = shapely.points(links[narrow].mean(axis=1))
    on_edge = shapely.dwithin(motif.boundary, middles, SEAM_MM)
    narrow = narrow[on_edge | (shapely.contains(motif, middles) == across_copper)]
    if not narrow.size:
        return None
    worst = narrow[length[narrow].round(6).argmin()]
    return float(length[worst]), links[worst].mean(axis=0)
