"""A mesh of any figure: graded layers of quads along its edges, and triangles within those.

A triangle is a quad whose last two corners are one. Its rooftops are then the functions of Rao, Wilton and Glisson.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from ra_layout.element.parts import Figure
from ra_layout.element.parts.contour import as_complex, as_pairs
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.meshing.cutting import (
    CORNER_RATIO,
    EDGE_RATIO,
    Plan,
    graded,
    never_folds,
    nodes_along,
    quads_between,
)
from ra_layout.units import Complexes, Floats, Ints

_DEPTH = 0.3
"""Of the layers together, as a share of the narrowest copper or of a step."""
_THINNINGS = 6
_MOST_NUDGES = 200


def free_form_plan(figures: Sequence[Figure], step_mm: float, accuracy: Accuracy) -> Plan | None:
    """For the figure at several values, of which the first is typical. None if every mesh folds at one of them."""
    depth_mm = _DEPTH * min(step_mm, *(figure.width_mm for figure in figures))
    for _ in range(_THINNINGS):
        if all(figure.grown(-1.5 * depth_mm).drawable for figure in figures):
            break
        depth_mm /= 2
    rim = _Rim(figures, depth_mm, step_mm, accuracy)
    core = _Core([rim.inner_loops(figure) for figure in figures], step_mm)

    def plan(figure: Figure) -> Complexes:
        return np.concatenate([rim.quads(figure), core.quads(rim.inner_loops(figure))])

    return plan if never_folds(plan, figures) else None


class _Rim:
    """The layers of quads between a figure's edges and the same edges `depth_mm` within the copper."""

    def __init__(self, figures: Sequence[Figure], depth_mm: float, step_mm: float, accuracy: Accuracy) -> None:
        self._depth_mm = depth_mm
        self._inwards = np.append(0.0, EDGE_RATIO ** np.arange(-accuracy.edge_layers, 1))
        lengths_mm = np.max([figure.edges.lengths_mm for figure in figures], axis=0)
        turns = np.max([np.abs(figure.edges.sweeps_rad) for figure in figures], axis=0) / (2 * np.pi)
        lengths_mm = np.maximum(lengths_mm, step_mm * accuracy.round_ring * turns / 2)
        layers = accuracy.edge_layers + 1
        self._cuts = [
            graded(step_mm, length_mm, 3, layers if length_mm > step_mm / 2 else 1, CORNER_RATIO)
            for length_mm in lengths_mm
        ]

    def inner_loops(self, figure: Figure) -> list[Complexes]:
        return self._loops(figure.grown(-self._depth_mm))

    def quads(self, figure: Figure) -> Complexes:
        layers = []
        for outer, inner in zip(self._loops(figure), self.inner_loops(figure), strict=True):
            nodes = outer[:, None] * (1 - self._inwards) + inner[:, None] * self._inwards
            layers.append(quads_between(np.vstack([nodes, nodes[:1]])))
        return np.concatenate(layers)

    def _loops(self, figure: Figure) -> list[Complexes]:
        """The nodes round each contour, with the copper on their left."""
        nodes = [nodes_along(figure.edges.take(np.array([edge])), cuts)[:-1] for edge, cuts in enumerate(self._cuts)]
        ends = np.cumsum([0, *(contour.sweeps_rad.size for contour in figure.contours)])
        return [np.concatenate(nodes[start:end]) for start, end in zip(ends[:-1], ends[1:], strict=True)]  # noqa: RUF007


class _Core:
    """Triangles within the rim. Their free nodes follow the rim's nodes, as `_carried` says."""

    def __init__(self, loops_by_figure: Sequence[list[Complexes]], step_mm: float) -> None:
        self._model = loops_by_figure[0]
        areas_mm2 = [_within(loops).area for loops in loops_by_figure]
        self._free = _even_points(_within(self._model), step_mm * np.sqrt(areas_mm2[0] / max(areas_mm2)))
        # A free node that is left behind as the rim moves is dropped, and the rest are joined again.
        for _ in range(_MOST_NUDGES):
            poses = np.array([self._nodes(loops) for loops in loops_by_figure])
            self._triangles = _unfolded(_triangulate(self._model, self._free), poses)
            folded = self._triangles[_areas(poses, self._triangles).min(axis=0) <= 0]
            culprits = np.unique(folded) - (poses.shape[1] - self._free.size)
            if not (culprits >= 0).any():
                break
            self._free = np.delete(self._free, culprits[culprits >= 0])

    def quads(self, loops: list[Complexes]) -> Complexes:
        return np.asarray(self._nodes(loops)[self._triangles[:, [0, 1, 2, 2]]])

    def _nodes(self, loops: list[Complexes]) -> Complexes:
        return np.concatenate([*loops, _carried(self._free, self._model, loops)])


