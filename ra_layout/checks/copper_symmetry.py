"""What the copper's shape alone says of how it reflects, where no curve can be asked.

Moving all the copper within its cell changes no reflection, so its symmetries are taken about its own middle.
"""

from functools import lru_cache

import numpy as np
import shapely

from ra_layout.element.cell import UnitCell
from ra_layout.element.parts.contour import CHORD_MM
from ra_layout.element.symmetry import MIRROR_X, MIRROR_Y
from ra_layout.element.variables import SIZE, typical
from ra_layout.units import Floats

_SAME_MM = 4 * CHORD_MM
"""Outlines this close are the same. Their arcs are chords, which a turn does not carry onto each other."""
_FOLDS = (3, 4, 5, 7, 11, 13)


def is_simplest(cell: UnitCell) -> bool:
    """Whether one size tunes copper with both mirrors, on a square lattice. One phase curve then describes it."""
    return cell.names == (SIZE,) and cell.is_mirrored and cell.lattice.is_square


@lru_cache(maxsize=4)
def is_alike_all_round(cell: UnitCell) -> bool:
    """Whether a third of a turn or less carries the copper onto itself. Head-on, it then favours no direction."""
    outlines = _centred_outlines(cell)
    return any(_are_same(outlines, _turned(outlines, 360 / folds)) for folds in _FOLDS)


@lru_cache(maxsize=4)
def can_mix_x_and_y(cell: UnitCell) -> bool:
    """Whether a wave along x may come back partly along y, even head-on. Either mirror forbids that."""
    if cell.is_mirrored or is_alike_all_round(cell):
        return False
    outlines = _centred_outlines(cell)
    return not any(_are_same(outlines, _mapped(outlines, np.diag(mirror))) for mirror in (MIRROR_X, MIRROR_Y))


def is_unchanged_by_turn(cell: UnitCell, turn_deg: float) -> bool:
    """About the cell's centre."""
    outlines = _outlines(cell, typical(cell.variables))
    return _are_same(outlines, _turned(outlines, turn_deg))


def is_unchanged_by(cell: UnitCell, name: str) -> bool:
    """Whether this variable leaves the copper as it is, as a turn does a round ring."""
    column = cell.names.index(name)
    variable = cell.variables[column]
    values = typical(cell.variables)
    outlines = _outlines(cell, values)
    # Two uneven steps, since one might be a turn that the copper has as a symmetry.
    for share in (0.0, 0.137):
        values[column] = variable.low + share * variable.span
        if not _are_same(outlines, _outlines(cell, values)):
            return False
    return True


def _outlines(cell: UnitCell, values: Floats) -> np.ndarray:
    """The edges of each sheet's copper."""
    return np.array([cell.copper(values, sheet).boundary for sheet in cell.sheets], object)


def _centred_outlines(cell: UnitCell) -> np.ndarray:
    outlines = _outlines(cell, typical(cell.variables))
    middle_mm = shapely.get_coordinates(shapely.geometrycollections(outlines).centroid)
    return np.asarray(shapely.transform(outlines, lambda points_mm: points_mm - middle_mm))


def _turned(outlines: np.ndarray, turn_deg: float) -> np.ndarray:
    turn = np.radians(turn_deg)
    return _mapped(outlines, np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]))


def _mapped(outlines: np.ndarray, matrix: Floats) -> np.ndarray:
    return np.asarray(shapely.transform(outlines, lambda points_mm: points_mm @ matrix.T))


def _are_same(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.max(shapely.hausdorff_distance(first, second)) < _SAME_MM)
