"""Reading written artwork again, and laying it against the layout."""

import multiprocessing
import pickle
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.checks.rules import check_rules
from ra_layout.element.parts import Part
from ra_layout.element.stackup import has_ground_plate
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.solver.workers import core_count, result_of, spare_process
from ra_layout.writers.fabrication.gerber import PLATE

_TOLERANCE_MM = 1e-3
_MANY_POINTS = 4_000_000
"""Reading so many takes about twice as long as starting a process."""
_DISTINCT_WEIGHT = 4
"""A point of a shape that is met for the first time costs as much as so many that repeat."""


def read_back(layout: Layout, path: Path, with_rules: bool) -> list[Finding]:
    drawing = read_artwork(path)
    artwork = interpret(drawing, next((name for name in ("COPPER", "1/0") if name in drawing.layers), None))
    del drawing  # it holds every corner of the board
    is_panel = bool(layout.board.pieces_mm)
    findings = [
        replace(finding, severity="error", message=f"{path.name}, read back: {finding.message}")
        for finding in (*artwork.findings, *compare_artwork(artwork, layout, _TOLERANCE_MM, is_panel).findings)
        if finding.severity != "note"
    ]
    if path.suffix == ".zip" and has_ground_plate(layout.design.cell) and not is_panel:
        with zipfile.ZipFile(path) as package:
            if PLATE not in package.namelist():
                message = f"{path.name}, read back: It lacks the ground plate's drawing."
                findings.append(Finding("error", "ground", message))
    if with_rules:
        findings += check_rules(artwork, layout.design.fabrication)
    return findings


def points_of(parts: Sequence[Part]) -> int:
    """About how many a reader makes of them. An arc takes hundreds."""
    # The reader's chords are finer than those of `loops`.
    return sum(len(loop) * (2 if part.has_arcs else 1) for part in parts for loop in part.loops)


class ReadBacks:
    """The files of one layout that are to be read back. The rules run on the first.

    A helping process begins on each of the others as it is added. The first is this process's share of the work.
    """

    def __init__(self, layout: Layout, helper: Executor | None) -> None:
        self._layout = layout
        self._helper = helper
        self._jobs: dict[Path, Callable[[], list[Finding]]] = {}

    def add(self, path: Path) -> None:
        is_first = not self._jobs
        if self._helper is None or is_first:
            self._jobs[path] = partial(read_back, self._layout, path, with_rules=is_first)
        else:
            self._jobs[path] = partial(result_of, self._helper.submit(_read_back_sent, self._sent, path))

    def findings_on(self, path: Path) -> list[Finding]:
        return self._jobs[path]()

    @cached_property
    def _sent(self) -> bytes:
        """The pool would pickle the layout on another thread, while this one adds to what the layout has cached."""
        return pickle.dumps(replace(self._layout))


def _read_back_sent(layout: bytes, path: Path) -> list[Finding]:
    return read_back(pickle.loads(layout), path, with_rules=False)


@contextmanager
def read_backs_of(layout: Layout, file_count: int) -> Iterator[ReadBacks]:
    """With a helping process if that pays. It has gone, and let go of its file, when the block ends."""
    cells = layout.x_mm.size + _DISTINCT_WEIGHT * len(layout.stamps)
    is_long = (file_count - 1) * cells * points_of(layout.stamps[0].parts) > _MANY_POINTS
    # Some pools' workers, such as Dask's, may not start processes.
    has_help = is_long and core_count() > 1 and not multiprocessing.current_process().daemon
    with spare_process(__name__) if has_help else nullcontext() as helper:
        yield ReadBacks(layout, helper)
