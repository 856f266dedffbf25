"""Running every solve that the verdict is to rest on, and judging each channel."""

from concurrent.futures import Executor
from functools import cache, partial

from ra_layout.checks.review import Review, review_layout
from ra_layout.checks.tolerances import study_tolerances
from ra_layout.checks.tolerances.solved import SolvedStudy
from ra_layout.layout.model import Layout
from ra_layout.pipeline.curves.supply import simulated
from ra_layout.progress import Progress
from ra_layout.radiation.full_wave import FullWave


def review_all(
    layout: Layout,
    progress: Progress,
    tolerances: bool = False,
    full_wave: bool = False,
    executor: Executor | None = None,
) -> Review:
    """Full-wave goals are always judged in full wave."""
    channels = layout.channels
    solved: tuple[FullWave | None, ...] = (None,) * len(channels)
    seconds: tuple[FullWave | None, ...] = (None,) * len(channels)
    solved_tolerances: tuple[SolvedStudy | None, ...] = (None,) * len(channels)
    if full_wave or layout.design.has_full_wave_goals:
        # A plain build does not wait for the solver.
        from ra_layout.pipeline.solving.full_wave import simulate
        from ra_layout.pipeline.solving.variants import second_opinion, solved_studies

        every = simulate(layout, progress=progress, executor=executor)
        solved = every.channels
        if layout.design.has_full_wave_goals:
            seconds = second_opinion(every, progress, executor).channels
        if tolerances:
            solved_tolerances = solved_studies(layout, progress, executor)
    # Channels of one band ask for the same sweeps. The tolerances show their own progress.
    solve_cell = cache(partial(simulated, progress=progress, executor=executor, estimate_error=False))
    solve_quietly = cache(partial(simulated, executor=executor, estimate_error=False))
    reviews = []
    for channel, own, second, solved_study in zip(channels, solved, seconds, solved_tolerances, strict=True):
        study = study_tolerances(channel, solve_quietly, progress) if tolerances else None
        reviews.append(review_layout(channel, solve_cell, study, progress, own, second, solved_study))
    return Review.joined(reviews)
