"""The values that may be drawn: within their ranges, and on the manufacturing grid."""

import numpy as np

from ra_layout.design import Design
from ra_layout.element.variables import SIZE, Variable, Variables, highs, lows
from ra_layout.errors import InputError
from ra_layout.layout.model import Site
from ra_layout.layout.roughness import periods
from ra_layout.units import Floats

_GRID_DEG = 0.1
"""Rounding to it moves the phase of a circularly polarised wave by no more than this."""


def grid_steps(design: Design, variables: Variables) -> Floats:
    """[variable], in mm or degrees."""
    return np.array([_GRID_DEG if variable.is_angle else design.fabrication.grid_mm for variable in variables])


def grid_ends(design: Design, variables: Variables) -> tuple[Floats, Floats]:
    """The first and last multiples of the grid within each range. Refuses a grid that leaves no choice."""
    steps = grid_steps(design, variables)
    first = np.ceil(lows(variables) / steps - 1e-9)
    last = np.floor(highs(variables) / steps + 1e-9)
    if (too_narrow := np.flatnonzero(first >= last)).size:
        raise InputError(_no_choice(design, variables[too_narrow[0]]))
    return first, last


def on_grid(site: Site, values: Floats) -> Floats:
    """The nearest values [.., variable] on the grid that are within the ranges."""
    steps = grid_steps(site.design, site.variables)
    multiples = np.clip(np.round(values / steps), *grid_ends(site.design, site.variables))
    return np.asarray((multiples * steps).round(9).clip(lows(site.variables), highs(site.variables)))


def wraps(site: Site) -> tuple[float | None, ...]:
    """The period of each variable whose range holds a whole one. Such a variable has no ends."""
    pairs = zip(site.variables, periods(site), strict=True)
    return tuple(period if period and period <= variable.span else None for variable, period in pairs)


def within_ranges(site: Site, values: Floats) -> Floats:
    """Of values [cell, variable]. One that has left its range comes round again if it wraps, and else stops there."""
    inside = values.clip(lows(site.variables), highs(site.variables))
    for index, (variable, period) in enumerate(zip(site.variables, wraps(site), strict=True)):
        if period:
            has_left = inside[:, index] != values[:, index]
            inside[has_left, index] = variable.low + (values[has_left, index] - variable.low) % period
    return np.asarray(inside)


def _no_choice(design: Design, variable: Variable) -> str:
    extent = f"from {variable.low:g} to {variable.high:g} {variable.unit}"
    if variable.is_angle:
        return (
            f"{design.element.range_key(variable.name)}: angles are drawn in steps of {_GRID_DEG:g} deg, which leaves "
            f"no choice {extent}. Widen the range, or fix the angle."
        )
    what = "size" if variable.name == SIZE else variable.name
    return (
        f"fabrication.grid_mm: {design.fabrication.grid_mm:g} mm leaves no choice of {what} {extent}. "
        "Make the grid finer."
    )
