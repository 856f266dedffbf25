"""The edges of an area, and which of them lie close across from one another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from ra_layout.units import Complexes, Floats, Ints

FACING = -0.02
"""The cosine between two edges' directions, below which they face each other."""
_CHAIN_RAD, _CHAIN_EDGES = 0.5, 24


@dataclass(frozen=True, eq=False)
class RingEdges:
    """In order round each ring."""

    ends: Floats
    """[edge, start or end, 2]."""
    ring: Ints
    island: Ints

    @classmethod
    def of(cls, area: shapely.Geometry) -> Self:
        rings, island = shapely.get_rings(shapely.get_parts(area), return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        is_edge = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
        return cls(np.stack([points[:-1], points[1:]], axis=1)[is_edge], ring[:-1][is_edge], island[ring[:-1][is_edge]])

    @cached_property
    def vector(self) -> Complexes:
        return np.asarray((self.ends[:, 1] - self.ends[:, 0]) @ np.array([1, 1j]))

    @cached_property
    def way(self) -> Complexes:
        return np.asarray(self.vector / np.abs(self.vector))

    @cached_property
    def turn_rad(self) -> Floats:
        """At the start of each edge, to the left."""
        firsts, counts = np.searchsorted(self.ring, self.ring), np.bincount(self.ring)[self.ring]
        before = np.asarray(firsts + (np.arange(self.ring.size) - firsts - 1) % counts, np.intp)
        return np.asarray(np.angle(self.way[before].conj() * self.way))

    def close_pairs(self, below_mm: float) -> tuple[Ints, Ints, Floats]:
        """Edges within this distance that face each other or bound different islands, and the shortest link of each.

        A circle's edges are all near their own neighbours, so runs of nearly one direction are sifted first.
        """
        index = np.arange(self.ring.size)
        marks = np.array([self.ring, np.cumsum(np.abs(self.turn_rad)) // _CHAIN_RAD, index // _CHAIN_EDGES])
        firsts = np.flatnonzero(np.diff(marks, prepend=-1).any(axis=0))
        counts = np.diff(firsts, append=index.size)
        low, high = (f.reduceat(f.reduce(self.ends, axis=1), firsts) for f in (np.minimum, np.maximum))
        one, other = shapely.STRtree(shapely.box(*low.T, *high.T)).query(
            shapely.box(*(low - below_mm).T, *(high + below_mm).T)
        )
        may_face = self.cosine(firsts[one], firsts[other]) < np.cos(np.pi / 2 - 2 * _CHAIN_RAD)
        kept = (one < other) & (may_face | (self.island[firsts[one]] != self.island[firsts[other]]))
        one, other = one[kept], other[kept]
        pair = np.repeat(np.arange(one.size), counts[one] * counts[other])
        row, column = np.divmod(np.arange(pair.size) - np.searchsorted(pair, pair), counts[other][pair])
        a, b = firsts[one][pair] + row, firsts[other][pair] + column
        middles, lengths = self.ends.mean(axis=1) @ np.array([1, 1j]), np.abs(self.vector)
        kept = np.abs(middles[a] - middles[b]) < below_mm + (lengths[a] + lengths[b]) / 2
        kept &= (self.cosine(a, b) < FACING) | (self.island[a] != self.island[b])
        a, b = a[kept], b[kept]
        links = shapely.shortest_line(shapely.linestrings(self.ends[a]), shapely.linestrings(self.ends[b]))
        near = shapely.length(links) < below_mm
        return a[near], b[near], shapely.get_coordinates(links[near]).reshape(-1, 2, 2)

    def cosine(self, a: Ints, b: Ints) -> Floats:
        return np.asarray((self.way[a].conj() * self.way[b]).real)
