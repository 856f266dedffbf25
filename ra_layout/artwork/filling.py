"""Which side of its loops is copper, in each cluster of touching loops. Many clusters are filled at once."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.boxes import meeting_pairs
from ra_layout.artwork.edges import FEW_CORNERS, RingEdges
from ra_layout.artwork.paths import CLEAR, DARK, HOLE, OUTLINE, Paths
from ra_layout.units import Bools, Floats, Ints

SEAM_MM = 1e-4
"""Edges closer than this are one seam, and loops that agree this well are one shape."""
_POUR_CORNERS = 2000
_NEEDLE_RAD = 0.1


@dataclass(frozen=True, eq=False)
class Faults:
    """Of one kind, in how clusters are drawn."""

    cluster: Ints
    places_mm: Floats


@dataclass(frozen=True, eq=False)
class _Shapes:
    """Loops as valid areas, cluster by cluster, and in each in the order that they were drawn."""

    areas: NDArray[np.object_]
    modes: Ints
    cluster: Ints

    def take(self, which: Ints | Bools) -> "_Shapes":
        return _Shapes(self.areas[which], self.modes[which], self.cluster[which])


def fill(loops: Paths, cluster: Ints) -> tuple[NDArray[np.object_], dict[str, Faults]]:
    """Each cluster's copper, and the faults by their kind. `cluster` is each loop's, and counts up from 0."""
    shapes, crossings = _shapes(loops, cluster)
    bounds = shapely.bounds(shapes.areas)
    pairs = meeting_pairs(bounds, group=shapes.cluster)
    one, other = pairs[:, shapes.modes[pairs[0]] == shapes.modes[pairs[1]]]

    alike = np.flatnonzero(np.abs(bounds[one] - bounds[other]).max(axis=1) < 10 * SEAM_MM)
    apart = shapely.area(shapely.symmetric_difference(shapes.areas[one[alike]], shapes.areas[other[alike]]))
    twins = np.unique(other[alike[apart < 0.01 * shapely.area(shapes.areas[one[alike]])]])
    duplicates = Faults(shapes.cluster[twins], bounds[twins].reshape(-1, 2, 2).mean(axis=1))
    is_single = ~np.isin(np.arange(shapes.modes.size), twins)

    # An outline inside an odd number of others is a hole.
    is_outline = is_single & (shapes.modes == OUTLINE)
    nested = is_outline[one] & is_outline[other]
    depth, overlaps = _depths(shapes, one[nested], other[nested])
    areas = np.full(cluster[-1] + 1, shapely.Polygon())
    for level in np.unique(depth[is_outline]):
        _paint(areas, shapes.take(is_outline & (depth == level)), level % 2 == 0, shapely.union_all)
    _lay_coats(areas, shapes.take(is_single))

    seamed = _have_seams(areas)
    for step_mm in (SEAM_MM, -SEAM_MM):
        areas[seamed] = shapely.buffer(areas[seamed], step_mm, join_style="mitre", mitre_limit=50)
    return areas, {"crossing": crossings, "duplicate": duplicates, "overlap": overlaps}


def painted(paths: Paths) -> shapely.Geometry:
    """The area that a Gerber image covers, however it is drawn."""
    shapes, _ = _shapes(paths, np.zeros(len(paths), np.intp))
    areas = np.full(1, shapely.Polygon())
    _lay_coats(areas, shapes)
    return areas[0]


def _shapes(loops: Paths, cluster: Ints) -> tuple[_Shapes, Faults]:
    """Each loop less its own holes, and the places where one crosses itself."""
    cluster = cluster[loops.counts > 2]
    loops = loops.take(np.flatnonzero(loops.counts > 2))
    if not len(loops):
        return _Shapes(np.empty(0, object), loops.modes, cluster), Faults(cluster, loops.points)
    areas = shapely.polygons(shapely.linearrings(loops.points, indices=np.repeat(np.arange(len(loops)), loops.counts)))
    crossings_mm = {}
    for i in np.flatnonzero(~shapely.is_valid(areas)).tolist():
        # A keyhole only touches itself: its signed area is still the area that it covers.
        covered = shapely.make_valid(areas[i], method="structure", keep_collapsed=False)
        if abs(covered.area - areas[i].area) > SEAM_MM**2 * 100 + 1e-5 * covered.area:
            where = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(areas[i]))
            crossings_mm[i] = np.array(where.groups(), float) if where else loops.path(i)[0]
        areas[i] = covered
    is_hole = loops.modes == HOLE
    has_owner = is_hole & (np.diff(cluster, prepend=-1) == 0)
    owner = np.maximum.accumulate(np.where(has_owner, 0, np.arange(len(loops))))
    for hole in np.flatnonzero(is_hole):
        areas[owner[hole]] = areas[owner[hole]].difference(areas[hole])
    crossings = Faults(cluster[list(crossings_mm)], np.reshape(list(crossings_mm.values()), (-1, 2)))
    return _Shapes(areas, loops.modes, cluster).take(~is_hole & ~shapely.is_empty(areas)), crossings


def _depths(shapes: _Shapes, one: Ints, other: Ints) -> tuple[Ints, Faults]:
    """Within how many others each shape lies, from the pairs that may meet. Also gives the places where two cross."""
    areas_mm2 = shapely.area(shapes.areas)
    small, large = np.where(areas_mm2[one] < areas_mm2[other], [one, other], [other, one])
    common = shapes.areas[small]
    slack_mm2 = SEAM_MM * shapely.length(common)
    doubtful = ~shapely.contains(shapes.areas[large], common)
    common[doubtful] = shapely.intersection(common[doubtful], shapes.areas[large[doubtful]])
    shared_mm2 = shapely.area(common)
    is_inside = shared_mm2 > areas_mm2[small] - slack_mm2
    crosses = ~is_inside & (shared_mm2 > 10 * slack_mm2)
    overlaps = Faults(shapes.cluster[small[crosses]], shapely.get_coordinates(shapely.centroid(common[crosses])))
    return np.bincount(small[is_inside], minlength=areas_mm2.size), overlaps


def _lay_coats(areas: NDArray[np.object_], shapes: _Shapes) -> None:
    """Lay the dark and the clear shapes over their clusters' areas in turn. A coat is a run of one or the other."""
    laid = shapes.take(np.isin(shapes.modes, (DARK, CLEAR)))
    changes = np.cumsum(np.diff(laid.modes, prepend=DARK) != 0)
    # Each cluster counts its own coats, so that the even ones are dark.
    before = changes[np.searchsorted(laid.cluster, laid.cluster)]
    coat = changes - before + before % 2
    for number in np.unique(coat):
        _paint(areas, laid.take(coat == number), number % 2 == 0, shapely.disjoint_subset_union_all)


