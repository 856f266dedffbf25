"""The element and its lattice: drawn from above with their dimensions, and in words."""

from math import hypot
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ra_layout.element.cell import UnitCell
from ra_layout.element.family import Element
from ra_layout.element.parts import Circular, Figure, Part, Patch, Ring, Star
from ra_layout.element.parts.joining import Island
from ra_layout.element.variables import SIZE, unit_of
from ra_layout.layout.model import Layout
from ra_layout.radiation.footprint import Footprint
from ra_layout.units import Floats
from ra_layout.writers.pictures import plots
from ra_layout.writers.pictures.element_plots import fill_neighbours, fill_sheets
from ra_layout.writers.report.drafting import as_drawing, dimension, line

_ROW_STEP = 0.24
"""From one line of dimensions to the next, in half heights of the cell."""
_MOST_TALL_ROWS = 8


def middle_values(layout: Layout) -> Floats:
    """Those of the cell whose first variable is the median."""
    return np.asarray(layout.values[np.argsort(layout.values[:, 0], kind="stable")[len(layout.values) // 2]])


def draw_dimensioned_element(axes: Axes, layout: Layout) -> None:
    """Below the cell, each piece of copper has a line that gives its extent along x, and beside it the rest."""
    cell = layout.design.cell
    lattice = cell.lattice
    values = middle_values(layout)
    corners_mm = Footprint(lattice).corners_mm
    half_x, half_y = np.maximum(corners_mm.max(axis=0), cell.reach_mm(values))
    axes.fill(*corners_mm.T, facecolor=plots.LAMINATE, edgecolor=plots.GREY, lw=0.5)
    fill_sheets(axes, cell, values, 0.3)
    pitch_end = complex(lattice.x_mm / 2, 1.1 * half_y)
    dimension(axes, -pitch_end.conjugate(), pitch_end, f"pitch {lattice.x_mm:g}")
    pieces = sorted(
        zip(cell.parts(values), cell.unturned_islands(values), strict=True),
        key=lambda piece: np.ptp(piece[0].loops[0][:, 0]),
    )
    is_tall = any(len(_details(part)) > 1 for part, _ in pieces)
    step = _ROW_STEP
    if is_tall:
        # More rows make the drawing smaller, and not the letters. So only the widest pieces get one.
        pieces = pieces[-_MOST_TALL_ROWS:]
        step = _ROW_STEP * (1 + len(pieces) ** 2 / 40)
    for row, (part, island) in enumerate(pieces, 1):
        y = -half_y * (1.05 + step * row)
        outline = part.loops[0]
        left, right = outline[outline[:, 0].argsort(kind="stable")[[0, -1]]]
        for side in (left, right):
            line(axes, complex(side[0], 0 if cell.is_mirrored else side[1]), complex(side[0], y), linestyle=":")
        dimension(axes, complex(left[0], y), complex(right[0], y), f"{right[0] - left[0]:.3f}")
        caption = _caption(part, island, cell, is_tall)
        axes.text(1.05 * half_x, y, caption, va="center", fontsize=8, parse_math=False)
    axes.update_datalim([(-half_x, -half_y * (1.15 + step * len(pieces))), (3.1 * half_x, 1.3 * half_y)])
    axes.autoscale_view()
    settings = [
        f"{cell.element.label(name)} = {value:g}" + (" deg" if unit_of(name) == "deg" else "")
        for name, value in zip(cell.names, values.tolist(), strict=True)
    ]
    lines = filter(None, [", ".join(settings[:2]), ", ".join(settings[2:])])
    as_drawing(axes, "The element at {}, in mm".format(",\n".join(lines)))


def _caption(part: Part, island: Island, cell: UnitCell, is_tall: bool) -> str:
    name = _name_of(island, cell.element) + (f" (sheet {part.sheet})" if len(cell.sheets) > 1 else "")
    details = _details(part)
    return f"{name}:\n{', '.join(details)}" if is_tall and details else ", ".join([name, *details])


def _name_of(island: Island, element: Element) -> str:
    if len(island.members) == 1:
        return element.part_name(island.members[0]).removeprefix("the ")
    if element.part_names:
        return "joined parts"
    return "parts " + ", ".join(str(member + 1) for member in island.members)


def _details(part: Part) -> list[str]:
    """What its extent along x leaves unsaid."""
    details = []
    if isinstance(part, Patch):
        is_upright = part.turn_deg % 180 == 0
        details.append(f"{part.y_mm:.3f} along y" if is_upright else f"{part.x_mm:.3f} by {part.y_mm:.3f}")
        details += [] if is_upright else [f"turned {part.turn_deg:g} deg"]
    elif isinstance(part, Figure):
        details += [f"{np.ptp(part.loops[0][:, 1]):.3f} along y", f"narrowest {part.width_mm:.3f}"]
    elif not (isinstance(part, Circular) and part.inner_mm is None):
        details.append(f"{'arms' if isinstance(part, Star) else 'trace'} {part.width_mm:.3f}")
    if isinstance(part, Patch | Ring | Star | Circular) and hypot(*part.centre_mm) > 1e-9:
        details.append("at ({:z.3g}, {:z.3g})".format(*np.round(part.centre_mm, 6)))
    return details


def draw_lattice(axes: Axes, layout: Layout) -> None:
    """One cell among its neighbours, all drawn alike."""
    cell = layout.design.cell
    lattice = cell.lattice
    values = middle_values(layout)
    centres_mm = np.vstack([[0, 0], lattice.shifts_within(lattice.pitches_mm) * lattice.steps_mm])
    corners_mm = Footprint(lattice).corners_mm
    for centre_mm in centres_mm:
        axes.fill(*(centre_mm + corners_mm).T, facecolor=plots.LAMINATE, edgecolor=plots.GREY, lw=0.5)
    fill_neighbours(axes, cell, values, lattice.pitches_mm)
    fill_sheets(axes, cell, values, 0.3)
    axes.plot(*centres_mm.T, "+", color="black", markersize=5, markeredgewidth=0.6)
    next_in_row, next_row = lattice.vectors_mm @ [1, 1j]
    left = -1.75 * lattice.x_mm
    below = -1.95j * lattice.y_mm
    above = 1.85j * lattice.y_mm
    for start, end in ((0, below), (next_in_row, next_in_row + below), (0, left), (next_row, left + 1j * lattice.y_mm)):
        line(axes, start, end, linestyle=":")
    dimension(axes, below, next_in_row + below, f"{lattice.x_mm:g}")
    dimension(axes, complex(left), complex(left, lattice.y_mm), f"{lattice.y_mm:.5g}")
    if lattice.is_triangular:
        line(axes, 0, above, linestyle=":")
        line(axes, next_row, next_row.real + above, linestyle=":")
        dimension(axes, above, next_row.real + above, f"{next_row.real:g}")
    axes.update_datalim([(1.1 * left, 1.15 * above.imag)])
    axes.autoscale_view()
    kind = "triangular" if lattice.is_triangular else "square" if lattice.is_square else "oblong"
    as_drawing(axes, f"The {kind} lattice, in mm")


def element_lines(layout: Layout) -> list[str]:
    """The element as the design gives it, a paragraph each."""
    element = layout.design.element
    dimensions = element.dimensions()
    own = {key: value for key, value in dimensions.items() if key not in ("parts", "variables", "fixed")}
    lines = [f"Element: {_settings(own | dimensions.get('fixed', {}))}."]
    if layout.variable_names != (SIZE,):
        ranges = (f"{one.name} from {one.low:g} to {one.high:g}" for one in layout.variables)
        lines.append(f"Variables: {', '.join(ranges)}.")
    return lines + [f"Part {number}: {_settings(part)}." for number, part in enumerate(dimensions.get("parts", []), 1)]


def _settings(table: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {_written(value)}" for key, value in table.items())


def _written(value: Any) -> str:
    """A number, a word, a dimension that is linear in the variables, or a list of those."""
    if isinstance(value, list):
        return f"({', '.join(map(_written, value))})"
    if not isinstance(value, dict):
        return str(value)
    factors = [("size", value["slope"]), *value.get("factors", ())]
    terms = [f" {'-' if factor < 0 else '+'} {abs(factor):g} {name}" for name, factor in factors if factor]
    return f"{value['offset']:g}" + "".join(terms)
