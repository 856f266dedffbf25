"""One period of the array: all that a curve depends on."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, gap_mm, reach_mm
from ra_layout.element.stack import Layer
from ra_layout.units import Floats

# Copper closer than this is one piece of metal in every file format.
_TOUCH_MM = 1e-3


@dataclass(frozen=True)
class UnitCell:
    element: Element
    pitch_mm: float
    layers: tuple[Layer, ...]
    """From the top copper down."""
    conductivity_s_per_m: float | None = None
    """None is a perfect conductor."""
    etch_bias_mm: float = 0.0
    """Added to every width, half on each edge."""
    grounded: bool = True
    cover: tuple[Layer, ...] = ()
    """From the air down to the top copper."""

    @property
    def stack(self) -> tuple[Layer, ...]:
        """Every layer. Its top face is z = 0, and the plane that reflections refer to."""
        return self.cover + self.layers

    @cached_property
    def sheets(self) -> tuple[int, ...]:
        """Those that hold copper, from the top."""
        return tuple(sorted({part.sheet for part in self.element.copper(1.0)}))

    @property
    def faces(self) -> tuple[int, ...]:
        """For each sheet, the index in `stack` of the layer that it lies on."""
        return tuple(len(self.cover) + sheet - 1 for sheet in self.sheets)

    @property
    def heights_mm(self) -> tuple[float, ...]:
        """Each sheet's z."""
        return tuple(0.0 - sum(layer.thickness_mm for layer in self.stack[:face]) for face in self.faces)

    @property
    def depth_mm(self) -> float:
        """From the top face down to the ground."""
        return sum(layer.thickness_mm for layer in self.stack)

    @property
    def refractive_index(self) -> float:
        """That a wave along the copper sees: from the mean permittivity on the two sides of the densest sheet."""
        permittivities = [1.0, *(layer.permittivity for layer in self.stack)]
        return float(np.sqrt(max(permittivities[face] + permittivities[face + 1] for face in self.faces) / 2))

    def parts(self, size_mm: float, sheet: int | None = None) -> tuple[Part, ...]:
        """Of one sheet, or of all."""
        parts = self.element.copper(size_mm)
        return tuple(part.grown(self.etch_bias_mm / 2) for part in parts if sheet in (None, part.sheet))

    def reach_mm(self, size_mm: float, sheet: int | None = None) -> Floats:
        """How far the copper extends from the cell's centre along x and along y."""
        return np.asarray(np.max([reach_mm(part) for part in self.parts(size_mm, sheet)], axis=0))

    def narrowest_mm(self, size_mm: float) -> tuple[float, float]:
        """The narrowest trace and gap in an array of this size."""
        trace_mm, within_mm = self.narrowest_within_mm(size_mm)
        return trace_mm, min(within_mm, self.pitch_mm - 2 * self.reach_mm(size_mm).max())

    def narrowest_within_mm(self, size_mm: float) -> tuple[float, float]:
        """The same in one cell alone."""
        parts = self.parts(size_mm)
        gaps = [gap_mm(parts[i], parts[j]) for i, j in self._sheet_mates]
        return min(part.width_mm for part in parts), min(gaps, default=np.inf)

    def fault(self, size_mm: float) -> str | None:
        """Why this size cannot be drawn, if so."""
        parts, name = self.parts(size_mm), self.element.part_name
        for index, part in enumerate(parts):
            if not part.symmetric:
                return (
                    f"{name(index)} is not its own mirror image in x and in y, as the solver needs (sides and arms "
                    "are even, and a turn is a whole number of half steps between them)"
                )
            if not part.drawable:
                return f"the copper overlaps itself ({name(index)} has no width, no hole or no arms left)"
        for index, part in enumerate(parts):
            if (across_mm := 2 * reach_mm(part).max()) > self.pitch_mm - _TOUCH_MM:
                return (
                    f"the copper overlaps its neighbour ({name(index)} is {across_mm:.3f} mm across, and the pitch "
                    f"{self.pitch_mm:g} mm)"
                )
        for i, j in self._sheet_mates:
            if gap_mm(parts[i], parts[j]) < _TOUCH_MM:
                return f"the copper overlaps itself ({name(i)} touches {name(j)})"
        return None

    def range_fault(self, low_mm: float, high_mm: float) -> str | None:
        """Dimensions are linear in size, so a range is sound if its ends are, with the parts nested alike."""
        for size_mm in (low_mm, high_mm):
            if fault := self.fault(size_mm):
                return f"at size {size_mm:g} mm {fault}"
        small, large = ([reach_mm(part)[0] for part in self.parts(size)] for size in (low_mm, high_mm))
        for i, j in self._sheet_mates:
            if (small[i] < small[j]) != (large[i] < large[j]):
                name = self.element.part_name
                return f"between {low_mm:g} and {high_mm:g} mm {name(i)} passes through {name(j)}"
        return None

    def identity(self) -> dict[str, Any]:
        """Plain data, equal for two cells just when they reflect alike. Curves and caches store it."""
        identity = {
            "element": self.element.dimensions(),
            "pitch_mm": self.pitch_mm,
            "layers": [layer.electrical() for layer in self.layers],
            "conductivity_s_per_m": self.conductivity_s_per_m,
            "etch_bias_mm": self.etch_bias_mm,
            "grounded": self.grounded,
        }
        return identity | {"cover": [layer.electrical() for layer in self.cover]} if self.cover else identity

    @cached_property
    def _sheet_mates(self) -> list[tuple[int, int]]:
        pairs = combinations(enumerate(self.element.copper(1.0)), 2)
        return [(i, j) for (i, first), (j, second) in pairs if first.sheet == second.sheet]
