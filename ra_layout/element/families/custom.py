"""An element whose parts the design file lists. Each dimension is linear in the variables; nothing is evaluated."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, field_serializer, model_validator

from ra_layout.element.family import Element
from ra_layout.element.parts import Circular, Figure, Part, Patch, Ring, Star
from ra_layout.element.variables import SIZE, TURN
from ra_layout.schema.table import BadKey, Table, fold_key
from ra_layout.schema.values import Count, Number, Word

_MOST_PARTS = 24
_MOST_SHEETS = 4
_MOST_CORNERS = 64
_RING_KEYS = ("outer_mm", "inner_mm", "width_mm")
_KEYS = {
    "ring": (*_RING_KEYS, "sides"),
    "arc": (*_RING_KEYS, "span_deg"),
    "disc": ("radius_mm",),
    "rectangle": ("x_mm", "y_mm"),
    "star": ("arms", "length_mm", "width_mm"),
    "polygon": ("corners_mm",),
}
_KEYS_OF_ANY = ("sheet", "at_mm", "turn_deg", "cut")
# A name is also a column's title and a CST parameter.
_VARIABLE_NAME = re.compile(r"[a-z][a-z0-9_]{0,23}_(mm|deg)")
_COLUMNS_IN_USE = re.compile(r"[xy]_mm|(.*_)?(phase|theta|phi)(_error)?_deg")


class Linear(Table):
    """A dimension: offset + slope * size_mm, and a factor times any other variable. A plain number is an offset."""

    later_keys = ("factors",)

    offset: Number = 0.0
    slope: Number = 0.0
    factors: tuple[tuple[str, Number], ...] | None = None
    """A design file gives each under its variable's name."""

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, given: Any) -> Any:
        if isinstance(given, str | list | tuple):
            raise ValueError("must be a number, or { offset = 0.3, slope = 1.0 } for 0.3 mm plus the size")
        if not isinstance(given, dict):
            return {"offset": given} if isinstance(given, int | float) else given
        keys = {}
        factors = {}
        for written, value in given.items():
            key = "slope" if fold_key(written) == SIZE else fold_key(written)
            if key in keys or key in factors:
                raise BadKey(str(written), "is given twice: slope is the factor of size_mm. Remove one")
            if not _VARIABLE_NAME.fullmatch(key):
                keys[key] = value
            elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e9:
                factors[key] = value
            else:
                raise BadKey(key, f"must be the number that this variable is multiplied by, not {value!r:.60}")
        return keys | {"factors": sorted(factors.items())} if factors else keys

    @property
    def terms(self) -> dict[str, float]:
        """The factor of each variable that counts."""
        return {name: factor for name, factor in ((SIZE, self.slope), *(self.factors or ())) if factor}

    def at(self, values: Mapping[str, float]) -> float:
        return self.offset + sum(factor * values[name] for name, factor in self.terms.items())


Point = tuple[Linear, Linear]


def _each_corner_once(corners: tuple[Point, ...]) -> tuple[Point, ...]:
    """Many programs close an outline by giving its first corner again."""
    distinct = corners[:-1] if len(corners) > 1 and corners[0] == corners[-1] else corners
    if not 3 <= len(distinct) <= _MOST_CORNERS:
        raise ValueError(f"has {len(distinct)} corners. Give from 3 to {_MOST_CORNERS}, each as [x, y]")
    return distinct


