"""A sweep by Palace on this machine's cores or a cluster's: the forecast, the bare stack, and then the rest."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, nullcontext

import numpy as np
import psutil

from ra_layout.errors import InputError
from ra_layout.pipeline.curves.palace import solves
from ra_layout.pipeline.curves.palace.programs import find_programs
from ra_layout.pipeline.curves.palace.solves import Failure, PortSolution, Solve, run_solve
from ra_layout.progress import Progress, silent
from ra_layout.solids.cell import CellModel
from ra_layout.solver.palace.forecast import forecast
from ra_layout.solver.palace.plan import POLARIZATIONS, Case, Plan, point_word
from ra_layout.solver.palace.results import PortWaves, Reflections, check_bare_stack, reflections
from ra_layout.solver.workers import as_they_end, core_count, waiting_threads

MAX_SOLVES = 20_000
_log = logging.getLogger("ra_layout")


def sweep_by_palace(
    plan: Plan, model: CellModel, progress: Progress = silent, executor: Executor | None = None
) -> Reflections:
    """Each solve is cached as it ends, so a sweep that is interrupted or widened repeats none."""
    if (count := len(plan.cases) * len(plan.frequencies_ghz)) > MAX_SOLVES:
        raise InputError(
            f"the sweep has {count:,} solves, and the limit for Palace is {MAX_SOLVES:,}. Take fewer "
            f"{point_word(plan.names)}s, frequencies or angles."
        )
    by_case = {case: _solves_of(plan, model, case) for case in plan.cases}
    wanted = [solve for of_case in by_case.values() for solve in of_case]
    solutions = {solve: solution for solve in wanted if (solution := solves.load(solve))}
    pending = [solve for solve in wanted if solve not in solutions]

    def waves(cases: Sequence[Case]) -> PortWaves:
        return {case: np.array([solutions[solve].matrix for solve in by_case[case]]) for case in cases}

    if pending:
        at_once = _admit(pending, len(solutions), is_local=executor is None)
        bare = [solve for solve in pending if solve.mesh.values is None]
        with _workers(executor, at_once) as pool:
            solutions |= dict(_solutions(bare, pool, at_once, "Palace: the bare stack", progress))
            # Before the long work, and before the cache: a faulty Palace's answer must not outlast it.
            check_bare_stack(plan, waves(plan.cases_of(None)))
            for solve in bare:
                solves.store(solve, solutions[solve])
            with_copper = [solve for solve in pending if solve.mesh.values is not None]
            for solve, solution in _solutions(with_copper, pool, at_once, "Palace: the cell", progress):
                solves.store(solve, solution)
                solutions[solve] = solution
    versions = sorted({solution.version for solution in solutions.values()} - {""})
    return reflections(plan, waves(plan.cases), " and ".join(versions))


def _solves_of(plan: Plan, model: CellModel, case: Case) -> list[Solve]:
    mesh = plan.mesh(model, case)
    return [Solve(mesh, case.incidence, frequency_ghz) for frequency_ghz in plan.frequencies_ghz]


def _admit(pending: Sequence[Solve], cached: int, is_local: bool) -> int | None:
    """Refuse what this machine cannot do, and say what is ahead. Gives how many may run at once; None is any."""
    cost = forecast([solve.mesh for solve in pending])
    at_once = None
    if is_local:
        find_programs()
        free_gb = psutil.virtual_memory().available / 1e9
        if cost.memory_gb > free_gb:
            raise InputError(
                f"Palace would need about {cost.memory_gb:.1f} GB, and {free_gb:.1f} GB is free. Free some, choose a "
                "lower accuracy, or write its input with `build --formats palace` and run that elsewhere."
            )
        at_once = min(core_count(), int(free_gb / cost.memory_gb), len(pending))
    done = f", besides {len(POLARIZATIONS) * cached:,} that are cached" if cached else ""
    _log.info(f"Palace has {len(POLARIZATIONS) * len(pending):,} runs to do{done}: {cost.in_words(at_once or 1)}.")
    return at_once


@contextmanager
def _workers(executor: Executor | None, at_once: int | None) -> Iterator[Executor]:
    try:
        with nullcontext(executor) if executor else waiting_threads(at_once or 1) as pool:
            yield pool
    except KeyboardInterrupt as stop:
        stop.add_note("Palace's finished solves are cached, so the same command goes on from here")
        raise


def _solutions(
    pending: Sequence[Solve], pool: Executor, at_once: int | None, stage: str, progress: Progress
) -> Iterator[tuple[Solve, PortSolution]]:
    """As they end. The first failure is raised."""
    progress(stage, 0, len(pending))
    longest_first = sorted(pending, key=lambda solve: solve.mesh.edge_mm)
    with closing(as_they_end(pool, run_solve, longest_first, at_once)) as outcomes:
        for done, (solve, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, Failure):
                raise solves.explained(solve, outcome)
            yield solve, outcome
            progress(stage, done, len(pending))
