"""Why an element's copper cannot be drawn for some values, or cannot be used over some ranges."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np
import shapely

from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import gap_mm, reach_mm
from ra_layout.element.parts.joining import Island
from ra_layout.element.variables import TURN, Values, Variables, angle_step_deg, describe, grid_of, probes, typical
from ra_layout.units import Floats

TOUCH_MM = 1e-3
"""Copper closer than this is one piece of metal in every file format."""
_MOST_HALVINGS = 8
"""Of one range. The sides of a box of several share as many steps between them."""
_MOST_PROBES = 150
_SAMPLES_OF_A_RANGE = {1: 33, 2: 13, 3: 7, 4: 5}
"""By the number of variables: where the copper is set against a neighbour's, if their boxes overlap."""
_TURN_STEP_DEG = 1.0


def fault(cell: UnitCell, values: Values) -> str | None:
    """Why these values cannot be drawn in an array of such cells, if so."""
    poses = np.atleast_2d(np.asarray(values, float))
    return _undrawable(cell, poses[0]) or _meeting_neighbours(cell, poses)[1] or _touching(cell, poses[0])


@lru_cache(maxsize=32)
def range_fault(cell: UnitCell, variables: Variables) -> str | None:
    """Why these ranges cannot be used, if so. Any values within them may stand beside any others."""
    unturned = tuple(replace(one, high=one.low) if one.name == TURN else one for one in variables)
    for values in (*probes(unturned, angle_step_deg(unturned, 15.0, _MOST_PROBES)), typical(unturned)):
        if found := fault(cell, values):
            return f"at {describe(cell.names, values)} {found}"
    sides = list(_sides(unturned))
    halvings = max(_MOST_HALVINGS - len(sides).bit_length() + 1, 2)
    for start, end in sides:
        if found := _change_between(cell, start, end, halvings, is_first_look=True):
            return found
    if (2 * np.abs(cell.hull_mm(variables)) < cell.lattice.pitches_mm - TOUCH_MM).all():
        return None
    values, found = _meeting_neighbours(cell, _samples(variables))
    return found and f"at {describe(cell.names, values)} {found}"


def _name(cell: UnitCell, island: Island) -> str:
    return " with ".join(map(cell.element.part_name, island.members[:2])) + ", and more," * (len(island.members) > 2)


def _undrawable(cell: UnitCell, values: Floats) -> str | None:
    listed = cell.element.listed_parts(values)
    islands = cell.unturned_islands(values)
    name = cell.element.part_name
    broken = [name(index) for index, part in enumerate(listed) if cell.element.joins_parts and not part.drawable]
    broken += [_name(cell, island) for island in islands if not island.part.drawable]
    if broken:
        return f"the copper overlaps itself ({broken[0]} has no width, no hole or no arms left, or crosses itself)"
    for index, part in enumerate(listed):
        earlier = [other for other in listed[:index] if other.sheet == part.sheet and not other.is_cut]
        if part.is_cut and all(gap_mm(part, other) > 0 for other in earlier):
            return f"{name(index)} is a cut, but meets no copper that is listed before it on its sheet"
        if not any(index in island.members for island in islands):
            return f"{name(index)} is cut away altogether"
    return None


def _touching(cell: UnitCell, values: Floats) -> str | None:
    islands = cell.unturned_islands(values)
    for first, second in _sheet_mates(islands):
        if gap_mm(islands[first].part, islands[second].part) < TOUCH_MM:
            return f"the copper overlaps itself ({_name(cell, islands[first])} touches {_name(cell, islands[second])})"
    for island in islands:
        if island.part.slot_mm < TOUCH_MM:
            return f"the copper overlaps itself ({_name(cell, island)} touches itself)"
        if island.edges and island.part.width_mm < TOUCH_MM:
            return f"the copper has a neck of no width ({_name(cell, island)} meet at a point)"
    return None


def _sheet_mates(islands: tuple[Island, ...]) -> list[tuple[int, int]]:
    pairs = combinations(enumerate(islands), 2)
    return [(i, j) for (i, first), (j, second) in pairs if first.part.sheet == second.part.sheet]


def _sides(variables: Variables) -> Iterator[tuple[Floats, Floats]]:
    """Pairs of neighbouring probes, which differ in one variable."""
    corners = probes(variables, step_deg=90.0)
    for axis in range(len(variables)):
        lines = np.unique(np.delete(corners, axis, axis=1), axis=0)
        steps = np.unique(corners[:, axis])
        for others in lines:
            along = [np.insert(others, axis, step) for step in steps]
            yield from pairwise(along)


