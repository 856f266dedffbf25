"""Warnings on the physics: where the curve, the lattice or the pattern is not what the engineer may assume."""

from collections.abc import Iterator

import numpy as np

from ra_layout.design import Aperture
from ra_layout.design.aperture import centre_as_written
from ra_layout.element.response import SAME_FREQUENCY, reference_phase_deg
from ra_layout.findings import Finding
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.lattice import cell_centres
from ra_layout.layout.model import Layout, Site
from ra_layout.radiation.band import Band
from ra_layout.solver.periodic.sweep import grating_lobe_ghz

_PHASE_ERROR_DEG = 10.0
# Cells that give no phase control at all err by 104 degrees rms.
_HOPELESS_RMS_DEG = 80.0
_COARSE_FREQUENCY_DEG = 120.0


def on_site(site: Site) -> Iterator[Finding]:
    curve, design = site.curve, site.design
    theta_deg, phi_deg = np.degrees(site.feed.incidence_rad(site.x_mm, site.y_mm))
    steepest, last = float(theta_deg.max()), float(curve.theta_deg[-1])
    if curve.theta_deg.size == 1:
        message = f"Every cell uses the curve at {last:g} deg incidence; the feed's rays reach {steepest:.0f} deg."
        yield Finding("note", "one-incidence", message)
    elif steepest > last + 0.5:
        message = f"The feed's rays reach {steepest:.0f} deg; cells past {last:g} deg use the curve at that angle."
        yield Finding("warning", "incidence", message, int((theta_deg > last + 0.5).sum()), (), steepest, last)

    if curve.theta_deg.size > 1 and (curve.phi_deg.size == 1 or len(curve.polarizations) == 1):
        lacks = "polarization" if len(curve.polarizations) == 1 else "plane of incidence"
        yield Finding("note", "partial-matrix", f"The curve has one {lacks}, which is used for every other.")

    yield from _on_count(design.aperture)
    aimed = np.array(design.pattern.aimed)
    for what, angles in (("the feed's rays", (theta_deg, phi_deg)), ("the beam", aimed.T)):
        if (onset_ghz := grating_lobe_ghz(design.aperture.pitch_mm, *angles)) <= site.band_ghz[1]:
            message = f"For {what} a grating lobe propagates above {onset_ghz:.2f} GHz. A smaller pitch avoids it."
            yield Finding("warning", "grating-lobe", message, measured=onset_ghz, limit=site.band_ghz[1])

    known = curve.frequencies_ghz
    if known.size > 1 and np.abs(known / design.frequency_ghz - 1).min() > SAME_FREQUENCY:
        above = int(np.searchsorted(known, design.frequency_ghz))
        step_deg = np.abs(np.diff(curve.phase_deg[0, 0, 0, above - 1 : above + 1], axis=0)).max()
        if step_deg > _COARSE_FREQUENCY_DEG:
            yield Finding(
                "warning",
                "coarse-frequencies",
                f"The curve at {design.frequency_ghz:g} GHz is interpolated from {known[above - 1]:g} and "
                f"{known[above]:g} GHz, which differ by up to {step_deg:.0f} deg. Sweep the design frequency itself.",
            )
    if design.feed.model == "file" and site.feed.pattern.band_ghz[1] == np.inf and np.ptp(site.band_ghz):
        yield Finding("note", "feed-frequency", "The feed file holds one pattern, which is used at every frequency.")


def _on_count(aperture: Aperture) -> Iterator[Finding]:
    """A side of a whole number of pitches suggests that many cells, and a lattice of the other parity gives fewer."""
    pitches = np.divide(aperture.extent_mm, aperture.pitch_mm).round(6)
    suited = [
        centre if count % 1 else "cell" if count % 2 else "corner"
        for count, centre in zip(pitches, aperture.centre, strict=True)
    ]
    if tuple(suited) != aperture.centre:
        columns, rows = (np.unique(axis).size for axis in cell_centres(aperture))
        message = (
            f"The aperture is {pitches[0]:g} x {pitches[1]:g} pitches, but holds {columns} x {rows} cells. To fill it, "
            f"set aperture.centre = {centre_as_written([centre == 'cell' for centre in suited])}."
        )
        unaware = aperture.shape == "rectangle" and "centre" not in aperture.model_fields_set
        yield Finding("warning" if unaware else "note", "cell-count", message)


def on_pattern(layout: Layout, band: Band) -> Iterator[Finding]:
    design, centre = layout.design, band.centre
    yield from _on_phase_errors(layout, band)
    if not 0.3 < (share := centre.spillover_efficiency) < 1.02:
        cause = "is too far or too broad" if share < 1 else "is too near or too narrow for the model to hold"
        yield Finding("warning", "feed-distance", f"The cells catch {share:.0%} of the feed's power: it {cause}.")
    if centre.is_ring:
        yield Finding(
            "warning",
            "ring",
            "The pattern is a ring round the null, not separate beams: every cut through the null shows two lobes. "
            'method = "half-plane" gives two true beams with 3 dB more gain.',
        )
    if design.pattern.beams and design.pattern.method != "optimize":
        miss_deg = float(separation_deg(centre.beams_uv, to_uv(*np.transpose(design.pattern.beams))).max())
        if miss_deg > (limit_deg := float(np.degrees(centre.radiator.resolution)) / 10):
            message = f'A beam lands {miss_deg:.2f} deg from its target. method = "optimize" can hold it there.'
            yield Finding("warning", "off-target", message, measured=miss_deg, limit=limit_deg)
    if band.bandwidth and not band.bandwidth.low_ghz <= design.frequency_ghz <= band.bandwidth.high_ghz:
        message = "The gain at the design frequency is over 1 dB below its peak, so the 1 dB band excludes it."
        yield Finding("note", "band-off-centre", message)


def _on_phase_errors(layout: Layout, band: Band) -> Iterator[Finding]:
    error_deg = np.abs(layout.phase_error_deg)
    short = np.flatnonzero(error_deg > _PHASE_ERROR_DEG)
    if not short.size:
        return
    sizes_mm = np.linspace(*layout.size_range_mm, 999)
    span_deg = np.ptp(reference_phase_deg(layout.curve, layout.design.frequency_ghz, sizes_mm))
    cause = f"the curve spans only {span_deg:.0f} deg" if span_deg < 360 else "the size grid or their angle limits them"
    hopeless = np.sqrt(np.mean(error_deg**2)) > _HOPELESS_RMS_DEG
    outcome = (
        "The pattern is not formed. Choose an element, pitch and size range that resonate at this frequency."
        if hopeless
        else f"They take the nearest phase, which costs {band.phase_cost_db(layout.phase_error_deg):z.2f} dB of gain."
    )
    worst = short[np.argsort(-error_deg[short], kind="stable")[:50]]
    yield Finding(
        "error" if hopeless else "warning",
        "phase-error",
        f"{short.size} of {error_deg.size} cells miss their phase by over {_PHASE_ERROR_DEG:g} deg, at worst "
        f"{error_deg.max():.0f}: {cause}. {outcome}",
        short.size,
        tuple(zip(layout.x_mm[worst].tolist(), layout.y_mm[worst].tolist(), strict=True)),
        float(error_deg.max()),
        _PHASE_ERROR_DEG,
    )
