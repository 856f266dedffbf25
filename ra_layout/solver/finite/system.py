"""The equations of the cells, the horn and the board's edge as one system, and its solution.

Each part's equation is scaled by that part's own inverse, so the residual is a set of currents.
"""

from dataclasses import dataclass, replace

import numpy as np

from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.finite.bare_stack import BareStack
from ra_layout.solver.finite.edge import EdgeCurrents
from ra_layout.solver.finite.horn_link import HornLink
from ra_layout.solver.finite.matrix import CellMatrix
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.reactions import tabulate_reactions
from ra_layout.solver.finite.spreading import Spreading
from ra_layout.solver.horn.body import HornBody, HornResponse
from ra_layout.solver.iterative.krylov import solve_block, unconverged
from ra_layout.units import Singles

TOLERANCE = 2e-4
_NONE = np.empty(0, np.complex64)


@dataclass(frozen=True, eq=False)
class Currents:
    cells: Singles
    """[cell, function]."""
    horn: Singles
    edge: Singles
    """Each is empty if that part is left out."""

    @property
    def vector(self) -> Singles:
        return np.concatenate([self.cells.ravel(), self.horn, self.edge], dtype=np.complex64)

    def like(self, vector: Singles) -> "Currents":
        """That vector, split as these currents are."""
        cells, horn, edge = np.split(vector, np.cumsum([self.cells.size, self.horn.size]))
        return Currents(cells.reshape(self.cells.shape), horn, edge)


@dataclass(frozen=True, eq=False)
class Incident:
    """The feed's tangential field [x or y, node]."""

    on_cell_grid: Singles
    on_edge_grid: Singles | None = None


@dataclass(frozen=True, eq=False)
class _Residual:
    currents: Currents
    returned: complex | None
    """The wave that comes back to the horn's port."""


class _Horn:
    """The horn's body, and its exchange with the board."""

    def __init__(self, model: Model, body: HornBody, bare: BareStack, frequency_ghz: float) -> None:
        self.response = HornResponse(body, frequency_ghz)
        self.link = HornLink(model, body, frequency_ghz)
        self.bare_sheet = bare.as_sheet()
        unlit = np.zeros(len(self.link.fields), complex)
        self.alone = self.response(unlit, 1)[0].astype(np.complex64)
        """Its currents with no board in front of it."""


class System:
    """At one frequency, for a unit of power sent towards the feed."""

    def __init__(self, model: Model, frequency_ghz: float) -> None:
        self.model = model
        self.frequency_ghz = frequency_ghz
        self.steps = 0
        self.cells = CellMatrix(tabulate_reactions(model, frequency_ghz), model.weights)
        self.bare = BareStack(model, frequency_ghz)
        self.edge = EdgeCurrents(model, model.edge_grid, frequency_ghz) if model.edge_grid else None
        self._spreading = Spreading(model, model.tables.fitted, is_kept=isinstance(model.feed, HornBody))
        self._horn = None
        if isinstance(model.feed, HornBody):
            self._horn = _Horn(model, model.feed, self.bare, frequency_ghz)
        else:
            grids = filter(None, (model.grid, model.edge_grid))
            fields = (model.feed.illuminate(frequency_ghz, *grid.points_mm)[0] for grid in grids)
            self._incident = Incident(*(field[:2].astype(np.complex64) for field in fields))

    def on_endless_stack(self) -> Currents:
        # Starting from the horn alone keeps its strong inner currents out of the tolerance.
        cells = np.zeros((self.model.x_mm.size, self.model.tables.functions), np.complex64)
        return self._improved(Currents(cells, self._horn.alone if self._horn else _NONE, _NONE), TOLERANCE)

    def with_edge(self, endless: Currents) -> Currents:
        assert self.edge is not None
        start = replace(endless, edge=np.zeros(self.edge.unknowns, np.complex64))
        return self._improved(start, BOARD_PRESETS[self.model.family.accuracy].edge_tolerance)

    def incident(self, currents: Currents) -> Incident:
        return Incident(*self._horn.link.incident(currents.horn)) if self._horn else self._incident

    def s11(self, currents: Currents) -> complex | None:
        return self._residual(currents, is_driven=True).returned if self._horn else None

    def _residual(self, currents: Currents, is_driven: bool) -> _Residual:
        """Z I - V for each part, scaled to currents. Unless `is_driven`, it is linear in the currents."""
        incident = self.incident(currents) if is_driven or self._horn else None
        voltages = self.cells.times(currents.cells[..., None])[..., 0]
        if incident:
            voltages -= self._spreading.tested(self.bare.on_sheets(incident.on_cell_grid))

        edge_miss = currents.edge
        seen_of_edge = []
        if self.edge and currents.edge.size:
            by_cells, by_feed = self.edge.endless(currents.cells, incident.on_edge_grid if incident else None)
            edge_miss, from_edge = self.edge.respond(currents.edge, by_cells, by_feed)
            voltages -= from_edge
            if self._horn:
                seen_of_edge.append(self.edge.seen_from_feed(currents.edge, by_cells))

        horn_miss = currents.horn
        returned = None
        if self._horn and incident:
            seen_of_board = self.bare.from_sheets(self._spreading.sources(currents.cells))
            seen_of_board += self.model.grid.areas * self._horn.bare_sheet(incident.on_cell_grid)
            on_walls = self._horn.link.voltages([seen_of_board, *seen_of_edge])
            answer, returned = self._horn.response(on_walls, float(is_driven))
            horn_miss = currents.horn - answer.astype(np.complex64)
        return _Residual(Currents(self.cells.alone(voltages[..., None])[..., 0], horn_miss, edge_miss), returned)

    def _improved(self, start: Currents, tolerance: float) -> Currents:
        """The tolerance is relative to the residual of the start."""

        def times(column: Singles) -> Singles:
            return self._residual(start.like(column[:, 0]), is_driven=False).currents.vector[:, None]

        def near_inverse(column: Singles) -> Singles:
            parts = start.like(column[:, 0])
            return replace(parts, cells=self.cells.roughly_coupled(parts.cells[..., None])).vector[:, None]

        miss = self._residual(start, is_driven=True).currents.vector
        change = solve_block(times, near_inverse, -miss[:, None], None, tolerance)
        if change is None:
            raise unconverged(self.frequency_ghz)
        self.steps += change.steps
        return start.like(start.vector + change.unknowns[:, 0])
