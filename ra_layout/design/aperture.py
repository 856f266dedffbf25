"""The `[aperture]` table."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from ra_layout.element.lattice import Lattice
from ra_layout.schema.table import BadKey, Table
from ra_layout.schema.values import Positive, Word


def _for_both_axes(given: Any) -> Any:
    return (given, given) if isinstance(given, str) else given


Centre = Annotated[Literal["corner", "cell"], Word]
Pitch = Annotated[Positive, Field(ge=0.05)]
_ONE_PITCH: TypeAdapter[float] = TypeAdapter(Pitch)
_TWO_PITCHES: TypeAdapter[tuple[float, float]] = TypeAdapter(tuple[Pitch, Pitch])


def _one_or_two(given: Any) -> float | tuple[float, float]:
    """Each form is judged alone, so that a fault is told of the form that was meant."""
    return (_TWO_PITCHES if isinstance(given, list | tuple) else _ONE_PITCH).validate_python(given)


class Aperture(Table):
    later_keys = ("lattice",)

    shape: Annotated[Literal["circle", "ellipse", "rectangle"], Word] = "circle"
    diameter_mm: Positive | None = None
    size_mm: tuple[Positive, Positive] | None = None
    pitch_mm: Annotated[Pitch | tuple[Pitch, Pitch], PlainValidator(_one_or_two)] = 12.0
    """Along x and between rows. One number gives a square lattice, or an equilateral one."""
    lattice: Annotated[Literal["square", "triangular"], Word] = "square"
    outline: Annotated[Literal["grow", "fixed"], Word] = "grow"
    centre: Annotated[tuple[Centre, Centre], BeforeValidator(_for_both_axes)] = ("corner", "corner")
    """What lies on the axis, along x and along y: a corner gives even counts of cells, and a cell odd ones.

    On a triangular lattice, x speaks of the row on y = 0, or else of the first above it.
    """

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
    def cell_lattice(self) -> Lattice:
        is_triangular = self.lattice == "triangular"
        if isinstance(self.pitch_mm, tuple):
            return Lattice(*self.pitch_mm, is_triangular)
        return Lattice.equilateral(self.pitch_mm) if is_triangular else Lattice.square(self.pitch_mm)

    @property
    def offset_mm(self) -> tuple[float, float]:
        """A cell's centre. The others lie at the lattice's shifts from it."""
        pitches_mm = self.cell_lattice.pitches_mm.tolist()
        x, y = (pitch / 2 if centre == "corner" else 0.0 for pitch, centre in zip(pitches_mm, self.centre, strict=True))
        return x, y


def centre_as_written(on_axis: Sequence[bool]) -> str:
    """The value of `centre` that puts a cell on the axis, or not, along x and along y."""
    x, y = ('"cell"' if cell else '"corner"' for cell in on_axis)
    return x if x == y else f"[{x}, {y}]"
