"""Two nested hexagonal rings round a hexapole, after Etesami, Khorshidi and Abiri. The dimensions are ours."""

from math import sqrt
from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Ring, Star
from ra_layout.schema.values import Positive, Ratio

# Widths are measured square to a side, radii to a corner.
_CORNER_PER_SIDE = 2 / sqrt(3)


class HexRings(Element):
    """The size is Lr, the outer ring's inner radius."""

    size_name: ClassVar[str] = "Lr"
    part_names: ClassVar[tuple[str, ...]] = ("the outer ring", "the inner ring", "the hexapole")

    kind: Literal["hex-rings"] = "hex-rings"
    outer_width_mm: Positive = 0.3
    inner_width_mm: Positive = 0.95
    inner_ratio: Ratio = 0.86
    arm_width_mm: Positive = 0.2
    arm_ratio: Ratio = 0.6

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        second_mm = self.inner_ratio * size_mm
        bore_mm = second_mm - self.inner_width_mm * _CORNER_PER_SIDE
        return (
            Ring(6, size_mm, size_mm + self.outer_width_mm * _CORNER_PER_SIDE),
            Ring(6, bore_mm, second_mm),
            Star(6, self.arm_ratio * bore_mm, self.arm_width_mm),
        )

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        return 2.0, 5.5
