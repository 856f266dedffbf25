"""The report's pictures."""

import numpy as np
from matplotlib.axes import Axes

from ra_layout.checks.curve_match import as_polarized
from ra_layout.checks.review import Review
from ra_layout.radiation.band import Band
from ra_layout.writers import plots


def report_figures(review: Review) -> dict[str, bytes]:
    layout, band = review.layout, review.band
    size_name = layout.design.element.size_name
    maps, (required, size, error) = plots.panels(3)
    error_deg = layout.phase_error_deg
    largest = max(float(np.abs(error_deg).max()), 1.0)
    plots.draw_map(required, layout, layout.required_phase_deg, "Required phase, deg", "twilight", (0, 360))
    plots.draw_map(size, layout, layout.size_mm, f"{size_name}, mm", "viridis")
    plots.draw_map(error, layout, error_deg, "Phase error, deg", "coolwarm", (-largest, largest))

    curve, (phase, counts, *third) = plots.panels(3 if review.our_curve else 2)
    if review.our_curve:
        plots.draw_against(
            third[0], layout.curve, as_polarized(review.our_curve, layout.curve, layout.design), size_name
        )
    plots.draw_curve(phase, layout.curve, size_name, layout.design.frequency_ghz)
    phase.axvspan(layout.size_mm.min(), layout.size_mm.max(), color=plots.LAMINATE, zorder=0)
    counts.stairs(*np.histogram(layout.size_mm, 35, layout.size_range_mm), fill=True, color=plots.BLUE, zorder=2)
    plots.label(counts, "Sizes in use", f"{size_name}, mm", "cells")

    figures = {"maps": maps, "curve": curve}
    if band.bandwidth:
        figures["band"], (gain, squint) = plots.panels(2)
        _draw_band(gain, squint, band)
    return {name: plots.png(figure) for name, figure in figures.items()}


def _draw_band(gain: Axes, squint: Axes, band: Band) -> None:
    offset_db, quantity, unit = plots.scale_of(band.centre.site)
    gain.plot(band.frequencies_ghz, band.ideal_gain_dbi + offset_db, "--", color=plots.GREY, label="ideal phases, mean")
    for beam, (gains, shifts) in enumerate(zip(band.gains_dbi.T[:8], band.shifts_deg.T, strict=False), 1):
        gain.plot(band.frequencies_ghz, gains + offset_db, ".-", label=f"beam {beam}")
        squint.plot(band.frequencies_ghz, shifts, ".-", label=f"beam {beam}")
    plots.label(gain, f"Analytic {quantity}", "frequency, GHz", f"{quantity}, {unit}")
    plots.label(squint, f"Squint from {band.centre.frequency_ghz:g} GHz", "frequency, GHz", "angle, deg")
    gain.legend(fontsize=8)
    squint.legend(fontsize=8)
