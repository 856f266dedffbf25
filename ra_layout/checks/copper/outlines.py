"""Many outlines at once, as `Edges` whose arrays are [shape, edge]: their moments, and distances to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.polynomial.legendre import leggauss

from ra_layout.element.parts.contour import Edges, as_complex
from ra_layout.units import Complexes, Floats, Ints

_BATCH_POINTS = 30_000
_LENGTH_WEIGHT = 1 / 30
"""It brings an outline's length to about the size of its radius."""
_ORDERS = np.arange(1, 7)
# Gauss's rule along an edge: exact for the moments of a line, and near enough for those of a whole circle.
_ON_LINES, _ON_ARCS = leggauss(4), leggauss(16)


def points_along(edges: Edges, shares: Floats) -> Complexes:
    """[share, shape, edge]. It is `Edges.at`, spared the work of arcs where there is none."""
    if edges.is_arc.any():
        return edges.at(shares[:, None, None])
    return np.asarray(edges.starts + (edges.ends - edges.starts) * shares[:, None, None])


@dataclass(frozen=True, eq=False)
class Moments:
    """Means along each outline, with z measured from its centroid and r the root mean square of |z|. All are in mm.

    They change smoothly with a shape, and do not depend on the corners that it is drawn with.
    """

    length_mm: Floats
    centroid_mm: Complexes
    radii_mm: Floats
    """[shape, 2]: r, and mean(|z|^4) / r^3."""
    harmonics_mm: Complexes
    """[shape, order k]: mean(z |z|^2) / r^2 for k = 1, and then mean(z^k) / r^(k - 1)."""

    @classmethod
    def of(cls, edges: Edges) -> Self:
        has_arcs = edges.is_arc.any()
        nodes, node_weights = _ON_ARCS if has_arcs else _ON_LINES
        lengths_mm = edges.lengths_mm if has_arcs else np.abs(edges.ends - edges.starts)
        length_mm = lengths_mm.sum(axis=1).clip(min=1e-12)
        # These are [shape, point].
        points = np.concatenate(points_along(edges, (nodes + 1) / 2), axis=1)
        weights = np.concatenate(node_weights[:, None, None] / 2 * lengths_mm, axis=1) / length_mm[:, None]
        centroid_mm = (weights * points).sum(axis=1)
        points -= centroid_mm[:, None]
        squares = points.real**2 + points.imag**2
        radius_mm = np.sqrt((weights * squares).sum(axis=1)).clip(min=1e-12)
        terms = weights * points
        sums = [(terms * squares).sum(axis=1) / radius_mm**2]
        for order in _ORDERS[1:]:
            terms *= points
            sums.append(terms.sum(axis=1) / radius_mm ** (order - 1))
        radii_mm = np.column_stack([radius_mm, (weights * squares**2).sum(axis=1) / radius_mm**3])
        return cls(length_mm, centroid_mm, radii_mm, np.column_stack(sums))

    @classmethod
    def from_table(cls, table: Floats) -> Self:
        real, imaginary = np.split(table[:, 3:], 2, axis=1)
        pairs = as_complex(np.stack([real, imaginary], axis=-1))
        return cls(table[:, 0] / _LENGTH_WEIGHT, pairs[:, 0], table[:, 1:3], pairs[:, 1:])

    def posed(self, matrix: Floats) -> "Moments":
        """Those of the shapes after each point, as a row, is multiplied by this turn or mirror with its scale."""
        factor = complex(*matrix[0])
        scale = abs(factor)
        is_mirror = np.linalg.det(matrix) < 0
        centroid_mm = self.centroid_mm.conj() if is_mirror else self.centroid_mm
        harmonics_mm = self.harmonics_mm.conj() if is_mirror else self.harmonics_mm
        turned_mm = np.asarray(scale * harmonics_mm * (factor / scale) ** _ORDERS)
        return Moments(scale * self.length_mm, factor * centroid_mm, scale * self.radii_mm, turned_mm)

    def table(self, centroid_weight: float = 1.0) -> Floats:
        """[shape, number]: all of them side by side."""
        pairs = np.column_stack([centroid_weight * self.centroid_mm, self.harmonics_mm])
        return np.column_stack([_LENGTH_WEIGHT * self.length_mm, self.radii_mm, pairs.real, pairs.imag])


