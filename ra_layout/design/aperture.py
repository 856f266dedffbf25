"""The `[aperture]` table."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ra_layout.schema.table import BadKey, Table
from ra_layout.schema.values import Positive, Word


def _for_both_axes(given: Any) -> Any:
    return (given, given) if isinstance(given, str) else given


Centre = Annotated[Literal["corner", "cell"], Word]


class Aperture(Table):
    shape: Annotated[Literal["circle", "ellipse", "rectangle"], Word] = "circle"
    diameter_mm: Positive | None = None
    size_mm: tuple[Positive, Positive] | None = None
    pitch_mm: Annotated[Positive, Field(ge=0.05)] = 12.0
    outline: Annotated[Literal["grow", "fixed"], Word] = "grow"
    centre: Annotated[tuple[Centre, Centre], BeforeValidator(_for_both_axes)] = ("corner", "corner")
    """What lies on the axis, along x and along y: a corner gives even counts of cells, and a cell odd ones."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.shape == "circle" and self.size_mm:
            raise BadKey("size_mm", 'a circle takes diameter_mm. Use that, or shape = "ellipse" or "rectangle"')
        if self.shape != "circle" and (self.diameter_mm or not self.size_mm):
            raise BadKey("size_mm", f"shape '{self.shape}' takes size_mm = [x, y], and no diameter_mm")
        return self

    @property
    def extent_mm(self) -> tuple[float, float]:
        return self.size_mm or (self.diameter_mm or 192.0,) * 2

    @property
    def offset_mm(self) -> tuple[float, float]:
        """Cells lie at this point plus whole pitches."""
        x, y = (self.pitch_mm / 2 if centre == "corner" else 0.0 for centre in self.centre)
        return x, y


def centre_as_written(on_axis: Sequence[bool]) -> str:
    """The value of `centre` that puts a cell on the axis, or not, along x and along y."""
    x, y = ('"cell"' if cell else '"corner"' for cell in on_axis)
    return x if x == y else f"[{x}, {y}]"
