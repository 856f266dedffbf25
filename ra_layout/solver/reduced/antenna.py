"""An antenna's outputs at one frequency for any values, and their derivatives by every variable of every cell.

The channels share A. With A symmetric, A I = d0, and an output o = d . I, the adjoint currents solve A L = d.
Then do = d' . I + L . (d0' - A' I). The second derivatives are those of one cell, with the field that the others lay on
it held still. See docs/theory.md, "The optimiser's gradients".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from ra_layout.design import Design
from ra_layout.design.feed import has_horn_body
from ra_layout.feed.placed_horns import design_horns
from ra_layout.solver.finite.limits import forecast_of
from ra_layout.solver.finite.matrix import CellMatrix
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.moments import by_sheet
from ra_layout.solver.finite.poses import Poses, Weights, poses_of
from ra_layout.solver.finite.reactions import Reactions, tabulate_reactions
from ra_layout.solver.finite.singles import Reals, mixed, real_times
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.iterative.krylov import search_bytes, solve_block, unconverged
from ra_layout.solver.iterative.skeletons import allowed_bytes
from ra_layout.solver.reduced.drives import Drives, Readings, tabulate_drives
from ra_layout.units import Complexes, Floats, Singles

TOLERANCE = 3e-3
"""Enough where the adjoints are solved too, as an output's error is then the product of two residuals."""
_FORWARD_TOLERANCE = 1e-3
_NUDGE = 1e-3
"""Of a variable's range: the step over which a first derivative is differenced."""
_PLAN_BYTES_PER_CELL = 40e3
_MOST_ECHO_MODES = 50
_TANGENTS_HELD = 2
"""For each dense frequency. The descent holds four at a time, at fewer than half of those frequencies."""
_WORKING_COPIES = 12
"""Of the currents and the modes of every case, while a product or a step is under way."""


def variable_pairs(variables: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(variables), 2))


@dataclass(frozen=True, eq=False)
class Tangent:
    """The outputs at some values, and how they change from there."""

    outputs: Complexes
    """As in `Drives`."""
    slopes: Complexes
    """[output, cell, variable], per mm or degree."""
    bends: Singles
    """[output, cell, pair of `variable_pairs`]: the second derivatives, roughly."""


@dataclass(frozen=True, eq=False)
class ReducedAntenna:
    """On the endless stack, with the bare board's reflection cut off at the outline. Values are [cell, variable].

    It keeps nothing from one solve for the next, so a copy that is made again gives the same results to the bit.
    """

    frequency_ghz: float
    poses: Poses
    moments: Reals
    """[pose, function, x or y on each sheet at the stencil's nodes]."""
    reactions: Reactions
    drives: Drives

    def outputs(self, values: Floats) -> Complexes:
        feeds = len(self.drives.outputs_of)
        equations = _Equations(self, self.poses.weights(values), cases=feeds)
        voltages = equations.tested.voltages
        driven = equations.solve(voltages[..., :feeds], _FORWARD_TOLERANCE)
        by_cells = [(voltages[..., read] * driven[..., feed]).sum((0, 1), dtype=complex) for feed, read in self._cases]
        return np.asarray(self.drives.without_cells + np.concatenate(by_cells))

    def respond(self, values: Floats, tolerance: float = TOLERANCE) -> Tangent:
        equations = _Equations(self, self.poses.weights(values), cases=self.drives.fields.shape[2])
        voltages = equations.tested.voltages
        currents = equations.solve(voltages, tolerance)
        # The adjoints also correct the outputs for what the solve left undone.
        feeds = slice(len(self.drives.outputs_of))
        miss = voltages[..., feeds] - equations.times(currents[..., feeds])
        by_cells = [
            (voltages[..., read] * currents[..., feed] + currents[..., read] * miss[..., feed]).sum((0, 1), complex)
            for feed, read in self._cases
        ]

        outputs = self.drives.without_cells + np.concatenate(by_cells)
        return Tangent(outputs, *self._derivatives(values, equations, currents))

    def _derivatives(self, values: Floats, equations: "_Equations", currents: Singles) -> tuple[Complexes, Singles]:
        """The slopes and the bends, from the currents [cell, function, case] of the feeds and the adjoints.

        A' is H + H^T, where H holds the change of the tested cell alone. With p = d' - H I for each case, and with
        P(I, L) = L . p(I) + I . p(L), the slope is P. A cell's own currents change by D^-1 w, with w = p - D' I / 2.
        So the bend by variables i and j is P_ij + w_i(L) . D^-1 w_j(I) + w_j(L) . D^-1 w_i(I).
        """
        mode_fields = equations.cells.mode_fields(currents)
        echo = equations.echo_of(currents)

        def upset(by_variable: Weights) -> Singles:
            """p."""
            changed = _Tested.of(self, by_variable)
            return changed.voltages + changed.of_echo(echo) - equations.cells.change(by_variable, currents, mode_fields)

        by_variables = list(self.poses.slopes(values))
        upsets = [upset(by_variable) for by_variable in by_variables]
        slopes = [self._paired(currents, one) for one in upsets]

        own_changes = (mixed(one.own / 2, self.reactions.own) @ currents for one in by_variables)
        unbalanced = [one - change for one, change in zip(upsets, own_changes, strict=True)]
        answers = [equations.cells.alone(one) for one in unbalanced]
        nudges = _NUDGE * np.ptp(self.poses.values, axis=(0, 1))
        nudges[nudges == 0] = _NUDGE  # of a variable that is fixed
        nudged = [list(self.poses.slopes(values + nudge)) for nudge in np.diag(nudges)]
        bends = []
        for first, second in variable_pairs(len(upsets)):
            by_both = (upset(nudged[second][first]) - upsets[first]) / np.float32(nudges[second])
            # D is symmetric, so this one pairing holds both of the last two terms.
            bends.append(self._paired(currents, by_both) + self._paired(unbalanced[first], answers[second]))
        return np.stack(slopes, axis=2), np.stack(bends, axis=2).astype(np.complex64)

    def _paired(self, first: Singles, second: Singles) -> Complexes:
        """[output, cell]: from two arrays [cell, function, case], each one's output case times the other's feed."""
        by_channel = [
            (first[..., read] * second[..., feed] + first[..., feed] * second[..., read]).sum(1, complex)
            for feed, read in self._cases
        ]
        return np.hstack(by_channel).T

    @property
    def _cases(self) -> list[tuple[slice, slice]]:
        """For each channel, the case of its feed and those of its outputs, as in `Drives.fields`."""
        feeds = len(self.drives.outputs_of)
        return [
            (slice(feed, feed + 1), slice(feeds + own.start, feeds + own.stop))
            for feed, own in enumerate(self.drives.outputs_of)
        ]


