"""Who is told of a whole-antenna solve as it goes."""

from collections.abc import Sequence

from ra_layout.layout.model import Layout
from ra_layout.solver.finite.solve import Solution


class Onlooker:
    """This one does nothing. Another must return at once, as the workers may be waiting for their next jobs."""

    def solving(self, channel: Layout, frequencies_ghz: Sequence[float]) -> None:
        """The tables are ready, and these frequencies are about to be solved."""

    def solved(self, channel: Layout, solution: Solution) -> None:
        """One of them has been."""


NO_ONE = Onlooker()
