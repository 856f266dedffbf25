"""The PNG files: a build's overview, a full-wave solve, a curve, and a pattern comparison."""

from pathlib import Path

import numpy as np

from ra_layout.checks.pattern_match import Overlay
from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import Curve
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.radiation.full_wave import FullWave
from ra_layout.units import to_db
from ra_layout.writers import plots
from ra_layout.writers.element_plots import draw_element, draw_stack


def overview_png(layout: Layout, band: Band) -> bytes:
    figure, (copper, uv, along, across) = plots.panels(2, 2)
    plots.draw_copper(copper, layout)
    plots.draw_uv(uv, band.centre)
    plots.draw_cut(along, band.centre, band.ideal)
    plots.draw_cut(across, band.centre, band.ideal, across=True)
    return plots.png(figure)


def full_wave_png(solved: FullWave) -> bytes:
    figure, (along, across, uv, gain, match, coupling) = plots.panels(3, 2)
    field, analytic, frequencies = (
        solved.far_fields[solved.nearest],
        solved.analytic[solved.nearest],
        solved.frequencies_ghz,
    )
    plots.draw_cut(along, field, analytic, solved=True)
    plots.draw_cut(across, field, analytic, across=True, solved=True)
    plots.draw_uv(uv, field)

    weakest = np.array(
        [
            [one.beam_gains_dbi.min() if one else np.nan for one in model]
            for model in (solved.far_fields, solved.analytic)
        ]
    )
    offset_db, quantity, unit = plots.scale_of(solved.layout)
    weakest += offset_db
    gain.plot(frequencies, weakest[1], ".--", color=plots.GREY, linewidth=1, label="analytic")
    gain.errorbar(
        frequencies, weakest[0], solved.error_db, fmt=".-", color=plots.BLUE, ecolor="#b5d5e8", label="full-wave"
    )
    accepted = np.array([solution.accepted for solution in solved.solutions])
    if solved.s11_db is None:
        shares = np.array([np.divide([*one.radiated, one.absorbed], one.received) for one in solved.solutions])
        match.plot(
            frequencies,
            100 * np.column_stack([shares, shares.sum(axis=1)]),
            ".-",
            label=["forwards", "backwards", "absorbed", "sum"],
        )
        match.legend(fontsize=8, loc="center")
        plots.label(match, "Where the power goes", "frequency, GHz", "share, %")
    else:
        gain.plot(frequencies, weakest[0] + to_db(accepted), ".-", color=plots.ORANGE, linewidth=1, label="realised")
        match.plot(frequencies, solved.s11_db, ".-", color=plots.BLUE)
        match.set_ylim(top=0)
        plots.label(match, "Match at the horn's port", "frequency, GHz", "S11, dB")
    plots.label(gain, "The weakest beam", "frequency, GHz", f"{quantity}, {unit}")
    gain.legend(fontsize=8)
    if solved.coupling is None:
        coupling.set_axis_off()
    else:
        title = "Miss of the periodic assumption, % of peak field"
        plots.draw_map(
            coupling, solved.layout, 100 * solved.coupling, title, "inferno", (0, 100 * solved.coupling.max())
        )
    return plots.png(figure)


def write_cell_picture(curve: Curve, cell: UnitCell, path: Path) -> None:
    figure, (*drawings, phase, magnitude, side) = plots.panels(3, 2)
    for axes, size_mm in zip(drawings, np.linspace(curve.sizes_mm[0], curve.sizes_mm[-1], 3), strict=True):
        draw_element(axes, cell, size_mm)
    plots.draw_curve(phase, curve, cell.element.size_name)
    plots.draw_curve(magnitude, curve, cell.element.size_name, magnitude=True)
    draw_stack(side, cell, float(curve.sizes_mm[-1]))
    path.write_bytes(plots.png(figure))


def write_curve_picture(curve: Curve, size_name: str, path: Path, ours: Curve | None = None) -> None:
    """`ours`, at some of the same sizes and one of the frequencies, gets a panel of its own."""
    figure, (phase, magnitude, *third) = plots.panels(3 if ours else 2)
    plots.draw_curve(phase, curve, size_name)
    plots.draw_curve(magnitude, curve, size_name, magnitude=True)
    if ours:
        plots.draw_against(third[0], curve, ours, size_name)
    path.write_bytes(plots.png(figure))


def write_overlay_picture(overlay: Overlay, frequency_ghz: float, their_name: str, path: Path) -> None:
    shown = overlay.planes[:4]
    figure, panels = plots.panels(len(shown))
    figure.set_figwidth(max(figure.get_figwidth(), 8))
    for axes, plane in zip(panels, shown, strict=True):
        axes.plot(plane.ours.angle_deg, plane.ours.level_db, color=plots.BLUE)
        axes.plot(plane.theirs.angle_deg, plane.theirs.level_db, color=plots.ORANGE, linestyle="--")
        top = max(plane.ours.level_db.max(), plane.theirs.level_db.max())
        axes.set(xlim=(-90, 90), ylim=(top - plots.RANGE_DB - 5, top + 5))
        plots.label(axes, f"phi = {plane.phi_deg:g}, {frequency_ghz:g} GHz", "theta, deg", overlay.scale)
        axes.legend(axes.lines, [overlay.model, their_name.replace("$", r"\$")], fontsize=8, loc="upper right")
    path.write_bytes(plots.png(figure))
