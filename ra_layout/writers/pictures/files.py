"""The PNG files: a build's overview, a full-wave solve, a curve, and a pattern comparison."""

from functools import partial
from math import ceil
from pathlib import Path

import numpy as np

from ra_layout.checks.pattern_match import Overlay
from ra_layout.checks.spot_check import SpotCheck
from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import Curve
from ra_layout.element.variables import at_shares
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.radiation.full_wave import FullWave
from ra_layout.writers.pictures import plots
from ra_layout.writers.pictures.curve_plots import Panel, curve_panels, draw_against
from ra_layout.writers.pictures.element_plots import draw_element, draw_spot_check, draw_stack
from ra_layout.writers.pictures.full_wave_plots import draw_coupling, draw_match, draw_power, draw_solved_gain

_EXAMPLE_SHARES = np.array([[0.0, 0.0, 0.0, 0.0], [0.5, 0.85, 0.2, 0.4], [1.0, 0.3, 0.7, 1.0]])
"""[example, variable]: how far through its range each is. They differ, so that each variable's part can be seen."""


def overview_png(layout: Layout, band: Band) -> bytes:
    figure, (copper, uv, along, across) = plots.panels(2, 2)
    plots.draw_copper(copper, layout)
    plots.draw_uv(uv, band.centre)
    plots.draw_cut(along, band.centre, band.ideal)
    plots.draw_cut(across, band.centre, band.ideal, across=True)
    return plots.png(figure)


def full_wave_png(solved: FullWave) -> bytes:
    figure, (along, across, uv, gain, match, coupling) = plots.panels(3, 2)
    field, analytic = solved.far_fields[solved.nearest], solved.analytic[solved.nearest]
    plots.draw_cut(along, field, analytic, solved=True)
    plots.draw_cut(across, field, analytic, across=True, solved=True)
    plots.draw_uv(uv, field)
    draw_solved_gain(gain, solved)
    (draw_power if solved.s11_db is None else draw_match)(match, solved)
    draw_coupling(coupling, solved)
    return plots.png(figure)


def write_cell_picture(curve: Curve, cell: UnitCell, path: Path, ours: Curve | None = None) -> None:
    """`ours` is drawn under a curve of Palace's, at the same frequencies."""
    examples = at_shares(curve.variables, _EXAMPLE_SHARES[:, : len(curve.names)])
    panels: list[Panel] = [partial(draw_element, cell=cell, values=values) for values in examples]
    panels += curve_panels(curve, cell.element, under=ours).values()
    panels.append(partial(draw_stack, cell=cell, values=examples[-1]))
    path.write_bytes(_in_rows(panels))


def write_curve_picture(curve: Curve, path: Path, ours: Curve | None = None) -> None:
    """`ours`, at some of the same values and one of the frequencies, gets a panel of its own."""
    panels = list(curve_panels(curve, None).values())
    if ours:
        panels.append(partial(draw_against, curve=curve, ours=ours, element=None))
    path.write_bytes(_in_rows(panels))


def _in_rows(panels: list[Panel]) -> bytes:
    columns = 2 if len(panels) in (2, 4) else 3
    figure, places = plots.panels(columns, ceil(len(panels) / columns))
    for draw, axes in zip(panels, places, strict=False):
        draw(axes)
    for axes in places[len(panels) :]:
        axes.remove()
    return plots.png(figure)


def write_spot_check_picture(layout: Layout, check: SpotCheck, path: Path) -> None:
    figure, (axes,) = plots.panels(1)
    draw_spot_check(axes, layout, check)
    path.write_bytes(plots.png(figure, 130))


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
        plots.legend(axes, [overlay.model, their_name.replace("$", r"\$")])
    path.write_bytes(plots.png(figure))
