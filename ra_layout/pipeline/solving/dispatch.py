"""Who solves the whole antenna, and how many frequencies at once."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from operator import call
from typing import TypeVar

from ra_layout.design import Design
from ra_layout.design.band import wanted_band_ghz
from ra_layout.design.channel import naming
from ra_layout.pipeline.solving.bands import SharedBand, shared_bands
from ra_layout.progress import Progress, silent
from ra_layout.solver.finite.limits import frequencies_at_once, refuse_past_limits
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.solve import Solution, solve_channels
from ra_layout.solver.resident.hosts import hosts_of
from ra_layout.solver.workers import in_order, local_workers

_AT_ONCE_ON_A_CLUSTER = 1001
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    pool: Executor
    at_once: int

    def in_turn(self, job: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Like `pool.map`, with no more in hand than the memory holds."""
        return in_order(self.pool, job, items, self.at_once)

    def each(
        self,
        job: Callable[[float], Result],
        frequencies_ghz: Sequence[float],
        stage: str = "",
        progress: Progress = silent,
    ) -> list[Result]:
        results: list[Result] = []
        progress(stage, 0, len(frequencies_ghz))
        for result in self.in_turn(job, frequencies_ghz):
            results.append(result)
            progress(stage, len(results), len(frequencies_ghz))
        return results


def admit(design: Design, band_ghz: tuple[float, float], local: bool = True) -> int:
    """Refuse what cannot be solved for one channel. Otherwise, how many frequencies may be in hand at once."""
    with naming(design.channel_label):
        refuse_past_limits(design, band_ghz)
    return frequencies_at_once(design, band_ghz) if local else _AT_ONCE_ON_A_CLUSTER


def admit_channels(design: Design, frequencies_ghz: Sequence[float] | None = None, local: bool = True) -> None:
    """The same for all the channels, as `simulate` would solve them, before there is a layout."""
    channels = design.channel_designs
    for band in shared_bands(channels, [wanted_band_ghz(one) for one in channels], frequencies_ghz):
        _admit_band(band, local)


def _admit_band(band: SharedBand, local: bool) -> int:
    for task in band.tasks:
        admit(task.design, task.band_ghz, local=False)
    return frequencies_at_once(band.tasks[0].design, band.band_ghz) if local else _AT_ONCE_ON_A_CLUSTER


def workers_for_band(band: SharedBand, executor: Executor | None = None) -> Workers:
    at_once = _admit_band(band, local=executor is None)
    return Workers(executor or local_workers(), at_once)


def workers_for(design: Design, band_ghz: tuple[float, float], executor: Executor | None = None) -> Workers:
    at_once = admit(design, band_ghz, local=executor is None)
    return Workers(executor or local_workers(), at_once)


def solve_each(
    model: Model, frequencies_ghz: Mapping[str, Collection[float]], workers: Workers
) -> Iterator[tuple[str, Solution]]:
    """Each named channel at its own frequencies, rising. Those that have one in common are solved there together."""
    every_ghz = sorted(set().union(*frequencies_ghz.values()))
    for by_name in workers.in_turn(partial(_solve_at, model, frequencies_ghz), every_ghz):
        yield from by_name.items()


def solve_models(
    models: Iterable[Model], frequencies_ghz: Mapping[str, Collection[float]], workers: Workers
) -> Iterator[list[tuple[str, Solution]]]:
    """What `solve_each` gives for each model in turn. The workers go on to the next before one is finished."""
    every_ghz = sorted(set().union(*frequencies_ghz.values()))
    jobs = (partial(_solve_at, model, frequencies_ghz, at_ghz) for model in models for at_ghz in every_ghz)
    # Enough to keep every worker busy. More would only fill the memory with models and patterns.
    at_once = min(workers.at_once, 2 * max(sum(hosts_of(workers.pool).threads().values()), 1))
    solved = replace(workers, at_once=at_once).in_turn(call, jobs)
    while of_one_model := list(islice(solved, len(every_ghz))):
        yield [pair for by_name in of_one_model for pair in by_name.items()]


def _solve_at(model: Model, wanted_ghz: Mapping[str, Collection[float]], frequency_ghz: float) -> dict[str, Solution]:
    model = model.driving([name for name, its_ghz in wanted_ghz.items() if frequency_ghz in its_ghz])
    return dict(zip((inlet.name for inlet in model.channels), solve_channels(model, frequency_ghz), strict=True))
