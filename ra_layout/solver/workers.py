"""The local pool that sweeps run on, and how to wait for any pool."""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, InvalidStateError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_MEMORY_SETTINGS = {
    # The bytes by which a worker may grow before loky replaces it. The new one must import the solver again.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e9",
    # Linux's allocator would hand each freed array back to the system, and fault the next one in page by page.
    "MALLOC_MMAP_THRESHOLD_": "32000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
    # It would also keep a heap for each thread, and what one had freed would be of no use to the other.
    "MALLOC_ARENA_MAX": "1",
}
_IDLE_S = 60
"""How long a worker waits for a job before it ends. An optimiser uses the pool in bursts."""
_INTERRUPT_POLL_S = 0.2
_PARENT_POLL_S = 0.5
_this_thread = threading.local()
Item = TypeVar("Item")
Result = TypeVar("Result")


def local_workers() -> Executor:
    """One process a core, kept for a while between sweeps.

    Threads gain little, as the solver spends much time holding the GIL. Unlike the standard library's pool,
    loky's does not run the caller's script again, so that needs no `__main__` guard on Windows. It also keeps
    within the 61 processes that Windows can wait for.
    """
    import loky

    # loky replaces a worker that has grown or sat idle, and warns of a leak. But no job is lost.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs", UserWarning, "loky")
    pool: Executor = loky.get_reusable_executor(timeout=_IDLE_S, **_worker_options())
    return pool


@contextmanager
def spare_process(module: str) -> Iterator[Executor]:
    """One more process, which imports a module at once. It is ended with the block, whatever it is then doing.

    Do not cancel its jobs: loky's way to kill a process trips over one that was cancelled.
    """
    import loky

    pool = loky.ProcessPoolExecutor(1, **_worker_options())
    try:
        pool.submit(_import_for_good, module)
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def workers_importing(module: str) -> Iterator[None]:
    """Start the local pool now, so that its workers import a module while this process prepares their jobs.

    If the block fails they are stopped, since a refusal would otherwise wait for them at the program's exit.
    """
    if module in sys.modules:  # this process is past its own start, and its pool may be another caller's
        yield
        return
    pool = local_workers()

    def start_the_last(first: Future[None]) -> None:
        if first.exception() is None:
            with suppress(RuntimeError):  # the pool has been shut down
                pool.submit(_import_for_good, module)

    try:
        # One worker waits for another, so as to leave this process a core: the jobs cannot begin without it.
        first, *_ = [pool.submit(_import_for_good, module) for _ in range(max(core_count() - 1, 1))]
        first.add_done_callback(start_the_last)
        yield
    except Exception:
        stop_workers()
        pool.shutdown(wait=False)
        raise


@contextmanager
def waiting_threads(count: int) -> Iterator[Executor]:
    """A pool for jobs that only wait for other programs. When the block ends, those still running are abandoned."""
    ended = threading.Event()
    with ThreadPoolExecutor(count, initializer=setattr, initargs=(_this_thread, "ended", ended)) as pool:
        try:
            yield pool
        finally:
            ended.set()


@contextmanager
def spare_thread() -> Iterator[Executor]:
    """For short chores that no one waits for, while this thread waits for the workers. Those left over are dropped."""
    thread = ThreadPoolExecutor(1)
    try:
        yield thread
    finally:
        thread.shutdown(cancel_futures=True)


def core_count() -> int:
    """Those that this process may use."""
    import loky

    return int(loky.cpu_count())


def in_order(
    pool: Executor, job: Callable[[Item], Result], items: Iterable[Item], at_once: int | None = None
) -> Iterator[Result]:
    """`pool.map(job, items)`, in a form that Ctrl+C can interrupt on Windows too.

    With `at_once`, no more jobs than that are in hand. Those not yet begun are cancelled if the caller stops.
    """
    waiting = deque[Future[Result]]()
    try:
        for item in items:
            if len(waiting) == at_once:
                yield _next_result(waiting)
            waiting.append(pool.submit(job, item))
        while waiting:
            yield _next_result(waiting)
    finally:
        for future in waiting:
            future.cancel()


def as_they_end(
    pool: Executor, job: Callable[[Item], Result], items: Iterable[Item], at_once: int | None = None
) -> Generator[tuple[Item, Result], None, None]:
    """Like `in_order`, for long jobs: each item comes with its result as soon as that is known."""
    remaining = iter(items)
    running = {pool.submit(job, item): item for item in islice(remaining, at_once)}
    try:
        while running:
            for future in wait(running, timeout=_INTERRUPT_POLL_S, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), result_of(future)
                running |= {pool.submit(job, item): item for item in islice(remaining, 1)}
    finally:
        for future in running:
            future.cancel()


def is_abandoned() -> bool:
    """Whether the job that asks should end itself, as no one waits for it. `waiting_threads` and Dask can tell."""
    if hasattr(_this_thread, "ended"):
        return bool(_this_thread.ended.is_set())
    if "distributed" not in sys.modules:
        return False
    from distributed import get_worker

    try:
        worker = get_worker()
    except ValueError:  # this is no job of Dask's
        return False
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _next_result(waiting: deque[Future[Result]]) -> Result:
    """The job stays among those waiting until it has ended, so that an interrupt cancels it too."""
    result = result_of(waiting[0])
    waiting.popleft()
    return result


def result_of(future: Future[Result]) -> Result:
    """On Windows a wait without a timeout is deaf to Ctrl+C (CPython, issue 125541), so this one is in short steps."""
    while not future.done():
        wait([future], timeout=_INTERRUPT_POLL_S)
    return future.result(timeout=0)


def stop_workers() -> None:
    """At once. Otherwise an interrupted program would wait at its exit for a solve that may take minutes."""
    report = threading.excepthook
    # loky's own way to kill them trips over a job that was cancelled, and so may its clearing up after this.
    threading.excepthook = lambda fault: None if fault.exc_type is InvalidStateError else report(fault)
    for process in multiprocessing.active_children():
        if process.name.startswith("LokyProcess"):
            process.terminate()


def end_with(parent_pid: int) -> None:
    """End this process when that one has gone. One that is killed outright has no chance to stop its children."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            # `is_running` sees through a reused pid, but counts a dead process that no one has yet waited for.
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_PARENT_POLL_S)
        os._exit(1)

    threading.Thread(target=watch, name="parent watch", daemon=True).start()


def _worker_options() -> dict[str, Any]:
    memory = {name: os.environ.get(name, ours) for name, ours in _MEMORY_SETTINGS.items()}
    return {"initializer": _start_worker, "initargs": (os.getpid(),), "env": ONE_THREAD | memory}


def _start_worker(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the whole console, and the parent decides
    end_with(parent_pid)
    atexit.register(os._exit, 0)  # the parent waits for this exit, and there is nothing to tidy


def _import_for_good(module: str) -> None:
    """What an import makes is never garbage, so the collector is spared from looking at it, now and later."""
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
