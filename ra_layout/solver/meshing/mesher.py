"""One mesh for every sheet of an element, stretched over the ranges of its variables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.faults import fault
from ra_layout.element.parts import Figure, Part, Patch, Star, reach_mm
from ra_layout.element.variables import TURN, Values, Variables, angle_step_deg, describe, highs, lows, probes, typical
from ra_layout.errors import InputError
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.mesh import Mesh, mesh_of
from ra_layout.solver.meshing.cutting import Plan
from ra_layout.solver.meshing.free_form import free_form_plan
from ra_layout.solver.meshing.regular import regular_quads
from ra_layout.solver.meshing.structured import four_sided_plan, square_cornered_plan

_PROBE_STEP_DEG = 30.0
_MOST_PROBES = 60
_MOST_QUADS = 2_000
"""With no symmetry. A solve then takes about 2 GB, and that grows as the square."""
_STEPS_ACROSS = 0.3
"""Across a figure's whole extent, for each of the steps round a ring."""


class TooManyQuads(InputError):
    """The figures' mesh is more than the solver's memory allows."""


class Mesher:
    """All values within the ranges get the same quads and rooftops, so one vector of weights is a current for each."""

    def __init__(self, cell: UnitCell, variables: Variables, accuracy: Accuracy, longest_mm: float) -> None:
        """Over a quad longer than `longest_mm`, the solver's quadrature would fail."""
        self._cell = cell
        self._topologies: list[tuple[object, ...]] = []
        shapes = tuple(replace(one, high=one.low) if one.name == TURN else one for one in variables)
        step_deg = angle_step_deg(shapes, _PROBE_STEP_DEG, _MOST_PROBES)
        largest = self._parts(highs(shapes))
        poses = [typical(shapes), *probes(shapes, step_deg)] if any(one.span for one in shapes) else [lows(shapes)]
        by_pose = [self._parts(values) for values in poses]
        regular_accuracy = _shared_between_sheets(accuracy, largest)
        self._plans: list[Plan] = []
        figure_quads = 0
        for index, model in enumerate(largest):
            mates = [part for part in largest if part.sheet == model.sheet and part is not model]
            if _is_regular(model, mates):
                self._plans.append(_regular_plan(model, mates, regular_accuracy, longest_mm))
                continue
            plan = _figure_plan([_as_figure(parts[index]) for parts in by_pose], accuracy, longest_mm)
            if plan is None:
                name = cell.element.part_name(cell.unturned_islands(poses[0])[index].members[0])
                raise InputError(
                    f"element.variables: between {describe(cell.names, lows(shapes))} and "
                    f"{describe(cell.names, highs(shapes))}, {name} changes its shape so much that no mesh follows it. "
                    "Narrow the ranges, or turn the whole element in place of a part."
                )
            self._plans.append(plan)
            figure_quads += len(plan(model))
        if figure_quads > (most := int(_MOST_QUADS * np.sqrt(1 + len(cell.symmetries)))):
            raise TooManyQuads(
                f"element: its copper takes {figure_quads:,} mesh cells, and the limit is {most:,}. Give it fewer "
                "corners, or lower solver.accuracy."
            )

    def meshes(self, values: Values) -> tuple[Mesh, ...]:
        """For each sheet, as the copper lies in the cell."""
        parts = self._parts(values)
        turn = np.exp(1j * np.radians(self._cell.turn_deg(values)))
        quads = [plan(part) * turn for plan, part in zip(self._plans, parts, strict=True)]
        return tuple(
            mesh_of(np.concatenate([own for own, part in zip(quads, parts, strict=True) if part.sheet == sheet]))
            for sheet in self._cell.sheets
        )

    def _parts(self, values: Values) -> list[Part]:
        """Ranges are checked at a few values only, so a fault that lies between those is met here."""
        cell = self._cell
        islands = cell.unturned_islands(values)
        topologies = [island.topology for island in islands]
        self._topologies = self._topologies or topologies
        if topologies != self._topologies or not all(island.part.drawable for island in islands):
            found = fault(cell, values) or "the copper changes its topology"
            raise InputError(f"element.variables: at {describe(cell.names, values)} {found}. Narrow the ranges.")
        return [island.part for island in islands]


def _shared_between_sheets(accuracy: Accuracy, parts: Sequence[Part]) -> Accuracy:
    """The work goes as the square of all the sheets' rooftops together, so sheets of like size each take fewer."""
    sheets = {part.sheet for part in parts}
    reaches_mm = np.array([max(reach_mm(part).max() for part in parts if part.sheet == sheet) for sheet in sheets])
    has_like_sheets = (reaches_mm > reaches_mm.max() / 4).sum() > 1
    return replace(accuracy, round_ring=2 * accuracy.round_ring // 3) if has_like_sheets else accuracy


def _is_regular(model: Part, mates: Sequence[Part]) -> bool:
    """A lone patch is cut finely both ways. Several on one sheet are mostly strips, and would cost too much so."""
    is_one_of_many = isinstance(model, Patch) and any(isinstance(mate, Patch) for mate in mates)
    return not (isinstance(model, Figure) or is_one_of_many)


def _regular_plan(model: Part, mates: Sequence[Part], accuracy: Accuracy, longest_mm: float) -> Plan:
    """For a part at its largest, with the others on its sheet."""
    if isinstance(model, Star) and any(_surrounds(mate, model) for mate in mates):
        # A star inside rings is screened by them and carries little current.
        accuracy = replace(accuracy, round_ring=accuracy.round_ring // 2, across=accuracy.across - 2)
    return partial(regular_quads, model=model, accuracy=accuracy, longest_mm=longest_mm)


def _figure_plan(figures: Sequence[Figure], accuracy: Accuracy, longest_mm: float) -> Plan | None:
    """The best of those that suit the figure at all these values."""
    extent_mm = max(np.ptp(figure.loops[0], axis=0).max() for figure in figures)
    step_mm = min(longest_mm, extent_mm / (_STEPS_ACROSS * accuracy.round_ring))
    for planner in (four_sided_plan, square_cornered_plan, free_form_plan):
        if plan := planner(figures, step_mm, accuracy):
            return partial(_by_figure, plan)
    return None


def _surrounds(outer: Part, inner: Part) -> bool:
    outer_mm, inner_mm = outer.loops[0], inner.loops[0]
    return bool(
        (outer_mm.min(axis=0) < inner_mm.min(axis=0)).all() and (outer_mm.max(axis=0) > inner_mm.max(axis=0)).all()
    )


def _as_figure(part: Part) -> Figure:
    outline, *holes = part.contours
    return part if isinstance(part, Figure) else Figure(outline, tuple(holes))


def _by_figure(plan: Plan, part: Part) -> np.ndarray:
    return plan(_as_figure(part))
