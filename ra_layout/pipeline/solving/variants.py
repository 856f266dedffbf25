"""Further solves of a finished layout: by another model, and as it may come out of fabrication.

Neither solves for the currents that the board's edge adds.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

from ra_layout.checks.tolerances import board_spreads, perturbed
from ra_layout.checks.tolerances.solved import SolvedStudy, studies_in_full_wave
from ra_layout.layout.model import Layout
from ra_layout.pipeline.solving.bands import SharedBand, shared_bands
from ra_layout.pipeline.solving.dispatch import Workers, solve_each, solve_models, workers_for_band
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import Progress
from ra_layout.radiation.band import across_band
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import FullWave, solved_field
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.solve import Solution
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.units import Floats

_LARGER_BASIS = "Solving with a larger basis"


def second_opinion(solved: FullWave, progress: Progress, executor: Executor | None = None) -> FullWave:
    """For each of its `channels`: with about twice the basis functions, and the edge treated one step more roughly."""
    views = [one.layout for one in solved.channels]
    frequencies_ghz = {one.layout.channel_name: one.frequencies_ghz.tolist() for one in solved.channels}
    solutions: dict[str, list[Solution]] = {name: [] for name in frequencies_ghz}
    total = sum(map(len, frequencies_ghz.values()))
    for band in shared_bands([view.design for view in views], [view.band_ghz for view in views]):
        driven = [views[task.channel] for task in band.tasks]
        workers = workers_for_band(band, executor)
        model = whole_model(driven, family_of(views[0], band.band_ghz), workers.pool, progress, larger_basis=True)
        wanted_ghz = {view.channel_name: frequencies_ghz[view.channel_name] for view in driven}
        progress(_LARGER_BASIS, sum(map(len, solutions.values())), total)
        for name, solution in solve_each(replace(model, edge_grid=None), wanted_ghz, workers):
            solutions[name].append(solution if model.edge_grid else replace(solution, board=solution.rougher_board))
            progress(_LARGER_BASIS, sum(map(len, solutions.values())), total)
    first, *others = (FullWave(view, tuple(solutions[view.channel_name])) for view in views)
    return replace(first, other_channels=tuple(others))


def solved_studies(layout: Layout, progress: Progress, executor: Executor | None = None) -> tuple[SolvedStudy, ...]:
    """The tolerance study of each channel, from solves that those of one band share."""
    views = layout.channels
    bands = shared_bands([view.design for view in views], [view.band_ghz for view in views])
    workers = [workers_for_band(band, executor) for band in bands]

    def solve(variants: Floats) -> Iterator[list[list[FarField]]]:
        by_band = [_solve_variants(layout, variants, *pair) for pair in zip(bands, workers, strict=True)]
        for of_variant in zip(*by_band, strict=True):
            solutions = [pair for of_band in of_variant for pair in of_band]
            yield [[solved_field(view, one) for name, one in solutions if name == view.channel_name] for view in views]

    return studies_in_full_wave(layout, solve, progress)


def _solve_variants(
    layout: Layout, variants: Floats, band: SharedBand, workers: Workers
) -> Iterator[list[tuple[str, Solution]]]:
    """For the fractions [variant, cause] of each cause's limit. The last three causes are the feeds' shift."""
    design = layout.design
    driven = [layout.channels[task.channel] for task in band.tasks]

    def model_of(fractions: Floats) -> Model:
        cell = design.etched_cell
        for (cause, (limit, _)), fraction in zip(board_spreads(design).items(), fractions[:-3].tolist(), strict=True):
            cell = perturbed(cell, cause, fraction * limit) if fraction else cell
        shift_mm = tuple(fractions[-3:] * design.tolerances.feed_mm)
        moved = [replace(view, feed=replace(view.feed, shift_mm=shift_mm)) for view in driven]
        model = whole_model(moved, replace(family_of(layout, band.band_ghz), cell=cell), workers.pool)
        return replace(model, edge_grid=None)

    return solve_models(map(model_of, variants), {view.channel_name: _studied_ghz(view) for view in driven}, workers)


def _studied_ghz(channel: Layout) -> list[float]:
    """The design frequency; and the band too for a channel with goals or requirements."""
    design = channel.design
    if not design.has_goals and design.requirements.is_empty:
        return [design.frequency_ghz]
    return across_band(channel, optimised_frequencies(channel).size // 2 + 1)
