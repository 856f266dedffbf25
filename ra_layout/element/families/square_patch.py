"""A solid square."""

from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch


class SquarePatch(Element):
    """The size is the side."""

    size_name: ClassVar[str] = "side"

    kind: Literal["square-patch"] = "square-patch"

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        return (Patch(size_mm, size_mm),)
