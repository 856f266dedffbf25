"""Loops and loose lines, many in one array."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ra_layout.units import Bools, Floats, Ints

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
        return type(self)(self.points.take(index, axis=0), counts, self.modes[which])


def is_round(paths: Paths) -> Bools:
    """Within 2 % of a circle, with enough corners to be meant as one, and no long edge such as a slot has."""
    centres = (paths.bounds[:, :2] + paths.bounds[:, 2:]) / 2
    radius = np.linalg.norm(paths.points - np.repeat(centres, paths.counts, axis=0), axis=1)
    greatest = np.maximum.reduceat(radius, paths.starts)
    even = np.minimum.reduceat(radius, paths.starts) > 0.98 * greatest
    following = np.arange(1, len(paths.points) + 1)
    following[paths.starts + paths.counts - 1] = paths.starts
    edges = np.linalg.norm(paths.points[following] - paths.points, axis=1)
    return np.asarray(even & (paths.counts >= 12) & (np.maximum.reduceat(edges, paths.starts) < greatest))
