"""The modes through which cells of any pose act on each other.

Between two different cells, with poses a and b,

    Z_ab = U(a)^T K(shift) U(b).

U takes a cell's currents to its modes. It is real, and the same at every frequency. Each mode has a source of its
own, a mix of the pivots' functions, and K is the reaction between those. See docs/theory.md, "The whole antenna".
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import solve_triangular

from ra_layout.solver.family import Family
from ra_layout.solver.finite.kernels import smooth_kernels
from ra_layout.solver.finite.moments import Kernels, Nodes, reactions_of
from ra_layout.solver.finite.pivots import Pivots, balanced
from ra_layout.solver.finite.singles import Reals, real_times
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.workers import in_order
from ra_layout.units import Floats, Singles, wavenumber

TOLERANCES = {"draft": 1e-3, "normal": 3e-4, "fine": 1e-4}
"""The reaction with the neighbours that the modes may miss, where a function's reaction with itself is about 1."""
_SHARE_OF_MEAN = 0.4
"""Of that, what they may miss on average. The poses with the least gaps miss the most."""
_SHIFTS_AT_ONCE = 4
"""Each one's reactions wait in memory."""


@dataclass(frozen=True, eq=False)
class CouplingModes:
    of_functions: Reals
    """[pose, mode, function]: U."""
    moments: Reals
    """[mode, sheet, component, x, y]: each mode's source."""
    short_range: Singles
    """[inductance or elastance, near shift, tested mode, source mode]: that part of K."""


def find_modes(
    family: Family, nodes: Nodes, pivots: Pivots, moments: Reals, short_range: Singles, pool: Executor
) -> CouplingModes:
    """From the pivots' functions: their moments [pivot, function, sheet, component, x, y], and their short-range
    reactions [inductance or elastance, near shift, tested pivot and function, source pivot and function].

    With C the mixing, the block between all poses is C^T Z C. The modes are its leading singular vectors over all
    the near shifts. They are found from L^T Z L, where L L^T = C C^T, which has the same singular values and is
    much smaller.
    """
    stencil = stencil_of(family)
    functions = moments.shape[1]
    sources = moments.reshape(-1, *moments.shape[2:])
    jk = np.complex64(1j * wavenumber(family.band_ghz[1]))
    mixing = pivots.mixing.astype(float)
    poses = mixing.shape[1] // functions
    scale = np.linalg.cholesky(mixing @ mixing.T)

    gram = np.zeros_like(scale)
    shifts_mm = stencil.near_shifts * stencil.lattice.steps_mm
    smooth = in_order(pool, partial(_smooth_reactions, family, nodes, sources), shifts_mm, _SHIFTS_AT_ONCE)
    for parts, (inductance, elastance) in zip(smooth, short_range.swapaxes(0, 1), strict=True):
        parts += [jk * inductance, elastance / jk]
        for part in balanced(parts, family, 0):
            ahead = scale.T @ part @ scale
            gram += ahead @ ahead.T + ahead.T @ ahead
    squares, turns = np.linalg.eigh(gram)
    # A singular value gathers the reactions of all the poses, on either side.
    count = max(np.count_nonzero(squares > (TOLERANCES[family.accuracy] * poses * _SHARE_OF_MEAN) ** 2), 1)
    leading = turns[:, ::-1][:, :count]

    of_functions = solve_triangular(scale, leading, lower=True, trans="T").T @ mixing
    shares = (scale @ leading).T.astype(np.float32)  # [mode, pivot and function]
    between = real_times(shares, real_times(shares, short_range).swapaxes(2, 3)).swapaxes(2, 3)
    return CouplingModes(
        np.ascontiguousarray(of_functions.reshape(count, poses, functions).swapaxes(0, 1), np.float32),
        np.tensordot(shares, sources, 1),
        np.ascontiguousarray(between),
    )


def _smooth_reactions(family: Family, nodes: Nodes, sources: Reals, shift_mm: Floats) -> Singles:
    """[part, tested, source], at the top of the band."""
    return reactions_of(sources, nodes, _kernels_at_top(family), shift_mm)


@lru_cache(maxsize=1)
def _kernels_at_top(family: Family) -> Kernels:
    return smooth_kernels(family, family.band_ghz[1])
