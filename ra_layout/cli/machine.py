"""When the machine runs out of something, or tells us to stop."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ra_layout.errors import InputError, system_fault

# The address space that NumPy and SciPy take with one BLAS thread each, and a margin.
_LEAST_MB = 360
_NO_MEMORY = ("failed to map segment", "allocate", "bad_alloc", "malloc", "can't start new thread", "paging file")
_LESS = "Free some, raise the limit, or make the design smaller."


class Terminated(KeyboardInterrupt):
    """SIGTERM, which is to unwind as Ctrl+C does."""


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise Terminated

    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may ask
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop))
        yield


def fit_memory_limit() -> None:
    """OpenBLAS hangs or exits when it cannot get its buffers. So under a limit it gets them first, for one thread."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    if not (limits := limits - {resource.RLIM_INFINITY}) or min(limits) > 1e9 * (os.cpu_count() or 1):
        return
    if min(limits) < _LEAST_MB * 1e6:
        raise InputError(
            f"out of memory: this process may use {min(limits) / 1e6:.0f} MB, and needs 500 or more. Raise the limit."
        )
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import numpy as np
    from scipy.linalg.blas import dgemm

    square = np.ones((300, 300))
    dgemm(1.0, square, square @ square)


def shortage(error: Exception) -> str | None:
    """One line, if this error is the machine's and not ours. Libraries report a lack of memory in many ways."""
    from concurrent.futures import BrokenExecutor  # not at the top: it would slow --help

    if isinstance(error, MemoryError) or any(words in str(error).lower() for words in _NO_MEMORY):
        return f"out of memory. {_LESS}"
    if isinstance(error, BrokenExecutor):
        return f"a solver process was killed, most likely for want of memory. {_LESS}"
    return system_fault(error) if isinstance(error, OSError) else None
