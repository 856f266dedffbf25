"""The stronger preconditioner: each cell with the eight round it, as patches with narrow gaps need."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import bsr_array
from scipy.sparse.linalg import splu

from ra_layout.units import Ints, Singles

MOST_FACTORED = 60_000
"""Unknowns. The factors then take about a gigabyte."""


def near_inverse(tested: Ints, source: Ints, blocks: Singles) -> Callable[[Singles], Singles]:
    """For blocks between these cells. It takes voltages [cell, function, ..] to currents."""
    order = np.lexsort((source, tested))
    matrix = bsr_array((blocks[order], source[order], np.searchsorted(tested[order], np.arange(tested.max() + 2))))
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    return lambda voltages: np.ascontiguousarray(factors.solve(voltages.reshape(matrix.shape[0], -1))).reshape(
        voltages.shape
    )
