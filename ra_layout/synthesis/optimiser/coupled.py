"""The goals' cost of the full-wave model's outputs. Gradients by a complex z are dJ/dRe(z) + j dJ/dIm(z)."""

from collections.abc import Sequence

import numpy as np

from ra_layout.design.feed import has_horn_body
from ra_layout.layout.model import Site
from ra_layout.solver.reduced.drives import Readings
from ra_layout.synthesis.optimiser.cost import GoalCost
from ra_layout.synthesis.optimiser.polarization import CrossLimit, cross_cost
from ra_layout.units import Complexes, Floats

_ACCOUNT_WEIGHTS = (0.8, 0.2)
"""The goals are stiff, and so hold in both accounts. The gain is raised mostly in the first, which is the truer."""
ACCOUNTS = len(_ACCOUNT_WEIGHTS)
_CENTRING = 0.01
_FLATTENING = 2.0
"""So that the pointing or the ripple is near its limit only where that buys gain. The margin covers model error."""


class CoupledCost:
    """Of one channel's outputs [frequency, output].

    Those are the co-polar field in the directions of `GoalCost` and in any that the side-lobe mask watches, the
    cross-polar field in those of the `limits`, and a horn's S11.

    The reduced model has no edge. That is the least sure part of a solve, so the cost is a mean over two *accounts*
    of it, and `offsets` [frequency, output, account] are what each adds to the outputs. See `accounts`.
    """

    def __init__(self, site: Site, stiffness: float, watched_uv: Floats, limits: Sequence[CrossLimit] = ()) -> None:
        self.site = site
        self.goals = GoalCost(site)
        self.goals.stiffness = stiffness
        self.goals.centring = _CENTRING
        self.goals.flattening = _FLATTENING
        self._limits = limits
        self._co_uv = np.vstack([self.goals.uv, watched_uv])
        self._covers = [mask.covers(site, watched_uv) for mask in self.goals.goals.side_lobes]
        directions = len(self._co_uv) + sum(limit.beams.size for limit in limits)
        self.outputs = directions + has_horn_body(site.design)
        self.of_beams = slice(len(site.pattern.beams))
        self.of_s11 = slice(directions, None)
        self._round_beams = slice(5 * len(site.pattern.beams))
        self._of_goals = slice(len(self.goals.uv))
        self._of_side_lobes = slice(len(self.goals.uv), len(self._co_uv))
        self._of_cross = slice(len(self._co_uv), directions)

    def readings(self, frequency: int) -> Readings:
        """At the limits' frequency of this index."""
        uv = np.vstack([self._co_uv, *(limit.uv[frequency] for limit in self._limits)])
        return Readings(self.site.feed.polarization, uv, is_cross=np.arange(len(uv)) >= len(self._co_uv))

    def accounts(self, whole: Complexes, rougher: Complexes) -> Complexes:
        """The offsets, from what the whole solver adds to the outputs, and what it adds without the edge's currents.

        The first account is the whole solver's. In the second the beams are the reduced model's own, and the
        cross-polar field is as the second opinion will find it.
        """
        second = whole.copy()
        second[:, self._round_beams] = 0
        second[:, self._of_cross] = rougher[:, self._of_cross]
        return np.stack([whole, second], axis=2)

    def __call__(self, outputs: Complexes, offsets: Complexes) -> tuple[float, Complexes]:
        accounts = [outputs + offsets[..., account] for account in range(ACCOUNTS)]
        gradient = np.zeros_like(outputs)
        cost, gradient[:, self.of_s11] = self.goals.of_match(accounts[0][:, self.of_s11])
        for fields, weight in zip(accounts, _ACCOUNT_WEIGHTS, strict=True):
            part, by_fields = self._of_pattern(fields)
            cost += weight * part
            gradient += weight * by_fields
        return cost, gradient

    def _of_pattern(self, fields: Complexes) -> tuple[float, Complexes]:
        gradient = np.zeros_like(fields)
        cost, by_far, by_side = self.goals(fields[:, self._of_goals], fields[:, self._of_side_lobes], self._covers)
        gradient[:, self._of_goals] = by_far
        gradient[:, self._of_side_lobes] = by_side
        if self._limits:
            missed, by_beams, by_cross = cross_cost(
                self._limits, fields[:, self.of_beams], fields[:, self._of_cross], self.goals.stiffness
            )
            cost += missed
            gradient[:, self.of_beams] += by_beams
            gradient[:, self._of_cross] = by_cross
        return cost, gradient


class BandCost:
    """The sum of the costs of the channels in one band, whose outputs follow one another."""

    def __init__(self, channels: Sequence[CoupledCost]) -> None:
        self.channels = channels
        self.outputs = sum(channel.outputs for channel in channels)
        self._firsts = np.cumsum([channel.outputs for channel in channels[:-1]], dtype=int)

    def readings(self, frequency: int) -> list[Readings]:
        return [channel.readings(frequency) for channel in self.channels]

    def split(self, array: Complexes) -> list[Complexes]:
        """Each channel's part of an array [frequency, output, ..]."""
        return np.split(array, self._firsts, axis=1)

    def __call__(self, outputs: Complexes, offsets: Complexes) -> tuple[float, Complexes]:
        channels = zip(self.channels, self.split(outputs), self.split(offsets), strict=True)
        costs, gradients = zip(*(cost(own, own_offsets) for cost, own, own_offsets in channels), strict=True)
        return sum(costs), np.hstack(gradients)
