"""The edges of areas, and which of them lie close across from one another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.boxes import meeting_pairs, ranges
from ra_layout.units import Bools, Complexes, Floats, Ints

FACING = -0.02
"""The cosine between two edges' directions, below which they face each other."""
FEW_CORNERS = 200
"""For an area with no more, the library's measure of its least clearance is quick."""
_CHAIN_RAD = 0.5
_CHAIN_EDGES = 24


@dataclass(frozen=True, eq=False)
class RingEdges:
    """In order round each ring. Each array is [edge], and a point is x + jy."""

    starts: Complexes
    ends: Complexes
    ring: Ints
    island: Ints
    area: Ints

    @classmethod
    def of(cls, areas: NDArray[np.object_]) -> Self:
        islands, area = shapely.get_parts(areas, return_index=True)
        rings, island = shapely.get_rings(islands, return_index=True)
        points = shapely.get_coordinates(rings).view(complex).ravel()
        ring = np.repeat(np.arange(rings.size), shapely.get_num_coordinates(rings))
        firsts = np.flatnonzero((ring[:-1] == ring[1:]) & (points[:-1] != points[1:]))
        return cls(points[firsts], points[firsts + 1], ring[firsts], island[ring[firsts]], area[island][ring[firsts]])

    @cached_property
    def length_mm(self) -> Floats:
        return np.abs(self.ends - self.starts)

    @cached_property
    def way(self) -> Complexes:
        return np.asarray((self.ends - self.starts) / self.length_mm)

    @cached_property
    def before(self) -> Ints:
        """The edge that leads to each."""
        firsts = np.flatnonzero(np.diff(self.ring, prepend=-1))
        before = np.arange(self.ring.size) - 1
        before[firsts] += np.diff(firsts, append=self.ring.size)
        return before

    @cached_property
    def turn_rad(self) -> Floats:
        """At the start of each edge, to the left."""
        return np.asarray(np.angle(self.way[self.before].conj() * self.way))

    def close_pairs(self, below_mm: float) -> tuple[Ints, Ints, Floats]:
        """An area's edges within this distance that face each other or bound different islands.

        Also gives the shortest link of each pair, as [pair, end, x or y]. A circle's edges are all near their own
        neighbours, so runs of nearly one direction are sifted first.
        """
        chains = _Chains(self)
        one, other = chains.near_pairs(below_mm)
        pair, a = chains.edges_of(one)
        is_near = chains.may_reach(other[pair], a, below_mm)
        a = a[is_near]
        pair, b = chains.edges_of(other[pair[is_near]])
        a = a[pair]
        middles = (self.starts + self.ends) / 2
        kept = np.abs(middles[a] - middles[b]) < below_mm + (self.length_mm[a] + self.length_mm[b]) / 2
        a, b = a[kept], b[kept]
        kept = (self.cosine(a, b) < FACING) | (self.island[a] != self.island[b])
        a, b = a[kept], b[kept]
        # How far each end of b lies to the left of a's line.
        left_mm = [((end[b] - self.starts[a]) * self.way[a].conj()).imag for end in (self.starts, self.ends)]
        kept = (np.minimum(*left_mm) <= below_mm) & (np.maximum(*left_mm) >= -below_mm)
        a, b = a[kept], b[kept]
        links = shapely.shortest_line(self._lines(a), self._lines(b))
        near = shapely.length(links) < below_mm
        return a[near], b[near], shapely.get_coordinates(links[near]).reshape(-1, 2, 2)

    def cosine(self, a: Ints, b: Ints) -> Floats:
        return np.asarray((self.way[a].conj() * self.way[b]).real)

    def _lines(self, which: Ints) -> NDArray[np.object_]:
        ends = np.column_stack([self.starts[which], self.ends[which]])
        return np.asarray(shapely.linestrings(ends.view(float).reshape(-1, 2, 2)))


class _Chains:
    """Runs of edges that have nearly one direction."""

    def __init__(self, edges: RingEdges) -> None:
        self._edges = edges
        index = np.arange(edges.ring.size)
        bend = (np.cumsum(np.abs(edges.turn_rad)) / _CHAIN_RAD).astype(np.intp)
        # None of the three ever falls, so their sum changes wherever one of them does.
        self._firsts = np.flatnonzero(np.diff(edges.ring + bend + index // _CHAIN_EDGES, prepend=-1))
        self._counts = np.diff(self._firsts, append=index.size)

    def edges_of(self, chains: Ints) -> tuple[Ints, Ints]:
        """For every edge of these: its chain's place in the list, and the edge."""
        return ranges(self._firsts[chains], self._counts[chains])

    def near_pairs(self, below_mm: float) -> tuple[Ints, Ints]:
        """Those of one area whose boxes are so near, and that may face each other or bound different islands."""
        edges = self._edges
        one, other = meeting_pairs(self._bounds(edges.starts, edges.ends), below_mm / 2, edges.area[self._firsts])
        a, b = self._firsts[one], self._firsts[other]
        may_face = edges.cosine(a, b) < np.cos(np.pi / 2 - 2 * _CHAIN_RAD)
        kept = may_face | (edges.island[a] != edges.island[b])
        return one[kept], other[kept]

    def may_reach(self, chains: Ints, which: Ints, below_mm: float) -> Bools:
        """Whether each of these edges comes so near to a box that lies along its entry of `chains`."""
        edges = self._edges
        levelling = edges.way[self._firsts + self._counts // 2].conj()
        own = np.repeat(levelling, self._counts)
        left, bottom, right, top = self._bounds(edges.starts * own, edges.ends * own)[chains].T
        starts = edges.starts[which] * levelling[chains]
        ends = edges.ends[which] * levelling[chains]
        along_mm = np.maximum(left - np.maximum(starts.real, ends.real), np.minimum(starts.real, ends.real) - right)
        across_mm = np.maximum(bottom - np.maximum(starts.imag, ends.imag), np.minimum(starts.imag, ends.imag) - top)
        return np.asarray(np.maximum(along_mm, across_mm) <= below_mm)

    def _bounds(self, starts: Complexes, ends: Complexes) -> Floats:
        """[chain, 4] of edges with these ends: least x and y, then greatest."""
        return np.column_stack(
            [
                extreme.reduceat(extreme(part(starts), part(ends)), self._firsts)
                for extreme in (np.minimum, np.maximum)
                for part in (np.real, np.imag)
            ]
        )
