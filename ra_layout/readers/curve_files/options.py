"""What is asked of a sweep's files: its variables, and the selectors, spelled in messages as the user writes them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ra_layout.design import Design
from ra_layout.element.curve_source import CurveSource
from ra_layout.element.variables import SIZE, TURN
from ra_layout.readers.selection import shell_word

Spelling: TypeAlias = Literal["command", "design", "python"]
"""Where the user gave them: on the command line, in `[element.curve]`, or to `load_curve`."""
_FLAGS = {"frequency_ghz": "--frequency", "reference_shift_mm": "--reference-shift", "variables": "--variable"}


@dataclass(frozen=True)
class Options:
    source: CurveSource
    spelling: Spelling
    design: Design | None = None
    own_names: tuple[str, ...] = ()
    """The variables that a curve file of our own has columns for."""
    is_own_mirrored: bool = True
    """False if that file says that its cell is not."""

    @property
    def given_parameters(self) -> dict[str, str]:
        """The file's parameter for each variable that a selector names."""
        return ({SIZE: self.source.size} if self.source.size else {}) | (self.source.variables or {})

    @property
    def names(self) -> tuple[str, ...]:
        """Of the variables, in the order of the curve's axes."""
        if self.design:
            return self.design.element.names
        given = sorted(self.given_parameters, key=lambda name: name == TURN)
        return tuple(given) or self.own_names or (SIZE,)

    @property
    def is_one_size(self) -> bool:
        """Whether one size tunes a mirrored cell, as far as is known. One polarization then serves for both."""
        is_mirrored = self.design.cell.is_mirrored if self.design else self.is_own_mirrored
        return self.names == (SIZE,) and is_mirrored and not self.source.modes

    def spellings(self, name: str) -> set[str]:
        """What a file may call a variable without a selector, in lower case."""
        bare = name.rpartition("_")[0]
        return {name, bare, self.design.element.label(name).lower() if self.design else bare}

    @property
    def as_written(self) -> frozenset[str]:
        """Parameters that are variables, though they may be named like an angle of incidence or a result."""
        if self.names == (SIZE,):
            return frozenset()
        given = {name: {written.lstrip("$").lower()} for name, written in self.given_parameters.items()}
        return frozenset(word for name in self.names for word in given.get(name) or self.spellings(name))

    @property
    def files(self) -> str:
        first, *more = self.source.files
        return f"{first} and {len(more)} more" if more else str(first)

    def name(self, key: str) -> str:
        if self.spelling != "command":
            return f"{key} in [element.curve]" if self.spelling == "design" else key
        return _FLAGS.get(key, "--" + key.replace("_", "-"))

    def example(self, key: str, value: str | float | list[str] | Mapping[str, float | str]) -> str:
        if self.spelling == "python":
            return f"{key}={json.dumps(value)}"
        if isinstance(value, Mapping):
            if self.spelling == "design":
                pairs = ", ".join(
                    f"{json.dumps(name)} = {json.dumps(item) if isinstance(item, str) else _written(item)}"
                    for name, item in value.items()
                )
                return f"{key} = {{ {pairs} }} in [element.curve]"
            return " ".join(self.example(key, f"{name}={_written(item)}") for name, item in value.items())
        if self.spelling == "design":
            return f"{key} = {json.dumps(value)} in [element.curve]"
        word = ",".join(value) if isinstance(value, list) else str(value)
        return f"{self.name(key)} {shell_word(word)}"


def _written(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
