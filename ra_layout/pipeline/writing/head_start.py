"""Finding a solve's figures while the workers are still at it, so that its files can follow soon after."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module

from ra_layout.layout.model import Layout
from ra_layout.pipeline.solving.onlooker import Onlooker
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import analytic_field, solved_field
from ra_layout.solver.finite.solve import Solution
from ra_layout.solver.workers import spare_thread
from ra_layout.writers.summaries.build import lobes_of
from ra_layout.writers.summaries.polarization import purity_of


class HeadStart(Onlooker):
    """It asks each pattern for what the writers will ask, and the pattern keeps its answers while this lives.

    So no result depends on how far it gets, and a chore that fails is done again where its fault can be reported.
    """

    def __init__(self, thread: Executor) -> None:
        self._thread = thread
        self._fields: list[FarField] = []

    def solving(self, channel: Layout, frequencies_ghz: Sequence[float]) -> None:
        self._thread.submit(import_module, "matplotlib.figure")
        for frequency_ghz in frequencies_ghz:
            self._thread.submit(self._describe_analytic, channel, frequency_ghz)

    def solved(self, channel: Layout, solution: Solution) -> None:
        self._thread.submit(self._describe_solved, channel, solution)

    def _describe_analytic(self, channel: Layout, frequency_ghz: float) -> None:
        if field := analytic_field(channel, frequency_ghz):
            self._fields.append(field)
            lobes_of(field)

    def _describe_solved(self, channel: Layout, solution: Solution) -> None:
        field = solved_field(channel, solution)
        self._fields.append(field)
        lobes_of(field)
        purity_of(field)


@contextmanager
def head_start() -> Iterator[HeadStart]:
    """For the length of the solve. Keep what it gives until the files are written."""
    with spare_thread() as thread:
        yield HeadStart(thread)
