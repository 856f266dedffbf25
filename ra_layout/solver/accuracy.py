"""Accuracy presets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Accuracy:
    round_ring: int
    """Mesh cells round a ring; a star's arms share as many, and a patch has over a third of them to a side."""
    across: int
    """Mesh cells across a trace; even."""
    orders: int
    """Floquet orders, each way, that are summed exactly."""
    depth: int
    """Krylov steps behind the macro basis functions; 0 keeps every rooftop."""

    @property
    def edge_layers(self) -> int:
        """Of the cells across a trace, those at each edge that shrink towards it."""
        return self.across // 2 - 1


PRESETS = {
    "draft": Accuracy(round_ring=24, across=4, orders=5, depth=2),
    "normal": Accuracy(round_ring=48, across=4, orders=6, depth=3),
    "fine": Accuracy(round_ring=96, across=6, orders=8, depth=4),
}
REFINED = {"draft": PRESETS["normal"], "normal": PRESETS["fine"], "fine": Accuracy(144, 8, 10, 5)}
"""What each preset is compared with, to estimate its error."""
COARSENED = {"draft": Accuracy(12, 2, 4, 2), "normal": PRESETS["draft"], "fine": PRESETS["normal"]}
"""The same, where a finer mesh would be too large to solve."""


@dataclass(frozen=True)
class SurrogateAccuracy:
    """What the presets mean for a curve in several variables."""

    nodes: int
    """Along one length, at most."""
    least_energy: float
    """A mode with a smaller share of the periodic currents' energy is left out of the basis."""
    tolerance: float
    """Samples are added until no further term of the interpolant moves the reflection by this much."""


SURROGATE_PRESETS = {
    "draft": SurrogateAccuracy(nodes=12, least_energy=1e-5, tolerance=0.01),
    "normal": SurrogateAccuracy(nodes=16, least_energy=3e-6, tolerance=0.002),
    "fine": SurrogateAccuracy(nodes=20, least_energy=3e-7, tolerance=0.0005),
}


@dataclass(frozen=True)
class BoardAccuracy:
    """What the same presets mean for the whole antenna."""

    sizes: int
    """Chebyshev nodes over the sizes in use."""
    least_energy: float
    """A mode with a smaller share of the periodic currents' energy is left out of the basis."""
    grid_nodes: int
    """Of the board's grid, to a pitch, at least."""
    horn_quads: float
    """To a wavelength."""
    edge_nodes: float
    """To a wavelength, of the grid on which the edge's currents are solved for; 0 leaves them out."""
    edge_tolerance: float = 0.02
    """Of the change that they make, which is itself small. What is left lies in detail that hardly radiates."""


BOARD_PRESETS = {
    "draft": BoardAccuracy(sizes=9, least_energy=1e-4, grid_nodes=5, horn_quads=4.5, edge_nodes=0),
    "normal": BoardAccuracy(sizes=12, least_energy=1e-5, grid_nodes=6, horn_quads=5.5, edge_nodes=8),
    "fine": BoardAccuracy(
        sizes=16, least_energy=1e-6, grid_nodes=7, horn_quads=8.5, edge_nodes=13, edge_tolerance=0.006
    ),
}
