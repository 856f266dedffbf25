"""Finding a solve's figures while the workers are still at it, so that its files can follow soon after."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module

from ra_layout.layout.model import Layout
from ra_layout.progress import Progress
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import analytic_field
from ra_layout.solver.workers import spare_thread
from ra_layout.writers.summaries.build import lobes_of
from ra_layout.writers.summaries.polarization import purity_of

_SOLVING = "Solving the antenna"
"""The stage that only waits for the workers. While the tables are made, this process has work of its own."""


class HeadStart:
    """It asks each pattern for what the writers will ask, and the pattern keeps its answers while this lives.

    So no result depends on how far it gets, and a chore that fails is done again where its fault can be reported.
    """

    def __init__(self, thread: Executor, progress: Progress) -> None:
        self._thread = thread
        self._progress = progress
        self._fields: list[FarField] = []

    def progress(self, stage: str, done: int, total: int) -> None:
        if stage == _SOLVING and not done:
            self._thread.submit(import_module, "ra_layout.writers.pictures.files")
        self._progress(stage, done, total)

    def on_solved(self, field: FarField) -> None:
        self._fields.append(field)
        self._thread.submit(self._describe, field)

    def _describe(self, field: FarField) -> None:
        lobes_of(field)
        purity_of(field)
        if field.frequency_ghz == field.site.design.frequency_ghz:
            _sample_map(field)
        assert isinstance(field.site, Layout)
        if analytic := analytic_field(field.site, field.frequency_ghz):
            self._fields.append(analytic)
            lobes_of(analytic)


def _sample_map(field: FarField) -> None:
    from ra_layout.writers.pictures.uv_maps import levels_of  # with Matplotlib, which takes half a second

    levels_of(field)


@contextmanager
def head_start(progress: Progress) -> Iterator[HeadStart]:
    """For the length of the solve. Keep what it gives until the files are written."""
    with spare_thread() as thread:
        yield HeadStart(thread, progress)
