"""An antenna's outputs at one frequency for any sizes, and their derivatives by every size.

With A symmetric, A I = d0, and an output o = d . I, the adjoint currents solve A L = d. Then
do = d' . I + L . (d0' - A' I). See docs/theory.md, "The optimiser's gradients".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ra_layout.design import Design
from ra_layout.solver.block_solve import KEPT_DIRECTIONS, MOST_STEPS, solve_block
from ra_layout.solver.finite.limits import functions_of
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.system import unconverged
from ra_layout.solver.interpolation import polynomial_slopes, polynomial_weights
from ra_layout.solver.neighbours import MOST_FACTORED
from ra_layout.solver.reduced.drives import Drives, tabulate_drives
from ra_layout.solver.reduced.matrix import CellMatrix, Reactions, real_times, sheet_moments, tabulate_reactions
from ra_layout.units import Complexes, Floats, Singles

TOLERANCE = 3e-3
"""Enough where the adjoints are solved too, as an output's error is then the product of two residuals."""
_FORWARD_TOLERANCE = 1e-3
_PATIENCE = 200


@dataclass(frozen=True, eq=False)
class Response:
    outputs: Complexes
    """As in `Drives`."""
    slopes: Complexes
    """[output, cell], per mm of size."""
    currents: Singles
    """[cell, function, case]: a start for a layout close by."""


@dataclass(eq=False)
class ReducedAntenna:
    """On the endless stack, with the bare board's reflection cut off at the outline."""

    frequency_ghz: float
    sizes_mm: Floats
    moments: NDArray[np.float32]
    """[size, function, x or y on each sheet at a cell's nodes]."""
    reactions: Reactions
    drives: Drives
    found_slow: bool = False
    """Set once a solve has needed the stronger preconditioner, so that later ones start with it."""

    def outputs(self, sizes_mm: Floats) -> Complexes:
        system = _System(self, polynomial_weights(self.sizes_mm, sizes_mm))
        currents = system.solve(system.voltages[..., :1], None, _FORWARD_TOLERANCE)
        return np.asarray(self.drives.without_cells + np.tensordot(currents[..., 0], system.voltages[..., 1:], 2))

    def respond(self, sizes_mm: Floats, start: Singles | None = None, tolerance: float = TOLERANCE) -> Response:
        weights = polynomial_weights(self.sizes_mm, sizes_mm)
        system = _System(self, weights)
        currents = system.solve(system.voltages, start, tolerance)
        driven, adjoint = currents[..., :1], currents[..., 1:]
        miss = system.voltages[..., :1] - system.times(driven)
        outputs = (system.voltages[..., 1:] * driven + adjoint * miss).sum(axis=(0, 1), dtype=complex)
        changed = _System(self, weights, polynomial_slopes(self.sizes_mm, sizes_mm), system)
        upset = changed.voltages - changed.times(currents)
        slopes = (adjoint * upset[..., :1] + driven * upset[..., 1:]).sum(axis=1, dtype=complex).T
        return Response(self.drives.without_cells + outputs, slopes, currents)


def reduce_antenna(model: Model, uv: Floats, polarization: str, frequency_ghz: float) -> ReducedAntenna:
    """For the directions [n, 2]. The model's own sizes play no part."""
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
    return 8 * float(kept), 8.0 * cells * functions * (2 * KEPT_DIRECTIONS + 20 * functions + 25 * outputs)


class _System:
    """The matrix with the horn's echo, and the drives. With `slopes`, their derivatives, as in `CellMatrix`."""

    def __init__(
        self, antenna: ReducedAntenna, weights: Floats, slopes: Floats | None = None, of: "_System | None" = None
    ) -> None:
        self._antenna, self._cells = antenna, CellMatrix(antenna.reactions, weights, slopes)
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
        found, may_factor = None, voltages[..., 0].size <= MOST_FACTORED
        if not self._antenna.found_slow:
            inverse = np.linalg.inv(self._cells.own)
            found = self._solve_with(
                inverse.__matmul__, voltages, start, tolerance, _PATIENCE if may_factor else MOST_STEPS
            )
        if found is None and may_factor:
            self._antenna.found_slow = True
            found = self._solve_with(self._cells.near_inverse(), voltages, start, tolerance, MOST_STEPS)
        if found is None:
            raise unconverged(self._antenna.frequency_ghz)
        return found.reshape(voltages.shape)

    def _solve_with(
        self,
        scale: Callable[[Singles], Singles],
        voltages: Singles,
        start: Singles | None,
        tolerance: float,
        steps: int,
    ) -> Singles | None:
        """Scaled as in the whole solver, so that a residual is a set of currents."""

        def scaled(columns: Singles) -> Singles:
            return scale(self.times(columns.reshape(*voltages.shape[:2], -1))).reshape(columns.shape)

        sides = scale(voltages).reshape(-1, voltages.shape[-1])
        return solve_block(scaled, sides, 0 * sides if start is None else start.reshape(sides.shape), tolerance, steps)
