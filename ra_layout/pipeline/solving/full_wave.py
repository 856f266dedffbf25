"""A layout through the whole-antenna solver: at which frequencies, and what the solve leaves out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain

import numpy as np

from ra_layout.design import Design
from ra_layout.design.channel import naming
from ra_layout.design.feed import has_horn_body, has_plain_horn
from ra_layout.errors import InputError
from ra_layout.feed.placed_horns import design_horns
from ra_layout.findings import Finding, of_channel
from ra_layout.layout.model import Layout
from ra_layout.pipeline.solving.bands import ChannelTask, shared_bands
from ra_layout.pipeline.solving.dispatch import solve_each, workers_for_band
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import Progress, silent
from ra_layout.radiation.band import across_band
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import FullWave, solved_field
from ra_layout.solver.finite.solve import Solution
from ra_layout.solver.horn.body import PORT_CUTOFFS
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import Floats

MAX_FREQUENCIES = 1001
_FIRST_STEP = 0.026
_FINEST_STEP = 0.004
"""Relative to the frequency."""
_SURPRISE_DB = 0.25
_SURPRISE_S11 = 0.1
_MOST_SAMPLES = 41


def simulate(
    layout: Layout,
    frequencies_ghz: Iterable[float] | None = None,
    *,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> FullWave:
    """Solve the whole antenna full-wave: every cell coupled to every other, and each horn's body if it has one.

    Nothing is written; `build(..., full_wave=True)` also judges and writes it.

    Args:
        layout: From `make_layout`, or a build's. One of its later `channels` gives that channel alone.
        frequencies_ghz: If omitted, each channel's band is sampled, more finely where the response is sharp. Each
            one given goes to the channels whose band holds it, or else is nearest. A channel that gets none is solved
            at its design frequency.
        progress: Called with a stage's name, the steps done and the steps in all.
        executor: Where to solve, such as a Dask client's `get_executor()`; this machine's cores if omitted.

    Example:
        >>> layout = make_layout(load_design("dual-beam"))
        >>> round(simulate(layout, [9.0]).far_fields[0].beams[0].theta_deg)
        9
    """
    channels = (layout,) if layout.design.channel_index else layout.channels
    return simulate_channels(channels, frequencies_ghz, progress, executor)


def simulate_channels(
    views: Sequence[Layout],
    frequencies_ghz: Iterable[float] | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
    on_solved: Callable[[FarField], None] = lambda field: None,
) -> FullWave:
    """As `simulate`, for only these channels of one layout. The other channels' horns stand idle.

    `on_solved` is given each pattern as it comes, while the workers go on to the next.
    """
    layout = views[0]
    asked = None if frequencies_ghz is None else _counted(frequencies_ghz)
    bands = shared_bands([view.design for view in views], [view.band_ghz for view in views], asked)
    sweeps = [[_Sampling(views[task.channel], task) for task in band.tasks] for band in bands]
    workers = [workers_for_band(band, executor) for band in bands]  # a refusal must not wait for an earlier band
    every = sorted(chain(*sweeps), key=lambda sweep: sweep.layout.design.channel_index)

    def show_progress() -> None:
        done = sum(len(sweep.solved) for sweep in every)
        progress("Solving the antenna", done, done + sum(len(sweep.pending) for sweep in every))

    for band, together, its_workers in zip(bands, sweeps, workers, strict=True):
        driven = [sweep.layout for sweep in together]
        model = whole_model(driven, family_of(layout, band.band_ghz), its_workers.pool, progress)
        by_name = {sweep.layout.channel_name: sweep for sweep in together}
        while any(sweep.pending for sweep in together):
            show_progress()
            pending = {name: tuple(sweep.pending) for name, sweep in by_name.items()}
            for name, solution in solve_each(model, pending, its_workers):
                on_solved(by_name[name].add(solution))
                show_progress()
            for sweep in together:
                sweep.refine()
    first, *others = (sweep.as_full_wave() for sweep in every)
    findings = (*first.findings, *chain(*(one.findings for one in others)), *_on_board(layout))
    return replace(first, findings=findings, other_channels=tuple(others))


class _Sampling:
    """One channel's frequencies: those that were asked for, or else those that its response calls for."""

    def __init__(self, layout: Layout, task: ChannelTask) -> None:
        self.layout = layout
        self.solved = dict[float, Solution]()
        self._task = task
        self._fields = dict[float, FarField]()
        self._measures = dict[float, list[float]]()
        self._wanted: list[float] = []
        if task.frequencies_ghz is None:
            points = 1 + max(int(np.ceil(np.log(layout.band_ghz[1] / layout.band_ghz[0]) / _FIRST_STEP)), 2)
            self.pending = sorted({*across_band(layout, points), *layout.critical_ghz})
        else:
            with naming(layout.design.channel_label):
                _refuse_outside_feed(task.frequencies_ghz, layout)
            self.pending = list(task.frequencies_ghz)

    def add(self, solution: Solution) -> FarField:
        self.solved[solution.frequency_ghz] = solution
        self.pending.remove(solution.frequency_ghz)
        self._fields[solution.frequency_ghz] = solved_field(self.layout, solution)
        return self._fields[solution.frequency_ghz]

    def refine(self) -> None:
        """Ask for more frequencies where the gains or the match are not yet smooth."""
        if self._task.frequencies_ghz is not None:
            return
        for frequency_ghz in self.solved.keys() - self._measures:
            solution = self.solved[frequency_ghz]
            gains_dbi = self._fields[frequency_ghz].beam_gains_dbi
            self._measures[frequency_ghz] = [*gains_dbi / _SURPRISE_DB, abs(solution.s11 or 0) / _SURPRISE_S11]
        known = sorted(self.solved)
        self._wanted = surprising_gaps(np.array(known), np.array([self._measures[f] for f in known]))
        self.pending = self._wanted[: max(_MOST_SAMPLES - len(self.solved), 0)]

    def as_full_wave(self) -> FullWave:
        design = self.layout.design
        solutions = tuple(self.solved[frequency_ghz] for frequency_ghz in sorted(self.solved))
        findings = list(_on_channel(design, solutions))
        if self._wanted:
            message = (
                f"The response is still sharp near {self._wanted[0]:.4g} GHz after {len(solutions)} frequencies, so a "
                "narrow dip may lie between them. Look there with `simulate --frequencies`."
            )
            findings.append(Finding("note", "band-sampling", message))
        if self._task.is_unasked:
            message = (
                "Every frequency that was asked for lies in another channel's band, or nearer to it. So this channel "
                f"was solved at its design frequency, {design.frequency_ghz:g} GHz."
            )
            findings.append(Finding("note", "frequency-added", message))
        return FullWave(self.layout, solutions, of_channel(design.channel_label, findings))