@dataclass(frozen=True, eq=False)
class Drawn:
    """Shapes from a file. Those with fewer edges than the rest end in edges of no length."""

    edges: Edges
    loops: Ints
    area_mm2: Floats

    @classmethod
    def of(cls, shapes: np.ndarray) -> Self:
        """From shapely's polygons or multipolygons."""
        islands, island_shape = shapely.get_parts(shapes, return_index=True)
        rings, ring_island = shapely.get_rings(islands, return_index=True)
        points_mm, point_ring = shapely.get_coordinates(rings, return_index=True)
        points = as_complex(points_mm)
        firsts = np.flatnonzero(point_ring[:-1] == point_ring[1:])
        counts = np.bincount(island_shape[ring_island[point_ring[firsts]]], minlength=len(shapes))[:, None]
        place = np.arange(counts.max())
        first = firsts[np.cumsum(counts)[:, None] - counts + np.minimum(place, counts - 1)]
        edges = Edges(points[first], points[first + (place < counts)], np.zeros(first.shape))
        return cls(edges, np.bincount(island_shape[ring_island], minlength=len(shapes)), shapely.area(shapes))

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.edges)

    @property
    def middles(self) -> Complexes:
        return (self.edges.starts + self.edges.ends) / 2

    def take(self, shapes: Ints) -> "Drawn":
        return Drawn(self.edges.take(shapes), self.loops[shapes], self.area_mm2[shapes])

    def mirrored(self) -> "Drawn":
        """Top to bottom."""
        edges = Edges(self.edges.starts.conj(), self.edges.ends.conj(), self.edges.sweeps_rad)
        return Drawn(edges, self.loops, self.area_mm2)


def in_batches(shapes: np.ndarray, which: Ints) -> Iterator[tuple[Ints, Drawn]]:
    """These of shapely's shapes, some at a time, with like counts of corners together."""
    counts = shapely.get_num_coordinates(shapes[which])
    order = np.argsort(-counts, kind="stable")
    while order.size:
        batch, order = np.split(order, [max(_BATCH_POINTS // counts[order[0]], 1)])
        yield which[batch], Drawn.of(shapes[which[batch]])


def nearest_edges(edges: Edges, points: Complexes) -> tuple[Ints, Floats]:
    """For points [shape, point]: the nearest of their own shape's edges, and the distance to it.

    A point beyond an arc's ends is measured to its start alone, as its end is the next edge's start.
    """
    nearest = np.zeros(points.shape, np.intp)
    least_mm = np.full(points.shape, np.inf)
    chords = edges.ends - edges.starts
    lengths_mm = np.abs(chords).clip(min=1e-12)
    for edge, is_arc in enumerate(edges.is_arc.max(axis=0)):
        at = np.s_[:, edge, None]
        if is_arc:
            # In a frame that has the arc's centre at 0, and its middle on +x.
            to_middle = (edges.starts[at] - edges.centres[at]) * np.exp(0.5j * edges.sweeps_rad[at])
            local = (points - edges.centres[at]) * np.exp(-1j * np.angle(to_middle))
            radii_mm = np.abs(local)
            is_beside = local.real >= radii_mm * np.cos(edges.sweeps_rad[at] / 2)
            distances_mm = np.abs(np.where(is_beside, radii_mm - edges.radii_mm[at], points - edges.starts[at]))
        else:
            local = (points - edges.starts[at]) * np.exp(-1j * np.angle(chords[at]))
            distances_mm = np.abs(local - local.real.clip(0, lengths_mm[at]))
        np.putmask(nearest, distances_mm < least_mm, edge)
        np.minimum(least_mm, distances_mm, out=least_mm)
    return nearest, least_mm


def farthest_mm(edges: Edges, direction: complex) -> Floats:
    """[shape, edge]: how far each edge reaches along this unit vector, its end aside."""
    reach_mm = (edges.starts * np.conj(direction)).real
    if not edges.is_arc.any():
        return np.asarray(reach_mm)
    to_middle = (edges.starts - edges.centres) * np.exp(0.5j * edges.sweeps_rad)
    passes = edges.is_arc & (np.abs(np.angle(to_middle * np.conj(direction))) <= np.abs(edges.sweeps_rad) / 2)
    return np.asarray(np.where(passes, (edges.centres * np.conj(direction)).real + edges.radii_mm, reach_mm))
