"""One period of the array: all that a curve depends on."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from ra_layout.element.family import Element
from ra_layout.element.lattice import Lattice
from ra_layout.element.parts import Part, gap_mm, polygon, reach_mm
from ra_layout.element.parts.joining import Island, apart, joined
from ra_layout.element.stack import Layer
from ra_layout.element.symmetry import MIRROR_X, MIRROR_Y, Flip, symmetries_of
from ra_layout.element.variables import TURN, Values, Variables, angle_step_deg, probes, typical
from ra_layout.units import Floats

_OUTLINE_STEP_DEG = 2.0
_MOST_PROBES = 400


@dataclass(frozen=True)
class UnitCell:
    element: Element
    lattice: Lattice
    layers: tuple[Layer, ...]
    """From the top copper down."""
    conductivity_s_per_m: float | None = None
    """None is a perfect conductor."""
    etch_bias_mm: float = 0.0
    """Added to every width, half on each edge."""
    grounded: bool = True
    cover: tuple[Layer, ...] = ()
    """From the air down to the top copper."""

    @property
    def stack(self) -> tuple[Layer, ...]:
        """Every layer. Its top face is z = 0, and the plane that reflections refer to."""
        return self.cover + self.layers

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the variables, in the order of a cell's values."""
        return self.element.names

    @cached_property
    def variables(self) -> Variables:
        """With the ranges that the design gives, or else the family's."""
        return self.element.ranges(self.lattice)

    @cached_property
    def sheets(self) -> tuple[int, ...]:
        """Those that hold copper, from the top."""
        return tuple(sorted({part.sheet for part in self.element.listed_parts(typical(self.variables))}))

    @property
    def faces(self) -> tuple[int, ...]:
        """For each sheet, the index in `stack` of the layer that it lies on."""
        return tuple(len(self.cover) + sheet - 1 for sheet in self.sheets)

    @property
    def heights_mm(self) -> tuple[float, ...]:
        """Each sheet's z."""
        return tuple(0.0 - sum(layer.thickness_mm for layer in self.stack[:face]) for face in self.faces)

    @property
    def depth_mm(self) -> float:
        """From the top face down to the ground."""
        return sum(layer.thickness_mm for layer in self.stack)

    @property
    def refractive_index(self) -> float:
        """That a wave along the copper sees: from the mean permittivity on the two sides of the densest sheet."""
        permittivities = [1.0, *(layer.permittivity for layer in self.stack)]
        return float(np.sqrt(max(permittivities[face] + permittivities[face + 1] for face in self.faces) / 2))

    @cached_property
    def symmetries(self) -> tuple[Flip, ...]:
        """Those that the copper has for all values of its variables. Every lattice has them too."""
        values = typical(self.variables)
        return symmetries_of([part.placed(self.turn_deg(values)) for part in self.element.listed_parts(values)])

    @property
    def is_mirrored(self) -> bool:
        """Whether the copper is always its own mirror image, both in x and in y."""
        return MIRROR_X in self.symmetries and MIRROR_Y in self.symmetries

    @cached_property
    def repeating_angles(self) -> tuple[str, ...]:
        """The variables for which a whole turn brings every corner back. A part may follow an angle at any rate."""
        values = typical(self.variables)

        def corners_mm(at: Floats) -> Floats:
            return np.vstack(
                [contour.corners_mm for part in self.element.listed_parts(at) for contour in part.contours]
            )

        def repeats(index: int) -> bool:
            before = corners_mm(values)
            after = corners_mm(values + 360 * np.eye(values.size)[index])
            return before.shape == after.shape and np.allclose(before, after, rtol=0, atol=1e-9)

        return tuple(one.name for index, one in enumerate(self.variables) if one.is_angle and repeats(index))

    def turn_deg(self, values: Values) -> float:
        """Of the whole element."""
        return self.element.every_value(values)[TURN]

    def unturned_islands(self, values: Values) -> tuple[Island, ...]:
        """The connected pieces of copper, joined, cut and etched, before the whole is turned."""
        every = self.element.every_value(values)
        return _islands(self.element, tuple(every[name] for name in self.element.shape_names), self.etch_bias_mm)

    def parts(self, values: Values, sheet: int | None = None) -> tuple[Part, ...]:
        """The connected pieces of copper as they lie in the cell, of one sheet or of all.

        Within a sound range they come in the same order, with corresponding corners, for all values.
        """
        parts = [island.part for island in self.unturned_islands(values) if sheet in (None, island.part.sheet)]
        turn_deg = self.turn_deg(values)
        return tuple(part.placed(turn_deg) if turn_deg else part for part in parts)

    def reach_mm(self, values: Values, sheet: int | None = None) -> Floats:
        """How far the copper extends from the cell's centre along x and along y."""
        return np.asarray(np.max([reach_mm(part) for part in self.parts(values, sheet)], axis=0))

    def hull_mm(self, variables: Variables, sheet: int | None = None) -> Floats:
        """[corner, x or y]: a convex polygon that holds the copper for all values within these ranges."""
        return _hull_mm(self, variables, sheet)

    def narrowest_mm(self, values: Values) -> tuple[float, float]:
        """The narrowest trace and gap in an array of such cells."""
        trace_mm, within_mm = self.narrowest_within_mm(values)
        shifts_mm = self.lattice.shifts_within(2 * self.lattice.pitches_mm) * self.lattice.steps_mm
        # Farther cells cannot be nearer than their bounding boxes are.
        apart_mm = np.hypot(*np.maximum(np.abs(shifts_mm) - 2 * self.reach_mm(values), 0).T)
        nearest_mm = shifts_mm[np.argsort(apart_mm, kind="stable")[:8]]
        between_mm = []
        for sheet in self.sheets:
            copper = shapely.MultiPolygon([shapely.Polygon(part.loops[0]) for part in self.parts(values, sheet)])
            shapely.prepare(copper)  # which indexes its edges
            neighbours = [shapely.affinity.translate(copper, x, y) for x, y in nearest_mm]
            between_mm += shapely.length(shapely.shortest_line(copper, neighbours)).tolist()
        return trace_mm, min(within_mm, *between_mm)

    def narrowest_within_mm(self, values: Values) -> tuple[float, float]:
        """The same in one cell alone."""
        parts = [island.part for island in self.unturned_islands(values)]
        gaps_mm = [gap_mm(first, second) for first, second in combinations(parts, 2) if first.sheet == second.sheet]
        return min(part.width_mm for part in parts), min([*gaps_mm, *(part.slot_mm for part in parts)])

    def copper(self, values: Values, sheet: int) -> shapely.MultiPolygon:
        """One sheet's, with its arcs as chords."""
        return shapely.MultiPolygon([polygon(part) for part in self.parts(values, sheet)])

    def identity(self) -> dict[str, Any]:
        """Plain data, equal for two cells just when they reflect alike. Curves and caches store it."""
        identity = {
            "element": self.element.dimensions(),
            **self.lattice.identity(),
            "layers": [layer.electrical() for layer in self.layers],
            "conductivity_s_per_m": self.conductivity_s_per_m,
            "etch_bias_mm": self.etch_bias_mm,
            "grounded": self.grounded,
        }
        return identity | {"cover": [layer.electrical() for layer in self.cover]} if self.cover else identity


