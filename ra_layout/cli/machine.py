"""When the machine runs out of something, or tells us to stop."""

import atexit
import errno
import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ra_layout.errors import InputError, is_out_of_memory, library_fault, system_fault

# The address space that NumPy and SciPy take with one BLAS thread each, and a margin.
_LEAST_MB = 360
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")
"""Kill, a terminal that closes, and Ctrl+Break. Each system has two of them."""
_LESS = "Free some, raise the limit, or make the design smaller."


class Terminated(KeyboardInterrupt):
    """A signal to stop, which is to unwind as Ctrl+C does."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    def stop(signal_number: int, _frame: object) -> None:
        raise Terminated(signal_number)

    with ExitStack() as stack:
        for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:  # under nohup, a hang-up stays ignored
                with suppress(ValueError):  # only the main thread may ask
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


def spare_idle_work() -> None:
    """Settings for a process that runs one command. They must be made before NumPy is imported."""
    gc.set_threshold(1_000_000)  # imports and tables make millions of objects, and next to no cycles
    atexit.register(gc.freeze)  # nor need the exit search them for any
    # After each product, OpenBLAS's threads spin for 2^n cycles. Its own n of 26 or more takes cores from the workers.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # each process would search all installed packages for them


def end_with_launcher() -> None:
    """On Windows run.py cannot become this process, so it waits beside it, and says here who it is."""
    if (launcher := os.environ.pop("RA_LAYOUT_LAUNCHER_PID", "")).isdecimal():
        from ra_layout.solver.workers import end_with

        end_with(int(launcher))


def is_closed_pipe(error: Exception) -> bool:
    """Whether the output's reader, such as `head` or `more`, has seen enough. Windows calls that a bad argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return not (error.filename or sys.stdout.isatty())
    return isinstance(error, BrokenPipeError)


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
    """One line, if this error is the machine's and not ours."""
    from concurrent.futures import BrokenExecutor  # not at the top: it would slow --help

    if is_out_of_memory(error):
        return f"out of memory. {_LESS}"
    if library := _unloadable_library(error):
        return library_fault(library, error)
    if isinstance(error, BrokenExecutor):
        return f"a solver process was killed, most likely for want of memory. {_LESS}"
    return system_fault(error) if isinstance(error, OSError) else None


def _unloadable_library(error: Exception) -> str | None:
    """The other party's package whose import this error ended, if any. One that loads through ctypes raises OSError."""
    if not isinstance(error, ImportError | OSError):
        return None
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [frame.f_globals.get("__name__", "") for frame in frames if frame.f_code.co_name == "<module>"]
    if isinstance(error, ImportError):
        modules.append(error.name or "")
    packages = [module.partition(".")[0] for module in modules]
    return next((name for name in packages if name not in ("", "__main__", "ra_layout")), None)
