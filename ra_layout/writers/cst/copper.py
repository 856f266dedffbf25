"""One part of the element as a solid, for both macros."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ra_layout.design import Design
from ra_layout.element.parts import Circular, Part
from ra_layout.units import Floats
from ra_layout.writers.cst.history import Lines, Value, call, copper_material, cylinder, prism


def dimensions_mm(part: Part) -> Floats:
    """A circular part's radii, or any other's loops."""
    return np.array(part.radii_mm if isinstance(part, Circular) else part.loops)


def copper_solid(design: Design, name: str, sheet: int, dimensions: list[Any], at: Sequence[Value]) -> Lines:
    """From `dimensions_mm`, as numbers or as expressions. It joins the copper's mesh group."""
    cell, solid, material = design.cell, f"copper:{name}", copper_material(design)
    face, height = len(cell.cover) + sheet - 1, design.fabrication.copper_thickness_mm
    z = cell.heights_mm[cell.sheets.index(sheet)]
    if not isinstance(dimensions[0], list):
        lines = cylinder(solid, material, at, dimensions, (z, z + height))
    else:
        lines = prism(solid, material, dimensions[0], (*at, z), height)
        for hole in dimensions[1:]:
            lines += prism(f"{solid}_hole", material, hole, (*at, z), height)
            lines.append(call("Solid.Subtract", solid, f"{solid}_hole"))
    # Buried copper stands in the layers above it, which must give way.
    floors_mm = accumulate((layer.thickness_mm for layer in cell.stack[:face][::-1]), initial=0.0)
    above = [number for number, floor_mm in zip(range(face, 0, -1), floors_mm, strict=False) if floor_mm < height]
    lines += [call("Solid.Insert", f"board:layer{number}", solid) for number in above]
    return [*lines, call("Group.AddItem", f"solid${solid}", "copper")]
