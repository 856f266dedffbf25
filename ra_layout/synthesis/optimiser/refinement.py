"""From the analytic optimum to the full-wave one, in rounds. docs/synthesis.md describes them.

A round depends on nothing but the `Draft` that it starts from, so a run that is resumed ends as an unbroken one does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ra_layout.layout.model import Layout, Site
from ra_layout.progress import Progress
from ra_layout.solver.resident.residence import Residence
from ra_layout.synthesis.grid import on_grid
from ra_layout.synthesis.optimiser.cost import GoalCost
from ra_layout.synthesis.optimiser.coupled import ACCOUNTS, BandCost, CoupledCost
from ra_layout.synthesis.optimiser.descent import Descent, Effort, SampledBand
from ra_layout.synthesis.optimiser.polarization import BeamSampling, cross_limits, meets_polarization, most_directions
from ra_layout.synthesis.optimiser.pursuit import pursuit_of
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.synthesis.optimiser.side_lobes import MOST_WATCHED, more_to_watch
from ra_layout.synthesis.optimiser.solved_band import (
    ReducedBand,
    SolvedBand,
    SolvedPatterns,
    by_band,
    dense_frequencies,
    edge_offsets,
    first_samples,
)
from ra_layout.units import Bools, Complexes, Floats

REVISION = 2
"""Raise this when the result changes, so that cached drafts are not taken up."""
# What the edge adds is known only for the values at which the whole solver last ran. So the steps must die away.
_APPROACHING = Effort(steps=5, damping=1.0, settled_db=0.03)
_ROAMING = Effort(steps=9, damping=0.5, settled_db=0.02)
_SETTLING = Effort(steps=9, damping=1.0, settled_db=0.015)
_FINISHING = Effort(steps=4, damping=5.0, settled_db=0.006)
_LAST_DESCENTS = 6
_SOFT, _STIFF = 1.0, 20.0
_SURPRISE_DB = 0.02
_MOST_CRITICAL = 4
_SAMPLING = BeamSampling(spacing=0.24, most=28)
"""Each direction costs an adjoint solve."""
_NEAR_DB = 3.0
"""The polarisation is watched from the first round that begins so near a limit on it."""


@dataclass(frozen=True, eq=False)
class BandDraft:
    optimised: Bools
    """Which of the dense frequencies are optimised."""
    watched_uv: tuple[Floats, ...]
    """For each of the band's channels, [n, 2]: where side lobes have come near the mask."""
    critical_ghz: Floats
    """Between the first samples, where the goals are tightest."""


@dataclass(frozen=True, eq=False)
class Draft:
    """Where the optimiser stands between two rounds."""

    rounds_done: int
    values: Floats
    """[cell, variable]."""
    bands: tuple[BandDraft, ...]
    """In the order of `by_band`."""
    watches_polarization: bool = False


def rounds_of(site: Site) -> int:
    """A side lobe that is pressed down comes up elsewhere, so a mask takes more."""
    return 6 if any(pursuit_of(channel).side_lobes for channel in site.channels) else 3


def most_outputs(channel: Site) -> int:
    """The directions that may come to be watched at one frequency."""
    side_lobes = MOST_WATCHED if pursuit_of(channel).side_lobes else 0
    return len(GoalCost(channel).uv) + side_lobes + most_directions(channel, _SAMPLING)


def first_cost(channels: Sequence[Site]) -> BandCost:
    """Of one band's channels, while nothing more is watched. Its directions are known before any values are."""
    return BandCost([CoupledCost(channel, _SOFT, np.empty((0, 2))) for channel in channels])


def first_draft(layout: Layout) -> Draft:
    bands = [
        BandDraft(first_samples(dense_frequencies(channels[0]).size), (np.empty((0, 2)),) * len(channels), np.empty(0))
        for channels in by_band(layout)
    ]
    return Draft(0, layout.values, tuple(bands))


@dataclass(frozen=True, eq=False)
class _Stand:
    """Of one band, during a round."""

    solver: ReducedBand
    cost: BandCost
    offsets: Complexes
    """[dense frequency, output, account]: what the board's edge adds."""
    optimised: Bools

    def sampled(self) -> SampledBand:
        antennas = [self.solver.antennas[index] for index in np.flatnonzero(self.optimised)]
        return SampledBand(self.cost, antennas, self.offsets[self.optimised])


