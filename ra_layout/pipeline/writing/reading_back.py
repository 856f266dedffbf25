"""Reading written artwork again, and laying it against the layout."""

import multiprocessing
import pickle
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import cast

from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.checks.rules import check_rules
from ra_layout.element.parts import Part
from ra_layout.element.stackup import has_ground_plate
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.solver.workers import core_count, result_of, spare_process, spare_thread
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

    A helper, if there is one, works through them from the first as they are added. When the findings are asked for,
    this process works towards it from the last.
    """

    def __init__(self, layout: Layout, helper: "_Helper | None") -> None:
        self._layout = layout
        self._helper = helper
        self.paths: list[Path] = []
        self._offered: dict[Path, Future[list[Finding]]] = {}

    def add(self, path: Path) -> None:
        if self._helper:
            self._offered[path] = self._helper.offer(path, with_rules=not self.paths)
        self.paths.append(path)

    def findings(self, progress: Progress) -> list[Finding]:
        """In the order of the files, whoever read them."""
        found = {}
        for done, path in enumerate(reversed(self.paths)):
            progress(f"Checking {path.name}", done, len(self.paths))
            offer = self._offered.get(path)
            if offer is None or offer.cancel():
                found[path] = read_back(self._layout, path, with_rules=path == self.paths[0])
            else:
                found[path] = result_of(offer)
        return [finding for path in self.paths for finding in found[path]]


@dataclass(frozen=True, eq=False)
class _Helper:
    """A process that is fed one file at a time by a thread, so that a file which it has not begun can be taken back."""

    feeder: Executor
    process: Executor
    layout: bytes
    """Pickled beforehand. The pool would do so on a thread, while this one adds to what the layout has cached."""

    def offer(self, path: Path, with_rules: bool) -> Future[list[Finding]]:
        return self.feeder.submit(lambda: result_of(self.process.submit(_read_there, self.layout, path, with_rules)))


def _read_there(layout: bytes, path: Path, with_rules: bool) -> list[Finding]:
    return read_back(_unpickled(layout), path, with_rules)


@lru_cache(maxsize=1)  # so that its stamps are made once
def _unpickled(layout: bytes) -> Layout:
    return cast(Layout, pickle.loads(layout))


@contextmanager
def read_backs_of(layout: Layout, file_count: int) -> Iterator[ReadBacks]:
    """With a helper if that pays. It has gone, and let go of its file, when the block ends."""
    cells = layout.x_mm.size + _DISTINCT_WEIGHT * len(layout.stamps)
    is_long = file_count * cells * points_of(layout.stamps[0].parts) > _MANY_POINTS
    # Some pools' workers, such as Dask's, may not start processes.
    if is_long and core_count() > 1 and not multiprocessing.current_process().daemon:
        with spare_thread() as feeder, spare_process(__name__) as process:
            yield ReadBacks(layout, _Helper(feeder, process, pickle.dumps(replace(layout))))
    else:
        yield ReadBacks(layout, None)
