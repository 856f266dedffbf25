"""Jumps in the values between neighbours, which break the periodic assumption behind the curve."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import polygon
from ra_layout.element.variables import TURN, Variables, highs, lows, typical
from ra_layout.layout.model import Layout, Site
from ra_layout.units import Floats, Ints

_PERIODS_DEG = (60.0, 90.0, 120.0, 180.0, 360.0)
_SAME_AREA = 1e-3
"""Of a part's area: two copies of a round part differ by their chords."""


@dataclass(frozen=True)
class Roughness:
    """A pair's step is the largest among its lengths, or among its angles."""

    rms_step_mm: float
    max_step_mm: float
    jump_fraction: float
    """Of neighbouring pairs, those that differ by over a quarter of some variable's range."""
    rms_step_deg: float | None = None
    max_step_deg: float | None = None
    """These two are None where no angle varies."""


def neighbours(site: Site) -> Ints:
    """[2, pair]: cells that share a side."""
    lattice = site.design.lattice
    return np.hstack([lattice.pairs(site.x_mm, site.y_mm, shift) for shift in lattice.side_shifts])


def roughness(layout: Layout) -> Roughness:
    first, second = layout.values[neighbours(layout)]
    steps = np.abs(first - second)
    for index, period in enumerate(periods(layout)):
        if period:
            steps[:, index] = np.abs((steps[:, index] + period / 2) % period - period / 2)
    if not steps.size:
        steps = np.zeros((1, len(layout.variables)))
    is_jump = (steps > (highs(layout.variables) - lows(layout.variables)) / 4).any(axis=1)
    is_angle = np.array([variable.is_angle for variable in layout.variables])
    steps_mm = steps[:, ~is_angle].max(axis=1, initial=0.0)
    steps_deg = steps[:, is_angle].max(axis=1, initial=0.0)
    return Roughness(
        rms_step_mm=float(np.sqrt(np.mean(steps_mm**2))),
        max_step_mm=float(steps_mm.max()),
        jump_fraction=float(is_jump.mean()),
        rms_step_deg=float(np.sqrt(np.mean(steps_deg**2))) if is_angle.any() else None,
        max_step_deg=float(steps_deg.max()) if is_angle.any() else None,
    )


def periods(site: Site) -> tuple[float | None, ...]:
    """For each variable, the least change that gives the same copper again, as 180 degrees does for a rectangle."""
    return periods_of(site.design.cell, site.variables)


@lru_cache(maxsize=8)
def periods_of(cell: UnitCell, variables: Variables) -> tuple[float | None, ...]:
    def period(index: int) -> float | None:
        variable = variables[index]
        start = typical(variables)
        start[index] = variable.low
        # Only the whole element's turn can be drawn beyond its range.
        trials = (trial for trial in _PERIODS_DEG if variable.name == TURN or trial <= variable.span)
        along = np.eye(len(variables))[index]
        return next((trial for trial in trials if _are_alike(cell, start, start + trial * along)), None)

    return tuple(period(index) if variable.is_angle else None for index, variable in enumerate(variables))


def _are_alike(cell: UnitCell, first: Floats, second: Floats) -> bool:
    """Whether every part that the first values draw has its twin among those of the second."""
    others = cell.parts(second)
    return all(
        any(
            shapely.symmetric_difference(polygon(part), polygon(other)).area < _SAME_AREA * part.area_mm2
            for other in others
            if other.sheet == part.sheet
        )
        for part in cell.parts(first)
    )
