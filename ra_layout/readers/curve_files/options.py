"""The selectors, spelled in messages as the user would write them."""

import json
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ra_layout.element.curve_source import CurveSource
from ra_layout.readers.selection import shell_word

Spelling: TypeAlias = Literal["command", "design", "python"]
"""Where the user gave them: on the command line, in `[element.curve]`, or to `load_curve`."""


@dataclass(frozen=True)
class Options:
    source: CurveSource
    spelling: Spelling

    @property
    def files(self) -> str:
        first, *more = self.source.files
        return f"{first} and {len(more)} more" if more else str(first)

    def name(self, key: str) -> str:
        if self.spelling != "command":
            return f"{key} in [element.curve]" if self.spelling == "design" else key
        return {"frequency_ghz": "--frequency", "reference_shift_mm": "--reference-shift"}.get(
            key, "--" + key.replace("_", "-")
        )

    def example(self, key: str, value: str | float | list[str] | dict[str, float]) -> str:
        if self.spelling == "python":
            return f"{key}={json.dumps(value)}"
        if isinstance(value, dict):
            if self.spelling == "design":
                pairs = ", ".join(f"{json.dumps(name)} = {number:.10g}" for name, number in value.items())
                return f"{key} = {{ {pairs} }} in [element.curve]"
            return " ".join(self.example(key, f"{name}={number:.10g}") for name, number in value.items())
        if self.spelling == "design":
            return f"{key} = {json.dumps(value)} in [element.curve]"
        word = ",".join(value) if isinstance(value, list) else str(value)
        return f"{self.name(key)} {shell_word(word)}"
