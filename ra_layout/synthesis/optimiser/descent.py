"""The descent of the goals' cost through the full-wave model.

A solve is dear and the cost is cheap. So each step solves once for the slopes of every output by every value, and then
minimises the true cost of those linearised outputs, held near by Levenberg's damping.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import methodcaller

import numpy as np
from scipy.optimize import Bounds, minimize

from ra_layout.element.variables import highs, lows
from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import light
from ra_layout.solver.reduced.antenna import ReducedAntenna, Tangent
from ra_layout.solver.resident.residence import Residence, Resident
from ra_layout.synthesis.grid import within_ranges, wraps
from ra_layout.synthesis.optimiser.cost import RoughnessCost
from ra_layout.synthesis.optimiser.coupled import BandCost
from ra_layout.units import Complexes, Floats

_FIRST_DAMPING = 6.0
_INNER_STEPS = 60
_SETTLED_DB = 0.01

StepCost = Callable[[Floats], tuple[float, Floats]]
"""From a scaled step to its cost and gradient."""


@dataclass(frozen=True, eq=False)
class SampledBand:
    """A band at the frequencies that are optimised."""

    cost: BandCost
    antennas: Sequence[Resident[ReducedAntenna]]
    offsets: Complexes
    """[frequency, output, account]."""


@dataclass(frozen=True, eq=False)
class Descent:
    """Of the mean of all the channels' costs, and that of the roughness."""

    site: Site
    bands: Sequence[SampledBand]
    residence: Residence

    def run(self, values: Floats, steps: int, report: Callable[[int, Floats], None]) -> Floats:
        """From values [cell, variable] to better ones. `report` is told the steps done, and the best so far."""
        tangents = self.respond(values)
        damping = _FIRST_DAMPING
        cost = self.cost(values, tangents)
        for done in range(steps):
            report(done, values)
            trial, hoped = self._proposal(values, tangents, damping)
            if cost - hoped < _SETTLED_DB:
                break
            tried = self.respond(trial)
            gained = cost - self.cost(trial, tried)
            # Nielsen's rule, from the share of the promised gain that came true.
            damping *= max(1 / 3, 1 - (2 * gained / (cost - hoped) - 1) ** 3) if gained > 0 else 4
            if gained > 0:
                values = trial
                tangents = tried
                cost -= gained
        return values

    def respond(self, values: Floats) -> list[Tangent]:
        """At each frequency of each band in turn."""
        antennas = [antenna for band in self.bands for antenna in band.antennas]
        tangents = dict(self.residence.visit(antennas, methodcaller("respond", values)))
        return [tangents[index] for index in range(len(antennas))]

    def cost(self, values: Floats, tangents: Sequence[Tangent]) -> float:
        return self._total(values, self._by_band([one.outputs for one in tangents]))[0]

    def linearised(self, values: Floats, tangents: Sequence[Tangent]) -> tuple[Floats, StepCost]:
        """The scale [cell and variable] of a step from these values, and its cost if the outputs were linear."""
        outputs = self._by_band([one.outputs for one in tangents])
        slopes = self._by_band([one.slopes for one in tangents])  # each is [frequency, output, cell, variable]
        scale = self._scale(outputs, slopes).ravel()
        flat = [band.reshape(-1, scale.size) / scale for band in slopes]

        def cost_of(step: Floats) -> tuple[float, Floats]:
            moved = [start + (rates @ step).reshape(start.shape) for start, rates in zip(outputs, flat, strict=True)]
            cost, by_outputs, by_values = self._total(values + (step / scale).reshape(values.shape), moved)
            pulls = [(pull.conj().ravel() @ rates).real for pull, rates in zip(by_outputs, flat, strict=True)]
            return cost, sum(pulls) + by_values.ravel() / scale

        return scale, cost_of

    def _by_band(self, at_each_frequency: Sequence[Complexes]) -> list[Complexes]:
        remaining = iter(at_each_frequency)
        return [np.array(list(islice(remaining, len(band.antennas)))) for band in self.bands]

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
        levels = [np.abs(light(one, one.design.frequency_ghz).incident) + 1e-30 for one in self.site.channels]
        return np.asarray(np.mean([level / level.sum() for level in levels], axis=0))

    def _total(self, values: Floats, outputs: Sequence[Complexes]) -> tuple[float, list[Complexes], Floats]:
        """The cost, and its gradients by each band's outputs and, through the roughness, by the values."""
        parts = [band.cost(own, band.offsets) for band, own in zip(self.bands, outputs, strict=True)]
        costs, by_outputs = zip(*parts, strict=True)
        channels = len(self.site.channels)
        rough, by_values = self._roughness(values)
        return sum(costs) / channels + rough, [pull / channels for pull in by_outputs], by_values

    def _scale(self, outputs: Sequence[Complexes], slopes: Sequence[Complexes]) -> Floats:
        """[cell, variable], so that a scaled step's length is about the rms turn of the cells' phases, in radians."""
        squared_rates = []
        for band, of_band, slopes_of_band in zip(self.bands, outputs, slopes, strict=True):
            cost = band.cost
            for channel, own, own_slopes in zip(
                cost.channels, cost.split(of_band), cost.split(slopes_of_band), strict=True
            ):
                power = (np.abs(own[:, channel.of_beams]) ** 2).sum()
                squared_rates.append((np.abs(own_slopes[:, channel.of_beams]) ** 2).sum(axis=(0, 1)) / power)
        shares = self._shares[:, None] + 0.01 / self._shares.size
        rate = np.sqrt(np.mean(squared_rates, axis=0)) / shares
        # A variable that does little here is still held to a small share of its range, where its slope is true.
        relative_spans = self._spans / self._spans[0]
        floor = (rate * relative_spans).mean() / 3 / relative_spans
        return np.asarray((rate + floor + 1e-9) * np.sqrt(shares))

    def _proposal(self, values: Floats, tangents: Sequence[Tangent], damping: float) -> tuple[Floats, float]:
        """The next values, and their cost if the outputs were linear."""
        scale, cost_of = self.linearised(values, tangents)

        def damped(step: Floats) -> tuple[float, Floats]:
            cost, gradient = cost_of(step)
            return cost + damping * float(step @ step), gradient + 2 * damping * step

        has_ends = [period is None for period in wraps(self.site)]
        least = np.where(has_ends, lows(self.site.variables), -np.inf)
        most = np.where(has_ends, highs(self.site.variables), np.inf)
        bounds = Bounds((least - values).ravel() * scale, (most - values).ravel() * scale)
        found = minimize(damped, np.zeros(values.size), jac=True, bounds=bounds, options={"maxiter": _INNER_STEPS})
        after = values + (found.x / scale).reshape(values.shape)
        return within_ranges(self.site, after), float(found.fun - damping * found.x @ found.x)
