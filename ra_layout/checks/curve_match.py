"""Does a user's curve belong to the design's element, pitch and stack?"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ra_layout.design import Design
from ra_layout.element.curve import Curve
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.solver.periodic.sweep import Sweep
from ra_layout.units import wrap_deg

# Published CST and HFSS curves of one cell differ by up to 17 degrees (Li, Jiao and Zhao, 2009).
_LIMIT_DEG = 25.0
_SIZES = 40


def match_curve(curve: Curve, design: Design, simulate: Callable[[Sweep], Curve]) -> tuple[Curve, Finding]:
    """Our curve at the file's sizes, first angle and frequency nearest the design's, and the verdict."""
    at = int(np.abs(curve.frequencies_ghz - design.frequency_ghz).argmin())
    some = np.unique(np.linspace(0, curve.sizes_mm.size - 1, _SIZES).round().astype(int))
    some = some[[design.cell.fault(size) is None for size in curve.sizes_mm[some]]]
    if some.size < 2:
        raise InputError(
            f"element: cannot be drawn at the curve's sizes, {curve.sizes_mm[0]:g} to {curve.sizes_mm[-1]:g} mm, so "
            "the curve is of another geometry. Check element.kind, aperture.pitch_mm and the size's unit."
        )
    axes = (curve.sizes_mm[some], curve.frequencies_ghz[[at]], curve.theta_deg[:1], curve.phi_deg[:1])
    sizes, frequencies, theta, phi = (tuple(axis.tolist()) for axis in axes)
    ours = simulate(Sweep(design.cell, sizes, frequencies, theta, phi, design.solver.accuracy))
    if curve.polarizations[0] == "TM" or (not curve.polarizations[0] and design.feed.polarization == "x"):
        ours = replace(ours, phase_deg=ours.phase_deg[:, :, ::-1], polarizations=("TM", "TE"))
    apart = curve.phase_deg[0, 0, 0, at, some] - ours.phase_deg[0, 0, 0, 0]
    offset_deg = float(np.angle(np.exp(1j * np.radians(apart)).sum(), deg=True))
    rms_deg = float(np.sqrt(np.mean(wrap_deg(apart - offset_deg) ** 2)))
    message = (
        f"At {frequencies[0]:g} GHz the file differs from our solver by {rms_deg:.1f} deg rms, besides a constant "
        f"{offset_deg:+.0f} deg, which is harmless. "
    )
    if rms_deg > _LIMIT_DEG:
        message += "It seems to belong to another geometry: check the element, pitch, stack and what the size means."
    else:
        message += "It fits the design's element."
    return ours, Finding(
        "error" if rms_deg > _LIMIT_DEG else "note", "curve-match", message, measured=rms_deg, limit=_LIMIT_DEG
    )
