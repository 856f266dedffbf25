"""The few poses whose functions, mixed, look to the neighbours like those of any other pose.

The exact reaction between two poses is dear, and there are too many pairs. So it is worked out only among *pivots*.
To choose them, each function is *seen* by the neighbours: its reactions with random mixes of their functions, through
a Green's function whose singularity is rounded off. That is a cheap product of moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ra_layout.solver.family import Family
from ra_layout.solver.finite.kernels import smooth_kernels
from ra_layout.solver.finite.moments import COMPONENTS_OF_PART, Kernels, Nodes
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.periodic.modes import imaginary_wavenumber
from ra_layout.units import Floats, Ints, Singles, wavenumber

_ROUNDING = 0.012
"""In pitches: the least distance that the kernel sees."""
_OBSERVERS = 16
_LEAST_MIXES = 300
_MIXES_PER_FUNCTION = 8
_MOST_LEVERAGE = 4.0
"""Of any function: the sum of the squares of its shares of the pivots' functions, and of its error in tolerances."""


@dataclass(frozen=True, eq=False)
class Pivots:
    poses: Ints
    mixing: Reals
    """[pivot and function, pose and function]: each function as a mix of the pivots'."""

    @classmethod
    def all_of(cls, poses: int, functions: int) -> "Pivots":
        return cls(np.arange(poses), np.eye(poses * functions, dtype=np.float32))


def balanced(kernel_parts: np.ndarray, family: Family, axis: int) -> np.ndarray:
    """Reactions at the top of the band, with their two parts along this axis, as real numbers fit to be compared.

    Each part is scaled to the wavenumber at which the functions have unit energy, so that what is found from the
    two holds at every frequency. The resistance is added to the reactance, as either may be the one that counts.
    """
    ratio = imaginary_wavenumber(family.cell) / wavenumber(family.band_ghz[1])
    scales = np.array([ratio, 1 / ratio], np.float32)
    parts_last = np.moveaxis(kernel_parts.real + kernel_parts.imag, axis, -1)
    return np.asarray(np.moveaxis(parts_last * scales, -1, axis))


def neighbours_fields(family: Family, nodes: Nodes, sources: Reals) -> Reals:
    """[sheet, component and node, mix]: the fields on a cell of random mixes of these sources in all the near cells.

    `sources` is [pose, function, sheet, component, x, y]. On average the mixes together are as strong as the sources.
    """
    stencil = stencil_of(family)
    kernels = _rounded_kernels(family)
    poses, functions, sheets = sources.shape[:3]
    count = poses * functions
    mixes = _LEAST_MIXES + _MIXES_PER_FUNCTION * functions
    sources = sources.reshape(count, sheets, 3, nodes.count)
    generator = np.random.default_rng(0)
    fields = np.zeros((sheets, 3, nodes.count, mixes), np.float32)
    for shift in stencil.near_shifts:
        ahead = balanced(nodes.kernels_between(kernels, shift * stencil.lattice.steps_mm), family, 2)
        for between, (part, components) in product((ahead, ahead.swapaxes(3, 4)), enumerate(COMPONENTS_OF_PART)):
            shares = generator.standard_normal((count, mixes), np.float32) / np.float32(np.sqrt(mixes))
            for sheet, component in product(range(sheets), components):
                fields[:, component] += between[:, sheet, part] @ (sources[:, sheet, component].T @ shares)
    return fields.reshape(sheets, -1, mixes)


def observing_poses(values: Floats) -> Ints:
    """Of poses [pose, variable], a few that lie far apart. The first are the extremes, where the gaps are least."""
    shares = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-12)
    chosen = [int(shares.sum(axis=1).argmax())]
    while len(chosen) < _OBSERVERS:
        distances = np.linalg.norm(shares[:, None] - shares[chosen], axis=2).min(axis=1)
        chosen.append(int(distances.argmax()))
    return np.array(chosen)


def as_seen(moments: Reals, spans: Sequence[slice], fields: Reals) -> Reals:
    """[pose, function, mix], from moments [pose, function, component, x, y] and the `neighbours_fields`."""
    flat = moments.reshape(*moments.shape[:2], -1)
    return np.concatenate([flat[:, span] @ sheet for span, sheet in zip(spans, fields, strict=True)], axis=1)


def choose_pivots(seen: Reals, tolerance: float) -> Pivots:
    """From how the neighbours see each function, [pose, function, mix].

    With S the pivots' rows, a function s is taken as the mix c that makes |c S - s|^2 + tolerance^2 |c|^2 least. That
    least value over tolerance^2 is its leverage, s H^-1 s^T with H = S^T S + tolerance^2. The pose with the largest
    joins the pivots, until none is large. So every mix is both close and made of small shares.
    """
    poses, functions, _ = seen.shape
    rows = _on_leading_directions(seen.reshape(poses * functions, -1), tolerance)
    solved = rows / tolerance**2  # s H^-1, for every function
    own_rows = np.arange(len(rows)).reshape(poses, functions)
    chosen: list[int] = []
    while True:
        leverages = np.einsum("ij,ij->i", solved, rows).reshape(poses, functions).max(axis=1)
        if chosen and leverages.max() <= _MOST_LEVERAGE:
            break
        chosen.append(int(leverages.argmax()))
        new = own_rows[chosen[-1]]
        overlaps = solved @ rows[new].T
        solved -= overlaps @ np.linalg.solve(np.eye(functions) + overlaps[new], solved[new])  # Woodbury's identity
    pivot_rows = own_rows[chosen].ravel()
    turns, strengths, directions = np.linalg.svd(rows[pivot_rows], full_matrices=False)
    to_shares = (turns * strengths / (strengths**2 + tolerance**2)) @ directions
    mixing = (to_shares @ rows.T).astype(np.float32)
    mixing[:, pivot_rows] = np.eye(pivot_rows.size)
    return Pivots(np.array(chosen), mixing)


def _on_leading_directions(seen: Reals, tolerance: float) -> Floats:
    """The same rows, without the directions in which all of them together fall short of the tolerance."""
    rows = seen.astype(float)
    squares, directions = np.linalg.eigh(rows.T @ rows)
    return np.asarray(rows @ directions[:, squares >= min(tolerance**2, squares[-1])])


def _rounded_kernels(family: Family) -> Kernels:
    """The whole Green's function at the top of the band, taken at sqrt(r^2 + rounding^2)."""
    smooth = smooth_kernels(family, family.band_ghz[1])
    jk = 1j * wavenumber(family.band_ghz[1])

    def kernels(r_mm: Floats) -> Singles:
        rounded_mm = np.hypot(r_mm, _ROUNDING * family.cell.lattice.mean_pitch_mm)
        values = smooth(rounded_mm)
        for sheets, pair in family.kernels.items():
            for value, kernel, scale in zip(values[sheets], pair, (jk, 1 / jk), strict=True):
                value += scale * kernel.times_r[kernel.slots(rounded_mm)] / rounded_mm
        return values

    return kernels
