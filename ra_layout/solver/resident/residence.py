"""Values that are made on a worker and stay there. Jobs go to them, and only the results come back.

Nothing on a worker is more than a cache. A value that has gone, with its worker or otherwise, is made again from its
recipe, so no result depends on where a job runs.
"""

import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Self, TypeVar

from ra_layout.solver.resident.hosts import Hosts, name_on_dask
from ra_layout.solver.workers import result_of

Held = TypeVar("Held")
Result = TypeVar("Result")
_MOST_IN_A_JOB = 16
"""Longer jobs lose less time on the way, and shorter ones show more progress."""
_LOST = object()
"""In place of the result for a resident that was not found."""
_FORGOTTEN_S = 6 * 3600
"""A program that is killed cannot clear a cluster's workers. The next one does, of what has lain so long unused."""


@dataclass(frozen=True, eq=False)
class Resident(Generic[Held]):
    """Stands for a value on a worker."""

    make: Callable[[], Held]
    """Its recipe, which must give the same value each time."""
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class _Reply:
    host: str | None
    """The worker that ran the job, where that may be another than was asked."""
    results: dict[str, Any]
    """By key. Residents that were not found have none."""


@dataclass(frozen=True)
class _Sent:
    residents: Sequence[Resident[Any]]
    reply: Future[_Reply]


class Residence:
    """Knows where each resident is. As a context, it frees the workers' memory at its end."""

    def __init__(self, hosts: Hosts) -> None:
        self._hosts = hosts
        self._name = uuid.uuid4().hex
        self._homes: dict[Resident[Any], str | None] = {}
        self._evicted: frozenset[str] = frozenset()
        self._under_way: list[_Sent] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hosts.release(partial(_clear, self._name), [sent.reply for sent in self._under_way])

    def settle(self, residents: Iterable[Resident[Any]]) -> None:
        """Begin to make these, without waiting. They are dealt out in turn, so those that come together lie apart."""
        threads = self._hosts.threads()
        for resident in residents:
            self._homes[resident] = self._emptiest(threads)
            self._send([resident], _nothing, with_recipes=True)

    def settling(self) -> Iterator[int]:
        """Waits until all are made, and meanwhile gives how many are left."""
        while self._under_way:
            yield len(self._under_way)
            self._receive()

    def visit(self, residents: Sequence[Resident[Held]], job: Callable[[Held], Result]) -> Iterator[tuple[int, Result]]:
        """Gives each resident's index with what the job makes of its value, in no set order."""
        self._wait()
        waiting = {resident: index for index, resident in enumerate(residents)}
        while waiting:
            for party in self._parties(waiting):
                self._send(party, job, with_recipes=False)
            lost = []
            while self._under_way:
                for resident, result in self._receive().items():
                    if result is _LOST:
                        lost.append(resident)
                    else:
                        yield waiting.pop(resident), result
            self._rehouse(lost, job)
            while self._under_way:
                yield from ((waiting.pop(resident), result) for resident, result in self._receive().items())

    def evict(self, residents: Iterable[Resident[Any]]) -> None:
        """Free their memory. The workers learn of it with their next job."""
        self._wait()
        for resident in residents:
            del self._homes[resident]
            self._evicted |= {resident.key}

    def _parties(self, residents: Iterable[Resident[Any]]) -> list[list[Resident[Any]]]:
        """One job for each thread of a worker. Dask would pass any that had to wait to an idle worker."""
        by_home = defaultdict(list)
        for resident in residents:
            by_home[self._homes[resident]].append(resident)
        threads = self._hosts.threads()
        parties = []
        for home, housed in by_home.items():
            count = min(threads.get(home or "", 1), len(housed))
            parties += [housed[first::count][:_MOST_IN_A_JOB] for first in range(count)]
        return parties

    def _rehouse(self, lost: Sequence[Resident[Any]], job: Callable[[Any], Any]) -> None:
        """Make them again for this job: at home if that worker lives, and otherwise where there is most room."""
        threads = self._hosts.threads() if lost else {}
        for resident in lost:
            if self._homes[resident] not in threads:
                self._homes[resident] = self._emptiest(threads)
            self._send([resident], job, with_recipes=True)

    def _emptiest(self, threads: Mapping[str, int]) -> str | None:
        """None while a cluster has no worker. A job then waits for the first that comes."""
        housed = Counter(self._homes.values())
        return min(threads, key=lambda name: (housed[name] + 1) / threads[name], default=None)

    def _send(self, party: Sequence[Resident[Any]], job: Callable[[Any], Any], with_recipes: bool) -> None:
        """To the home that they share."""
        recipes = {resident.key: resident.make if with_recipes else None for resident in party}
        reply = self._hosts.submit(self._homes[party[0]], partial(_serve, self._name, self._evicted, recipes, job))
        self._under_way.append(_Sent(party, reply))

    def _receive(self) -> dict[Resident[Any], Any]:
        """The results of the oldest job."""
        reply = result_of(self._under_way[0].reply)
        party = self._under_way.pop(0).residents
        self._homes |= {resident: reply.host for resident in party if reply.host and resident.key in reply.results}
        return {resident: reply.results.get(resident.key, _LOST) for resident in party}

    def _wait(self) -> None:
        while self._under_way:
            self._receive()


# The rest runs on the workers.


@dataclass
class _Shelf:
    """What a worker keeps for one `Residence`."""

    values: dict[str, Any] = field(default_factory=dict)
    used_at_s: float = field(default_factory=time.monotonic)


_shelves: dict[str, _Shelf] = {}


def _serve(
    name: str, evicted: frozenset[str], recipes: Mapping[str, Callable[[], Any] | None], job: Callable[[Any], Any]
) -> _Reply:
    """Run the job on each of these residents that is here, or that comes with its recipe."""
    shelf = _shelves.setdefault(name, _Shelf())
    shelf.used_at_s = time.monotonic()
    for other_name, other in list(_shelves.items()):
        if shelf.used_at_s - other.used_at_s > _FORGOTTEN_S:
            _clear(other_name)
    for key in evicted:
        shelf.values.pop(key, None)

    results = {}
    for key, make in recipes.items():
        value = shelf.values.get(key)
        if value is None and make is not None:
            value = shelf.values[key] = make()
        if value is not None:
            results[key] = job(value)
    return _Reply(name_on_dask(), results)


def _clear(name: str) -> None:
    _shelves.pop(name, None)


def _nothing(value: object) -> None:
    """The job of a resident that is only to be made."""
