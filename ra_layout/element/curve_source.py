"""Which files hold a user's curve, and how to read them: `element.curve` and the options of `curve`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ra_layout.schema.table import Table
from ra_layout.schema.values import FilePath, Number, Positive, Word

NOT_MIRRORED = "The cell is not its own mirror image in both x and y."
"""The note by which a curve file says so."""


class CurveSource(Table):
    """A path, a list of paths, or a table with `files` and selectors."""

    files: tuple[FilePath, ...] = Field(min_length=1, max_length=5000)
    frequency_ghz: Positive | None = None
    size: str | None = None
    where: dict[str, float | str] = Field(default_factory=dict)
    trace: str | None = None
    columns: tuple[str, ...] | None = None
    sheet: str | None = None
    size_unit: Annotated[Literal["mm", "um", "cm", "m", "mil", "in"], Word] | None = None
    phase_unit: Annotated[Literal["deg", "rad"], Word] | None = None
    reference_shift_mm: Number = 0.0
    opposite_sign: bool = False

    def __hash__(self) -> int:
        return hash(self.files)  # `where` is a dict, which would make a whole design unhashable

    @model_validator(mode="before")
    @classmethod
    def _paths_alone(cls, given: Any) -> Any:
        if isinstance(given, str | Path | list | tuple):
            given = {"files": given}
        if isinstance(given, dict) and isinstance(given.get("files"), str | Path):
            given = {**given, "files": [given["files"]]}
        return given