def _within(loops: list[Complexes]) -> shapely.Polygon:
    outline, *holes = map(as_pairs, loops)
    return shapely.Polygon(outline, holes)


def _even_points(region: shapely.Polygon, step_mm: float) -> Complexes:
    """A triangular grid about the region's centroid, kept clear of its border."""
    left, bottom, right, top = region.bounds
    count = int(max(right - left, top - bottom) / step_mm * 1.2) + 1
    column, row = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1)
    points = complex(*region.centroid.coords[0]) + step_mm * (column + row % 2 / 2 + 0.5j * np.sqrt(3) * row)
    return np.asarray(points[shapely.contains_xy(region.buffer(-0.45 * step_mm), points.real, points.imag)])


def _carried(points: Complexes, before: list[Complexes], after: list[Complexes]) -> Complexes:
    """Where points go when the loops round them move, by mean value coordinates (Hormann and Floater, 2006).

    A node's weight is (tan(a / 2) + tan(b / 2)) / r, with r its distance, and a and b the signed angles that its two
    segments subtend. They carry any stretch or shear exactly, and depend smoothly on the loops.
    """
    weights = []
    for loop in before:
        spokes = loop - points[:, None]
        half_tangents = np.tan(np.angle(np.roll(spokes, -1, axis=1) / spokes) / 2)
        weights.append((half_tangents + np.roll(half_tangents, 1, axis=1)) / np.abs(spokes))
    every = np.hstack(weights)
    return np.asarray(every @ np.concatenate(after) / every.sum(axis=1))


def _triangulate(loops: list[Complexes], free: Complexes) -> Ints:
    """[triangle, corner], anticlockwise, among the loops' nodes and then the free ones.

    Delaunay's triangles serve where they lie within the loops. The pockets that those leave are filled apart.
    """
    region = _within(loops)
    nodes = np.concatenate([*loops, free])
    pairs = as_pairs(nodes)
    # Far corners keep the loops' straight runs off the convex hull, where they would give triangles of no area.
    frame = nodes.mean() + 4 * np.abs(nodes - nodes.mean()).max() * 1j ** np.arange(4)
    triangles = Delaunay(as_pairs(np.concatenate([nodes, frame]))).simplices
    triangles = triangles[triangles.max(axis=1) < nodes.size]
    triangles = triangles[shapely.covers(region.buffer(1e-8), shapely.polygons(pairs[triangles]))]
    pockets = region.difference(shapely.coverage_union_all(shapely.polygons(pairs[triangles])))
    if not pockets.is_empty:
        filling = shapely.get_parts(shapely.constrained_delaunay_triangles(pockets))
        corners = shapely.get_coordinates(filling).reshape(-1, 4, 2)[:, :3]
        triangles = np.vstack([triangles, KDTree(pairs).query(corners)[1]])
    first, second, third = as_complex(pairs[triangles]).T
    is_clockwise = ((second - first).conj() * (third - first)).imag < 0
    return np.asarray(np.where(is_clockwise[:, None], triangles[:, ::-1], triangles))


def _areas(poses: Complexes, triangles: Ints) -> Floats:
    """[pose, triangle], for nodes [pose, node]."""
    first, second, third = (poses[:, corners] for corners in triangles.T)
    return np.asarray(((second - first).conj() * (third - first)).imag / 2)


def _unfolded(triangles: Ints, poses: Complexes) -> Ints:
    """With the side between two triangles swapped for the other diagonal, wherever that lessens a fold."""
    triangles = triangles.copy()
    for _ in range(_MOST_NUDGES):
        least = _areas(poses, triangles).min(axis=0)
        swaps = (_swap(triangles, int(index), poses, least) for index in np.flatnonzero(least <= 0))
        if not any(swaps):
            break
    return triangles


def _swap(triangles: Ints, index: int, poses: Complexes, least: Floats) -> bool:
    """Swaps one side of this triangle in place, if that helps."""
    for turn in range(3):
        start, end, apex = np.roll(triangles[index], turn)
        beyond = np.argwhere((triangles == end) & (np.roll(triangles, -1, axis=1) == start))
        for other, place in beyond:
            far = triangles[other, (place + 2) % 3]
            swapped = np.array([[apex, start, far], [far, end, apex]])
            if _areas(poses, swapped).min() > min(least[index], least[other]) + 1e-12:
                triangles[[index, other]] = swapped
                return True
    return False
