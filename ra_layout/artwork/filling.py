"""Which side of its loops is copper, in one cluster of touching loops."""

import re

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.edges import RingEdges
from ra_layout.artwork.paths import CLEAR, DARK, HOLE, OUTLINE, Paths
from ra_layout.units import Floats, Ints

SEAM_MM = 1e-4
"""Edges closer than this are one seam, and loops that agree this well are one shape."""


def fill(loops: Paths) -> tuple[shapely.Geometry, list[tuple[str, Floats]]]:
    """One cluster's copper, and its faults."""
    shapes, modes, faults = _shapes(loops)
    if not shapes.size:
        return shapely.Polygon(), faults

    one, other = shapely.STRtree(shapes).query(shapes)
    pairs = (one < other) & (modes[one] == modes[other])
    one, other = one[pairs], other[pairs]
    bounds = shapely.bounds(shapes)
    alike = np.flatnonzero(np.abs(bounds[one] - bounds[other]).max(axis=1) < 10 * SEAM_MM)
    apart = shapely.area(shapely.symmetric_difference(shapes[one[alike]], shapes[other[alike]]))
    twins = np.unique(other[alike[apart < 0.01 * shapely.area(shapes[one[alike]])]])
    faults += [("duplicate", bounds[twin].reshape(2, 2).mean(axis=0)) for twin in twins]
    single = ~np.isin(np.arange(shapes.size), twins)

    outlines = single & (modes == OUTLINE)
    nested = outlines[one] & outlines[other]
    area = shapely.Polygon()
    if outlines.any():
        area, crossed = _by_nesting(shapes, outlines, one[nested], other[nested])
        faults += [("overlap", point) for point in crossed]
    area = _coats(area, shapes[single], modes[single])
    if _has_seams(area):
        for step in (SEAM_MM, -SEAM_MM):
            area = area.buffer(step, join_style="mitre", mitre_limit=50)
    return area, faults


def painted(paths: Paths) -> shapely.Geometry:
    """The area that a Gerber image covers, however it is drawn."""
    shapes, modes, _ = _shapes(paths)
    return _coats(shapely.Polygon(), shapes, modes)


def _shapes(loops: Paths) -> tuple[NDArray[np.object_], Ints, list[tuple[str, Floats]]]:
    """Each loop as a valid area, less its own holes; its mode; and the places where one crosses itself."""
    loops = loops.take(np.flatnonzero(loops.counts > 2))
    if not len(loops):
        return np.empty(0, object), loops.modes, []
    shapes = shapely.polygons(shapely.linearrings(loops.points, indices=np.repeat(np.arange(len(loops)), loops.counts)))
    faults = []
    for i in np.flatnonzero(~shapely.is_valid(shapes)).tolist():
        # A keyhole only touches itself: its signed area is still the area that it covers.
        covered = shapely.make_valid(shapes[i], method="structure", keep_collapsed=False)
        if abs(covered.area - shapes[i].area) > SEAM_MM**2 * 100 + 1e-5 * covered.area:
            where = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(shapes[i]))
            faults.append(("crossing", np.array(where.groups(), float) if where else loops.path(i)[0]))
        shapes[i] = covered
    owner = np.maximum.accumulate(np.where(loops.modes == HOLE, 0, np.arange(len(loops))))
    for hole in np.flatnonzero(loops.modes == HOLE):
        shapes[owner[hole]] = shapes[owner[hole]].difference(shapes[hole])
    kept = (loops.modes != HOLE) & ~shapely.is_empty(shapes)
    return shapes[kept], loops.modes[kept], faults


def _coats(area: shapely.Geometry, shapes: NDArray[np.object_], modes: Ints) -> shapely.Geometry:
    """With the dark and the clear shapes laid over it in turn."""
    laid = np.flatnonzero(np.isin(modes, (DARK, CLEAR)))
    for run in np.split(laid, np.flatnonzero(np.diff(modes[laid])) + 1):
        if run.size:
            area = _paint(area, shapely.disjoint_subset_union_all(shapes[run]), modes[run[0]] == DARK)
    return area


def _has_seams(area: shapely.Geometry) -> bool:
    """The library's measure is the quicker on a cell, and takes seconds on a pour."""
    if shapely.get_num_coordinates(area) < 2000:
        return bool(area.minimum_clearance < 2 * SEAM_MM)
    return RingEdges.of(area).close_pairs(2 * SEAM_MM)[0].size > 0


def _paint(area: shapely.Geometry, coat: shapely.Geometry, dark: bool) -> shapely.Geometry:
    if not dark:
        return area.difference(coat)
    return coat if area.is_empty else area.union(coat)


def _by_nesting(
    shapes: NDArray[np.object_], used: NDArray[np.bool_], one: Ints, other: Ints
) -> tuple[shapely.Geometry, Floats]:
    """An outline inside an odd number of others is a hole. Also gives the places where two outlines cross."""
    areas = shapely.area(shapes)
    small, large = np.where(areas[one] < areas[other], [one, other], [other, one])
    common, plain = shapes[small], shapely.contains(shapes[large], shapes[small])
    common[~plain] = shapely.intersection(common[~plain], shapes[large[~plain]])
    shared, slack = shapely.area(common), SEAM_MM * shapely.length(shapes[small])
    inside = shared > areas[small] - slack
    depth = np.bincount(small[inside], minlength=shapes.size)
    area = shapely.Polygon()
    for level in np.unique(depth[used]):
        coat = shapely.union_all(shapes[used & (depth == level)])
        area = _paint(area, coat, level % 2 == 0)
    return area, shapely.get_coordinates(shapely.centroid(common[~inside & (shared > 10 * slack)]))
