"""A second core for one large solve, whose long products and transforms run without Python's lock.

Each job does the same arithmetic on either thread, so a result does not depend on the number of cores.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ra_layout.solver.workers import result_of

First = TypeVar("First")
Second = TypeVar("Second")
_has_second_core = ContextVar("has_second_core", default=False)


@contextmanager
def second_core(is_wanted: bool) -> Iterator[None]:
    """Within this block, `side_by_side` uses two threads. Short jobs would only wait for each other's lock."""
    token = _has_second_core.set(is_wanted)
    try:
        yield
    finally:
        _has_second_core.reset(token)


def side_by_side(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """The results of two jobs that do not depend on each other."""
    if not _has_second_core.get():
        return first(), second()
    with ThreadPoolExecutor(1) as thread:
        of_second = thread.submit(second)
        return first(), result_of(of_second)


def for_each(job: Callable[[First], None], items: Sequence[First]) -> None:
    """Do a job for every item, in no fixed order."""

    def in_turn(some: Sequence[First]) -> None:
        for item in some:
            job(item)

    side_by_side(lambda: in_turn(items[::2]), lambda: in_turn(items[1::2]))