class PartTable(Table):
    """One `[[element.parts]]` table. A ring without `sides` is round."""

    later_keys = ("at_mm", "span_deg", "corners_mm", "cut")

    shape: Annotated[Literal["ring", "arc", "disc", "rectangle", "star", "polygon"], Word]
    sheet: Annotated[Count, Field(ge=1)] = 1
    sides: Annotated[Count, Field(ge=3, le=64)] | None = None
    arms: Annotated[Count, Field(ge=3, le=24)] | None = None
    turn_deg: Linear | None = None
    outer_mm: Linear | None = None
    inner_mm: Linear | None = None
    width_mm: Linear | None = None
    radius_mm: Linear | None = None
    x_mm: Linear | None = None
    y_mm: Linear | None = None
    length_mm: Linear | None = None
    span_deg: Linear | None = None
    corners_mm: Annotated[tuple[Point, ...], AfterValidator(_each_corner_once)] | None = None
    at_mm: Point | None = None
    cut: bool | None = None

    @field_serializer("turn_deg", mode="wrap")
    def _fixed_turn_as_a_number(self, turn: Linear | None, in_full: SerializerFunctionWrapHandler) -> Any:
        """So it stands in the curves and caches that are stored."""
        return turn.offset if turn and not turn.terms else in_full(turn)

    @model_validator(mode="after")
    def _keys_of_the_shape(self) -> Self:
        keys = _KEYS[self.shape]
        given = [key for key, value in self if value is not None]
        if stray := [key for key in given if key not in ("shape", *keys, *_KEYS_OF_ANY)]:
            raise BadKey(stray[0], f"{self._a_shape} takes {', '.join(keys)}. Remove it, or change the shape")
        is_round = self.shape in ("ring", "arc")
        optional = (*_RING_KEYS, "sides") if is_round else ()
        if missing := [key for key in keys if key not in (*given, *optional)]:
            raise BadKey(missing[0], f"is missing, and {self._a_shape} needs it. Add it")
        if is_round and sum(key in given for key in _RING_KEYS) != 2:
            raise BadKey("outer_mm", f"{self._a_shape} takes two of outer_mm, inner_mm and width_mm. Give just two")
        return self

    @property
    def _a_shape(self) -> str:
        return "an arc" if self.shape == "arc" else f"a {self.shape}"

    def dimensions(self) -> Iterator[tuple[str, Linear]]:
        """Each with its key."""
        yield from ((key, value) for key, value in self if isinstance(value, Linear))
        yield from (("at_mm", value) for value in self.at_mm or ())
        yield from (("corners_mm", value) for corner in self.corners_mm or () for value in corner)

    def at(self, values: Mapping[str, float]) -> Part:
        numbers = {key: value.at(values) for key, value in self if isinstance(value, Linear)}
        x_mm, y_mm = (value.at(values) for value in self.at_mm) if self.at_mm else (0.0, 0.0)
        part = self._about_the_origin(numbers, values).placed(numbers.get("turn_deg", 0.0), (x_mm, y_mm))
        return replace(part, sheet=self.sheet, is_cut=bool(self.cut))

    def _about_the_origin(self, numbers: Mapping[str, float], values: Mapping[str, float]) -> Part:
        match self.shape:
            case "disc":
                return Circular(numbers["radius_mm"])
            case "rectangle":
                return Patch(numbers["x_mm"], numbers["y_mm"])
            case "star":
                return Star(self.arms or 0, numbers["length_mm"], numbers["width_mm"])
            case "polygon":
                return Figure.polygon(np.array([[x.at(values), y.at(values)] for x, y in self.corners_mm or ()]))
        # A width is measured square to a side, and a radius to a corner.
        radial_mm = numbers.get("width_mm", 0) / (Ring(self.sides, 0, 1).width_mm if self.sides else 1)
        outer_mm = numbers["outer_mm"] if "outer_mm" in numbers else numbers["inner_mm"] + radial_mm
        inner_mm = numbers.get("inner_mm", outer_mm - radial_mm)
        if self.shape == "arc":
            return Figure.arc(inner_mm, outer_mm, numbers["span_deg"])
        return Ring(self.sides, inner_mm, outer_mm) if self.sides else Circular(outer_mm, inner_mm)


class Custom(Element):
    joins_parts: ClassVar[bool] = True

    kind: Literal["custom"] = "custom"
    parts: tuple[PartTable, ...] = Field(min_length=1, max_length=_MOST_PARTS)

    @property
    def shape_names(self) -> tuple[str, ...]:
        """The size if it is used, and then the others as `[element.variables]` lists them."""
        used = self._used_names()
        return tuple(name for name in dict.fromkeys([SIZE, *(self.variables or {})]) if name in used)

    def copper(self, *shape_values: float) -> tuple[Part, ...]:
        values = dict(zip(self.shape_names, shape_values, strict=True))
        return tuple(part.at(values) for part in self.parts)

    def part_name(self, index: int) -> str:
        return f"the {self.parts[index].shape} of element.parts[{index + 1}]"

    def _used_names(self) -> set[str]:
        return {name for part in self.parts for _, dimension in part.dimensions() for name in dimension.terms}

    def _check_family(self) -> None:
        for number, part in enumerate(self.parts, 1):
            for key, dimension in part.dimensions():
                for name in dimension.terms:
                    self._check_use(name, f"parts[{number}].{key}.{name}")
        if not self._used_names() and not isinstance((self.variables or {}).get(TURN), tuple):
            raise BadKey("parts", "no dimension has a slope, so the size changes nothing. Write one as { slope = 1.0 }")
        sheets = {part.sheet for part in self.parts}
        if min(sheets) > 1:
            raise BadKey("parts", "none is on sheet 1. Move the layers above the top copper to [[cover]]")
        if len(sheets) > _MOST_SHEETS:
            raise BadKey("parts", f"lie on {len(sheets)} sheets, and the limit is {_MOST_SHEETS}. Use fewer")

    def _check_use(self, name: str, key: str) -> None:
        if name == TURN:
            raise BadKey(key, "turn_deg turns the whole element. Give this part's variable another name, as tilt_deg")
        if _COLUMNS_IN_USE.fullmatch(name):
            raise BadKey(key, "is the title of another column in the tables. Give the variable another name")
        if name != SIZE and name not in (self.variables or {}):
            raise BadKey(key, f"is not in [element.variables]. Add a line there, such as {name} = [2, 5]")
