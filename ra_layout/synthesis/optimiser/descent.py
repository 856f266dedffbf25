"""The descent of the goals' cost through the full-wave model.

A solve is dear and the cost is cheap. So each step solves once for the derivatives of every output by every value, and
then minimises the true cost of the outputs' `Expansion`, held near by Levenberg's damping.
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
from ra_layout.synthesis.optimiser.expansion import Expansion
from ra_layout.units import Complexes, Floats

_INNER_STEPS = 120

StepCost = Callable[[Floats], tuple[float, Floats]]
"""From a scaled step to its cost and gradient."""


@dataclass(frozen=True)
class Effort:
    steps: int
    """At most."""
    damping: float
    """The first step's, in dB for turning the cells' phases by a radian rms. Later ones have a third or more."""
    settled_db: float
    """A step that promises less ends the descent."""


@dataclass(frozen=True, eq=False)
class _Point:
    values: Floats
    tangents: Sequence[Tangent]
    cost: float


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

    def run(self, values: Floats, effort: Effort, report: Callable[[int, Floats], None]) -> Floats:
        """From values [cell, variable] to better ones. `report` is told the steps done, and the best so far.

        A long step often gains on the whole, but oversteps a goal, which a short step from there puts right. So the
        descent goes back to its best values only after two steps in a row have failed to better them.
        """
        best = here = self._point(values)
        damping = effort.damping
        for done in range(effort.steps):
            report(done, best.values)
            is_mending = here is not best
            must_hold = is_mending or done == effort.steps - 1
            trial, hoped = self._proposal(here.values, here.tangents, damping * (4 if must_hold else 1))
            if not is_mending and best.cost - hoped < effort.settled_db:
                break
            here = self._point(trial)
            if here.cost < best.cost:
                if not must_hold:
                    # Nielsen's rule, from the share of the promised gain that came true.
                    share = (best.cost - here.cost) / (best.cost - hoped)
                    damping = max(damping * max(1 / 3, 1 - (2 * share - 1) ** 3), effort.damping / 3)
                best = here
            elif is_mending:
                here = best
                damping *= 8
        return best.values

    def _point(self, values: Floats) -> _Point:
        tangents = self.respond(values)
        return _Point(values, tangents, self.cost(values, tangents))

    def respond(self, values: Floats) -> list[Tangent]:
        """At each frequency of each band in turn."""
        antennas = [antenna for band in self.bands for antenna in band.antennas]
        tangents = dict(self.residence.visit(antennas, methodcaller("respond", values)))
        return [tangents[index] for index in range(len(antennas))]

    def cost(self, values: Floats, tangents: Sequence[Tangent]) -> float:
        outputs = [np.array([one.outputs for one in band]) for band in self._by_band(tangents)]
        return self._total(values, outputs)[0]

    def expanded(self, values: Floats, tangents: Sequence[Tangent]) -> tuple[Floats, StepCost]:
        """The scale [cell and variable] of a step from these values, and its cost by the outputs' expansion."""
        by_band = self._by_band(tangents)
        expansions = [Expansion(band) for band in by_band]
        slopes = [np.array([one.slopes for one in band]) for band in by_band]
        scale = self._scale([band.outputs for band in expansions], slopes).ravel()

        def cost_of(step: Floats) -> tuple[float, Floats]:
            moves = (step / scale).reshape(values.shape)
            cost, by_outputs, by_values = self._total(values + moves, [band.at(moves) for band in expansions])
            by_moves = sum(band.gradient(moves, pull) for band, pull in zip(expansions, by_outputs, strict=True))
            return cost, (by_moves + by_values).ravel() / scale

        return scale, cost_of

    def _by_band(self, tangents: Sequence[Tangent]) -> list[list[Tangent]]:
        remaining = iter(tangents)
        return [list(islice(remaining, len(band.antennas))) for band in self.bands]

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
        """The next values, and their cost by the outputs' expansion."""
        scale, cost_of = self.expanded(values, tangents)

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
