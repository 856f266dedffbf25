"""The symmetries that copper may share with its lattice. Each is a pair of signs, by which it multiplies x and y."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ra_layout.element.parts import Part
from ra_layout.element.parts.contour import joined_edges
from ra_layout.units import Complexes

Flip: TypeAlias = tuple[int, int]

MIRROR_X: Flip = (-1, 1)
MIRROR_Y: Flip = (1, -1)
HALF_TURN: Flip = (-1, -1)
FLIPS = (MIRROR_X, MIRROR_Y, HALF_TURN)
_SAME_MM = 1e-9


def flipped(points: Complexes, flip: Flip) -> Complexes:
    """Of points or vectors x + jy."""
    return np.asarray(flip[0] * points.real + 1j * flip[1] * points.imag)


def symmetries_of(parts: Sequence[Part]) -> tuple[Flip, ...]:
    """The flips that carry each of these parts onto itself, or onto a like one on its sheet."""
    marks = [_marks(part) for part in parts]

    def has_twin(part: Part, image: Complexes) -> bool:
        return any(
            (other.sheet, other.is_cut, own.size) == (part.sheet, part.is_cut, image.size)
            and np.abs(image[:, None] - own).min(axis=1).max() < _SAME_MM
            for other, own in zip(parts, marks, strict=True)
        )

    def holds(flip: Flip) -> bool:
        return all(has_twin(part, flipped(own, flip)) for part, own in zip(parts, marks, strict=True))

    return tuple(filter(holds, FLIPS))


def _marks(part: Part) -> Complexes:
    """The corners and the middles of the edges, which fix a shape."""
    edges = joined_edges(part.contours)
    return np.concatenate([edges.starts, edges.at(np.array(0.5))])
