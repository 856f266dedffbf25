"""A close inverse of the edge's equations: the currents with which an endless, slightly lossy stack would meet them.

It holds the ground and the laminates together, and so the surface waves that a thick board carries from edge to edge.
A narrow *slot* round the outline cuts the board's ground from the rest, so that it also holds the waves that cling to
the ground's edge. With M the endless stack's inverse, u what is unmet, and s the slot's rooftops,

    J = M (u + v),    where the field v lies in the slot alone, and M_ss v = -(M u)_s leaves no current there.
"""

import numpy as np
from scipy import fft
from scipy.linalg import lu_factor, lu_solve

from ra_layout.element.cell import UnitCell
from ra_layout.solver.finite.grid import EdgeGrid, summed
from ra_layout.solver.finite.stack_sheets import StackSheets
from ra_layout.units import Bools, Ints, Singles

_LOSS = 0.07
"""Of the wavenumber. It stands for the waves' escape at the edge, and keeps them from wrapping round the grid."""
_SLOT_NODES = 2
_LONGEST_PIECE = 3000
"""In rooftops. A longer slot is solved in pieces, since the work grows as the cube of that."""


class EdgeInverse:
    """At one frequency. Arrays are [sheet, axis, x, y], as in `StackSheets`."""

    def __init__(self, cell: UnitCell, grid: EdgeGrid, k0: float, on_ground: Bools) -> None:
        """`on_ground` [x or y, x, y] says which of the ground's rooftops there are."""
        sheets = StackSheets(cell, grid, k0 * (1 - 1j * _LOSS), periodic=True)
        self._is_carried = sheets.is_carried
        self._spectrum = _inverted(_equations(sheets))
        on_its_own = fft.ifft2(self._spectrum[:2, :2])
        self._pieces = _slot_pieces(grid, on_ground)
        self._factors = [lu_factor(_among(on_its_own, piece), True, check_finite=False) for piece in self._pieces]

    def currents(self, unmet: Singles) -> Singles:
        """For what is left of the equations on the board, and zero beyond it."""
        spectra = summed(self._spectrum.swapaxes(0, 1), fft.fft2(unmet[self._is_carried], overwrite_x=True))
        uncut = fft.ifft2(spectra[:2])
        in_slot = np.zeros_like(uncut)
        for piece, factors in zip(self._pieces, self._factors, strict=True):
            in_slot[*piece] = lu_solve(factors, -uncut[*piece], check_finite=False)
        spectra += summed(self._spectrum.swapaxes(0, 1)[:2], fft.fft2(in_slot, overwrite_x=True))
        currents = np.zeros_like(unmet)
        currents[self._is_carried] = fft.ifft2(spectra, overwrite_x=True)
        return currents


def slot_bytes(grid: EdgeGrid) -> float:
    """The most that the slot's factors take, with the indices from which one piece is filled."""
    rooftops = 2 * _SLOT_NODES * 2 * sum(grid.covered.shape)
    piece = min(rooftops, _LONGEST_PIECE)
    return 8.0 * (rooftops + piece) * piece


def _equations(sheets: StackSheets) -> Singles:
    """[equation, part of the current, x, y]: `StackSheets.unmet` for each plane wave, with the slabs everywhere."""
    per_field = np.append(np.ones(2, np.complex64), np.repeat(sheets.contrasts, 3))
    matrix = -per_field[:, None, None, None] * sheets.on_sheets
    in_slabs = np.arange(2, len(matrix))
    matrix[in_slabs, in_slabs] += 1
    return np.asarray(matrix)


def _inverted(matrices: Singles) -> Singles:
    """Of matrices [row, column, x, y], by Gauss-Jordan elimination on all at once, which beats one call for each.

    The space is lossy and the stack passive, so no pivot is zero.
    """
    inverse = matrices.copy()
    for index, row in enumerate(inverse):
        reciprocal = 1 / row[index]
        row[index] = 1
        row *= reciprocal
        for other in (*inverse[:index], *inverse[index + 1 :]):
            share = other[index].copy()
            other[index] = 0
            other -= share * row
    return inverse


def _slot_pieces(grid: EdgeGrid, on_ground: Bools) -> list[Ints]:
    """Each is [axis or x or y, rooftop]: those between two nodes that are near the ground, but not both on it."""
    is_near = grid.covered > 0.5
    for _ in range(_SLOT_NODES):
        is_near = np.any([is_near, *(np.roll(is_near, way, axis) for way in (1, -1) for axis in (0, 1))], axis=0)
    rooftops = np.array(np.nonzero([is_near & np.roll(is_near, -1, axis) & ~on_ground[axis] for axis in (0, 1)]))
    along_board = np.argsort(rooftops[1 + np.argmax(grid.covered.shape)], kind="stable")
    return np.array_split(rooftops[:, along_board], 1 + along_board.size // _LONGEST_PIECE, axis=1)


def _among(by_offset: Singles, rooftops: Ints) -> Singles:
    """[tested, source], from a periodic table [tested axis, source axis, x offset, y offset]."""
    twice = np.tile(by_offset, (2, 2))
    _, _, columns, rows = twice.shape
    axis, x, y = rooftops.astype(np.int32)
    by_tested = (2 * axis * columns + x + columns // 2) * rows + y + rows // 2
    by_source = (axis * columns - x) * rows - y
    return np.asarray(twice.take(by_source[:, None] + by_tested).T)  # in LAPACK's order
