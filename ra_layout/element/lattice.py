"""The lattice that the cells stand on: square, oblong or triangular."""

from dataclasses import dataclass
from math import sqrt
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.units import LIGHT_MM_GHZ, Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """Rows run along x. On a triangular lattice every other row is moved by half a pitch.

    Every lattice lies on a rectangular grid of `steps_mm`. A triangular one takes those of the grid's points whose
    column and row add up to an even number. A *shift* is a pair of whole steps, [column, row].
    """

    x_mm: float
    """The pitch along a row."""
    y_mm: float
    """From one row to the next."""
    is_triangular: bool = False

    @classmethod
    def square(cls, pitch_mm: float) -> Self:
        return cls(pitch_mm, pitch_mm)

    @classmethod
    def equilateral(cls, pitch_mm: float) -> Self:
        return cls(pitch_mm, pitch_mm * sqrt(3) / 2, is_triangular=True)

    @property
    def is_square(self) -> bool:
        return self.x_mm == self.y_mm and not self.is_triangular

    @property
    def pitches_mm(self) -> Floats:
        """Along x and y: the sides of one cell, taken as a brick."""
        return np.array([self.x_mm, self.y_mm])

    @property
    def steps_mm(self) -> Floats:
        """Between the grid's columns, and between its rows."""
        return np.array([self.x_mm / 2 if self.is_triangular else self.x_mm, self.y_mm])

    @property
    def area_mm2(self) -> float:
        return self.x_mm * self.y_mm

    @property
    def mean_pitch_mm(self) -> float:
        """The side of a square with a cell's area."""
        return self.x_mm if self.x_mm == self.y_mm else sqrt(self.area_mm2)

    @property
    def nearest_mm(self) -> float:
        """The least distance between two cells' centres."""
        return float(np.hypot(*(self.shifts_within(self.pitches_mm * [1, 2]) * self.steps_mm).T).min())

    @property
    def vectors_mm(self) -> Floats:
        """[vector, x or y]: to the next cell in the row, and to one in the row above."""
        return np.array([[self.x_mm, 0.0], [self.x_mm / 2 if self.is_triangular else 0.0, self.y_mm]])

    @property
    def side_shifts(self) -> Ints:
        """[shift, column or row]: to half of the cells that share a side with this one. The rest lie opposite."""
        return np.array([(2, 0), (1, 1), (-1, 1)] if self.is_triangular else [(1, 0), (0, 1)])

    def holds(self, columns: ArrayLike, rows: ArrayLike) -> np.ndarray:
        """Which shifts lead to another cell. The same rule says which orders (m, n) of the grid the lattice has."""
        total = np.add(columns, rows)
        return np.asarray(total % 2 == 0 if self.is_triangular else np.ones(total.shape, bool))

    def shifts_within(self, distances_mm: ArrayLike) -> Ints:
        """[shift, column or row]: to every other cell whose centre is no farther off than this, along x and y."""
        most_columns, most_rows = np.floor(np.divide(distances_mm, self.steps_mm) + 1e-9).astype(int)
        columns, rows = np.mgrid[-most_columns : most_columns + 1, -most_rows : most_rows + 1].reshape(2, -1)
        is_another = self.holds(columns, rows) & ((columns != 0) | (rows != 0))
        return np.column_stack([columns[is_another], rows[is_another]])

    def places(self, x_mm: Floats, y_mm: Floats) -> Ints:
        """[column or row, cell] on the grid, counted from the first of each that holds one of these cells."""
        from_first_mm = np.stack([x_mm - x_mm.min(), y_mm - y_mm.min()])
        return np.asarray(np.rint(from_first_mm / self.steps_mm[:, None]).astype(int))

    def pairs(self, x_mm: Floats, y_mm: Floats, shift: ArrayLike) -> Ints:
        """[2, pair]: each of these cells that has another at this shift from it, and that other."""
        step = np.asarray(shift)
        columns, rows = self.places(x_mm, y_mm)
        cells = np.arange(columns.size)
        # A negative index wraps round into the empty margin.
        grid = np.full((columns.max() + 1 + abs(step[0]), rows.max() + 1 + abs(step[1])), -1)
        grid[columns, rows] = cells
        others = grid[columns + step[0], rows + step[1]]
        return np.stack([cells, others])[:, others >= 0]

    def order_wavenumbers(self, most: int = 2) -> Floats:
        """[order, x or y], in rad/mm: the reciprocal lattice's points (m, n) out to `most`, but for (0, 0)."""
        m, n = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1)
        kept = self.holds(m, n) & ((m != 0) | (n != 0))
        return np.asarray(np.column_stack([m[kept], n[kept]]) * self.order_steps)

    @property
    def order_steps(self) -> Floats:
        """In rad/mm, from order (m, n) to (m + 1, n) and to (m, n + 1). A triangular lattice repeats in two rows."""
        return np.asarray(2 * np.pi / (self.pitches_mm * [1, 2 if self.is_triangular else 1]))

    def grating_lobe_ghz(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> float:
        """The lowest frequency at which a second Floquet order propagates, over these pairs of angles.

        With s the ray's transverse part, order g propagates once |k s + g| = k. That is a quadratic in k.
        """
        sine = np.sin(np.radians(theta_deg))[..., None]
        phi = np.radians(phi_deg)[..., None]
        gx, gy = self.order_wavenumbers().T
        along = np.abs(sine * (gx * np.cos(phi) + gy * np.sin(phi)))
        squared = gx**2 + gy**2
        wavenumbers = squared / (along + np.sqrt(along**2 + squared * (1 - sine**2)))
        return float(wavenumbers.min() * LIGHT_MM_GHZ / (2 * np.pi))

    def identity(self) -> dict[str, Any]:
        """As a design file gives it."""
        if self.is_square:
            return {"pitch_mm": self.x_mm}
        return {"pitch_mm": [self.x_mm, self.y_mm], "lattice": "triangular" if self.is_triangular else "square"}

    def describe(self) -> str:
        """Such as "12 mm" or "16 by 13 mm, triangular"."""
        if self.is_square:
            return f"{self.x_mm:g} mm"
        return f"{self.x_mm:g} by {self.y_mm:.5g} mm" + (", triangular" if self.is_triangular else "")