@lru_cache(maxsize=2048)
def _islands(element: Element, shape_values: tuple[float, ...], etch_bias_mm: float) -> tuple[Island, ...]:
    parts = element.copper(*shape_values)
    can_join = element.joins_parts and all(part.drawable for part in parts)
    islands = joined(parts) if can_join else apart(parts)
    if not etch_bias_mm:
        return islands
    return tuple(replace(island, part=island.part.grown(etch_bias_mm / 2)) for island in islands)


@lru_cache(maxsize=16)
def _hull_mm(cell: UnitCell, variables: Variables, sheet: int | None) -> Floats:
    """Corners are linear in the lengths, so the ends of those suffice. Angles are taken in steps."""
    *others, last = variables
    turns_deg = probes((last,), _OUTLINE_STEP_DEG)[:, 0] - last.low if last.name == TURN else np.zeros(1)
    shapes = (*others, replace(last, high=last.low)) if last.name == TURN else variables
    step_deg = angle_step_deg(shapes, _OUTLINE_STEP_DEG, _MOST_PROBES)
    corners_mm = [part.loops[0] for values in probes(shapes, step_deg) for part in cell.parts(values, sheet)]
    hull_mm = shapely.get_coordinates(shapely.multipoints(np.vstack(corners_mm)).convex_hull)
    if turns_deg.size > 1:
        turned = np.outer(np.exp(1j * np.radians(turns_deg)), hull_mm @ [1, 1j]).ravel()
        hull_mm = shapely.get_coordinates(shapely.multipoints(np.column_stack([turned.real, turned.imag])).convex_hull)
    # Between two steps a corner swings out a little beyond the chord.
    has_angles = any(variable.is_angle and variable.span for variable in variables)
    return np.asarray(hull_mm[:-1] / np.cos(np.radians(step_deg / 2) * has_angles))