def surprising_gaps(frequencies_ghz: Floats, measures: Floats) -> list[float]:
    """The middles of the gaps beside each sample that its neighbours fail to predict within 1, the worst first."""
    surprise = np.zeros(frequencies_ghz.size)
    for i in range(1, frequencies_ghz.size - 1):
        others = np.array([j for j in range(max(i - 2, 0), min(i + 3, frequencies_ghz.size)) if j != i])
        predicted = polynomial_weights(frequencies_ghz[others], frequencies_ghz[[i]]) @ measures[others]
        surprise[i] = np.abs(predicted - measures[i]).max()
    by_gap = np.maximum(surprise[:-1], surprise[1:])
    middles = (frequencies_ghz[:-1] + frequencies_ghz[1:]) / 2
    by_gap[np.diff(frequencies_ghz) < 1.5 * _FINEST_STEP * middles] = 0
    return [round(float(middles[gap]), 6) for gap in np.argsort(-by_gap, kind="stable") if by_gap[gap] > 1]


def _counted(frequencies_ghz: Iterable[float]) -> list[float]:
    asked = sorted(set(map(float, frequencies_ghz)))
    if not 0 < len(asked) <= MAX_FREQUENCIES:
        raise InputError(f"frequencies: give from 1 to {MAX_FREQUENCIES:,}, not {len(asked):,}.")
    return asked


def _refuse_outside_feed(frequencies_ghz: Sequence[float], layout: Layout) -> None:
    low, high = layout.feed.pattern.band_ghz
    if outside := [f for f in frequencies_ghz if not (f > 0 and low <= f <= high)]:
        raise InputError(
            f"frequencies: {outside[0]:g} GHz is outside the feed's data, from {low:.4g} to {high:.4g} GHz."
        )


def _on_channel(design: Design, solutions: Sequence[Solution]) -> Iterator[Finding]:
    if not (has_horn_body(design) or design.feed.is_plane_wave):
        keys = ['feed.model = "horn"'] * (design.feed.model != "horn")
        keys += [f'feed.radiates = "{design.feed_polarization}"'] * has_plain_horn(design)
        body = (
            "a square horn's body, whose own pattern the copper is then laid out for"
            if has_plain_horn(design)
            else "its body"
        )
        remedy = f"{' with '.join(keys)} adds {body}"
        message = f"In the full-wave solve this feed scatters nothing, so there is no blockage and no S11. {remedy}."
        yield Finding("note", "feed-without-body", message)
    if has_horn_body(design):
        yield from _on_overmoded_horns(design, solutions[-1].frequency_ghz)
    if design.element.curve:
        yield Finding("note", "curve-unused", "The full-wave solve takes the copper as drawn, and not element.curve.")


def _on_overmoded_horns(design: Design, highest_ghz: float) -> Iterator[Finding]:
    for placed in design_horns(design):
        most_ghz = PORT_CUTOFFS[1] * placed.horn.cutoff_ghz
        if placed.has_body and highest_ghz > most_ghz:
            message = (
                f"Above {most_ghz:.3g} GHz the guide of '{placed.ports[0].channel}' carries too many modes for a port. "
                "There its horn is solved with a closed guide, and the isolation from it is not known."
            )
            yield Finding("note", "port-overmoded", message)


def _on_board(layout: Layout) -> Iterator[Finding]:
    if layout.design.cst.rim_height_mm:
        yield Finding("note", "rim-left-out", "The full-wave solve leaves out the rim that the CST model has.")