def reduce_antenna(model: Model, readings: Sequence[Readings], frequency_ghz: float) -> ReducedAntenna:
    """With readings for each of the model's channels. The model's own values play no part in the result."""
    model = replace(model, edge_grid=None)
    moments = by_sheet(model.tables.fitted, model.tables.spans)
    return ReducedAntenna(
        frequency_ghz=frequency_ghz,
        poses=poses_of(model.family),
        moments=moments.reshape(*moments.shape[:2], -1),
        reactions=tabulate_reactions(model, frequency_ghz),
        drives=tabulate_drives(model, frequency_ghz, readings),
    )


def memory_bytes(channels: Sequence[Design], cells: int, directions: int) -> tuple[float, float]:
    """On the high side, for the channels of one band: what one frequency keeps, and what a solve needs besides."""
    design = channels[0]
    forecast = forecast_of(design, design.band_ghz or (design.frequency_ghz, design.frequency_ghz))
    functions = forecast.functions
    cases = len(channels) + directions + sum(map(has_horn_body, channels))
    echo_modes = _MOST_ECHO_MODES * sum(horn.has_body for horn in design_horns(design))
    at_nodes = 2 * forecast.sheets * forecast.stencil_nodes
    drives = 8 * cells * at_nodes * (cases + echo_modes)
    tables = 4 * forecast.poses * functions * (forecast.modes + at_nodes)
    variables = len(forecast.family.variables)
    derivatives = _TANGENTS_HELD * cells * cases * (16 * variables + 8 * len(variable_pairs(variables)))
    kept = drives + tables + derivatives + forecast.spectrum_bytes + _PLAN_BYTES_PER_CELL * cells

    near_blocks = 16 * len(stencil_of(forecast.family).near_shifts) * functions * (functions + cases)
    blocks = cells * (2 * forecast.matrix_bytes_per_cell + near_blocks + 4 * functions * at_nodes)
    columns = 8 * cases * (_WORKING_COPIES * cells * (functions + forecast.modes) + 3 * forecast.spectrum_entries)
    return float(kept), float(blocks + columns + search_bytes(cells * functions, cases) + allowed_bytes(cells))


@dataclass(frozen=True, eq=False)
class _Tested:
    """The drives' fields as the cells' functions test them; or the derivative of that, by each cell's variable."""

    voltages: Singles
    """[cell, function, case]."""
    echo_modes: Singles
    """[cell and function, mode]."""

    @classmethod
    def of(cls, antenna: ReducedAntenna, weights: Weights) -> "_Tested":
        moments = mixed(weights.of_poses(), antenna.moments)
        echo_modes = np.concatenate(real_times(moments, antenna.drives.echo_modes))
        return cls(real_times(moments, antenna.drives.fields), echo_modes)

    def of_echo(self, echo: Singles) -> Singles:
        """The voltages [cell, function, case] of an echo [mode, case]."""
        return np.asarray(self.echo_modes @ echo).reshape(*self.voltages.shape[:2], -1)


class _Equations:
    """For one layout: A = Z - E G E^T, with E the tested modes of the horns' echo and G its strength."""

    def __init__(self, antenna: ReducedAntenna, weights: Weights, cases: int) -> None:
        self._antenna = antenna
        self.cells = CellMatrix(antenna.reactions, weights, cases)
        self.tested = _Tested.of(antenna, weights)

    def echo_of(self, currents: Singles) -> Singles:
        """G E^T I, [mode, case]: what the horns send back for currents [cell, function, case]."""
        sent = self.tested.echo_modes.T @ currents.reshape(-1, currents.shape[-1])
        return np.asarray(self._antenna.drives.echo @ sent)

    def times(self, currents: Singles) -> Singles:
        """A I."""
        voltages = self.cells.times(currents)
        if self._antenna.drives.echo.size:
            voltages -= self.tested.of_echo(self.echo_of(currents))
        return voltages

    def solve(self, voltages: Singles, tolerance: float) -> Singles:
        """The currents [cell, function, case]. As in the whole solver, a residual is scaled to a set of currents."""
        by_cell = (*voltages.shape[:2], -1)

        def times(columns: Singles) -> Singles:
            return self.cells.alone(self.times(columns.reshape(by_cell))).reshape(columns.shape)

        def near_inverse(columns: Singles) -> Singles:
            return self.cells.roughly_coupled(columns.reshape(by_cell)).reshape(columns.shape)

        sides = self.cells.alone(voltages).reshape(-1, voltages.shape[-1])
        found = solve_block(times, near_inverse, sides, None, tolerance)
        if found is None:
            raise unconverged(self._antenna.frequency_ghz)
        return found.unknowns.reshape(voltages.shape)
