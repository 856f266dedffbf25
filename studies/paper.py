"""The paper's studies, from our own code: the pictures and the tables of docs/method.md."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ra_layout import Design, FarField, Layout, far_field, load_design, make_layout, simulate
from ra_layout.element.response import reference_phase_deg
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.curves.supply import simulated
from ra_layout.radiation.band import Band, band_of, sweep_band
from ra_layout.radiation.peaks import plane_cut
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.units import to_db
from ra_layout.writers.pictures import plots
from ra_layout.writers.pictures.uv_maps import draw_copolar
from studies.pages import put_table, save_picture

FREQUENCIES_GHZ = (8.5, 9.0, 9.5, 10.0, 10.5, 11.0)
THETA_DEG = np.linspace(-60, 60, 481)
SWEEP_GHZ = np.linspace(7.5, 12, 37).tolist()
FEEDS: dict[str, dict[str, Any]] = {"cos^5": {}, "horn": {"model": "horn"}, "shadow": {"model": "horn", "shadow": True}}
THEORY, SIMULATION = "Analytic, cos^5", "Full wave, horn"
MODELS = {
    THEORY: ("cos^5", False),
    "Analytic, horn and shadow": ("shadow", False),
    "Full wave, cos^5": ("cos^5", True),
    SIMULATION: ("horn", True),
}
"""The feed, and whether the whole antenna is solved."""
ANTENNAS: dict[str, tuple[dict[str, Any], str]] = {
    "One beam, 144 mm": ({"diameter_mm": 144, "method": "single"}, ""),
    "One beam, 192 mm": ({"method": "single"}, "width 17"),
    "One beam, 240 mm": ({"diameter_mm": 240, "method": "single"}, ""),
    "Quadrant, 144 mm": ({"diameter_mm": 144}, ""),
    "Quadrant, 192 mm": ({}, "17.6; -9, +9"),
    "Quadrant, 240 mm": ({"diameter_mm": 240}, ""),
    "Null at 5 deg": ({"null_deg": (5, 90)}, "-4, +14"),
    "Null at 10 deg": ({"null_deg": (10, 90)}, "+1, +19"),
    "Null at 15 deg": ({"null_deg": (15, 90)}, "+6, +24"),
    "Geometric": ({"method": "geometric"}, "17.2; -20, +20"),
}
"""The keys of `antenna`, and what the paper found."""
Row = list[str]


def antenna(feed: str = "cos^5", diameter_mm: float = 192, **pattern: Any) -> Layout:
    return make_layout(
        Design(band_ghz=(8.5, 11), aperture={"diameter_mm": diameter_mm}, feed=FEEDS[feed], pattern=pattern)
    )


def draw_cuts(axes: Axes, title: str, fields: dict[str, FarField]) -> None:
    for name, field in fields.items():
        axes.plot(THETA_DEG, field.gain_dbi(THETA_DEG, 90)[0], label=name, linewidth=1.2)
    axes.set(xlim=(-60, 60), ylim=(-15, 34))
    plots.label(axes, title, "theta at phi = 90, deg", "gain, dBi")
    axes.legend(fontsize=8, ncols=2, loc="upper left")


def lobe_angles(field: FarField) -> str:
    return ", ".join(f"{angle:+.1f}" for angle in sorted(np.degrees(np.arcsin(field.beams_uv[:, 1]))))


def element() -> Iterator[Row]:
    figure, (by_frequency, *by_angle) = plots.panels(3)
    sizes = np.linspace(2, 5.5, 351)
    phases = np.array([reference_phase_deg(bundled_curve(), frequency, sizes) for frequency in FREQUENCIES_GHZ])
    by_frequency.plot(sizes, phases.T, label=[f"{frequency:g} GHz" for frequency in FREQUENCIES_GHZ])
    plots.label(by_frequency, "Normal incidence", "Lr, mm", "phase, deg")
    sweep = Sweep(Design().cell, along_size(sizes[::5].round(6).tolist()), (9.0,), (0.0, 20.0, 40.0))
    oblique = simulated(sweep, estimate_error=False).phase_deg[:, 0, :, 0]
    for axes, name, curves in zip(by_angle, ("TE", "TM"), oblique.swapaxes(0, 1), strict=True):
        axes.plot(sizes[::5], curves.T, label=[f"{angle:g} deg" for angle in sweep.theta_deg])
        plots.label(axes, f"{name} at 9 GHz, phi = 0", "Lr, mm", "phase, deg")
    for axes in figure.axes:
        axes.legend(fontsize=8)
    save_picture(figure, "paper-curve")

    spans, bent = np.ptp(phases, axis=1), phases[1] - np.polyval(np.polyfit(sizes, phases[1], 1), sizes)
    yield ["Phase range at 8.5 to 11 GHz, deg", "over 575", f"{spans.min():.0f} to {spans.max():.0f}"]
    yield ["Steepest slope at 9 GHz, deg/mm", "", f"{np.abs(np.gradient(phases[1], sizes)).max():.0f}"]
    yield [
        "Off a straight line at 9 GHz, deg",
        "nearly linear",
        f"{bent.std():.0f} rms, {np.abs(bent).max():.0f} at most",
    ]
    step = phases[1] - phases[2]
    yield [
        "From 9 to 9.5 GHz the phase falls by, deg",
        "nearly parallel",
        f"{step.min():.0f} to {step.max():.0f}",
    ]
    for angle, (te, tm) in zip((20, 40), np.abs(oblique[1:] - oblique[0]).max(axis=2), strict=True):
        yield [f"Largest change at {angle} deg incidence, deg", "little", f"{te:.0f} (TE), {tm:.0f} (TM)"]


def at_9_ghz(**keys: Any) -> dict[str, FarField]:
    """One of the paper's antennas in each of `MODELS`."""
    return {name: patterns(antenna(feed, **keys), solved, [9.0])[0] for name, (feed, solved) in MODELS.items()}


