"""Two crossed strips."""

from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Star
from ra_layout.schema.values import Positive


class Cross(Element):
    """The size is a strip's length, end to end."""

    size_name: ClassVar[str] = "span"

    kind: Literal["cross"] = "cross"
    arm_width_mm: Positive = 0.625

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        return (Star(4, size_mm / 2, self.arm_width_mm),)
