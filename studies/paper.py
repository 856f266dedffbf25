"""The paper's studies, from our own code: the pictures and the table of docs/paper.md, and the README's picture."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ra_layout import Design, FarField, Layout, far_field, load_design, make_layout
from ra_layout.element.response import reference_phase_deg
from ra_layout.layout.directions import separation_deg
from ra_layout.pipeline.curve_supply import bundled_curve, simulated
from ra_layout.radiation.band import sweep_band
from ra_layout.solver.periodic.sweep import Sweep
from ra_layout.writers import plots
from studies.pages import put_table, save_picture

FREQUENCIES_GHZ = (8.5, 9.0, 9.5, 10.0, 10.5, 11.0)
THETA_DEG = np.linspace(-60, 60, 481)
FEEDS: dict[str, dict[str, Any]] = {
    "cos^5": {},
    "horn": {"model": "horn"},
    "horn, shadow": {"model": "horn", "shadow": True},
}
Row = list[str]


def antenna(feed: str = "cos^5", diameter_mm: float = 192, **pattern: Any) -> Layout:
    return make_layout(
        Design(band_ghz=(8.5, 11), aperture={"diameter_mm": diameter_mm}, feed=FEEDS[feed], pattern=pattern)
    )


def draw_cuts(axes: Axes, title: str, fields: dict[str, FarField]) -> None:
    for name, field in fields.items():
        axes.plot(THETA_DEG, field.gain_dbi(THETA_DEG, 90)[0], label=name, linewidth=1.2)
    axes.set(xlim=(-60, 60), ylim=(-15, 34))
    plots.label(axes, title, "theta at phi = 90, deg", "analytic gain, dBi")
    axes.legend(fontsize=8, ncols=2, loc="upper left")


def lobe_angles(field: FarField) -> str:
    return ", ".join(f"{angle:+.1f}" for angle in sorted(np.degrees(np.arcsin(field.beams_uv[:, 1]))))


def element() -> Iterator[Row]:
    figure, (by_frequency, *by_angle) = plots.panels(3)
    sizes = np.linspace(2, 5.5, 351)
    phases = np.array([reference_phase_deg(bundled_curve(), frequency, sizes) for frequency in FREQUENCIES_GHZ])
    by_frequency.plot(sizes, phases.T, label=[f"{frequency:g} GHz" for frequency in FREQUENCIES_GHZ])
    plots.label(by_frequency, "Normal incidence", "Lr, mm", "phase, deg")
    sweep = Sweep(Design().cell, tuple(sizes[::5].round(6).tolist()), (9.0,), (0.0, 20.0, 40.0))
    oblique = simulated(sweep, estimate_error=False).phase_deg[:, 0, :, 0]
    for axes, name, curves in zip(by_angle, ("TE", "TM"), oblique.swapaxes(0, 1), strict=True):
        axes.plot(sweep.sizes_mm, curves.T, label=[f"{angle:g} deg" for angle in sweep.theta_deg])
        plots.label(axes, f"{name} at 9 GHz, phi = 0", "Lr, mm", "phase, deg")
    for axes in figure.axes:
        axes.legend(fontsize=8)
    save_picture(figure, "paper-curve")

    spans, bent = np.ptp(phases, axis=1), phases[1] - np.polyval(np.polyfit(sizes, phases[1], 1), sizes)
    yield ["Phase range at 8.5 to 11 GHz, deg", "over 575", f"{spans.min():.0f} to {spans.max():.0f}", "", ""]
    yield ["Steepest slope at 9 GHz, deg/mm", "", f"{np.abs(np.gradient(phases[1], sizes)).max():.0f}", "", ""]
    yield [
        "Off a straight line at 9 GHz, deg",
        "nearly linear",
        f"{bent.std():.0f} rms, {np.abs(bent).max():.0f} at most",
        "",
        "",
    ]
    step = phases[1] - phases[2]
    yield [
        "From 9 to 9.5 GHz the phase falls by, deg",
        "nearly parallel",
        f"{step.min():.0f} to {step.max():.0f}",
        "",
        "",
    ]
    for angle, (te, tm) in zip((20, 40), np.abs(oblique[1:] - oblique[0]).max(axis=2), strict=True):
        yield [f"Largest change at {angle} deg incidence, deg", "little", f"{te:.0f} (TE), {tm:.0f} (TM)", "", ""]


def apertures_and_nulls() -> Iterator[Row]:
    figure, (dual, single, steered) = plots.panels(3)
    for axes, title, method in ((dual, "Quadrant", "quadrant"), (single, "One beam", "single")):
        draw_cuts(
            axes, title, {f"{size} mm": far_field(antenna(diameter_mm=size, method=method)) for size in (144, 192, 240)}
        )
    nulls = {angle: [far_field(antenna(feed, null_deg=(angle, 90))) for feed in FEEDS] for angle in (0, 5, 10, 15)}
    draw_cuts(steered, "Quadrant, null steered", {f"{angle} deg": fields[0] for angle, fields in nulls.items()})
    save_picture(figure, "paper-patterns")

    for size in (144, 192, 240):
        beams = [far_field(antenna(feed, size, method="single")).beams[0] for feed in FEEDS]
        yield [
            f"One beam, {size} mm: dBi; width, deg",
            "width 17" if size == 192 else "",
            *(f"{b.gain_dbi:.1f}; {b.beamwidth_deg:.1f}" for b in beams),
        ]
    for size in (144, 192, 240):
        fields = [far_field(antenna(feed, size)) for feed in FEEDS]
        found = (f"{field.beam_gains_dbi.mean():.1f}; {lobe_angles(field)}" for field in fields)
        yield [f"Quadrant, {size} mm: dBi; lobes, deg", "17.6; -9, +9" if size == 192 else "", *found]
    for angle, published in ((5, "-4, +14"), (10, "+1, +19"), (15, "+6, +24")):
        yield [f"Null at {angle} deg: lobes", published, *map(lobe_angles, nulls[angle])]


def over_the_band() -> Iterator[Row]:
    maps, map_panels = plots.panels(2)
    figure, panels = plots.panels(2, 2)
    published = {"quadrant": ("19.4", "1"), "geometric": ("18.3", "2")}
    for column, (method, (percent, squint)) in enumerate(published.items()):
        layouts = {feed: antenna(feed, method=method) for feed in FEEDS}
        plain, title = layouts["cos^5"], method.capitalize()
        plots.draw_map(
            map_panels[column], plain, plain.required_phase_deg, f"{title}: required phase, deg", "twilight", (0, 360)
        )
        draw_cuts(panels[column], title, {f"{f:g} GHz": far_field(plain, f) for f in FREQUENCIES_GHZ})
        frequencies = np.linspace(7.5, 12, 37)
        for feed, layout in layouts.items():
            panels[column + 2].plot(
                frequencies, [far_field(layout, f).beam_gains_dbi.min() for f in frequencies], label=feed
            )
        plots.label(panels[column + 2], f"{title}: the weaker beam", "frequency, GHz", "analytic gain, dBi")
        panels[column + 2].legend(fontsize=8)

        bands = [sweep_band(layout) for layout in layouts.values()]
        if method == "geometric":
            found = (f"{band.centre.beam_gains_dbi.mean():.1f}; {lobe_angles(band.centre)}" for band in bands)
            yield ["Geometric: dBi; lobes, deg", "17.2; -20, +20", *found]
        widths = [
            f"{width.percent:.1f}{' or more' if width.open_low or width.open_high else ''} ({width.low_ghz:.1f} to "
            f"{width.high_ghz:.1f})"
            for band in bands
            if (width := band.bandwidth)
        ]
        yield [f"{title}: 1 dB bandwidth, % (GHz)", percent, *widths]
        yield [f"{title}: squint from 8.5 to 11 GHz, deg", squint, *(f"{band.squint_deg:.1f}" for band in bands)]
    save_picture(maps, "paper-phases")
    save_picture(figure, "paper-band")


def wideband() -> None:
    """The optimiser's result, and what the depth of its null costs."""
    figure, (gain, direction, cuts) = plots.panels(3)
    design, frequencies, rows = load_design("wideband"), np.linspace(8.5, 11, 101), []
    for depth_db in (7.0, design.optimize.null_depth_db, 20.0):
        layout = make_layout(
            design.model_copy(update={"optimize": design.optimize.model_copy(update={"null_depth_db": depth_db})})
        )
        fields = [far_field(layout, frequency) for frequency in frequencies]
        gains, beams = (
            np.array([field.beam_gains_dbi for field in fields]),
            np.array([field.beams_uv for field in fields]),
        )
        theta = np.degrees(np.arcsin(np.abs(beams[..., 1])))
        figures = (gains.min(), np.ptp(gains), np.abs(theta - 9).max(), separation_deg(beams[:, None], beams).max())
        shipped = depth_db == design.optimize.null_depth_db
        null_db = min(field.null_depth_db or 0 for field in fields)
        label = f"{depth_db:g} (the example)" if shipped else f"{depth_db:g}"
        rows.append([label, f"{null_db:.1f}", *(f"{value:.2f}" for value in figures)])
        if shipped:
            for axes, values, title, unit in (
                (gain, gains, "Gain", "analytic gain, dBi"),
                (direction, theta, "Direction", "theta, deg"),
            ):
                axes.plot(frequencies, values, label=["phi = 90", "phi = 270"])
                plots.label(axes, title, "frequency, GHz", unit)
                axes.legend(fontsize=8)
            draw_cuts(cuts, "Pattern", {f"{f:g} GHz": far_field(layout, f) for f in FREQUENCIES_GHZ})
    save_picture(figure, "wideband")
    titles = ["`null_depth_db`", "Least null, dB", "Least gain, dBi", "Ripple, dB", "Off 9 deg", "Squint, deg"]
    put_table("synthesis.md", "wideband", titles, rows)


def front_picture() -> None:
    figure, (copper, uv, cut) = plots.panels(3)
    layout = make_layout(load_design("dual-beam"))
    band = sweep_band(layout)
    plots.draw_copper(copper, layout)
    plots.draw_uv(uv, band.centre)
    plots.draw_cut(cut, band.centre, band.ideal)
    save_picture(figure, "dual-beam")


def main() -> None:
    rows = [*element(), *apertures_and_nulls(), *over_the_band()]
    put_table("paper.md", "results", ["", "The paper (CST)", *(f"Ours: {feed}" for feed in FEEDS)], rows)
    wideband()
    front_picture()


if __name__ == "__main__":
    main()
