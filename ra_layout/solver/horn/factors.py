"""Equations whose matrix is complex and symmetric, solved by its factors."""

import numpy as np
from scipy.linalg import blas, lapack

from ra_layout.units import Singles

_PANEL = 48
"""The columns that LAPACK eliminates at a time."""
_FEW_CASES = 3
"""Up to so many are quicker one by one than as a block."""


class SymmetricFactors:
    """Z = P L D L^T P^T, with L triangular and D in blocks of one or two rows (Bunch and Kaufman, 1977).

    That is half the work of LU. SciPy's `ldl` gives the same factors, but has no solve to go with them.
    """

    def __init__(self, matrix: Singles) -> None:
        self.size = len(matrix)
        # The transpose is the same matrix, in LAPACK's order.
        packed, pivots, _ = lapack.csytrf(matrix.T, lower=True, lwork=_PANEL * self.size)
        self._lower, beside_diagonal, _ = lapack.csyconv(packed, pivots, lower=True, overwrite_a=True)
        self._diagonal = self._lower.diagonal().copy()
        self._beside_diagonal = beside_diagonal[:-1]
        # Pivots count from 1. A block of two has the same one twice, negated, and only its second row is swapped.
        swaps = np.abs(pivots) - 1
        first_of_two = np.flatnonzero(pivots < 0)[::2]
        swaps[first_of_two] = first_of_two
        rows = np.arange(self.size, dtype=float)[:, None]
        self._order = lapack.dlaswp(rows, swaps).ravel().astype(np.intp)

    def solve(self, voltages: Singles) -> Singles:
        """The currents [function, case], from voltages with the same axes."""
        halfway = self._over_lower(voltages[self._order], is_transposed=False)
        *_, halfway, _ = lapack.cgtsv(self._beside_diagonal, self._diagonal, self._beside_diagonal, halfway)
        currents = np.empty(voltages.shape, np.complex64)
        currents[self._order] = self._over_lower(halfway, is_transposed=True)
        return currents

    def _over_lower(self, columns: Singles, is_transposed: bool) -> Singles:
        """L^-1 or L^-T times these columns."""
        if columns.shape[1] > _FEW_CASES:
            return np.asarray(blas.ctrsm(1, self._lower, columns, lower=True, trans_a=is_transposed, diag=True))
        solved = [blas.ctrsv(self._lower, column, lower=True, trans=is_transposed, diag=True) for column in columns.T]
        return np.column_stack(solved)
