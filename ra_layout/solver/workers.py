"""The local pool that sweeps run on."""

import multiprocessing
import signal
import threading
from concurrent.futures import Executor, InvalidStateError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def local_workers() -> Executor:
    """One process a core, kept for a while between sweeps.

    Threads gain little, as the solver spends much time holding the GIL. Unlike the standard library's pool,
    loky's does not run the caller's script again, so that needs no `__main__` guard on Windows.
    """
    import loky

    pool: Executor = loky.get_reusable_executor(initializer=_leave_interrupts_to_parent, env=_ONE_THREAD)
    return pool


def stop_workers() -> None:
    """At once. Otherwise an interrupted program would wait at its exit for a solve that may take minutes."""
    report = threading.excepthook
    # loky's own way to kill them trips over a job that was cancelled, and so may its clearing up after this.
    threading.excepthook = lambda fault: None if fault.exc_type is InvalidStateError else report(fault)
    for process in multiprocessing.active_children():
        if process.name.startswith("LokyProcess"):
            process.terminate()


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