def _paint(areas: NDArray[np.object_], coat: _Shapes, is_dark: bool, unite: Callable[..., NDArray[np.object_]]) -> None:
    """Add to each cluster's area its own shapes of this coat, or take them away."""
    clusters, firsts, counts = np.unique(coat.cluster, return_index=True, return_counts=True)
    united = np.empty(clusters.size, object)
    for count in np.unique(counts):
        united[counts == count] = unite(coat.areas[firsts[counts == count, None] + np.arange(count)], axis=1)
    if is_dark:
        has_copper = ~shapely.is_empty(areas[clusters])
        united[has_copper] = shapely.union(areas[clusters[has_copper]], united[has_copper])
    areas[clusters] = united if is_dark else shapely.difference(areas[clusters], united)


def _have_seams(areas: NDArray[np.object_]) -> Bools:
    """The library's measure is the quicker on a few corners. It is slow on curves, and takes seconds on a pour."""
    corners = shapely.get_num_coordinates(areas)
    is_seamed = corners <= FEW_CORNERS  # until it is measured
    curved = np.flatnonzero(corners > FEW_CORNERS)
    edges = RingEdges.of(areas[curved])
    a, b, _ = edges.close_pairs(2 * SEAM_MM)
    is_corner = ((edges.before[a] == b) | (edges.before[b] == a)) & (edges.cosine(a, b) > -np.cos(_NEEDLE_RAD))
    is_seamed[curved[edges.area[a[~is_corner]]]] = True
    # Beside a very short edge, even a blunt corner may be a seam.
    is_hair = (edges.length_mm < 3 * SEAM_MM / _NEEDLE_RAD) & (corners[curved[edges.area]] < _POUR_CORNERS)
    is_seamed[curved[edges.area[is_hair]]] = True
    is_measured = is_seamed & (corners < _POUR_CORNERS)
    is_seamed[is_measured] = shapely.minimum_clearance(areas[is_measured]) < 2 * SEAM_MM
    return np.asarray(is_seamed)
