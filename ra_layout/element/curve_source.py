"""Which files hold a user's curve, and how to read them: `element.curve` and the options of `curve`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ra_layout.element.variables import MOST_VARIABLES, SIZE
from ra_layout.schema.table import BadKey, Table, fold_key
from ra_layout.schema.values import FilePath, Number, Positive, Word

NOT_MIRRORED = "The cell is not its own mirror image in both x and y."
"""The note by which a curve file says so."""
VARIABLE_NAME = re.compile(r"[a-z][a-z0-9_]{0,23}_(mm|deg)")


def _parameter_names(given: Any) -> Any:
    if given is None:
        return None
    if not isinstance(given, dict) or not all(isinstance(value, str) and value.strip() for value in given.values()):
        raise ValueError('must give the parameter for each variable, as { size_x_mm = "Lx", size_y_mm = "Ly" }')
    names = {fold_key(written): value.strip() for written, value in given.items()}
    if odd := [name for name in names if not VARIABLE_NAME.fullmatch(name)]:
        raise ValueError(f"'{odd[0][:40]}' is no variable's name. Ours comes first, with its unit, as in size_x_mm")
    if len(names) < len(given) or len(names) > MOST_VARIABLES:
        raise ValueError(f"must name each variable once, and {MOST_VARIABLES} at most")
    return names


def _modes(given: Any) -> Any:
    if given is None:
        return None
    written = given.split(",") if isinstance(given, str) else given
    modes = [str(mode).strip().lower() for mode in written] if isinstance(written, list | tuple) else []
    used = sorted(mode.removeprefix("-") for mode in modes if mode != "-")
    if used not in (["te"], ["tm"], ["x"], ["y"], ["te", "tm"], ["x", "y"]):
        raise ValueError("must list the file's modes in order as TE and TM, or as x and y, with a dash for any other")
    return modes


class CurveSource(Table):
    """A path, a list of paths, or a table with `files` and selectors."""

    later_keys = ("variables", "modes", "angle_unit")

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
    variables: Annotated[dict[str, str] | None, BeforeValidator(_parameter_names)] = None
    """The file's parameter for each of the element's variables."""
    modes: Annotated[tuple[str, ...] | None, BeforeValidator(_modes)] = None
    """The polarization of the file's mode 1, 2 and so on. A minus sign reverses one, and a dash alone skips one."""
    angle_unit: Annotated[Literal["deg", "rad"], Word] | None = None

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

    @model_validator(mode="after")
    def _one_name_for_the_size(self) -> Self:
        if self.size and SIZE in (self.variables or {}):
            raise BadKey("size", "variables names the parameter for size_mm too. Give one of the two")
        return self
