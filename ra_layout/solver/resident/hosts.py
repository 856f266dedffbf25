"""Workers to which a job can be sent by name: this machine's processes, those of a Dask cluster, or any executor's."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import psutil

from ra_layout.solver.workers import core_count, spare_process

Result = TypeVar("Result")
_DASK_PAUSES_AT = 0.8
"""Of its memory limit: by default, a worker that holds more takes no job."""


class Hosts(ABC):
    @abstractmethod
    def threads(self) -> dict[str, int]:
        """By the name of each worker that is alive, how many jobs it runs at once."""

    @abstractmethod
    def submit(self, name: str | None, job: Callable[[], Result]) -> Future[Result]:
        """To that worker if it can take the job, and otherwise to any."""

    @abstractmethod
    def release(self, clear: Callable[[], None], unfinished: list[Future[Any]]) -> None:
        """Stop these jobs, and free the workers' memory, which `clear` does when it runs on one."""

    def free_bytes(self) -> dict[str, float]:
        """Of each worker that has a memory of its own, as far as that is known."""
        return {}


def hosts_of(executor: Executor) -> Hosts:
    if "distributed" in sys.modules:
        from distributed.cfexecutor import ClientExecutor

        if isinstance(executor, ClientExecutor):
            return _DaskWorkers(executor)
    return _AnyPool(executor)


def name_on_dask() -> str | None:
    """That of the worker which runs the job that asks. Only Dask may give a job to another than was named."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        return str(get_worker().address)
    except ValueError:  # this is no job of Dask's
        return None


class OwnProcesses(Hosts):
    """On this machine. Each is a pool of one, since a pool gives a job to whichever of its workers is idle."""

    def __init__(self, count: int, module: str) -> None:
        """They start with their first jobs, and import the module for those."""
        self._names = [f"process {number}" for number in range(count)]
        self._module = module
        self._pools: dict[str, Executor] = {}
        self._running = ExitStack()

    def threads(self) -> dict[str, int]:
        return dict.fromkeys(self._names, 1)

    def submit(self, name: str | None, job: Callable[[], Result]) -> Future[Result]:
        name = name or self._names[0]
        if name not in self._pools:
            self._pools[name] = self._running.enter_context(spare_process(self._module))
            self._pools[name].submit(_allow_growth)
        return self._pools[name].submit(job)

    def release(self, clear: Callable[[], None], unfinished: list[Future[Any]]) -> None:
        self._running.close()


def _allow_growth() -> None:
    """Or loky would take what is kept for a leak, and replace the process."""
    from loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize


class _DaskWorkers(Hosts):
    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._client = executor._client  # the executor alone can neither list the workers nor reach them all

    def threads(self) -> dict[str, int]:
        every = dict(sorted(self._client.nthreads().items()))
        # The caller may have confined the executor to some workers.
        wanted = self._executor._kwargs.get("workers") or ()
        return {name: count for name, count in every.items() if name in wanted} or every

    def submit(self, name: str | None, job: Callable[[], Result]) -> Future[Result]:
        # A job that only one worker might take would wait for ever if that one died.
        where = {} if name is None else {"workers": [name], "allow_other_workers": True}
        future: Future[Result] = self._executor.submit(job, pure=False, **where)
        return future

    def release(self, clear: Callable[[], None], unfinished: list[Future[Any]]) -> None:
        for future in unfinished:
            future.cancel()
        with suppress(OSError, RuntimeError):  # a cluster that has gone holds nothing
            self._client.run(clear, on_error="ignore")

    def free_bytes(self) -> dict[str, float]:
        return dict(self._client.run(_free_on_dask, workers=list(self.threads()), on_error="ignore"))


def _free_on_dask(dask_worker: Any) -> float:
    """Dask passes the worker to an argument of this name."""
    free = float(psutil.virtual_memory().available)
    if limit := dask_worker.memory_manager.memory_limit:
        free = min(free, _DASK_PAUSES_AT * limit - psutil.Process().memory_info().rss)
    return max(free, 0.0)


class _AnyPool(Hosts):
    """Its workers cannot be told apart. Threads share what is kept, and processes each come to keep a copy."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def threads(self) -> dict[str, int]:
        return {"pool": core_count()}

    def submit(self, name: str | None, job: Callable[[], Result]) -> Future[Result]:
        return self._executor.submit(job)

    def release(self, clear: Callable[[], None], unfinished: list[Future[Any]]) -> None:
        for future in unfinished:
            future.cancel()
        clear()
        with suppress(RuntimeError):  # a pool that is broken or shut down holds nothing
            for _ in range(core_count()):
                self._executor.submit(clear)
