"""Does a user's curve belong to the design's element, pitch and stack?"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ra_layout.design import Design
from ra_layout.element.curve import Curve
from ra_layout.element.faults import fault
from ra_layout.element.response import first_angle, reference_phase_deg
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.radiation.far_field import far_field
from ra_layout.solver.periodic.sweep import Sweep
from ra_layout.units import to_db, wrap_deg

# Published CST and HFSS curves of one cell differ by up to 17 degrees (Li, Jiao and Zhao, 2009).
_LIMIT_DEG = 25.0
_SIZES = 40
_DOUBT_DB, _DROP_DB = 1.0, 3.0
_TRUST = 'To trust the file all the same, write waive = ["curve-match"] under [checks].'


def match_curve(curve: Curve, design: Design, simulate: Callable[[Sweep], Curve]) -> tuple[Curve, Finding]:
    """Our curve over those of the file's sizes that can be drawn, and the verdict."""
    some = curve.sizes_mm[np.unique(np.linspace(0, curve.sizes_mm.size - 1, _SIZES).round().astype(int))]
    some = some[[fault(design.etched_cell, size) is None for size in some]]
    if some.size < 2:
        raise InputError(
            f"element: cannot be drawn at the curve's sizes, {curve.sizes_mm[0]:g} to {curve.sizes_mm[-1]:g} mm, so "
            "the curve is of another geometry. Check element.kind, aperture.pitch_mm and the size's unit."
        )
    ours = _solved_like(curve, design, (float(some[0]), float(some[-1])), simulate)
    return as_polarized(ours, curve, design), _by_phase(curve, ours, design)


def match_layout(layout: Layout, simulate: Callable[[Sweep], Curve]) -> tuple[Curve | None, Finding]:
    """The same over the sizes allowed, and also by the gain that each curve gives to the sizes as drawn."""
    try:
        ours = _solved_like(layout.curve, layout.design, layout.size_range_mm, simulate)
    except InputError as error:
        return None, Finding("warning", "curve-match", f"The curve could not be laid over our solver's: {error}")
    finding, at_ghz = _by_phase(layout.curve, ours, layout.design), float(ours.frequencies_ghz[0])
    low_ghz, high_ghz = layout.feed.pattern.band_ghz
    if not low_ghz <= at_ghz <= high_ghz:
        return ours, finding
    theirs, solved = (far_field(replace(layout, curve=c), at_ghz) for c in (first_angle(layout.curve), ours))
    theirs_dbi, ours_dbi = theirs.beam_gains_dbi, to_db(solved.radiator.gain(theirs.beams_uv))
    beam = int((theirs_dbi - ours_dbi).argmax())
    drop_db = float(theirs_dbi[beam] - ours_dbi[beam])
    gains = f"By our curve this artwork gives {ours_dbi[beam]:.2f} dBi, and by the file's {theirs_dbi[beam]:.2f}."
    if finding.severity == "note" and drop_db > _DOUBT_DB:
        limit_db = _DROP_DB if drop_db > _DROP_DB else _DOUBT_DB
        message = (
            f"The file is near our solver's curve overall, but not at the sizes in use. {gains} Check the element's "
            f"dimensions, the stack and the sweep's mesh. {_TRUST}"
        )
        return ours, Finding(
            "error" if drop_db > _DROP_DB else "warning", "curve-match", message, measured=drop_db, limit=limit_db
        )
    remedy = f" {_TRUST}" if finding.severity == "error" else ""
    return ours, replace(finding, message=f"{finding.message} {gains}{remedy}")


def _solved_like(
    curve: Curve, design: Design, range_mm: tuple[float, float], simulate: Callable[[Sweep], Curve]
) -> Curve:
    """At the file's first angle, and its frequency nearest the design's."""
    at_ghz = float(curve.frequencies_ghz[np.abs(curve.frequencies_ghz - design.frequency_ghz).argmin()])
    angles = (float(curve.theta_deg[0]),), (float(curve.phi_deg[0]),)
    return simulate(Sweep(design.etched_cell, range_mm, (at_ghz,), *angles, design.solver.accuracy, adaptive=True))


def as_polarized(ours: Curve, curve: Curve, design: Design) -> Curve:
    """Our curve with the file's polarization first."""
    if curve.polarizations[0] == "TM" or (not curve.polarizations[0] and design.feed.polarization == "x"):
        return replace(
            ours, phase_deg=ours.phase_deg[:, :, ::-1], magnitude=ours.magnitude[:, :, ::-1], polarizations=("TM", "TE")
        )
    return ours


def _by_phase(curve: Curve, ours: Curve, design: Design) -> Finding:
    at_ghz, (low_mm, high_mm) = float(ours.frequencies_ghz[0]), ours.sizes_mm[[0, -1]]
    sizes_mm = np.unique(curve.sizes_mm.clip(low_mm, high_mm))
    apart = reference_phase_deg(curve, at_ghz, sizes_mm) - reference_phase_deg(
        as_polarized(ours, curve, design), at_ghz, sizes_mm
    )
    offset_deg = float(np.angle(np.exp(1j * np.radians(apart)).sum(), deg=True))
    rms_deg = float(np.sqrt(np.mean(wrap_deg(apart - offset_deg) ** 2)))
    message = (
        f"At {at_ghz:g} GHz the file differs from our solver by {rms_deg:.1f} deg rms, besides a constant "
        f"{offset_deg:+.0f} deg, which is harmless. "
    )
    if rms_deg > _LIMIT_DEG:
        message += "It seems to belong to another geometry: check the element, pitch, stack and what the size means."
    else:
        message += "It fits the design's element."
    return Finding(
        "error" if rms_deg > _LIMIT_DEG else "note", "curve-match", message, measured=rms_deg, limit=_LIMIT_DEG
    )
