"""Two concentric circular rings."""

from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Circular, Part
from ra_layout.schema.values import Positive, Ratio


class DoubleRing(Element):
    """The size is the outer ring's outer radius, and `inner_ratio` of it is the inner ring's."""

    size_name: ClassVar[str] = "radius"
    part_names: ClassVar[tuple[str, ...]] = ("the outer ring", "the inner ring")

    kind: Literal["double-ring"] = "double-ring"
    outer_width_mm: Positive = 0.4
    inner_width_mm: Positive = 0.6
    inner_ratio: Ratio = 0.7

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        second_mm = self.inner_ratio * size_mm
        return Circular(size_mm, size_mm - self.outer_width_mm), Circular(second_mm, second_mm - self.inner_width_mm)

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        return round(0.17 * pitch_mm, 2), round(0.48 * pitch_mm, 2)
