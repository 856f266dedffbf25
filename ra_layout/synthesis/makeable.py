"""Which values keep the trace and gap rules.

Dimensions are linear in the lengths, so a cell's own rules hold throughout some ranges if they hold at their corners.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ra_layout.design import Design
from ra_layout.design.fabrication import RULE_SLACK_MM
from ra_layout.element.cell import UnitCell
from ra_layout.element.variables import SIZE, TURN, Variable, Variables, distinct_values, grid_of, probes, spanning
from ra_layout.findings import Finding
from ra_layout.layout.model import Site
from ra_layout.synthesis.grid import grid_steps, on_grid
from ra_layout.units import Floats, Ints

_PROBES = {1: 141, 2: 13, 3: 6, 4: 4}
"""Of each range, by the number of variables: where values that keep the rules are looked for."""
_SWEPT_SAMPLES = {1: 9, 2: 5, 3: 3, 4: 3}
_GROWTH_STEPS = 64


def keeps_rules(site: Site, values: Floats) -> bool:
    """As the rule check will see it: a large cell between small ones may be fine, where two together are not."""
    design = site.design
    used = spanning(site.variable_names, values)
    if not _keep_own_rules(design, _corners(used), RULE_SLACK_MM):
        distinct, _ = distinct_values(values)
        outermost_first = np.argsort(-np.abs(distinct - distinct.mean(axis=0)).sum(axis=1))
        if not _keep_own_rules(design, distinct[outermost_first], RULE_SLACK_MM):
            return False
    least_mm = design.fabrication.min_gap_mm - RULE_SLACK_MM
    return all(_neighbours_clear(site, values, used, sheet, least_mm) for sheet in design.cell.sheets)


def within_rules(site: Site) -> tuple[Site, tuple[Finding, ...]]:
    """The site with ranges in which all values keep the rules. If none does, as it is: the rule check will say so."""
    if _is_makeable(site.design, site.variables):
        return site, ()
    narrowed = _widest_makeable(site)
    if narrowed is None or not all(variable.span for variable in narrowed):
        return site, ()
    changes = [_change(old, new) for old, new in zip(site.variables, narrowed, strict=True) if old != new]
    verb = "break" if len(narrowed) == 1 else "may break"
    message = f"Only {'; and '.join(changes)}: the others {verb} fabrication.min_trace_mm or min_gap_mm."
    return replace(site, variables=narrowed), (Finding("note", "sizes-narrowed", message),)


def _change(old: Variable, new: Variable) -> str:
    what = "sizes" if new.name == SIZE else f"values of {new.name}"
    return f"{what} from {new.low:g} to {new.high:g} {new.unit} are used, of {old.low:g} to {old.high:g}"


def _widest_makeable(site: Site) -> Variables | None:
    """From values that keep the rules, all the ranges grow together, and then each end as far as it can."""
    axes = _grid_axes(site)

    def ranges(ends: Ints) -> Variables:
        """`ends` is [variable, low or high], as indices into the axes."""
        names = site.variable_names
        return tuple(Variable(names[index], *axis[ends[index]].tolist()) for index, axis in enumerate(axes))

    def is_good(ends: Ints) -> bool:
        return _is_makeable(site.design, ranges(ends))

    whole = np.array([(0, axis.size - 1) for axis in axes])
    seeds = grid_of([np.arange(0.0, axis.size, 1 + axis.size // _PROBES[len(axes)]) for axis in axes]).astype(int)
    middle_first = np.argsort(np.abs(seeds / whole[:, 1] - 0.5).sum(axis=1), kind="stable")
    ends = next(filter(is_good, np.repeat(seeds[middle_first, :, None], 2, axis=2)), None)
    if ends is None:
        return None
    ends = _grown(ends, whole, _GROWTH_STEPS, is_good)
    for end in np.ndindex(whole.shape):
        farthest = ends.copy()
        farthest[end] = whole[end]
        ends = _grown(ends, farthest, int(abs(whole[end] - ends[end])), is_good)
    return ranges(ends)


def _grid_axes(site: Site) -> list[Floats]:
    """Every value of each variable that can be drawn."""
    axes = []
    for variable, step in zip(site.variables, grid_steps(site.design, site.variables), strict=True):
        alone = replace(site, variables=(variable,))
        axes.append(np.unique(on_grid(alone, np.arange(variable.low, variable.high + step, step))))
    return axes


def _grown(start: Ints, goal: Ints, steps: int, is_good: Callable[[Ints], bool]) -> Ints:
    """The last ends that are good, in so many steps from `start` to `goal`."""

    def after(step: int) -> Ints:
        return np.asarray(start + np.rint((goal - start) * step / max(steps, 1)).astype(int))

    if not steps or is_good(goal):
        return goal
    return after(bisect_left(range(1, steps), True, key=lambda step: not is_good(after(step))))


def _is_makeable(design: Design, variables: Variables) -> bool:
    """Whether any values within these ranges may stand beside any others."""
    cell = design.cell
    least_mm = design.fabrication.min_gap_mm - 1e-9

    def is_clear(sheet: int) -> bool:
        if not _near_shifts(cell, shapely.Polygon(cell.hull_mm(variables, sheet)), least_mm).size:
            return True
        # Copper that does not turn may reach into the hollows of its neighbour's outline.
        if _meets_at_its_extremes(cell) or any(variable.is_angle and variable.span for variable in variables):
            return False
        axes = [np.unique(np.linspace(one.low, one.high, _SWEPT_SAMPLES[len(variables)])) for one in variables]
        swept = shapely.union_all([_outline(cell, sheet, values) for values in grid_of(axes)])
        return not _near_shifts(cell, swept, least_mm).size

    return _keep_own_rules(design, _corners(variables), 1e-9) and all(map(is_clear, cell.sheets))


def _corners(variables: Variables) -> Floats:
    """Where a cell's own traces and gaps are narrowest. A turn of the whole changes neither."""
    return probes(tuple(replace(one, high=one.low) if one.name == TURN else one for one in variables))


