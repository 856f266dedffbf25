"""The cells' currents onto the board's grid, and the grid's fields back onto the cells."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.singles import Reals, mixed, real_times
from ra_layout.units import Singles

_ENTRIES_AT_ONCE = 2_000_000


class Spreading:
    """Currents and voltages are indexed [cell, function], and sources and fields [sheet, component, node]."""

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
        """[sheet, component, cell, node of its stencil]."""
        sources = np.empty((len(self._spans), self._components, *self._nodes.shape), np.complex64)
        for cells, moments in self._by_cell():
            for sheet, span in zip(sources, self._spans, strict=True):
                spread = real_times(moments[:, span].swapaxes(1, 2), currents[cells, span, None])
                sheet[:, cells] = spread.reshape(len(spread), self._components, -1).swapaxes(0, 1)
        return sources

    def sources(self, currents: Singles) -> Singles:
        """The moments of all the cells' currents, added up at each node."""
        return np.array([[self._added(part) for part in sheet] for sheet in self.in_each_cell(currents)])

    def tested(self, fields: Singles) -> Singles:
        """The transpose of `sources`: each function's moments times the fields at its nodes."""
        voltages = np.empty((len(self._nodes), self._moments.shape[1]), np.complex64)
        for cells, moments in self._by_cell():
            for sheet, span in zip(fields, self._spans, strict=True):
                gathered = sheet.take(self._nodes[cells], axis=1).swapaxes(0, 1).reshape(len(moments), -1, 1)
                voltages[cells, span] = real_times(moments[:, span], gathered)[..., 0]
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
