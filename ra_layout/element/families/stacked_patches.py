"""A square patch over a larger one, on two sheets."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch
from ra_layout.schema.values import Count, Positive


class StackedPatches(Element):
    """The size is the lower patch's side."""

    size_name: ClassVar[str] = "side"
    part_names: ClassVar[tuple[str, ...]] = ("the upper patch", "the lower patch")

    kind: Literal["stacked-patches"] = "stacked-patches"
    upper_ratio: Annotated[Positive, Field(le=2)] = 0.7
    lower_sheet: Annotated[Count, Field(ge=2)] = 2

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        upper_mm = self.upper_ratio * size_mm
        return Patch(upper_mm, upper_mm), Patch(size_mm, size_mm, sheet=self.lower_sheet)

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        return super().default_range_mm(pitch_mm / max(self.upper_ratio, 1))