class Refinement:
    def __init__(self, layout: Layout, bands: Sequence[SolvedBand], residence: Residence, progress: Progress) -> None:
        self._layout = layout
        self._bands = bands
        self._residence = residence
        self._progress = progress
        self._stage = ""
        self.best = layout.values

    def advance(self, draft: Draft) -> Draft:
        """The first round only comes near. Each later one starts from what the whole solver finds there."""
        self.best = draft.values
        number = draft.rounds_done + 1
        rounds = rounds_of(self._layout)
        self._stage = f"Optimising in full wave, round {number} of {rounds}"
        if number == 1:
            efforts = [_APPROACHING]
        elif number < rounds:
            efforts = [_ROAMING]
        else:
            efforts = [_SETTLING, _FINISHING]
        for effort in efforts:
            draft = self._improved(draft, effort)
        return replace(draft, rounds_done=number)

    def _improved(self, draft: Draft, effort: Effort) -> Draft:
        is_first = effort is _APPROACHING
        is_last = effort is _FINISHING
        solved = [self._solve(band, is_first, is_last) for band in self._bands]
        draft = _watching(draft, solved, is_first)
        stands = [
            self._stand(*band, draft.watches_polarization, is_first)
            for band in zip(self._bands, draft.bands, solved, strict=True)
        ]
        if is_first:
            self._descend(stands, effort)
            return replace(draft, values=self.best)
        for descents in range(_LAST_DESCENTS if is_last else 1):
            worse = [_worse_between(one.cost, self._sweep(one.solver), one.offsets, one.optimised) for one in stands]
            if descents and not np.concatenate(worse).any():
                break
            stands = [replace(one, optimised=one.optimised | more) for one, more in zip(stands, worse, strict=True)]
            self._descend(stands, effort)
        bands = [
            replace(band, optimised=stand.optimised, critical_ghz=self._critical_ghz(stand))
            for band, stand in zip(draft.bands, stands, strict=True)
        ]
        return replace(draft, values=self.best, bands=tuple(bands))

    def _solve(self, band: SolvedBand, is_first: bool, is_last: bool) -> list[SolvedPatterns]:
        """While the values still move a few frequencies will do, unless side lobes count.

        The first round needs the patterns only for their polarisation.
        """
        goals = [pursuit_of(channel) for channel in band.channels]
        if is_first and not any(one.limits_polarization for one in goals):
            return [{} for _ in goals]
        count = optimised_frequencies(band.channels[0]).size
        if is_last:  # a cell at the edge may resonate between two samples
            count = 2 * count - 1
        elif not any(one.side_lobes for one in goals):
            count = min(count, max(count // 2 + 1, 3))
        return band.solve(self.best, count, self._stage)

    def _stand(
        self, band: SolvedBand, draft: BandDraft, solved: list[SolvedPatterns], with_cross: bool, is_first: bool
    ) -> _Stand:
        reduced = band.reduced
        costs = []
        for channel, watched_uv, patterns in zip(band.channels, draft.watched_uv, solved, strict=True):
            limits = (
                cross_limits(list(patterns.values()), reduced.dense_ghz, _SAMPLING) if with_cross and patterns else ()
            )
            costs.append(CoupledCost(channel, _SOFT if is_first else _STIFF, watched_uv, limits))
        cost = BandCost(costs)
        reduced.reduce(cost)
        for left in self._residence.settling():
            total = max(left, len(reduced.antennas))
            self._progress("Setting up the optimiser", total - left, total)
        if is_first:
            none = np.zeros((reduced.dense_ghz.size, cost.outputs, ACCOUNTS), complex)
            return _Stand(reduced, cost, none, draft.optimised)
        return _Stand(reduced, cost, edge_offsets(cost, self._sweep(reduced), solved), draft.optimised)

    def _descend(self, stands: Sequence[_Stand], effort: Effort) -> None:
        def report(done: int, values: Floats) -> None:
            self.best = on_grid(self._layout, values)
            self._progress(self._stage, done, effort.steps)

        descent = Descent(self._layout, [stand.sampled() for stand in stands], self._residence)
        report(effort.steps, descent.run(self.best, effort, report))

    def _sweep(self, band: ReducedBand) -> Complexes:
        return band.sweep(self.best, self._stage, self._progress)

    def _critical_ghz(self, stand: _Stand) -> Floats:
        return stand.solver.dense_ghz[_tightest(stand.cost, self._sweep(stand.solver), stand.offsets)]


def _watching(draft: Draft, solved: Sequence[Sequence[SolvedPatterns]], is_first: bool) -> Draft:
    """The draft, watching whatever has come near a limit in the patterns of each band's channels."""
    fields = [field for band in solved for channel in band for field in channel.values()]
    if not (draft.watches_polarization or all(meets_polarization(field, _NEAR_DB) for field in fields)):
        draft = replace(draft, watches_polarization=True)
    if is_first:
        return draft
    bands = []
    for band, channels in zip(draft.bands, solved, strict=True):
        pairs = zip(band.watched_uv, channels, strict=True)
        bands.append(replace(band, watched_uv=tuple(more_to_watch(uv, list(one.values())) for uv, one in pairs)))
    return replace(draft, bands=tuple(bands))


def _worst_in_gaps(cost: BandCost, outputs: Complexes, offsets: Complexes, sampled: Bools) -> dict[int, float]:
    """The worst frequency of each gap between samples, and how much more it would cost than the gap's worse end."""
    samples = np.flatnonzero(sampled)
    with_one_more = (np.append(samples, index) for index in range(sampled.size))
    costs = np.array([cost(outputs[rows], offsets[rows])[0] for rows in with_one_more])
    return {
        low + 1 + int(between.argmax()): float(between.max() - max(costs[low], costs[high]))
        for low, high in pairwise(samples.tolist())
        if (between := costs[low + 1 : high]).size
    }


def _worse_between(cost: BandCost, outputs: Complexes, offsets: Complexes, optimised: Bools) -> Bools:
    surprises = _worst_in_gaps(cost, outputs, offsets, optimised)
    return np.array([surprises.get(index, 0) > _SURPRISE_DB for index in range(optimised.size)])


def _tightest(cost: BandCost, outputs: Complexes, offsets: Complexes) -> list[int]:
    """The few frequencies at which a sweep of the first samples alone would flatter the layout most."""
    surprises = _worst_in_gaps(cost, outputs, offsets, first_samples(len(outputs)))
    return sorted(sorted(surprises, key=surprises.__getitem__)[-_MOST_CRITICAL:])
