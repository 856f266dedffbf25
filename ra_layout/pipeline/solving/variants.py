"""Further solves of a finished layout: by another model, and as it may come out of fabrication.

Neither solves for the currents that the board's edge adds.
"""

from dataclasses import replace
from functools import partial

from ra_layout.checks.solved_tolerances import SolvedStudy, study_in_full_wave
from ra_layout.checks.tolerances import board_spreads, perturbed
from ra_layout.layout.model import Layout
from ra_layout.pipeline.solving.dispatch import workers_for
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import Progress
from ra_layout.radiation.band import across_band
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import FullWave, solved_field
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.units import Floats


def second_opinion(solved: FullWave, progress: Progress) -> FullWave:
    """With about twice the basis functions, and the edge treated one step more roughly."""
    layout = solved.layout
    workers = workers_for(layout.design, layout.band_ghz)
    model = whole_model(layout, family_of(layout, layout.band_ghz), workers.pool, progress, larger_basis=True)
    job = partial(solve_antenna, replace(model, edge_grid=None))
    solutions = workers.each(job, solved.frequencies_ghz.tolist(), "Solving with a larger basis", progress)
    if model.edge_grid is None:
        solutions = [replace(solution, board=solution.rougher_board) for solution in solutions]
    return FullWave(layout, tuple(solutions))


def solved_tolerances(layout: Layout, progress: Progress) -> SolvedStudy:
    """At the design frequency; across the band too for a design with goals or requirements."""
    design = layout.design
    workers = workers_for(layout.design, layout.band_ghz)
    points = optimised_frequencies(layout).size // 2 + 1
    spans_band = design.has_goals or not design.requirements.is_empty
    frequencies_ghz = across_band(layout, points) if spans_band else [design.frequency_ghz]

    def solve(fractions: Floats) -> list[FarField]:
        cell = design.etched_cell
        for (cause, (limit, _)), fraction in zip(board_spreads(design).items(), fractions[:-3].tolist(), strict=True):
            cell = perturbed(cell, cause, fraction * limit) if fraction else cell
        moved = replace(layout, feed=replace(layout.feed, shift_mm=tuple(fractions[-3:] * design.tolerances.feed_mm)))
        model = whole_model(moved, replace(family_of(layout, layout.band_ghz), cell=cell), workers.pool)
        solutions = workers.in_turn(partial(solve_antenna, replace(model, edge_grid=None)), frequencies_ghz)
        return [solved_field(layout, solution) for solution in solutions]

    return study_in_full_wave(layout, solve, progress)
