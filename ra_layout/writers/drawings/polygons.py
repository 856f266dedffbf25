"""The copper as runs of cells that differ only in their numbers, so that a writer fills one form for them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Self

import numpy as np

from ra_layout.element.parts import Contour, Part
from ra_layout.element.parts.contour import Edges, as_complex, as_pairs
from ra_layout.layout.model import Layout
from ra_layout.units import Floats, Ints

_RUN_CORNERS = 20_000
"""So few that a run's text stays in the processor's cache."""
_LONGEST_ARC_RAD = np.pi / 2
"""The ends of a longer arc fix its circle less well, and they are rounded."""

Bends = tuple[int, ...]
"""For each edge of a contour: 1 if it is an anticlockwise arc, -1 if a clockwise one, and 0 if it is straight."""


@dataclass(frozen=True, eq=False)
class CellRun:
    """Cells whose contours have the same bends."""

    bends: tuple[Bends, ...]
    """[contour]."""
    corners_nm: Ints
    """[cell, corner, x or y], through all the contours."""
    sweeps_rad: Floats
    """[cell, arc], as in `Edges`."""
    to_centres_nm: Ints
    """[cell, arc, x or y]: from each arc's start."""

    @classmethod
    def of_loop(cls, corners_mm: Floats) -> Self:
        """One polygon, where it lies."""
        return cls(((0,) * len(corners_mm),), _in_nm(corners_mm)[None], np.empty((1, 0)), np.empty((1, 0, 2), np.intp))


@dataclass(frozen=True, eq=False)
class _Shape:
    """One cell's contours on one sheet, one after another, about its centre."""

    bends: tuple[Bends, ...]
    corners_mm: Floats
    sweeps_rad: Floats


def copper_runs(layout: Layout, sheet: int, hole_free: bool) -> Iterator[CellRun]:
    """In the order of the layout's stamps. The mark is last."""
    stamps = layout.stamps if layout.x_mm.size else ()
    shapes = [_shape(stamp.parts, sheet, hole_free) for stamp in stamps]
    for _, group in groupby(range(len(stamps)), lambda number: shapes[number].bends):
        alike = list(group)
        yield from _runs([shapes[number] for number in alike], [stamps[number].centres_mm for number in alike])
    if layout.board.mark_mm is not None:
        yield CellRun.of_loop(layout.board.mark_mm)


def _runs(shapes: Sequence[_Shape], centres_mm: Sequence[Floats]) -> Iterator[CellRun]:
    """Of shapes that have the same bends, each at its own centres [cell, x or y]."""
    bends = shapes[0].bends
    corners_mm = np.array([shape.corners_mm for shape in shapes])
    corners_nm = _in_nm(corners_mm)

    # The arcs, as [shape, arc].
    counts = np.array([len(contour) for contour in bends])
    following = np.arange(1, counts.sum() + 1)
    following[np.cumsum(counts) - 1] -= counts
    arcs = np.flatnonzero(np.concatenate(bends))
    sweeps_rad = np.array([shape.sweeps_rad for shape in shapes])[:, arcs]
    edges = Edges(as_complex(corners_mm[:, arcs]), as_complex(corners_mm[:, following[arcs]]), sweeps_rad)
    to_centres_nm = _in_nm(as_pairs(edges.centres)) - corners_nm[:, arcs]

    shape_of_cell = np.repeat(np.arange(len(shapes)), [len(centres) for centres in centres_mm])
    centres_nm = _in_nm(np.concatenate(centres_mm))
    length = _RUN_CORNERS // following.size + 1
    for start in range(0, shape_of_cell.size, length):
        own = shape_of_cell[start : start + length]
        placed_nm = corners_nm[own] + np.tile(centres_nm[start : start + length, None], (following.size, 1))
        yield CellRun(bends, placed_nm, sweeps_rad[own], to_centres_nm[own])


@lru_cache(maxsize=4096)  # every file and every tile has the same few hundred
def _shape(parts: tuple[Part, ...], sheet: int, hole_free: bool) -> _Shape:
    contours = [contour for part in parts if part.sheet == sheet for contour in _contours_of(part, hole_free)]
    return _Shape(
        tuple(tuple(np.sign(contour.sweeps_rad).astype(int).tolist()) for contour in contours),
        np.concatenate([contour.corners_mm for contour in contours]),
        np.concatenate([contour.sweeps_rad for contour in contours]),
    )


def _contours_of(part: Part, hole_free: bool) -> list[Contour]:
    contours = part.hole_free_contours if hole_free else part.contours
    return [
        contour.divided(_LONGEST_ARC_RAD) if np.abs(contour.sweeps_rad).max() > _LONGEST_ARC_RAD else contour
        for contour in contours
    ]


def _in_nm(lengths_mm: Floats) -> Ints:
    return np.rint(lengths_mm * 1e6).astype(np.intp)
