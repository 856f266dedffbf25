"""A square patch with a slot along x, which lengthens the path of a current along y."""

from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.lattice import Lattice
from ra_layout.element.parts import Figure, Part, Patch
from ra_layout.element.variables import SIZE
from ra_layout.schema.values import Positive


class SlottedPatch(Element):
    """The size is the side, and `slot_mm` the slot's length."""

    size_name: ClassVar[str] = "side"
    family_variables: ClassVar[tuple[str, ...]] = (SIZE, "slot_mm")
    part_names: ClassVar[tuple[str, ...]] = ("the slotted patch",)

    kind: Literal["slotted-patch"] = "slotted-patch"
    slot_width_mm: Positive = 0.5

    def copper(self, size_mm: float, slot_mm: float) -> tuple[Part, ...]:
        (outline,) = Patch(size_mm, size_mm).contours
        return (Figure(outline, Patch(slot_mm, self.slot_width_mm).contours),)

    def default_range(self, name: str, lattice: Lattice) -> tuple[float, float]:
        low, high = (0.45, 0.95) if name == SIZE else (0.08, 0.38)
        room_mm = min(lattice.x_mm, lattice.y_mm)
        return round(low * room_mm, 2), round(high * room_mm, 2)
