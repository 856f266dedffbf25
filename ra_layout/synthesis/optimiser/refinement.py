"""From the analytic optimum to the full-wave one, in rounds. docs/synthesis.md describes them.

A round depends on nothing but the `Draft` that it starts from, so a run that is resumed ends as an unbroken one does.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np
from scipy.interpolate import CubicSpline

from ra_layout.layout.model import Layout, Site
from ra_layout.progress import Progress
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import SolvedRadiator, solved_field
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.reduced.antenna import ReducedAntenna, reduce_antenna
from ra_layout.solver.workers import in_order
from ra_layout.synthesis.grid import on_grid
from ra_layout.synthesis.optimiser.cost import GoalCost
from ra_layout.synthesis.optimiser.coupled import CoupledCost, Descent
from ra_layout.synthesis.optimiser.pursuit import pursuit_of
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.synthesis.optimiser.side_lobes import more_to_watch
from ra_layout.units import Bools, Complexes, Floats

REVISION = 2
"""Raise this when the result changes, so that cached drafts are not taken up."""
_DENSER = 6
_STEPS = 8
_DESCENTS, _LAST_DESCENTS = 1, 6
_SOFT, _STIFF = 4.0, 20.0
_SURPRISE_DB = 0.02
_MOST_CRITICAL = 4
Result = TypeVar("Result")


class AtEachFrequency(Protocol):
    def __call__(self, job: Callable[[float], Result], frequencies_ghz: Sequence[float], stage: str) -> list[Result]:
        """Runs the job on the workers, and shows its progress."""


@dataclass(frozen=True, eq=False)
class Draft:
    """Where the optimiser stands between two rounds."""

    rounds_done: int
    values: Floats
    """[cell, variable]."""
    optimised: Bools
    """Which of the dense frequencies are optimised."""
    watched_uv: Floats
    """[n, 2]: where side lobes have come near the mask."""
    critical_ghz: Floats
    """Between the first samples, where the goals are tightest."""


def dense_frequencies(site: Site) -> Floats:
    return np.linspace(*site.band_ghz, 1 + _DENSER * (optimised_frequencies(site).size - 1))


def rounds_of(site: Site) -> int:
    """A side lobe that is pressed down comes up elsewhere, so a mask takes more."""
    return 6 if pursuit_of(site).side_lobes else 3


def first_draft(layout: Layout) -> Draft:
    optimised = np.arange(dense_frequencies(layout).size) % _DENSER == 0
    return Draft(0, layout.values, optimised, np.empty((0, 2)), np.empty(0))


class Refinement:
    """`model` must span all the values that the layout may take."""

    def __init__(
        self, layout: Layout, model: Model, at_each: AtEachFrequency, threads: Executor, progress: Progress
    ) -> None:
        self._layout = layout
        self._model = model
        self._at_each = at_each
        self._threads = threads
        self._progress = progress
        self._dense_ghz = dense_frequencies(layout)
        self._uv = np.empty((0, 2))
        self._antennas: list[ReducedAntenna] = []
        self._swept: tuple[Floats, Complexes] | None = None
        self.best = layout.values

    def advance(self, draft: Draft) -> Draft:
        """The first round only comes near. Each later one starts from what the whole solver finds there."""
        self.best = draft.values
        number = draft.rounds_done + 1
        rounds = rounds_of(self._layout)
        stage = f"Optimising in full wave, round {number} of {rounds}"
        is_last = number == rounds
        if number == 1:
            self._reduce(draft.watched_uv)
            none = np.zeros((len(self._antennas), self._antennas[0].drives.without_cells.size), complex)
            cost = CoupledCost(self._layout, _SOFT, draft.watched_uv)
            return replace(self._descend(draft, cost, none, stage), rounds_done=number)
        solved = self._solve(draft.values, is_last, stage)
        draft = replace(draft, rounds_done=number, watched_uv=more_to_watch(draft.watched_uv, list(solved.values())))
        self._reduce(draft.watched_uv)
        cost = CoupledCost(self._layout, _STIFF, draft.watched_uv)
        outputs = self._sweep(draft.values, stage)
        offsets = self._edge_offsets(outputs, solved)
        for descents in range(_LAST_DESCENTS if is_last else _DESCENTS):
            worse = _worse_between(cost, outputs, offsets, draft.optimised)
            if descents and not worse.any():
                break
            draft = self._descend(replace(draft, optimised=draft.optimised | worse), cost, offsets, stage)
            outputs = self._sweep(draft.values, stage)
        return replace(draft, critical_ghz=self._dense_ghz[_tightest(cost, outputs, offsets)])

    def _reduce(self, watched_uv: Floats) -> None:
        uv = np.vstack([GoalCost(self._layout).uv, watched_uv])
        if len(uv) != len(self._uv):
            job = partial(reduce_antenna, self._model, uv, self._layout.feed.polarization)
            self._antennas, self._swept = [], None
            self._uv, self._antennas = uv, self._at_each(job, self._dense_ghz.tolist(), "Setting up the optimiser")

    def _descend(self, draft: Draft, cost: CoupledCost, offsets: Complexes, stage: str) -> Draft:
        def report(done: int, values: Floats) -> None:
            self.best = on_grid(self._layout, values)
            self._progress(stage, done, _STEPS)

        antennas = [self._antennas[index] for index in np.flatnonzero(draft.optimised)]
        descent = Descent(self._layout, cost, antennas, offsets[draft.optimised], self._threads)
        report(_STEPS, descent.run(draft.values, _STEPS, report))
        return replace(draft, values=self.best)

    def _sweep(self, values: Floats, stage: str) -> Complexes:
        """The outputs at every dense frequency."""
        if self._swept is None or not np.array_equal(self._swept[0], values):
            rows = []
            for row in in_order(self._threads, lambda antenna: antenna.outputs(values), self._antennas):
                rows.append(row)
                self._progress(f"{stage}: sweeping the band", len(rows), len(self._antennas))
            self._swept = values, np.array(rows)
        return self._swept[1]

    def _solve(self, values: Floats, is_last: bool, stage: str) -> dict[int, FarField]:
        """By the index of the dense frequency. While the values still move a few will do, unless side lobes count."""
        count = optimised_frequencies(self._layout).size
        if is_last:  # a cell at the edge may resonate between two samples
            count = 2 * count - 1
        elif not pursuit_of(self._layout).side_lobes:
            count = min(count, max(count // 2 + 1, 3))
        indices = np.linspace(0, self._dense_ghz.size - 1, count).round().astype(int).tolist()
        job = partial(solve_antenna, replace(self._model, values=values))
        solutions = self._at_each(job, self._dense_ghz[indices].tolist(), f"{stage}: solving the antenna")
        return {index: solved_field(self._layout, one) for index, one in zip(indices, solutions, strict=True)}

    def _edge_offsets(self, reduced: Complexes, solved: dict[int, FarField]) -> Complexes:
        """[dense frequency, output]: the whole solver's outputs less the reduced model's."""
        known, has_s11 = list(solved), self._layout.design.feed.has_body
        whole = np.array([_outputs_of(field, self._uv) for field in solved.values()])
        # They turn quickly with the path from the feed, as a beam's phase does; S11 goes that way twice.
        beam = np.exp(1j * np.angle(reduced[:, [int(np.argmax(self._layout.pattern.levels))]]))
        carrier = beam ** np.array([1] * len(self._uv) + [2] * has_s11)
        slow = (whole - reduced[known]) / carrier[known]
        return np.asarray(carrier * (CubicSpline(known, slow)(np.arange(len(reduced))) if len(known) > 1 else slow))


def _outputs_of(field: FarField, uv: Floats) -> Complexes:
    radiator = field.radiator
    assert isinstance(radiator, SolvedRadiator)
    realised = radiator.fields(uv)[0] * np.sqrt(radiator.accepted)
    return np.asarray(realised if radiator.solution.s11 is None else np.append(realised, radiator.solution.s11))


def _worst_in_gaps(cost: CoupledCost, outputs: Complexes, offsets: Complexes, sampled: Bools) -> dict[int, float]:
    """The worst frequency of each gap between samples, and how much more it would cost than the gap's worse end."""
    samples = np.flatnonzero(sampled)
    with_one_more = (np.append(samples, index) for index in range(sampled.size))
    costs = np.array([cost(outputs[rows], offsets[rows])[0] for rows in with_one_more])
    return {
        low + 1 + int(between.argmax()): float(between.max() - max(costs[low], costs[high]))
        for low, high in pairwise(samples.tolist())
        if (between := costs[low + 1 : high]).size
    }


def _worse_between(cost: CoupledCost, outputs: Complexes, offsets: Complexes, optimised: Bools) -> Bools:
    surprises = _worst_in_gaps(cost, outputs, offsets, optimised)
    return np.array([surprises.get(index, 0) > _SURPRISE_DB for index in range(optimised.size)])


def _tightest(cost: CoupledCost, outputs: Complexes, offsets: Complexes) -> list[int]:
    """The few frequencies at which a sweep of the first samples alone would flatter the layout most."""
    surprises = _worst_in_gaps(cost, outputs, offsets, np.arange(len(outputs)) % _DENSER == 0)
    return sorted(sorted(surprises, key=surprises.__getitem__)[-_MOST_CRITICAL:])
