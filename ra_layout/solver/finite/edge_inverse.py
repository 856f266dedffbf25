"""A close inverse of the edge's equations: the currents with which an endless, slightly lossy stack would meet them.

It holds the ground and the laminates together, and so the surface waves that a thick board carries from edge to edge.
"""

import numpy as np
from scipy import fft

from ra_layout.element.cell import UnitCell
from ra_layout.solver.finite.grid import EdgeGrid
from ra_layout.solver.finite.stack_sheets import StackSheets, ahead, behind, decay_per_mm
from ra_layout.units import Bools, Singles

_LOSS = 0.05
"""Of the wavenumber. It stands for the waves' escape at the edge, and keeps them from wrapping round the grid."""
_LOOP_LOSS = 0.8
"""The same for loops of current, which have no sharp response at kt = k on a finite ground."""


class EdgeInverse:
    """At one frequency. Arrays are [sheet, axis, x, y], as in `StackSheets`."""

    def __init__(self, cell: UnitCell, grid: EdgeGrid, k0: float, on_ground: Bools) -> None:
        """`on_ground` [x or y, x, y] says which of the ground's rooftops there are."""
        lossy_k = k0 * (1 - 1j * _LOSS)
        self._step_mm = grid.step_mm
        self._spectrum = _inverse_spectrum(StackSheets(cell, grid, lossy_k, periodic=True), grid)
        along_x, along_y = on_ground
        self._whole_loops = along_x & np.roll(along_x, -1, 1) & along_y & np.roll(along_y, -1, 0)
        loop_decay = decay_per_mm(grid, k0 * (1 - 1j * _LOOP_LOSS))
        self._loop_admittance = (2 / (1j * lossy_k * loop_decay)).astype(np.complex64)

    def currents(self, unmet: Singles) -> Singles:
        """For what is left of the equations on the board, and zero beyond it."""
        spectra = fft.fft2(unmet).reshape(-1, *unmet.shape[2:])
        currents: Singles = fft.ifft2((self._spectrum * spectra).sum(axis=1), overwrite_x=True).reshape(unmet.shape)
        # A field that stops at the outline has a false curl there, which would drive strong loops. So the loops'
        # part of the answer is taken out, and put back for those alone that lie wholly on the board.
        curl = ahead(unmet[0, 1], 0, self._step_mm) - ahead(unmet[0, 0], 1, self._step_mm)
        of_all, of_whole = fft.ifft2(self._loop_admittance * fft.fft2([curl, curl * self._whole_loops]))
        loops = of_whole * self._whole_loops - of_all
        currents[0, 0] += behind(loops, 1, self._step_mm)
        currents[0, 1] -= behind(loops, 0, self._step_mm)
        return currents


def _inverse_spectrum(sheets: StackSheets, grid: EdgeGrid) -> Singles:
    """[sheet and axis of the current, of the equation, x, y]. An impulse on each in turn gives every plane wave."""
    shape = (len(sheets.z_mm), 3, *grid.covered.shape)
    count = 3 * len(sheets.z_mm)
    matrix = np.empty((*grid.covered.shape, count, count), np.complex64)
    for column, (sheet, axis) in enumerate(np.ndindex(shape[:2])):
        impulse = np.zeros(shape, np.complex64)
        impulse[sheet, axis, 0, 0] = 1
        unmet = sheets.unmet(impulse, sheets.fields(impulse)[0], np.float32(1))
        matrix[..., column] = np.moveaxis(fft.fft2(unmet).reshape(count, *shape[2:]), 0, -1)
    return np.ascontiguousarray(np.linalg.inv(matrix).transpose(2, 3, 0, 1))
