"""What the artwork readers give: loops and loose lines on named layers, flat, in mm."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ra_layout.findings import Finding
from ra_layout.units import Floats, Ints

OUTLINE, DARK, CLEAR, HOLE, LINE = range(5)
"""How a path is filled: by its nesting among outlines; as copper; as an eraser of what came before; as a hole
in the dark or clear loop before it; not at all, being an open line."""


@dataclass(frozen=True, eq=False)
class Paths:
    """Many paths in one array. A closed one does not repeat its first point."""

    points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    counts: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    modes: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    @classmethod
    def join(cls, many: list[Self]) -> Self:
        if len(many) < 2:
            return many[0] if many else cls()
        return cls(*(np.concatenate([getattr(one, name) for one in many]) for name in ("points", "counts", "modes")))

    @classmethod
    def of(cls, paths: list[Floats], modes: list[int]) -> Self:
        return cls(np.concatenate(paths), np.array([len(path) for path in paths]), np.array(modes)) if paths else cls()

    def __len__(self) -> int:
        return self.counts.size

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def bounds(self) -> Floats:
        """[path, 4]: least x and y, then greatest."""
        return np.hstack([extreme.reduceat(self.points, self.starts) for extreme in (np.minimum, np.maximum)])

    def path(self, index: int) -> Floats:
        return self.points[self.starts[index] : self.starts[index] + self.counts[index]]

    def take(self, which: Ints) -> Self:
        counts = self.counts[which]
        index = np.repeat(self.starts[which] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return type(self)(self.points[index], counts, self.modes[which])


@dataclass(frozen=True, eq=False)
class Drawing:
    name: str
    layers: dict[str, Paths]
    unit: str | None
    """As the file states it; the paths are already in mm. None if it states none, and mm is assumed."""
    findings: tuple[Finding, ...] = ()
    """What the reader passed over or assumed."""
    has_bottom_copper: bool | None = None
    """For a package of Gerber files, which is all that a fab gets. None for a single drawing."""
    centre_lines: dict[str, Paths] = field(default_factory=dict)
    """For a Gerber layer that may be an outline: the same again, with its draws as lines of no width."""
    tiles: int = 0
    """How many packages were laid together to make it."""


def passed_over(names: Sequence[str], why: str) -> Finding:
    shown = ", ".join(f"'{name}'" for name in names[:200]) + (" and more" if len(names) > 200 else "")
    return Finding("note", "passed-over", f"Not used, being {why}: {shown}.", len(names))
