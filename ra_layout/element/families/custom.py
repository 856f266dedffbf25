"""An element whose parts the design file lists. Each dimension is two numbers; nothing is evaluated."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ra_layout.element.family import Element
from ra_layout.element.parts import Circular, Part, Patch, Ring, Star
from ra_layout.schema.table import BadKey, Table
from ra_layout.schema.values import Count, Number, Word

_MOST_PARTS, _MOST_SHEETS = 12, 4
_RING_KEYS = ("outer_mm", "inner_mm", "width_mm")
_KEYS = {
    "ring": (*_RING_KEYS, "sides", "turn_deg"),
    "disc": ("radius_mm",),
    "rectangle": ("x_mm", "y_mm"),
    "star": ("arms", "length_mm", "width_mm", "turn_deg"),
}


class Linear(Table):
    """A dimension in mm: offset + slope * size. A plain number is an offset."""

    offset: Number = 0.0
    slope: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _number_alone(cls, given: Any) -> Any:
        if isinstance(given, str | list | tuple):
            raise ValueError("must be a number, or { offset = 0.3, slope = 1.0 } for 0.3 mm plus the size")
        return {"offset": given} if isinstance(given, int | float) else given


class PartTable(Table):
    """One `[[element.parts]]` table. A ring without `sides` is round."""

    shape: Annotated[Literal["ring", "disc", "rectangle", "star"], Word]
    sheet: Annotated[Count, Field(ge=1)] = 1
    sides: Annotated[Count, Field(ge=3, le=64)] | None = None
    arms: Annotated[Count, Field(ge=1, le=24)] | None = None
    turn_deg: Number | None = None
    outer_mm: Linear | None = None
    inner_mm: Linear | None = None
    width_mm: Linear | None = None
    radius_mm: Linear | None = None
    x_mm: Linear | None = None
    y_mm: Linear | None = None
    length_mm: Linear | None = None

    @model_validator(mode="after")
    def _keys_of_the_shape(self) -> Self:
        keys, given = _KEYS[self.shape], [key for key, value in self if value is not None]
        if stray := [key for key in given if key not in ("shape", "sheet", *keys)]:
            raise BadKey(stray[0], f"a {self.shape} takes {', '.join(keys)}. Remove it, or change the shape")
        if self.shape != "ring":
            if missing := [key for key in keys if key not in (*given, "turn_deg")]:
                raise BadKey(missing[0], f"is missing, and a {self.shape} needs it. Add it")
        elif sum(key in given for key in _RING_KEYS) != 2:
            raise BadKey("outer_mm", "a ring takes two of outer_mm, inner_mm and width_mm. Give just two")
        return self

    @property
    def varies(self) -> bool:
        return any(isinstance(value, Linear) and value.slope for _, value in self)

    def at(self, size_mm: float) -> Part:
        mm = {key: value.offset + value.slope * size_mm for key, value in self if isinstance(value, Linear)}
        turn_deg = self.turn_deg or 0.0
        match self.shape:
            case "disc":
                return Circular(mm["radius_mm"], sheet=self.sheet)
            case "rectangle":
                return Patch(mm["x_mm"], mm["y_mm"], sheet=self.sheet)
            case "star":
                return Star(self.arms or 0, mm["length_mm"], mm["width_mm"], turn_deg, sheet=self.sheet)
        # A width is measured square to a side, and a radius to a corner.
        radial_mm = mm.get("width_mm", 0) / (Ring(self.sides, 0, 1).width_mm if self.sides else 1)
        outer_mm = mm["outer_mm"] if "outer_mm" in mm else mm["inner_mm"] + radial_mm
        inner_mm = mm.get("inner_mm", outer_mm - radial_mm)
        if self.sides:
            return Ring(self.sides, inner_mm, outer_mm, turn_deg, sheet=self.sheet)
        return Circular(outer_mm, inner_mm, sheet=self.sheet)


class Custom(Element):
    kind: Literal["custom"] = "custom"
    parts: tuple[PartTable, ...] = Field(min_length=1, max_length=_MOST_PARTS)

    @model_validator(mode="after")
    def _tunable(self) -> Self:
        sheets = {part.sheet for part in self.parts}
        if not any(part.varies for part in self.parts):
            raise BadKey("parts", "no dimension has a slope, so the size changes nothing. Write one as { slope = 1.0 }")
        if min(sheets) > 1:
            raise BadKey("parts", "none is on sheet 1. Move the layers above the top copper to [[cover]]")
        if len(sheets) > _MOST_SHEETS:
            raise BadKey("parts", f"lie on {len(sheets)} sheets, and the limit is {_MOST_SHEETS}. Use fewer")
        return self

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        return tuple(part.at(size_mm) for part in self.parts)

    def part_name(self, index: int) -> str:
        return f"the {self.parts[index].shape} of element.parts[{index + 1}]"