def patterns(layout: Layout, solved: bool, frequencies_ghz: Sequence[float]) -> Sequence[FarField]:
    return simulate(layout, frequencies_ghz).far_fields if solved else [far_field(layout, f) for f in frequencies_ghz]


def describe(field: FarField) -> str:
    if field.site.pattern.method == "single":
        return f"{field.beams[0].gain_dbi:.1f}; {plane_width_deg(field, 90):.1f}, {plane_width_deg(field, 0):.1f}"
    return f"{field.beam_gains_dbi.mean():.1f}; {lobe_angles(field)}"


def plane_width_deg(field: FarField, phi_deg: float) -> float | None:
    cut = plane_cut(field.radiator, phi_deg)
    return cut.beamwidth_deg(cut.peak_near(0))


def at_the_design_frequency() -> Iterator[Row]:
    """With the overlay of theory on simulation, as the paper draws it for its own antenna."""
    figure, panels = plots.panels(3, 3)
    found = {title: at_9_ghz(**keys) for title, (keys, _) in ANTENNAS.items()}
    for axes, title in zip(panels, [title for title in ANTENNAS if title != "Geometric"], strict=True):
        overlay(axes, title, found[title])
    save_picture(figure, "paper-patterns")
    for title, (keys, published) in ANTENNAS.items():
        figures = "widths in E and H" if keys.get("method") == "single" else "lobes"
        yield [f"{title}: dBi; {figures}, deg", published, *map(describe, found[title].values())]
    for title in ("One beam, 192 mm", "Quadrant, 192 mm", "Geometric"):
        yield [f"{title}: side lobes, dB", "", *(f"{field.sidelobe_db:.1f}" for field in found[title].values())]
    for title in ("One beam, 192 mm", "Quadrant, 192 mm", "Geometric"):
        s11_db = float(to_db(1 - found[title][SIMULATION].radiator.accepted))
        yield [f"{title}: S11, dB", "", *(f"{s11_db:.1f}" if name == SIMULATION else "" for name in MODELS)]


def overlay(axes: Axes, title: str, fields: dict[str, FarField]) -> None:
    draw_cuts(axes, title, {name: fields[name] for name in (THEORY, SIMULATION)})
    axes.lines[0].set_linestyle("--")
    axes.legend(fontsize=8, ncols=2, loc="upper left")


def describe_band(band: Band) -> str:
    width = band.bandwidth
    assert width is not None
    more = " or more" if width.open_low or width.open_high else ""
    return f"{width.percent:.1f}{more} ({width.low_ghz:.1f} to {width.high_ghz:.1f})"


def over_the_band() -> Iterator[Row]:
    maps, map_panels = plots.panels(2)
    figure, panels = plots.panels(3, 2)
    published = {"quadrant": ("19.4", "1"), "geometric": ("18.3", "2")}
    for row, (method, (percent, squint)) in enumerate(published.items()):
        title, (at_9, cuts, gains) = method.capitalize(), panels[3 * row : 3 * row + 3]
        plain, bands, round_9 = antenna(method=method), dict[str, Band](), []
        plots.draw_map(
            map_panels[row], plain, plain.required_phase_deg, f"{title}: required phase, deg", "twilight", (0, 360)
        )
        for name, (feed, solved) in MODELS.items():
            layout = antenna(feed, method=method)
            fields = patterns(layout, solved, SWEEP_GHZ)
            weaker_dbi = {field.frequency_ghz: float(field.beam_gains_dbi.min()) for field in fields}
            bands[name] = band_of(layout, [field for field in fields if 8.5 <= field.frequency_ghz <= 11], weaker_dbi)
            capped_dbi = {f: min(gain, weaker_dbi[9.0] - 1e-6 * (f != 9)) for f, gain in weaker_dbi.items()}
            round_9.append(band_of(layout, bands[name].fields, capped_dbi))
            gains.plot(SWEEP_GHZ, list(weaker_dbi.values()), "-" if solved else "--", label=name)
        overlay(at_9, f"{title} at 9 GHz", {name: band.centre for name, band in bands.items()})
        shown = {f"{f.frequency_ghz:g} GHz": f for f in bands[SIMULATION].fields if f.frequency_ghz in FREQUENCIES_GHZ}
        draw_cuts(cuts, f"{title}: full wave, with the horn", shown)
        plots.label(gains, f"{title}: the weaker beam", "frequency, GHz", "gain, dBi")
        gains.legend(fontsize=8)
        yield [f"{title}: band within 1 dB of the peak, % (GHz)", percent, *map(describe_band, bands.values())]
        yield [f"{title}: band within 1 dB of 9 GHz, % (GHz)", "", *map(describe_band, round_9)]
        yield [f"{title}: squint from 8.5 to 11 GHz, deg", squint, *(f"{b.squint_deg:.1f}" for b in bands.values())]
    save_picture(maps, "paper-phases")
    save_picture(figure, "paper-band")


def antenna_picture() -> None:
    figure, (copper, uv, cut) = plots.panels(3)
    layout = make_layout(load_design("dual-beam"))
    band = sweep_band(layout)
    plots.draw_copper(copper, layout)
    draw_copolar(uv, band.centre)
    plots.draw_cut(cut, band.centre, band.ideal)
    save_picture(figure, "dual-beam")


def main() -> None:
    put_table("method.md", "element", ["", "The paper (CST)", "Our cell solver"], element())
    put_table("method.md", "results", ["", "The paper (CST)", *MODELS], [*at_the_design_frequency(), *over_the_band()])
    antenna_picture()


if __name__ == "__main__":
    main()
