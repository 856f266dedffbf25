"""The part of the board that belongs to one cell: all that is nearer to its centre than to any other's.

That is a rectangle or, on a triangular lattice, a hexagon. Bricks would tile the board too, but lack the lattice's
symmetry, and so would give unequal power to grating lobes that must be alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.units import Floats

_LEAST_TURNS = 1e-9
"""The phase across a cell is taken as at least this, so that its inverse is finite."""


@dataclass(frozen=True)
class Footprint:
    """A plane wave across it is given by its direction cosines u and v, which broadcast."""

    lattice: Lattice

    @cached_property
    def edges_mm(self) -> Floats:
        """[edge, x or y]: one of each pair of opposite edges, such that no half plane holds all three.

        A rectangle's third edge has no length.
        """
        if not self.lattice.is_triangular:
            return np.vstack([np.diag(self.lattice.pitches_mm), np.zeros(2)])
        # The lattice is the corners and the centres of rectangles with these sides.
        sides_mm = self.lattice.pitches_mm * [1, 2]
        short_mm, long_mm = np.sort(sides_mm)
        gable_mm = short_mm**2 / (2 * long_mm)
        edges_mm = np.array([[0, long_mm / 2 - gable_mm], [short_mm / 2, -gable_mm], [-short_mm / 2, -gable_mm]])
        return edges_mm if sides_mm[0] <= sides_mm[1] else edges_mm[:, ::-1]

    @property
    def corners_mm(self) -> Floats:
        """[corner, x or y], in order round the cell's centre."""
        signs = np.array([[1, -1, -1], [1, 1, -1], [-1, 1, -1]])
        corners_mm = np.vstack([signs, -signs]) @ self.edges_mm / 2
        return np.asarray(corners_mm if self.lattice.is_triangular else corners_mm[[0, 1, 2, 4]])

    def samples_mm(self, count: int) -> Floats:
        """[point, x or y]: `count` squared points that cover it evenly.

        They are spread over a brick, and each is then counted from the centre that is nearest to it.
        """
        shares = (np.arange(count) + 0.5) / count - 0.5
        points_mm = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 1, 2) * self.lattice.pitches_mm
        shifts = np.vstack([[0, 0], self.lattice.shifts_within(self.lattice.pitches_mm)])
        from_centres_mm = points_mm - shifts * self.lattice.steps_mm
        nearest = np.linalg.norm(from_centres_mm, axis=-1).argmin(axis=1)
        return np.asarray(from_centres_mm[np.arange(nearest.size), nearest])

    def mean_wave(self, wavelength_mm: float, u: Floats, v: Floats) -> Floats:
        """The mean over it of exp(jk (u x + v y)), which is real.

        Each two edges a and b span a parallelogram, whose centre is half the third edge c from the cell's. With s the
        vector (u, v) / lambda, that adds |a x b| sinc(s.a) sinc(s.b) cos(pi s.c), over the cell's area.
        """
        if not self.lattice.is_triangular:
            periods_x, periods_y = self.lattice.pitches_mm / wavelength_mm
            return np.asarray(np.sinc(periods_x * u) * np.sinc(periods_y * v))
        turns = [x * u + y * v for x, y in self.edges_mm / wavelength_mm]
        sincs = [np.sinc(along_edge) for along_edge in turns]
        total_mm2 = sum(
            abs(np.linalg.det(self.edges_mm[[a, b]])) * sincs[a] * sincs[b] * np.cos(np.pi * turns[c])
            for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
        )
        return np.asarray(total_mm2 / self.lattice.area_mm2)

    def order_weakness(self, wavelength_mm: float, u: Floats, v: Floats) -> Floats:
        """The inverse square of `mean_wave`, but for any factor that all the lattice's orders share. It is never 0.

        A rectangle's orders all have the same two sines.
        """
        if self.lattice.is_triangular:
            return np.asarray(1 / (self.mean_wave(wavelength_mm, u, v) ** 2 + _LEAST_TURNS**2))
        periods_x, periods_y = self.lattice.pitches_mm / wavelength_mm
        turns_x = np.maximum(periods_x * np.abs(u), _LEAST_TURNS)
        turns_y = np.maximum(periods_y * np.abs(v), _LEAST_TURNS)
        return np.asarray((turns_x * turns_y) ** 2)
