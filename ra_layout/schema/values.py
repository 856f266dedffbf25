"""The kinds of value that a key can hold."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def fold_word(value: Any) -> Any:
    """A choice in any letter case, with hyphens, underscores or spaces."""
    return value.strip().lower().replace("_", "-").replace(" ", "-") if isinstance(value, str) else value


def _forward_slashes(value: Any) -> Any:
    return value.replace("\\", "/") if isinstance(value, str) else value


def _beside_design(path: Path, info: ValidationInfo) -> Path:
    return path if info.context is None else Path(info.context["folder"]) / path


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"must be [low, high] with low below high, not [{pair[0]:g}, {pair[1]:g}]")
    return pair


Word = BeforeValidator(fold_word)
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_not_a_flag)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Ratio = Annotated[Number, Field(gt=0, lt=1)]
Span = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
FilePath = Annotated[Path, BeforeValidator(_forward_slashes), AfterValidator(_beside_design)]
"""A path in a design file: relative to that file, with either kind of slash."""
