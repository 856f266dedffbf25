"""The PNG files: a build's overview, a curve, and a pattern comparison."""

from pathlib import Path

from ra_layout.checks.pattern_match import Overlay
from ra_layout.element.curve import Curve
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.writers import plots


def overview_png(layout: Layout, band: Band) -> bytes:
    figure, (copper, uv, along, across) = plots.panels(2, 2)
    plots.draw_copper(copper, layout)
    plots.draw_uv(uv, band.centre)
    plots.draw_cut(along, band)
    plots.draw_cut(across, band, across=True)
    return plots.png(figure)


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
        axes.plot(plane.analytic.angle_deg, plane.analytic.level_db, color=plots.BLUE)
        axes.plot(plane.theirs.angle_deg, plane.theirs.level_db, color=plots.ORANGE, linestyle="--")
        top = max(plane.analytic.level_db.max(), plane.theirs.level_db.max())
        axes.set(xlim=(-90, 90), ylim=(top - plots.RANGE_DB - 5, top + 5))
        plots.label(axes, f"phi = {plane.phi_deg:g}, {frequency_ghz:g} GHz", "theta, deg", overlay.scale)
        axes.legend(axes.lines, ["analytic", their_name.replace("$", r"\$")], fontsize=8, loc="upper right")
    path.write_bytes(plots.png(figure))