def _change_between(
    cell: UnitCell, start: Floats, end: Floats, halvings: int, is_first_look: bool = False
) -> str | None:
    """Whether the copper keeps its topology on the way, and its islands stay apart.

    Two islands cannot have met if their gaps at the two ends add up to more than they have moved. Otherwise the way
    is halved.
    """
    before, after = (cell.unturned_islands(values) for values in (start, end))
    between = f"between {describe(cell.names, start)} and {describe(cell.names, end)}"
    changed = {island.topology: island for island in (*before, *after)}
    for topology in {island.topology for island in before} & {island.topology for island in after}:
        del changed[topology]
    if changed or len(before) != len(after):
        island = max(changed.values() or before, key=lambda island: len(island.members))
        return (
            f"{between} the copper changes its topology: {_name(cell, island)} meet in another way at the two, or at "
            "one only"
        )
    moves_mm = [_moved_mm(one, other) for one, other in zip(before, after, strict=True)]
    may_have_met = False
    for i, j in _sheet_mates(before):
        if _nesting(before[i], before[j]) != _nesting(after[i], after[j]):
            return f"{between} {_name(cell, before[i])} passes through {_name(cell, before[j])}"
        gaps_mm = gap_mm(before[i].part, before[j].part) + gap_mm(after[i].part, after[j].part)
        may_have_met |= gaps_mm <= moves_mm[i] + moves_mm[j]
    if not (cell.element.joins_parts and halvings and (may_have_met or is_first_look)):
        return None
    middle = (start + end) / 2
    if found := _undrawable(cell, middle) or _touching(cell, middle):
        return f"at {describe(cell.names, middle)} {found}"
    return _change_between(cell, start, middle, halvings - 1) or _change_between(cell, middle, end, halvings - 1)


def _moved_mm(before: Island, after: Island) -> float:
    contours = zip(before.part.contours, after.part.contours, strict=True)
    return max(float(np.hypot(*(one.corners_mm - other.corners_mm).T).max()) for one, other in contours)


def _nesting(first: Island, second: Island) -> tuple[bool, bool]:
    """Whether each lies within the other's outline."""
    outlines = [island.part.loops[0] for island in (first, second)]
    return (
        bool(shapely.contains_xy(shapely.Polygon(outlines[1]), *outlines[0][0])),
        bool(shapely.contains_xy(shapely.Polygon(outlines[0]), *outlines[1][0])),
    )


def _samples(variables: Variables) -> Floats:
    """[pose, variable], with the largest first. The whole turn takes fine steps, at the ends of the other ranges."""
    count = _SAMPLES_OF_A_RANGE[len(variables)]
    even = grid_of([np.linspace(variable.high, variable.low, count) for variable in variables])
    turning = [probes((one,), _TURN_STEP_DEG if one.name == TURN else 30.0)[::-1, 0] for one in variables]
    return np.vstack([grid_of(turning), even])


def _meeting_neighbours(cell: UnitCell, poses: Floats) -> tuple[Floats, str | None]:
    """The first of these poses [pose, variable] whose copper can touch that of a neighbour in any of them, and how."""
    lattice = cell.lattice
    parts = [(values, index, part) for values in poses for index, part in enumerate(cell.parts(values))]
    reaches_mm = np.array([reach_mm(part) for _, _, part in parts])
    if (2 * reaches_mm < lattice.pitches_mm - TOUCH_MM).all():
        return poses[0], None
    outlines = np.array([shapely.Polygon(part.loops[0]) for _, _, part in parts], object)
    sheets = np.array([part.sheet for _, _, part in parts])
    touched = np.full(len(parts), -1)
    shifts_mm = lattice.shifts_within(2 * np.minimum(reaches_mm.max(axis=0), lattice.pitches_mm)) * lattice.steps_mm
    shifts_mm = np.vstack([shifts_mm, lattice.vectors_mm])
    shifts_mm = shifts_mm[np.argsort(-np.hypot(*shifts_mm.T), kind="stable")]
    for sheet in cell.sheets:
        own = np.flatnonzero(sheets == sheet)
        anywhere = shapely.union_all(outlines[own])
        for number, (x_mm, y_mm) in enumerate(shifts_mm):
            neighbour = shapely.affinity.translate(anywhere, x_mm, y_mm)
            shapely.prepare(neighbour)
            touched[own[shapely.dwithin(neighbour, outlines[own], TOUCH_MM)]] = number
    is_too_far = (reaches_mm > lattice.pitches_mm).any(axis=1)
    if not (at_fault := np.flatnonzero((touched >= 0) | is_too_far)).size:
        return poses[0], None
    worst = at_fault[reaches_mm[at_fault].max(axis=1).round(6).argmax()]
    values, index, part = parts[worst]
    name = _name(cell, cell.unturned_islands(values)[index])
    across_mm = np.ptp(part.loops[0], axis=0).max()
    if lattice.is_square and across_mm > lattice.x_mm - TOUCH_MM and np.isclose(across_mm, 2 * reaches_mm[worst].max()):
        how = f"{name} is {across_mm:.3f} mm across, and the pitch {lattice.describe()}"
    elif touched[worst] >= 0:
        x_mm, y_mm = shifts_mm[touched[worst]]
        how = f"{name} can touch the copper of the cell at ({x_mm:g}, {y_mm:.5g}) mm from it"
    else:
        return values, f"{name} reaches more than a pitch from its cell's centre, which is the limit"
    return values, f"the copper overlaps its neighbour ({how})"
