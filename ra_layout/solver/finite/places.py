"""Where the cells stand, counted along the lattice's two vectors.

In those *strides* every pair of whole numbers is a place for a cell, on a triangular lattice too. So the FFT and the
elimination work on a full rectangle of places, some of which are empty.
"""

from dataclasses import dataclass

import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Places:
    lattice: Lattice
    strides: Ints
    """[along a row or across the rows, cell], counted from the first of each."""

    @classmethod
    def of(cls, lattice: Lattice, x_mm: Floats, y_mm: Floats) -> "Places":
        from_first_mm = np.stack([x_mm - x_mm[0], y_mm - y_mm[0]])
        strides = np.rint(np.linalg.solve(lattice.vectors_mm.T, from_first_mm)).astype(int)
        return cls(lattice, strides - strides.min(axis=1, keepdims=True))

    @property
    def extent(self) -> Ints:
        """The places along each vector."""
        return np.asarray(self.strides.max(axis=1) + 1)

    def shifts_of(self, along: Ints, across: Ints) -> Ints:
        """[along, across, column or row]: the lattice's shift for every pair of these strides."""
        strides = np.stack(np.meshgrid(along, across, indexing="ij"), axis=-1)
        return np.asarray(strides @ np.rint(self.lattice.vectors_mm / self.lattice.steps_mm).astype(int))

    def neighbours(self, shift: Ints) -> Ints:
        """[cell]: the cell at this shift from each, or -1 where there is none."""
        stride = np.rint(np.linalg.solve(self.lattice.vectors_mm.T, shift * self.lattice.steps_mm)).astype(int)
        # A negative index wraps round into the empty margin.
        cells = np.full(self.extent + np.abs(stride), -1)
        cells[*self.strides] = np.arange(self.strides.shape[1])
        return np.asarray(cells[*(self.strides + stride[:, None])])


def is_at(shifts: Ints, shift: Ints) -> np.ndarray:
    """Which of the shifts [.., column or row] are this one."""
    return np.asarray((shifts == shift).all(axis=-1))
