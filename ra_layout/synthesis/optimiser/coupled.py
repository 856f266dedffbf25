"""The goals' cost through the full-wave model, and its descent.

A solve is dear and the cost is cheap. So each step solves once for the slopes of every output by every value, and then
minimises the true cost of those linearised outputs, held near by Levenberg's damping.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from ra_layout.element.variables import highs, lows
from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import light
from ra_layout.solver.reduced.antenna import ReducedAntenna, Tangent
from ra_layout.solver.workers import in_order
from ra_layout.synthesis.grid import within_ranges, wraps
from ra_layout.synthesis.optimiser.cost import GoalCost, RoughnessCost
from ra_layout.units import Complexes, Floats

_FIRST_DAMPING = 6.0
_INNER_STEPS = 60
_CENTRING = 0.02
"""So that a beam is near its limit only where that buys gain: the margin covers the model's error."""
_SETTLED_DB = 0.01


class CoupledCost:
    """Of outputs [frequency, output]: the directions of `GoalCost`, any that the mask watches, and a horn's S11.

    The reduced model has no edge, and `offsets` are what the edge adds to it. Nulls, side lobes and S11 count with
    them. The beams count both with and without, so that the optimum does not lean on either account of the edge.
    """

    def __init__(self, site: Site, stiffness: float, watched_uv: Floats) -> None:
        self.goals, self._has_s11 = GoalCost(site), site.design.feed.has_body
        self.goals.stiffness, self.goals.centring = stiffness, _CENTRING
        self._covers = [mask.covers(site, watched_uv) for mask in self.goals.goals.side_lobes]
        self._round_beams = 5 * len(site.pattern.beams)

    def __call__(self, outputs: Complexes, offsets: Complexes) -> tuple[float, Complexes]:
        with_edge, aimed, last = outputs + offsets, len(self.goals.uv), outputs.shape[1] - self._has_s11
        without = np.hstack([outputs[:, : self._round_beams], with_edge[:, self._round_beams :]])
        cost, by_s11 = self.goals.of_match(with_edge[:, last:])
        gradient = np.hstack([np.zeros_like(outputs[:, :last]), by_s11])
        for fields in (with_edge, without):
            part, by_far, by_side = self.goals(fields[:, :aimed], fields[:, aimed:last], self._covers)
            cost += part / 2
            gradient[:, :last] += np.hstack([by_far, by_side]) / 2
        return cost, gradient


@dataclass(frozen=True, eq=False)
class Descent:
    """Over the frequencies of these antennas."""

    site: Site
    cost: CoupledCost
    antennas: Sequence[ReducedAntenna]
    offsets: Complexes
    threads: Executor

    def run(self, values: Floats, steps: int, report: Callable[[int, Floats], None]) -> Floats:
        """From values [cell, variable] to better ones. `report` is told the steps done, and the best so far."""
        tangents = self._respond(values, [None] * len(self.antennas))
        damping = _FIRST_DAMPING
        cost = self._total(values, np.array([one.outputs for one in tangents]))[0]
        for done in range(steps):
            report(done, values)
            trial, hoped = self._proposal(values, tangents, damping)
            if cost - hoped < _SETTLED_DB:
                break
            tried = self._respond(trial, tangents)
            gained = cost - self._total(trial, np.array([one.outputs for one in tried]))[0]
            # Nielsen's rule, from the share of the promised gain that came true.
            damping *= max(1 / 3, 1 - (2 * gained / (cost - hoped) - 1) ** 3) if gained > 0 else 4
            if gained > 0:
                values = trial
                tangents = tried
                cost -= gained
        return values

    def _respond(self, values: Floats, nearby: Sequence[Tangent | None]) -> list[Tangent]:
        def respond(pair: tuple[ReducedAntenna, Tangent | None]) -> Tangent:
            antenna, start = pair
            return antenna.respond(values, start.currents if start else None)

        return list(in_order(self.threads, respond, zip(self.antennas, nearby, strict=True)))

    @cached_property
    def _spans(self) -> Floats:
        """[variable]: each range, or the period of one that wraps."""
        pairs = zip(self.site.variables, wraps(self.site), strict=True)
        return np.array([period or variable.span for variable, period in pairs])

    @cached_property
    def _roughness(self) -> RoughnessCost:
        return RoughnessCost(self.site, np.ones(self._spans.size), self._spans)

    @cached_property
    def _shares(self) -> Floats:
        """Each cell's part in the illumination."""
        level = np.abs(light(self.site, self.site.design.frequency_ghz).incident) + 1e-30
        return np.asarray(level / level.sum())

    def _total(self, values: Floats, outputs: Complexes) -> tuple[float, Complexes, Floats]:
        """The cost, and its gradients by the outputs and, through the roughness, by the values."""
        cost, by_outputs = self.cost(outputs, self.offsets)
        rough, by_values = self._roughness(values)
        return cost + rough, by_outputs, by_values

    def _scale(self, outputs: Complexes, slopes: Complexes) -> Floats:
        """[cell, variable], so that a scaled step's length is about the rms turn of the cells' phases, in radians."""
        beams = len(self.site.pattern.beams)
        shares = self._shares[:, None] + 0.01 / self._shares.size
        rate = np.sqrt((np.abs(slopes[:, :beams]) ** 2).sum(axis=(0, 1)) / (np.abs(outputs[:, :beams]) ** 2).sum())
        rate = rate / shares
        # A variable that does little here is still held to a small share of its range, where its slope is true.
        relative_spans = self._spans / self._spans[0]
        floor = (rate * relative_spans).mean() / 3 / relative_spans
        return np.asarray((rate + floor + 1e-9) * np.sqrt(shares))

    def _proposal(self, values: Floats, tangents: Sequence[Tangent], damping: float) -> tuple[Floats, float]:
        """The next values, and their cost if the outputs were linear."""
        outputs = np.array([one.outputs for one in tangents])
        slopes = np.array([one.slopes for one in tangents])  # [frequency, output, cell, variable]
        scale = self._scale(outputs, slopes).ravel()
        flat = slopes.reshape(outputs.size, -1) / scale

        def after(step: Floats) -> Floats:
            return values + (step / scale).reshape(values.shape)

        def damped(step: Floats) -> tuple[float, Floats]:
            moved = outputs + (flat @ step).reshape(outputs.shape)
            cost, by_outputs, by_values = self._total(after(step), moved)
            gradient = (by_outputs.conj().ravel() @ flat).real + by_values.ravel() / scale
            return cost + damping * float(step @ step), gradient + 2 * damping * step

        has_ends = [period is None for period in wraps(self.site)]
        least = np.where(has_ends, lows(self.site.variables), -np.inf)
        most = np.where(has_ends, highs(self.site.variables), np.inf)
        bounds = Bounds((least - values).ravel() * scale, (most - values).ravel() * scale)
        found = minimize(damped, np.zeros(values.size), jac=True, bounds=bounds, options={"maxiter": _INNER_STEPS})
        return within_ranges(self.site, after(found.x)), float(found.fun - damping * found.x @ found.x)
