"""The cells' currents onto the board's grid, and the grid's fields back onto the cells."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.singles import Reals, mixed, real_times
from ra_layout.units import Singles

_ENTRIES_AT_ONCE = 2_000_000


class Spreading:
    """Currents and voltages are [cell, function, case], and sources and fields [case, sheet, component, node]."""

    def __init__(self, model: Model, moments: Reals, is_kept: bool = False) -> None:
        """`moments` is the tables' `fitted` or `local`. If `is_kept`, each cell's are kept for use at every step."""
        self._weights = model.weights
        self._spans = model.tables.spans
        self._moments = moments.reshape(*moments.shape[:2], -1)
        self._components = moments.shape[2]
        self._nodes = model.grid.nodes(margin=(moments.shape[3] - model.grid.stencil.counts[0]) // 2)
        count = self._nodes.size
        # Where stencils overlap, the sources of several cells add up.
        self._adding = sparse.csc_array(
            (np.ones(count, np.float32), self._nodes.ravel(), np.arange(count + 1)), (model.grid.covered.size, count)
        )
        self._kept = list(self._interpolated()) if is_kept else None

    def in_each_cell(self, currents: Singles) -> Singles:
        """[case, sheet, component, cell, node of its stencil]."""
        cases = currents.shape[2]
        sources = np.empty((cases, len(self._spans), self._components, *self._nodes.shape), np.complex64)
        real_and_imaginary = np.ascontiguousarray(currents, np.complex64).view(np.float32).swapaxes(1, 2)
        for cells, moments in self._by_cell():
            for sheet, span in enumerate(self._spans):
                # With the long side last, the product is several times quicker.
                spread = real_and_imaginary[cells, :, span] @ moments[:, span]
                real, imaginary = spread.reshape(len(spread), cases, 2, self._components, -1).transpose(2, 1, 3, 0, 4)
                sources[:, sheet, :, cells].real = real
                sources[:, sheet, :, cells].imag = imaginary
        return sources

    def sources(self, currents: Singles) -> Singles:
        """The moments of all the cells' currents, added up at each node."""
        in_each_cell = self.in_each_cell(currents)
        added = [self._added(part) for part in in_each_cell.reshape(-1, *self._nodes.shape)]
        return np.reshape(added, (*in_each_cell.shape[:3], -1))

    def tested(self, fields: Singles) -> Singles:
        """The transpose of `sources`: each function's moments times the fields at its nodes."""
        cases = len(fields)
        voltages = np.empty((len(self._nodes), self._moments.shape[1], cases), np.complex64)
        for cells, moments in self._by_cell():
            for sheet, span in enumerate(self._spans):
                gathered = fields[:, sheet].take(self._nodes[cells], axis=2).transpose(2, 1, 3, 0)
                voltages[cells, span] = real_times(moments[:, span], gathered.reshape(len(moments), -1, cases))
        return voltages

    def _added(self, in_each_cell: Singles) -> Singles:
        real_and_imaginary = in_each_cell.reshape(-1, 1).view(np.float32)
        return np.asarray((self._adding @ real_and_imaginary).view(np.complex64)[:, 0])

    def _by_cell(self) -> Iterable[tuple[slice, Reals]]:
        return self._kept or self._interpolated()

    def _interpolated(self) -> Iterator[tuple[slice, Reals]]:
        """Some cells at a time, with their moments [cell, function, component and node]."""
        at_once = max(_ENTRIES_AT_ONCE // self._moments[0].size, 1)
        for first in range(0, len(self._nodes), at_once):
            cells = slice(first, first + at_once)
            yield cells, mixed(self._weights.of_poses(cells), self._moments)
