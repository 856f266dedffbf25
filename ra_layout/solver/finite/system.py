"""The equations of the cells, the horns and the board's edge as one system, and its solution for every channel.

Each part's equation is scaled by that part's own inverse, so the residual is a set of currents. A *case* is one channel
driven with a unit of power. The cases differ only in their right-hand sides, and are solved together.
"""

from dataclasses import dataclass, replace

import numpy as np

from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.finite.bare_stack import BareStack, Incident
from ra_layout.solver.finite.edge import EdgeCurrents
from ra_layout.solver.finite.feeds import Feeds
from ra_layout.solver.finite.matrix import CellMatrix
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.reactions import tabulate_reactions
from ra_layout.solver.finite.spreading import Spreading
from ra_layout.solver.iterative.krylov import solve_block, unconverged
from ra_layout.solver.threads import side_by_side
from ra_layout.units import Complexes, Singles

TOLERANCE = 2e-4
_LEAST_TRIAL_STEPS = 15


@dataclass(frozen=True, eq=False)
class Currents:
    cells: Singles
    """[cell, function, case]."""
    horns: Singles
    edge: Singles
    """Each is [unknown, case], and has no rows if that part is left out."""

    @property
    def columns(self) -> Singles:
        """[unknown, case]."""
        cells = self.cells.reshape(-1, self.cells.shape[2])
        return np.concatenate([cells, self.horns, self.edge], dtype=np.complex64)

    def like(self, columns: Singles) -> "Currents":
        """Those columns, split as these currents are."""
        count, functions, _ = self.cells.shape
        cells, horns, edge = np.split(columns, np.cumsum([count * functions, len(self.horns)]))
        return Currents(cells.reshape(count, functions, -1), horns, edge)


@dataclass(frozen=True, eq=False)
class _Residual:
    currents: Currents
    returned: Complexes
    """[mode, case]: the waves that come back down the horns' guides."""


class System:
    """At one frequency."""

    def __init__(self, model: Model, frequency_ghz: float) -> None:
        self.model = model
        self.frequency_ghz = frequency_ghz
        self.steps = 0
        # On a large board a thorough preconditioner costs more than the steps that it saves, unless the edge needs it.
        may_be_rough = model.is_large and model.edge_grid is None
        self.cells, self.feeds = side_by_side(
            lambda: self._cell_matrix(may_be_rough), lambda: Feeds(model, frequency_ghz)
        )
        self.edge = EdgeCurrents(model, model.edge_grid, frequency_ghz) if model.edge_grid else None
        self._spreading = Spreading(model, model.tables.fitted, is_kept=bool(model.horns))

    def _cell_matrix(self, may_be_rough: bool) -> CellMatrix:
        return CellMatrix(tabulate_reactions(self.model, self.frequency_ghz, may_be_rough), self.model.weights)

    def on_endless_stack(self) -> Currents:
        cases = len(self.model.channels)
        cells = np.zeros((self.model.x_mm.size, self.model.tables.functions, cases), np.complex64)
        # Starting from the horns alone keeps their strong inner currents out of the tolerance.
        start = Currents(cells, self.feeds.without_board(), np.empty((0, cases), np.complex64))
        return self._improved(start, TOLERANCE)

    def with_edge(self, endless: Currents) -> Currents:
        assert self.edge is not None
        start = replace(endless, edge=np.zeros((self.edge.unknowns, len(self.model.channels)), np.complex64))
        return self._improved(start, BOARD_PRESETS[self.model.family.accuracy].edge_tolerance)

    def returned(self, currents: Currents) -> Complexes:
        """[mode, case]: the waves that come back down the horns' guides."""
        if not self.model.horns:
            return np.empty((0, len(self.model.channels)), complex)
        return self._residual(currents, is_driven=True).returned

    def _residual(self, currents: Currents, is_driven: bool) -> _Residual:
        """Z I - V for each part, scaled to currents. Unless `is_driven`, it is linear in the currents."""
        waves = self.feeds.waves(currents.horns, is_driven)
        voltages = self.cells.times(currents.cells)
        if is_driven or self.model.horns:
            voltages -= self._spreading.tested(np.array([_on_sheets(of_case) for of_case in waves]))

        edge = self.edge if currents.edge.size else None
        edge_miss = currents.edge
        by_cells = []
        if edge:
            by_cells = edge.by_cells(currents.cells)
            endless = [sheets + edge.by_feeds(of_case) for sheets, of_case in zip(by_cells, waves, strict=True)]
            edge_miss, from_edge = edge.respond(currents.edge, endless)
            voltages -= from_edge

        horn_miss = currents.horns
        returned = np.empty((0, len(waves)), complex)
        if self.model.horns:
            sources = self._spreading.sources(currents.cells)

            def seen_from(bare: BareStack, case: int) -> list[Singles]:
                on_board = bare.from_sheets(sources[case])
                for wave in waves[case]:
                    as_sheet = self.feeds.sheets[wave.bare.feed_mm, bare.feed_mm]
                    on_board += self.model.grid.areas * as_sheet(wave.on_cell_grid)
                if not edge:
                    return [on_board]
                return [on_board, edge.seen_from(bare.feed_mm, currents.edge[:, case], by_cells[case])]

            answer, returned = self.feeds.respond(currents.horns, seen_from, is_driven)
            horn_miss = currents.horns - answer.astype(np.complex64)
        return _Residual(Currents(self.cells.alone(voltages), horn_miss, edge_miss), returned)

    def _improved(self, start: Currents, tolerance: float) -> Currents:
        """The tolerance is relative to the residual of the start, in each case."""

        def times(columns: Singles) -> Singles:
            return self._residual(start.like(columns), is_driven=False).currents.columns

        def near_inverse(columns: Singles) -> Singles:
            parts = start.like(columns)
            return replace(parts, cells=self.cells.roughly_coupled(parts.cells)).columns

        miss = self._residual(start, is_driven=True).currents.columns
        change = None
        if self.cells.is_rough:
            # It is given as many steps as would pay for the thorough preconditioner.
            trial_steps = _LEAST_TRIAL_STEPS + int(np.sqrt(len(start.cells)) / 2)
            change = solve_block(times, near_inverse, -miss, None, tolerance, trial_steps)
            if change is None:
                self.steps += trial_steps
                del self.cells  # to free its memory first
                self.cells = self._cell_matrix(may_be_rough=False)
        change = change or solve_block(times, near_inverse, -miss, None, tolerance)
        if change is None:
            raise unconverged(self.frequency_ghz)
        self.steps += change.steps
        return start.like(start.columns + change.unknowns)


def _on_sheets(waves: list[Incident]) -> Singles:
    """[sheet, x or y, node]: the field of these waves together, where the copper lies."""
    first, *others = (wave.bare.on_sheets(wave.on_cell_grid) for wave in waves)
    return sum(others, first)
