"""One period of the array: all that a curve depends on."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, polygon
from ra_layout.element.stack import Layer
from ra_layout.units import Floats

# Copper closer than this is one piece of metal in every file format.
_TOUCH_MM = 1e-3


@dataclass(frozen=True)
class UnitCell:
    element: Element
    pitch_mm: float
    layers: tuple[Layer, ...]
    """From the copper down."""
    conductivity_s_per_m: float | None = None
    """None is a perfect conductor."""
    etch_bias_mm: float = 0.0
    """Added to every width, half on each edge."""
    grounded: bool = True

    def parts(self, size_mm: float) -> tuple[Part, ...]:
        return tuple(part.grown(self.etch_bias_mm / 2) for part in self.element.parts(size_mm))

    def reach_mm(self, size_mm: float) -> Floats:
        """How far the copper extends from the cell's centre along x and along y."""
        return np.asarray(np.abs(np.vstack([part.loops[0] for part in self.parts(size_mm)])).max(axis=0))

    def narrowest_mm(self, size_mm: float) -> tuple[float, float]:
        """The narrowest trace and gap in an array of this size."""
        trace_mm, gap_mm = self.narrowest_within_mm(size_mm)
        return trace_mm, min(gap_mm, self.pitch_mm - 2 * self.reach_mm(size_mm).max())

    def narrowest_within_mm(self, size_mm: float) -> tuple[float, float]:
        """The same in one cell alone."""
        parts = self.parts(size_mm)
        gaps = [a.distance(b) for a, b in combinations(map(polygon, parts), 2)]
        return min(part.width_mm for part in parts), min(gaps, default=np.inf)

    def fault(self, size_mm: float) -> str | None:
        """Why this size cannot be drawn, if so. Dimensions are linear in size: test a range at its ends."""
        parts = self.parts(size_mm)
        if lopsided := next((part for part in parts if not part.symmetric), None):
            return (
                f"a {type(lopsided).__name__.lower()} is not its own mirror image in x and in y, as the solver needs "
                "(sides and arms are even, and a ring turns by half a side or not at all)"
            )
        if not all(part.drawable for part in parts):
            return "the copper overlaps itself (a ring has no hole left, or an arm no length)"
        if any(a.distance(b) < _TOUCH_MM for a, b in combinations(map(polygon, parts), 2)):
            return "the copper overlaps itself (two of its parts touch)"
        across_mm = 2 * self.reach_mm(size_mm).max()
        if across_mm > self.pitch_mm - _TOUCH_MM:
            return f"the copper overlaps its neighbour ({across_mm:.3f} mm across, pitch {self.pitch_mm:g} mm)"
        return None

    def identity(self) -> dict[str, Any]:
        """Plain data, equal for two cells just when they reflect alike. Curves and caches store it."""
        return {
            "element": self.element.dimensions(),
            "pitch_mm": self.pitch_mm,
            "layers": [layer.model_dump(exclude={"name"}) for layer in self.layers],
            "conductivity_s_per_m": self.conductivity_s_per_m,
            "etch_bias_mm": self.etch_bias_mm,
            "grounded": self.grounded,
        }