def _keep_own_rules(design: Design, points: Floats, slack_mm: float) -> bool:
    """Whether each of the points [n, variable] keeps the rules within its own cell."""
    rules = design.fabrication
    return all(
        min(trace_mm - rules.min_trace_mm, gap_mm - rules.min_gap_mm) >= -slack_mm
        for trace_mm, gap_mm in map(design.cell.narrowest_within_mm, points)
    )


def _meets_at_its_extremes(cell: UnitCell) -> bool:
    """Whether neighbours face each other squarely, so that the boxes round their copper tell the gap."""
    return cell.is_mirrored and not cell.lattice.is_triangular


def _outline(cell: UnitCell, sheet: int, values: Floats) -> shapely.Geometry:
    return shapely.union_all([shapely.Polygon(part.loops[0]) for part in cell.parts(values, sheet)])


def _near_shifts(cell: UnitCell, copper: shapely.Geometry, least_mm: float) -> Ints:
    """[shift, column or row]: to the cells in which the same copper comes too near, one of each opposite pair."""
    lattice = cell.lattice
    shifts = lattice.shifts_within(np.ptp(np.reshape(copper.bounds, (2, 2)), axis=0) + least_mm)
    shifts = shifts[len(shifts) // 2 :]
    gaps_mm = [copper.distance(shapely.affinity.translate(copper, x, y)) for x, y in shifts * lattice.steps_mm]
    return shifts[np.less(gaps_mm, least_mm)]


def _neighbours_clear(site: Site, values: Floats, used: Variables, sheet: int, least_mm: float) -> bool:
    """Whether the copper of the cells as they stand keeps this gap, on one sheet."""
    cell = site.design.cell
    shifts = _near_shifts(cell, shapely.Polygon(cell.hull_mm(used, sheet)), least_mm)
    if not shifts.size:
        return True
    distinct, stamp = distinct_values(values)
    outlines = np.array(list(map(partial(_outline, cell, sheet), distinct)), object)
    if _meets_at_its_extremes(cell):
        outlines = shapely.envelope(outlines)
    for shift in shifts:
        own, other = np.unique(stamp[cell.lattice.pairs(site.x_mm, site.y_mm, shift)], axis=1)
        moved = shapely.transform(outlines, partial(np.add, shift * cell.lattice.steps_mm))
        if (shapely.distance(outlines[own], moved[other]) < least_mm).any():
            return False
    return True
