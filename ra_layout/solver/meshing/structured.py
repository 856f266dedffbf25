"""Structured meshes of the figures that have them: those with four sides, and those whose corners are all square.

Each function takes the figure at several values, of which the first is typical. It gives None if it does not apply.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ra_layout.element.parts import Figure, polygon
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.meshing.cutting import (
    Plan,
    between_edges,
    bilinear,
    cut_blocks,
    never_folds,
    nodes_along,
    quads_between,
)
from ra_layout.units import Bools, Complexes, Floats, Ints

_SAME_MM = 1e-7
_FLATTEST_SINE = 0.4
"""Of a four-sided figure's corners. A flatter or a sharper one would leave slivers."""


def four_sided_plan(figures: Sequence[Figure], step_mm: float, accuracy: Accuracy) -> Plan | None:
    """One block, by transfinite interpolation of its sides (Coons). On an arc that is the polar mesh."""
    if figures[0].edges.starts.size != 4 or min(map(_least_corner_sine, figures)) < _FLATTEST_SINE:
        return None
    lengths_mm = np.max([figure.edges.lengths_mm for figure in figures], axis=0)
    turns = np.max([np.abs(figure.edges.sweeps_rad) for figure in figures], axis=0) / (2 * np.pi)
    # An arc is cut as finely as a ring, however small it is.
    lengths_mm = np.maximum(lengths_mm, step_mm * accuracy.round_ring * turns)
    u, v = (between_edges(lengths_mm[side::2].max(), step_mm, accuracy) for side in (0, 1))

    def plan(figure: Figure) -> Complexes:
        bottom, right, top, left = (
            nodes_along(figure.edges.take(np.array([side])), cuts) for side, cuts in enumerate((u, v, u, v))
        )
        across = bottom[:, None] * (1 - v) + top[::-1, None] * v
        along = left[::-1] * (1 - u[:, None]) + right * u[:, None]
        a, b, c, d = figure.edges.starts[:, None]
        return quads_between(across + along - bilinear(a, b, c, d, u[:, None], v))

    return plan if never_folds(plan, figures) else None


def _least_corner_sine(figure: Figure) -> float:
    edges = figure.edges
    arriving = np.roll(edges.normals(edges.ends), 1)
    return float((arriving.conj() * edges.normals(edges.starts)).imag.min())


def square_cornered_plan(figures: Sequence[Figure], step_mm: float, accuracy: Accuracy) -> Plan | None:
    """Rectangles, between lines that carry each edge on through the copper. Each is graded towards all its sides."""
    if not all(map(_is_square_cornered, figures)):
        return None
    blocks = _rectangles(figures[0])

    def sides_mm(figure: Figure) -> Floats:
        """[block, left, right, bottom or top] in the figure's own frame."""
        corners = figure.edges.starts / _direction(figure)
        return np.hstack([corners.real[blocks[:, :2]], corners.imag[blocks[:, 2:]]])

    sizes_mm = np.array([np.diff(sides_mm(figure))[:, ::2] for figure in figures])
    areas_mm2 = sizes_mm.prod(axis=2).sum(axis=1)
    if sizes_mm.min() < _SAME_MM or not np.allclose(areas_mm2, [figure.area_mm2 for figure in figures]):
        return None  # two edges change places within the ranges
    cuts = [[between_edges(size_mm, step_mm, accuracy) for size_mm in block] for block in sizes_mm.max(axis=0).round(9)]

    def plan(figure: Figure) -> Complexes:
        left, right, bottom, top = sides_mm(figure).T
        corners = np.column_stack([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])
        quads = [cut_blocks(block[None], u, v) for block, (u, v) in zip(corners, cuts, strict=True)]
        return np.concatenate(quads) * _direction(figure)

    return plan


def _direction(figure: Figure) -> complex:
    """Of its first edge, which is the x of its own frame."""
    chord = complex(figure.edges.ends[0] - figure.edges.starts[0])
    return chord / abs(chord)


def _is_square_cornered(figure: Figure) -> bool:
    chords = (figure.edges.ends - figure.edges.starts) / _direction(figure)
    return not figure.has_arcs and bool(np.minimum(np.abs(chords.real), np.abs(chords.imag)).max() < _SAME_MM)


def _rectangles(figure: Figure) -> Ints:
    """[block, left, right, bottom or top]: for each side of each block, a corner of the figure on that line."""
    direction = _direction(figure)
    corners = figure.edges.starts / direction
    x_mm, column_of = _lines(corners.real)
    y_mm, row_of = _lines(corners.imag)
    middles = ((x_mm[:-1] + x_mm[1:])[:, None] + 1j * (y_mm[:-1] + y_mm[1:])) / 2 * direction
    is_copper = shapely.contains_xy(polygon(figure), middles.real, middles.imag)
    upright = _carried_on(is_copper, column_of, row_of)
    level = _carried_on(is_copper.T, row_of, column_of).T
    blocks = []
    for column, row in np.argwhere(is_copper & (upright[:-1] >= 0) & (level[:, :-1] >= 0)):
        right = upright[column + 1 :, row]
        top = level[column, row + 1 :]
        blocks.append([upright[column, row], right[right >= 0][0], level[column, row], top[top >= 0][0]])
    return np.array(blocks)


def _lines(coordinates_mm: Floats) -> tuple[Floats, Ints]:
    """The distinct coordinates, and which of them each corner has."""
    rising_mm = np.sort(coordinates_mm)
    lines_mm = rising_mm[np.diff(rising_mm, prepend=-np.inf) > _SAME_MM]
    return lines_mm, np.abs(coordinates_mm[:, None] - lines_mm).argmin(axis=1)


def _carried_on(is_copper: Bools, line_of: Ints, place_of: Ints) -> Ints:
    """[line, interval along it]: the corner from which the line reaches there without leaving the copper, or -1."""
    padded = np.pad(is_copper, ((1, 1), (0, 0)))
    touches_copper = padded[:-1] | padded[1:]
    owners = np.full(touches_copper.shape, -1)
    for corner, (line, place) in enumerate(zip(line_of, place_of, strict=True)):
        ahead = np.logical_and.accumulate(touches_copper[line, place:])
        behind = np.logical_and.accumulate(touches_copper[line, :place][::-1])[::-1]
        owners[line, np.concatenate([behind, ahead])] = corner
    return owners
