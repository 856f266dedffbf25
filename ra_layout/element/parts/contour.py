"""Closed outlines of straight edges and circular arcs. Within this module a point is a complex number, x + jy."""

from dataclasses import dataclass
from functools import cached_property
from math import pi
from typing import Self

import numpy as np

from ra_layout.units import Complexes, Floats, Ints

CHORD_MM = 5e-4
"""How far a polygon that stands for an arc may lie inside it."""


def as_complex(points_mm: Floats) -> Complexes:
    """From [.., x or y]."""
    return np.asarray(points_mm[..., 0] + 1j * points_mm[..., 1])


def as_pairs(points_mm: Complexes) -> Floats:
    """To [.., x or y]."""
    return np.stack([points_mm.real, points_mm.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Edges:
    """Each array is [edge]. The methods give [point, edge] for points [point, 1], or [edge] for one point each."""

    starts: Complexes
    ends: Complexes
    sweeps_rad: Floats
    """The angle that an arc turns through, anticlockwise. 0 is a straight edge."""

    def take(self, indices: Ints) -> "Edges":
        return Edges(self.starts[indices], self.ends[indices], self.sweeps_rad[indices])

    @cached_property
    def is_arc(self) -> np.ndarray:
        return np.asarray(self.sweeps_rad != 0)

    @cached_property
    def centres(self) -> Complexes:
        """Of the arcs. A straight edge has its middle."""
        half_sweeps = np.where(self.is_arc, self.sweeps_rad / 2, pi / 2)
        return np.asarray((self.starts + self.ends) / 2 + 0.5j * (self.ends - self.starts) / np.tan(half_sweeps))

    @cached_property
    def radii_mm(self) -> Floats:
        return np.abs(self.starts - self.centres)

    @property
    def lengths_mm(self) -> Floats:
        return np.where(self.is_arc, self.radii_mm * np.abs(self.sweeps_rad), np.abs(self.ends - self.starts))

    def at(self, shares: Floats) -> Complexes:
        """The points that lie these shares of the way along."""
        on_arc = self.centres + (self.starts - self.centres) * np.exp(1j * self.sweeps_rad * shares)
        return np.where(self.is_arc, on_arc, self.starts + (self.ends - self.starts) * shares)

    def normals(self, points: Complexes) -> Complexes:
        """The unit vector to the right of each edge's line or circle, where that passes nearest to the point."""
        rightwards = np.where(self.is_arc, np.sign(self.sweeps_rad) * (points - self.centres), 0)
        rightwards = np.where(rightwards == 0, -1j * (self.ends - self.starts), rightwards)
        return np.asarray(rightwards / np.abs(rightwards))

    def to_the_right_mm(self, points: Complexes) -> Floats:
        """How far the point lies to the right of each edge's whole line or circle."""
        of_circle = np.sign(self.sweeps_rad) * (np.abs(points - self.centres) - self.radii_mm)
        of_line = ((points - self.starts) * self.normals(self.starts).conj()).real
        return np.where(self.is_arc, of_circle, of_line)

    def nearest(self, points: Complexes) -> Complexes:
        """The point of each edge that is nearest."""
        middles = self.at(np.array(0.5))
        from_middle_rad = np.angle((points - self.centres) * (middles - self.centres).conj())
        round_arc = 0.5 + from_middle_rad / np.where(self.is_arc, self.sweeps_rad, 1)
        along_line = ((points - self.starts) / (self.ends - self.starts)).real
        return self.at(np.where(self.is_arc, round_arc, along_line).clip(0, 1))


def joined_edges(contours: "tuple[Contour, ...] | list[Contour]") -> Edges:
    """Those of all these contours, in turn."""
    each = [contour.edges for contour in contours]
    return Edges(
        np.concatenate([edges.starts for edges in each]),
        np.concatenate([edges.ends for edges in each]),
        np.concatenate([edges.sweeps_rad for edges in each]),
    )


@dataclass(frozen=True, eq=False)
class Contour:
    corners_mm: Floats
    """[corner, x or y], without the first repeated."""
    sweeps_rad: Floats
    """[corner]: of the edge that leaves it, as in `Edges`."""

    @classmethod
    def straight(cls, corners_mm: Floats) -> Self:
        return cls(corners_mm, np.zeros(len(corners_mm)))

    @classmethod
    def along(cls, edges: Edges, near: Complexes, rightwards_mm: float = 0.0) -> Self:
        """The contour that follows these edges' lines and circles in turn, so far to their right.

        Each edge starts where it meets the one before. Newton's method finds that corner from a point `near` it.
        """
        before = edges.take(np.roll(np.arange(near.size), 1))
        corners = near
        for _ in range(4 if edges.is_arc.any() else 1):
            normals = np.stack([as_pairs(side.normals(corners)) for side in (before, edges)], axis=1)
            misses = np.stack([rightwards_mm - side.to_the_right_mm(corners) for side in (before, edges)], axis=1)
            # Where two edges are tangent, only the move across them is determined.
            steps = np.linalg.pinv(normals, rcond=0.02) @ misses[..., None]
            corners = corners + as_complex(steps[..., 0])
        turned_rad = np.angle((np.roll(corners, -1) - edges.centres) * (corners - edges.centres).conj())
        sweeps_rad = edges.sweeps_rad + (turned_rad - edges.sweeps_rad + pi) % (2 * pi) - pi
        return cls(as_pairs(corners), np.where(edges.is_arc, sweeps_rad, 0.0))

    @cached_property
    def edges(self) -> Edges:
        corners = as_complex(self.corners_mm)
        return Edges(corners, np.roll(corners, -1), self.sweeps_rad)

    @property
    def has_arcs(self) -> bool:
        return bool(self.sweeps_rad.any())

    @property
    def area_mm2(self) -> float:
        """Positive if it runs anticlockwise."""
        edges = self.edges
        segments = edges.radii_mm**2 * (edges.sweeps_rad - np.sin(edges.sweeps_rad))
        return float(((edges.starts.conj() * edges.ends).imag + segments).sum() / 2)

    @cached_property
    def polygon_mm(self) -> Floats:
        """[corner, x or y], with each arc as chords."""
        chord_rad = np.sqrt(8 * CHORD_MM / self.edges.radii_mm.clip(min=CHORD_MM))
        return self.divided(np.minimum(chord_rad, pi / 8)).corners_mm

    def divided(self, most_rad: float | Floats = pi / 2) -> "Contour":
        """The same outline, with each arc cut into equal ones that turn through no more than this."""
        if not self.has_arcs:
            return self
        counts = np.ceil(np.abs(self.sweeps_rad) / most_rad - 1e-9).astype(int).clip(min=1)
        edge = np.repeat(np.arange(counts.size), counts)
        shares = (np.arange(edge.size) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
        return Contour(as_pairs(self.edges.take(edge).at(shares)), (self.sweeps_rad / counts)[edge])

    def backwards(self) -> "Contour":
        """From the same first corner."""
        return Contour(np.roll(self.corners_mm[::-1], 1, axis=0), -self.sweeps_rad[::-1] + 0.0)

    def offset(self, rightwards_mm: float) -> "Contour":
        """With every edge moved to its right, and sharp corners kept sharp."""
        edges = self.edges
        return Contour.along(edges, edges.starts, rightwards_mm)

    def placed(self, turn_deg: float, shift_mm: tuple[float, float]) -> "Contour":
        """Turned about the origin, and then moved."""
        return Contour(placed_points(self.corners_mm, turn_deg, shift_mm), self.sweeps_rad)


def placed_points(points_mm: Floats, turn_deg: float, shift_mm: tuple[float, float]) -> Floats:
    """[.., x or y], turned anticlockwise about the origin and then moved."""
    turned_mm = as_pairs(as_complex(points_mm) * np.exp(1j * np.radians(turn_deg))) if turn_deg else points_mm
    return turned_mm + shift_mm if any(shift_mm) else turned_mm
