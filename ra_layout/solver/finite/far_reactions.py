"""Reactions between cells that are not near each other, from sources on their stencils and the smooth kernels."""

from dataclasses import dataclass

import numpy as np

from ra_layout.solver.finite.moments import Kernels
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import Stencil
from ra_layout.units import Ints, Singles

_ENTRIES_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class GridKernels:
    """The smooth kernels at every offset between two nodes of the grid."""

    stencil: Stencil
    values: Singles
    """[x, y, tested sheet and source sheet and part], from the offset 0."""

    @classmethod
    def of(cls, stencil: Stencil, kernels: Kernels, nodes: Ints) -> "GridKernels":
        """Over so many nodes along x and y."""
        x_mm, y_mm = (step_mm * np.arange(count) for step_mm, count in zip(stencil.steps_mm, nodes, strict=True))
        values = kernels(np.hypot(x_mm[:, None], y_mm)).reshape(-1, *nodes)
        return cls(stencil, np.ascontiguousarray(np.moveaxis(values, 0, 2), np.complex64))

    def between_stencils(self, shifts: Ints) -> Singles:
        """[shift, x offset and y offset and kernel], for the tested cell at these shifts [shift, column or row].

        Past the table's end its last entry holds. No two cells lie so far apart.
        """
        stencil = self.stencil
        centres = np.rint(shifts * stencil.lattice.steps_mm / stencil.steps_mm).astype(int)
        along_x, along_y = (
            np.minimum(np.abs(centres[:, [axis]] + _node_offsets(count)), self.values.shape[axis] - 1)
            for axis, count in enumerate(stencil.counts)
        )
        slots = along_x[:, :, None] * self.values.shape[1] + along_y[:, None]
        between: Singles = self.values.reshape(-1, self.values.shape[2]).take(slots, axis=0)
        return between.reshape(len(shifts), -1)


class FarReactions:
    """For one set of sources, placed alike in both cells.

    The kernel between two nodes depends only on their offset d. So Z_mn = sum over d of kernel(shift + d) O_mn(d),
    where the overlap O_mn(d) is the sum of s_m(i) . s_n(j) over the pairs of nodes with i - j = d.
    """

    def __init__(self, sources: Reals, kernels: GridKernels) -> None:
        """`sources` is [source, sheet, component, x, y], on the stencil."""
        self._kernels = kernels
        self.count = len(sources)
        is_x_offset, is_y_offset = (_is_offset(count) for count in kernels.stencil.counts)
        # Offsets d and e, tested m and source n, their sheets s and t, component c, and nodes (a, f) and (b, g).
        along_x = np.einsum("dab,mscaf->mscdbf", is_x_offset, sources, optimize=True)
        shifted = np.einsum("efg,mscdbf->mscdebg", is_y_offset, along_x, optimize=True)
        currents, divergence = (
            np.einsum("mscdebg,ntcbg->destmn", shifted[:, :, part], sources[:, :, part], optimize=True)
            for part in (slice(2), slice(2, 3))
        )
        self._overlaps = np.stack([currents, divergence], axis=4).reshape(-1, self.count**2)

    def fill(self, blocks: Singles, shifts: Ints) -> None:
        """Fill blocks [.., tested, source], for the tested cell at these shifts [.., column or row] from the source."""
        assert blocks.flags.c_contiguous
        flat = shifts.reshape(-1, 2)
        reactions = blocks.reshape(len(flat), -1)
        at_once = max(_ENTRIES_AT_ONCE // max(self._overlaps.shape), 1)
        for first in range(0, len(flat), at_once):
            some = slice(first, first + at_once)
            between = self._kernels.between_stencils(flat[some])
            reactions[some].real = np.ascontiguousarray(between.real) @ self._overlaps
            reactions[some].imag = np.ascontiguousarray(between.imag) @ self._overlaps


def _node_offsets(count: int) -> Ints:
    """From a node of a stencil to any other, along an axis that has so many."""
    return np.arange(1 - count, count)


def _is_offset(count: int) -> Reals:
    """[offset, tested node, source node]: 1 where the two nodes have that offset."""
    nodes = np.arange(count)
    return np.asarray(nodes[:, None] - nodes == _node_offsets(count)[:, None, None], np.float32)
