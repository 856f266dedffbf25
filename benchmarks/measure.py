"""Timing and memory of whole processes."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

DIAMETERS_MM = {208: 192.0, 8_000: 1211.0, 100_000: 4283.0}
"""By the number of cells, roughly, at a pitch of 12 mm."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """Peak resident memory of the process and its children together."""


def machine() -> str:
    return f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def from_empty_cache(words: Sequence[object], **environment: str) -> Cost:
    """One `ra-layout` command, with nothing simulated beforehand."""
    with tempfile.TemporaryDirectory() as cache:
        return run([sys.executable, "-m", "ra_layout", *words], RA_LAYOUT_CACHE=cache, **environment)


def run(command: Sequence[object], **environment: str) -> Cost:
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([str(word) for word in command], env=os.environ | environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return Cost(time.perf_counter() - start, peak / 1e6)
