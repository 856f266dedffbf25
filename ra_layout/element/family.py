"""What every element family provides."""

from abc import abstractmethod
from typing import Any, ClassVar

from ra_layout.element.curve_source import CurveSource
from ra_layout.element.parts import Part
from ra_layout.schema.table import Table
from ra_layout.schema.values import Span


class Element(Table):
    """The `[element]` table. A family adds its dimensions as fields, and `copper`."""

    size_name: ClassVar[str] = "size"
    """What engineers call the tuned dimension: ASCII letters, as it also names a CST parameter."""
    part_names: ClassVar[tuple[str, ...]] = ()

    kind: str
    size_range_mm: Span | None = None
    curve: CurveSource | None = None

    @abstractmethod
    def copper(self, size_mm: float) -> tuple[Part, ...]:
        """The copper at one size. Every dimension is linear in the size."""

    def part_name(self, index: int) -> str:
        """For messages."""
        return self.part_names[index] if self.part_names else "the element"

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        """The sizes to use when neither the design nor a user's curve sets them."""
        return round(0.2 * pitch_mm, 2), round(0.95 * pitch_mm, 2)

    def dimensions(self) -> dict[str, Any]:
        """The kind and all that shapes the copper at a given size."""
        return self.model_dump(mode="json", exclude={"size_range_mm", "curve"}, exclude_none=True)
