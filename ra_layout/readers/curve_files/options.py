"""The selectors, spelled in messages as the user would write them."""

import json
from dataclasses import dataclass

from ra_layout.element.curve_source import CurveSource
from ra_layout.readers.selection import shell_word


@dataclass(frozen=True)
class Options:
    source: CurveSource
    in_design: bool
    """In a design file's `[element.curve]`, or else on the command line."""

    @property
    def files(self) -> str:
        first, *more = self.source.files
        return f"{first} and {len(more)} more" if more else str(first)

    def name(self, key: str) -> str:
        if self.in_design:
            return f"{key} in [element.curve]"
        return {"frequency_ghz": "--frequency", "reference_shift_mm": "--reference-shift"}.get(
            key, "--" + key.replace("_", "-")
        )

    def example(self, key: str, value: str | float | list[str] | dict[str, float]) -> str:
        if isinstance(value, dict):
            if self.in_design:
                pairs = ", ".join(f"{json.dumps(name)} = {number:.10g}" for name, number in value.items())
                return f"{key} = {{ {pairs} }} in [element.curve]"
            return " ".join(self.example(key, f"{name}={number:.10g}") for name, number in value.items())
        if self.in_design:
            return f"{key} = {json.dumps(value)} in [element.curve]"
        word = ",".join(value) if isinstance(value, list) else str(value)
        return f"{self.name(key)} {shell_word(word)}"
