"""Which workers hold the full-wave optimiser's matrices, and whether their memory is enough."""

from concurrent.futures import Executor
from dataclasses import dataclass
from math import ceil

import psutil

from ra_layout.errors import InputError
from ra_layout.layout.model import Site
from ra_layout.solver.reduced.antenna import memory_bytes
from ra_layout.solver.resident.hosts import Hosts, OwnProcesses, hosts_of
from ra_layout.solver.workers import core_count
from ra_layout.synthesis.optimiser.refinement import most_outputs
from ra_layout.synthesis.optimiser.solved_band import by_band, dense_frequencies

_PROCESS_BYTES = 2e8
_LEAST_FOR_A_PROCESS = 3
"""Frequencies. Fewer would not repay its start."""
_SMALLER = 'narrow band_ghz, or optimise with model = "analytic" and check the result with --full-wave.'


@dataclass(frozen=True)
class _Need:
    """Of one band, on the high side."""

    frequencies: int
    kept_bytes: float
    """For each frequency."""
    working_bytes: float
    """For each solve that is under way."""


def hosts_for(site: Site, executor: Executor | None) -> Hosts:
    """The executor's workers, or as many processes as the cores and the memory allow. Refuses what would not fit."""
    needs = []
    for channels in by_band(site):
        outputs = sum(map(most_outputs, channels))
        sizes = memory_bytes([channel.design for channel in channels], site.x_mm.size, outputs)
        needs.append(_Need(dense_frequencies(channels[0]).size, *sizes))
    if executor is None:
        return OwnProcesses(_processes(site, needs), "ra_layout.solver.reduced.antenna")
    hosts = hosts_of(executor)
    _refuse_small_workers(site, needs, hosts)
    return hosts


def _processes(site: Site, needs: list[_Need]) -> int:
    for_each = _PROCESS_BYTES + max(need.working_bytes for need in needs)
    needed = for_each + sum(need.frequencies * need.kept_bytes for need in needs)
    free = psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"optimize.model: the full-wave optimiser needs about {needed / 1e9:.1f} GB {_problem(site, needs)}, and "
            f"{free / 1e9:.1f} GB are free. Use --scheduler, {_SMALLER}"
        )
    useful = ceil(sum(need.frequencies for need in needs) / _LEAST_FOR_A_PROCESS)
    return min(1 + int((free - needed) // for_each), core_count(), useful)


def _refuse_small_workers(site: Site, needs: list[_Need], hosts: Hosts) -> None:
    """The frequencies are dealt out by the workers' threads, and every thread may be solving."""
    threads = hosts.threads()
    working_bytes = max(need.working_bytes for need in needs)
    for name, free in hosts.free_bytes().items():
        own_threads = threads.get(name, 0)
        held = [ceil(need.frequencies * own_threads / sum(threads.values())) for need in needs]
        kept_bytes = sum(count * need.kept_bytes for count, need in zip(held, needs, strict=True))
        needed = kept_bytes + min(own_threads, sum(held)) * working_bytes
        if needed > free:
            raise InputError(
                f"optimize.model: {_problem(site, needs)}, the full-wave optimiser needs about {needed / 1e9:.1f} GB "
                f"on the worker {name}, which has {free / 1e9:.1f} GB free. Add workers, give each more memory or "
                f"fewer threads, {_SMALLER}"
            )


def _problem(site: Site, needs: list[_Need]) -> str:
    return f"for {site.x_mm.size:,} cells at {sum(need.frequencies for need in needs)} frequencies"
