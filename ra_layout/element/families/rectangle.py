"""A solid rectangle, with a size for each linear polarisation."""

from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch


class Rectangle(Element):
    """The variables are its sides."""

    family_variables: ClassVar[tuple[str, ...]] = ("size_x_mm", "size_y_mm")

    kind: Literal["rectangle"] = "rectangle"

    def copper(self, size_x_mm: float, size_y_mm: float) -> tuple[Part, ...]:
        return (Patch(size_x_mm, size_y_mm),)
