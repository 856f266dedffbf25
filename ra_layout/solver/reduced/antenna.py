"""An antenna's outputs at one frequency for any sizes, and their derivatives by every size.

With A symmetric, A I = d0, and an output o = d . I, the adjoint currents solve A L = d. Then
do = d' . I + L . (d0' - A' I). See docs/theory.md, "The optimiser's gradients".
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ra_layout.design import Design
from ra_layout.solver.finite.impedance import sheet_moments
from ra_layout.solver.finite.limits import functions_of
from ra_layout.solver.finite.model import Model
from ra_layout.solver.interpolation import polynomial_slopes, polynomial_weights
from ra_layout.solver.iterative.krylov import search_bytes, solve_block, unconverged
from ra_layout.solver.iterative.skeletons import allowed_bytes
from ra_layout.solver.reduced.drives import Drives, tabulate_drives
from ra_layout.solver.reduced.matrix import CellMatrix, Reactions, real_times, tabulate_reactions
from ra_layout.units import Complexes, Floats, Singles

TOLERANCE = 3e-3
"""Enough where the adjoints are solved too, as an output's error is then the product of two residuals."""
_FORWARD_TOLERANCE = 1e-3
_PLAN_BYTES_PER_CELL = 40e3


@dataclass(frozen=True, eq=False)
class Tangent:
    """The outputs at some values, and how they change from there."""

    outputs: Complexes
    """As in `Drives`."""
    slopes: Complexes
    """[output, cell, variable], per mm or degree."""
    currents: Singles
    """[cell, function, case]: a start for a layout close by."""


Response = Tangent  # TRANSITION


@dataclass(frozen=True, eq=False)
class ReducedAntenna:
    """On the endless stack, with the bare board's reflection cut off at the outline."""

    frequency_ghz: float
    sizes_mm: Floats
    moments: NDArray[np.float32]
    """[size, function, x or y on each sheet at a cell's nodes]."""
    reactions: Reactions
    drives: Drives

    def outputs(self, values: Floats) -> Complexes:
        sizes_mm = values.ravel()
        system = _System(self, polynomial_weights(self.sizes_mm, sizes_mm))
        currents = system.solve(system.voltages[..., :1], None, _FORWARD_TOLERANCE)
        return np.asarray(self.drives.without_cells + np.tensordot(currents[..., 0], system.voltages[..., 1:], 2))

    def respond(self, values: Floats, start: Singles | None = None, tolerance: float = TOLERANCE) -> Tangent:
        sizes_mm = values.ravel()
        weights = polynomial_weights(self.sizes_mm, sizes_mm)
        system = _System(self, weights)
        currents = system.solve(system.voltages, start, tolerance)
        driven, adjoint = currents[..., :1], currents[..., 1:]
        miss = system.voltages[..., :1] - system.times(driven)
        outputs = (system.voltages[..., 1:] * driven + adjoint * miss).sum(axis=(0, 1), dtype=complex)
        changed = _System(self, weights, polynomial_slopes(self.sizes_mm, sizes_mm), system)
        upset = changed.voltages - changed.times(currents)
        slopes = (adjoint * upset[..., :1] + driven * upset[..., 1:]).sum(axis=1, dtype=complex).T
        return Tangent(self.drives.without_cells + outputs, slopes.reshape(-1, *values.shape), currents)


def reduce_antenna(model: Model, uv: Floats, polarization: str, frequency_ghz: float) -> ReducedAntenna:
    """For the directions [n, 2]. The model's own sizes play no part in the result."""
    model, moments = replace(model, edge_grid=None), sheet_moments(model)[:, :, :, :2]
    return ReducedAntenna(
        frequency_ghz,
        model.tables.sizes_mm,
        moments.reshape(*moments.shape[:2], -1).astype(np.float32),
        tabulate_reactions(model, frequency_ghz),
        tabulate_drives(model, frequency_ghz, uv, polarization),
    )


def memory_bytes(design: Design, cells: int, outputs: int) -> tuple[float, float]:
    """On the high side: what one frequency keeps, and what a solve needs besides."""
    functions, lattice = (
        functions_of(design),
        4 * np.prod(design.aperture.extent_mm) / design.aperture.pitch_mm**2,
    )
    drives = 100 * len(design.cell.sheets) * (outputs + 2 + 50 * design.feed.has_body) + functions * outputs
    kept = 1024 * functions**2 + lattice * functions**2 + cells * drives
    working = 8.0 * cells * functions * (20 * functions + 25 * outputs)
    return 8 * float(kept) + _PLAN_BYTES_PER_CELL * cells, working + search_bytes(
        cells * functions, outputs + 1
    ) + allowed_bytes(cells)


class _System:
    """The matrix with the horn's echo, and the drives. With `slopes`, their derivatives, as in `CellMatrix`."""

    def __init__(
        self, antenna: ReducedAntenna, weights: Floats, slopes: Floats | None = None, of: "_System | None" = None
    ) -> None:
        self._antenna = antenna
        self._weights = weights
        self._cells = CellMatrix(antenna.reactions, weights, slopes)
        testing = np.tensordot((weights if slopes is None else slopes).astype(np.float32), antenna.moments, 1)
        self.voltages = real_times(testing, antenna.drives.fields)
        self._tested: Singles = np.concatenate(real_times(testing, antenna.drives.echo_modes))
        self._sources: Singles = (of or self)._tested

    def times(self, currents: Singles) -> Singles:
        voltages, echo = self._cells.times(currents), self._antenna.drives.echo
        if echo.size:
            reaction = self._sources.T @ currents.reshape(len(self._sources), -1)
            voltages -= (self._tested @ (echo @ reaction)).reshape(currents.shape)
        return voltages

    def solve(self, voltages: Singles, start: Singles | None, tolerance: float) -> Singles:
        """The currents [cell, function, case]. As in the whole solver, a residual is scaled to a set of currents."""
        own_inverse = np.linalg.inv(self._cells.own)
        nested = self._antenna.reactions.nesting.inverse(self._weights, own_inverse)
        by_cell = (*voltages.shape[:2], -1)

        def times(columns: Singles) -> Singles:
            return np.asarray((own_inverse @ self.times(columns.reshape(by_cell))).reshape(columns.shape))

        def near_inverse(columns: Singles) -> Singles:
            return nested.coupled(columns.reshape(by_cell)).reshape(columns.shape)

        sides = (own_inverse @ voltages).reshape(-1, voltages.shape[-1])
        found = solve_block(
            times, near_inverse, sides, None if start is None else start.reshape(sides.shape), tolerance
        )
        if found is None:
            raise unconverged(self._antenna.frequency_ghz)
        return found.unknowns.reshape(voltages.shape)
