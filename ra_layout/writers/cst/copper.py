"""The element's copper with its size left open, for both macros."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ra_layout.design import Design
from ra_layout.element.parts import Circular, Part
from ra_layout.layout.model import Site
from ra_layout.units import Floats
from ra_layout.writers.cst import history
from ra_layout.writers.cst.history import Lines, call, copper_material, number


def thickness_mm(design: Design) -> float:
    return design.fabrication.copper_thickness_mm if design.cst.copper == "thick" else 0.0


def element(site: Site, name: str, size: str, at: Sequence[str] = ("0", "0")) -> Lines:
    """CST works out each coordinate from the size. They are linear in it, so two sizes give the expressions."""
    cell, (low_mm, high_mm) = site.design.etched_cell, site.size_range_mm

    def expression(at_low: float, at_high: float) -> str:
        slope = round((at_high - at_low) / (high_mm - low_mm), 9)
        term = f"{slope:.9f}".rstrip("0").rstrip(".") + f"*{size}" if slope else "0"
        return _sum(term.removeprefix("1*"), number(at_low - slope * low_mm))

    lines = []
    for count, (small, large) in enumerate(zip(cell.parts(low_mm), cell.parts(high_mm), strict=True), 1):
        dimensions = np.vectorize(expression)(_dimensions_mm(small), _dimensions_mm(large)).tolist()
        lines += _solid(site.design, f"{name}{count}", small.sheet, dimensions, at)
    return lines


def mark(design: Design, corners_mm: Floats) -> Lines:
    loops = [[list(map(number, corner)) for corner in corners_mm.tolist()]]
    names = {sheet: "mark" if sheet == 1 else f"mark{sheet}" for sheet in design.cell.sheets}
    return [line for sheet, name in names.items() for line in _solid(design, name, sheet, loops, ("0", "0"))]


def _sum(first: str, second: str) -> str:
    return "+".join(term for term in (first, second) if term != "0").replace("+-", "-") or "0"


def _dimensions_mm(part: Part) -> Floats:
    """A circular part's radii, or any other's loops."""
    return np.array(part.radii_mm if isinstance(part, Circular) else part.loops)


def _solid(design: Design, name: str, sheet: int, dimensions: list[Any], at: Sequence[str]) -> Lines:
    """It joins the copper's mesh group."""
    cell, solid, material = design.cell, f"copper:{name}", copper_material(design)
    face, height = len(cell.cover) + sheet - 1, thickness_mm(design)
    z = cell.heights_mm[cell.sheets.index(sheet)]

    def filled(shape: str, loop: list[list[str]]) -> Lines:
        if height:
            return history.prism(shape, material, loop, (*at, z), height)
        return history.sheet(shape, material, [(_sum(at[0], x), _sum(at[1], y), z) for x, y in loop])

    if not isinstance(dimensions[0], list):
        lines = history.cylinder(solid, material, at, dimensions, (z, z + height))
    else:
        lines = filled(solid, dimensions[0])
        for hole in dimensions[1:]:
            lines += [*filled(f"{solid}_hole", hole), call("Solid.Subtract", solid, f"{solid}_hole")]
    # Thick copper that is buried stands in the layers above it, which must give way.
    floors_mm = accumulate((layer.thickness_mm for layer in cell.stack[:face][::-1]), initial=0.0)
    above = [index for index, floor_mm in zip(range(face, 0, -1), floors_mm, strict=False) if floor_mm < height]
    lines += [call("Solid.Insert", f"board:layer{index}", solid) for index in above]
    return [*lines, call("Group.AddItem", f"solid${solid}", "copper")]
