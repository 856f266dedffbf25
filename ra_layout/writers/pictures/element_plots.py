"""One cell: drawn from above and from the side, and its curve with Palace's spot check."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ra_layout.checks.spot_check import SpotCheck
from ra_layout.element.cell import UnitCell
from ra_layout.element.response import reference_phase_deg
from ra_layout.element.variables import unit_of
from ra_layout.layout.model import Layout
from ra_layout.units import Floats, wrap_deg
from ra_layout.writers.pictures.curve_plots import axis_title
from ra_layout.writers.pictures.plots import BLUE, GREY, LAMINATE, ORANGE, SHEETS, label, legend

_NEIGHBOUR = "#e0c9a6"


def fill_sheets(axes: Axes, cell: UnitCell, values: Floats, linewidth: float) -> None:
    for sheet, colour in reversed(list(zip(cell.sheets, SHEETS, strict=False))):
        pieces = [piece for part in cell.parts(values, sheet) for piece in part.pieces]
        axes.add_collection(PolyCollection(pieces, color=colour, linewidth=linewidth, label=f"sheet {sheet}"))


def fill_neighbours(axes: Axes, cell: UnitCell, values: Floats, within_mm: Floats) -> None:
    """Paler, the copper of the like cells whose centres lie this near along x and y."""
    lattice = cell.lattice
    shifts_mm = lattice.shifts_within(within_mm) * lattice.steps_mm
    pieces = [piece + shift_mm for part in cell.parts(values) for piece in part.pieces for shift_mm in shifts_mm]
    axes.add_collection(PolyCollection(pieces, color=_NEIGHBOUR, linewidth=0.3))


def needs_neighbours(cell: UnitCell, values: Floats) -> bool:
    """Whether one cell alone would not show how the copper lies in the array."""
    return cell.lattice.is_triangular or bool((cell.reach_mm(values) > cell.lattice.pitches_mm / 2).any())


def draw_element(axes: Axes, cell: UnitCell, values: Floats) -> None:
    half_x_mm, half_y_mm = cell.lattice.pitches_mm / 2
    if needs_neighbours(cell, values):
        fill_neighbours(axes, cell, values, 2 * cell.lattice.pitches_mm)
        half_x_mm, half_y_mm = 1.1 * cell.lattice.pitches_mm
    fill_sheets(axes, cell, values, 0.4)
    axes.set(xlim=(-half_x_mm, half_x_mm), ylim=(-half_y_mm, half_y_mm), aspect="equal", facecolor=LAMINATE)
    trace_mm, gap_mm = cell.narrowest_mm(values)
    narrowest = f"trace {trace_mm:.2f}, gap {gap_mm:.2f}"
    pairs = zip(cell.names, values.tolist(), strict=True)
    settings = [f"{cell.element.label(name)} {value:.4g} {unit_of(name)}" for name, value in pairs]
    if len(settings) == 1:
        label(axes, f"{settings[0]}: {narrowest}", "x, mm", "y, mm", grid=False)
    else:
        lines = filter(None, [", ".join(settings[:2]), ", ".join(settings[2:])])
        label(axes, ",\n".join(lines), f"x, mm ({narrowest})", "y, mm", grid=False)
    if len(cell.sheets) > 1:
        legend(axes)


def draw_stack(axes: Axes, cell: UnitCell, values: Floats) -> None:
    half_mm = max(cell.lattice.x_mm / 2, float(cell.reach_mm(values)[0]))
    depth_mm = cell.depth_mm
    top_mm = 0.0
    for layer in cell.stack:
        bottom_mm = top_mm - layer.thickness_mm
        axes.axhspan(bottom_mm, top_mm, facecolor="white" if layer.is_spacer else LAMINATE, edgecolor=GREY, lw=0.5)
        if layer.thickness_mm > 0.06 * depth_mm:
            text = f"{layer.thickness_mm:g} mm, permittivity {layer.permittivity:g}"
            axes.text(0, (top_mm + bottom_mm) / 2, text, ha="center", va="center", fontsize=8)
        top_mm = bottom_mm
    for sheet, z_mm, colour in zip(cell.sheets, cell.heights_mm, SHEETS, strict=False):
        x_mm = np.concatenate([part.loops[0][:, 0] for part in cell.parts(values, sheet)])
        axes.plot([x_mm.min(), x_mm.max()], [z_mm, z_mm], color=colour, linewidth=4, solid_capstyle="butt")
    axes.axhline(-depth_mm, color="black", linewidth=4)
    axes.set(xlim=(-half_mm, half_mm), ylim=(-1.1 * depth_mm, 0.1 * depth_mm))
    label(axes, "The stack, from the side", "x, mm", "z, mm", grid=False)


def draw_spot_check(axes: Axes, layout: Layout, check: SpotCheck) -> None:
    """Each point is labelled with the larger of its polarizations' differences."""
    (_draw_spots_on_curve if layout.curve.has_one_falling_phase else _draw_spots_in_a_row)(axes, layout, check)
    legend(axes)


def _draw_spots_in_a_row(axes: Axes, layout: Layout, check: SpotCheck) -> None:
    """Cells in several variables lie on no one line, so each stands over its own values."""
    places = np.arange(len(check.values))
    phase_deg = wrap_deg(check.curve_phase_deg)
    palace_deg = phase_deg + check.palace_phase_deg - check.curve_phase_deg
    axes.plot(places, phase_deg, "_", color=BLUE, markersize=13, markeredgewidth=2, label="the design's curve")
    axes.errorbar(places, palace_deg, check.error_deg, fmt="o", color=ORANGE, ms=4, label="Palace")
    for place, at_deg, apart_deg in zip(places, np.maximum(phase_deg, palace_deg), check.apart_deg, strict=True):
        text = f"{apart_deg:.1f} deg off"
        axes.annotate(text, (place, at_deg), (0, 8), textcoords="offset points", ha="center", fontsize=8)
    titles = "; ".join(axis_title(name, layout.design.element) for name in check.names)
    label(axes, f"Spot check at {check.frequency_ghz:g} GHz", titles, "phase, deg")
    axes.set_xticks(places, ["; ".join(f"{value:.3g}" for value in values) for values in check.values], fontsize=7)
    axes.set(xlim=(-0.5, places.size - 0.5), ylim=(-220, 220))


def _draw_spots_on_curve(axes: Axes, layout: Layout, check: SpotCheck) -> None:
    (size,) = layout.variables
    sizes_mm = np.linspace(size.low, size.high, 200)
    phase_deg = reference_phase_deg(layout.curve, check.frequency_ghz, sizes_mm)
    axes.axvspan(layout.values.min(), layout.values.max(), color=LAMINATE, zorder=0)
    axes.plot(sizes_mm, phase_deg, color=BLUE, label="the design's curve")
    spots_mm = check.values[:, 0]
    axes.errorbar(spots_mm, check.palace_phase_deg, check.error_deg, fmt="o", color=ORANGE, ms=4, label="Palace")
    for size_mm, at_deg, apart_deg in zip(spots_mm, check.palace_phase_deg, check.apart_deg, strict=True):
        # The curve falls, so there is room above it on the right, and below it on the left.
        offset, side = ((6, 4), "left") if size_mm < np.quantile(sizes_mm, 0.75) else ((-6, -10), "right")
        text = f"{apart_deg:.1f} deg off"
        axes.annotate(text, (size_mm, at_deg), offset, textcoords="offset points", ha=side, fontsize=8)
    label(axes, f"Spot check at {check.frequency_ghz:g} GHz", f"{layout.design.element.size_name}, mm", "phase, deg")
