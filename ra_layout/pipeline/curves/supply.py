"""Where a design's curve comes from: the user's file, a bundled one, the cache or the solver."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ra_layout.checks.sharing import curve_fellows, of_channels
from ra_layout.design import Design
from ra_layout.design.band import wanted_band_ghz
from ra_layout.design.channel import naming
from ra_layout.element.curve import Curve
from ra_layout.element.response import covers, first_angle
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.layout.lattice import cell_centres
from ra_layout.pipeline import cache
from ra_layout.pipeline.curves.adequacy import on_missing_terms, refuse_missing_terms
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.progress import Progress, silent
from ra_layout.solver.periodic.estimates import with_error_estimate
from ra_layout.solver.periodic.request import Sweep, ends_of
from ra_layout.solver.periodic.sweep import solve_sweep

_FREQUENCY_STEP = 0.028
_THETA_STEP_DEG = 17.0
_STEEPEST_DEG = 70.0
# Enough to follow the sixth harmonic of a hexagon.
_QUADRANT_DEG = (0.0, 22.5, 45.0, 67.5, 90.0)
# For a cell that is not its own mirror image. Reciprocity gives the other half of the circle.
_HALF_CIRCLE_DEG = (0.0, 30.0, 60.0, 90.0, 120.0, 150.0)


def design_sweep(design: Design) -> Sweep:
    """The sweep that covers the design's ranges, band and angles of incidence. Channels of one band share theirs."""
    low, high = wanted_band_ghz(design)
    centre = design.frequency_ghz
    cell = design.etched_cell
    halves = [
        np.linspace(a, b, 1 + int(np.ceil(np.log(b / a) / _FREQUENCY_STEP))) for a, b in ((low, centre), (centre, high))
    ]
    frequencies = tuple(sorted({round(f, 9) for f in np.concatenate(halves).tolist()}))
    sweep = Sweep(cell, ends_of(design.variables), frequencies, accuracy=design.solver.accuracy, adaptive=True)
    if design.solver.incidence == "normal":
        return sweep
    fellows = [
        one for one in design.channel_designs if one.frequency_ghz == centre and wanted_band_ghz(one) == (low, high)
    ]
    if design.feed.is_plane_wave:
        return _at_own_angles(sweep, [one.feed.from_deg or (0.0, 0.0) for one in fellows])
    x, y = cell_centres(design.aperture)
    places_mm = [one.feed_position_mm for one in fellows]
    steepest = np.degrees(max(np.arctan2(np.hypot(x - x0, y - y0).max(), z0) for x0, y0, z0 in places_mm))
    last = min(5 * np.ceil(steepest / 5), _STEEPEST_DEG)
    # The response follows sin^2(theta), so the first step can be the longest.
    theta = last * np.linspace(0, 1, 1 + int(np.ceil(last / _THETA_STEP_DEG))) ** 0.75
    planes_deg = _QUADRANT_DEG if cell.is_mirrored else _HALF_CIRCLE_DEG
    return replace(sweep, theta_deg=tuple(theta.round(1).tolist()), phi_deg=planes_deg)


def _at_own_angles(sweep: Sweep, waves_deg: Sequence[tuple[float, float]]) -> Sweep:
    """For plane waves from these directions. Every cell has the same, and symmetry or reciprocity folds its phi."""
    thetas_deg = {0.0}
    planes_deg = {0.0, 90.0} if sweep.cell.is_mirrored else {0.0}
    for theta_deg, phi_deg in waves_deg:
        if theta_deg:
            thetas_deg.add(abs(theta_deg))
            planes_deg.add(round(90 - abs(phi_deg % 180 - 90), 9) if sweep.cell.is_mirrored else phi_deg % 180)
    if len(thetas_deg) == 1:
        return sweep
    return replace(sweep, theta_deg=tuple(sorted(thetas_deg)), phi_deg=tuple(sorted(planes_deg)))


def channel_curves(design: Design, progress: Progress = silent) -> tuple[list[Curve], tuple[Finding, ...]]:
    """The curve of each channel. Those that have the same one share it, and its findings stand once."""
    channels = design.channel_designs
    found: dict[int, tuple[Curve, tuple[Finding, ...]]] = {}
    curves: dict[int, Curve] = {}
    sharers: dict[Finding, list[Design]] = {}
    # The user's files come first, so that a refusal does not wait for the solver.
    for channel in sorted(channels, key=lambda one: one.element.curve is None):
        source = curve_fellows(channel)[0].channel_index
        with naming(channel.channel_label):
            if source not in found:
                found[source] = design_curve(channel, progress)
            curve, remarks = found[source]
            if channel.element.curve:
                refuse_missing_terms(channel, curve)
                remarks += tuple(on_missing_terms(channel, curve))
        curves[channel.channel_index] = curve
        for remark in remarks:
            sharers.setdefault(remark, []).append(channel)
    findings = tuple(named for remark, theirs in sharers.items() for named in of_channels(theirs, [remark]))
    return [curves[index] for index in range(len(channels))], findings


def design_curve(design: Design, progress: Progress = silent) -> tuple[Curve, tuple[Finding, ...]]:
    """Of the one channel that the design is seen from."""
    findings: tuple[Finding, ...] = ()
    if design.element.curve:
        from ra_layout.readers.curve_files import read_curve  # slow to import, and most designs name no file

        reading = read_curve(design.element.curve, "design", design)
        curve, findings = reading.curve, reading.findings
        _refuse_another_cell(design, curve)
        _refuse_idle_bias(design, curve)
    else:
        sweep = design_sweep(design)
        curve = _bundled(sweep) or simulated(sweep, progress)
    return first_angle(curve) if design.solver.incidence == "normal" else curve, findings


def simulated(
    sweep: Sweep, progress: Progress = silent, executor: Executor | None = None, estimate_error: bool = True
) -> Curve:
    """From the cache, or else from the solver and into the cache."""
    found = curve = cache.load(sweep)
    curve = curve or solve_sweep(sweep, progress, executor)
    if estimate_error and curve.mesh_error_deg is None:
        curve = with_error_estimate(sweep, curve, progress, executor)
    if curve is not found:
        cache.store(sweep, curve)
    return curve


def _bundled(sweep: Sweep) -> Curve | None:
    if sweep.accuracy != "normal" or sweep.cell.identity() != Design().cell.identity():
        return None
    curve = bundled_curve()
    (known,) = curve.variables
    (wanted,) = sweep.variables
    enough = (
        curve.cell == sweep.cell.identity()
        and covers(curve, sweep.frequencies_ghz[0], sweep.frequencies_ghz[-1])
        and known.low <= wanted.low
        and wanted.high <= known.high
        and sweep.theta_deg[-1] <= curve.theta_deg[-1]
    )
    return curve if enough else None


def _refuse_idle_bias(design: Design, curve: Curve) -> None:
    """Only the solver turns a bias into sizes, and another solver's curve does not say whether it holds one."""
    rules = design.fabrication
    if rules.etch_bias_mm and curve.cell is None and not rules.curve_has_bias:
        raise InputError(
            f"fabrication.etch_bias_mm: would change no size, as the sizes come from element.curve, yet the fab would "
            f"be told that the design counts on {rules.etch_bias_mm:+g} mm. Remove the bias, or remove element.curve "
            "so that the etched cell is simulated. If the curve was swept with this bias, as unit_cell.mcr does, set "
            "fabrication.curve_has_bias = true."
        )


def _refuse_another_cell(design: Design, curve: Curve) -> None:
    if curve.cell is None or design.element.curve is None:
        return
    ours = design.etched_cell.identity()
    for key in ("element", "pitch_mm", "lattice", "layers", "cover", "etch_bias_mm"):
        if (curve.cell.get(key) or None) != (ours.get(key) or None):
            raise InputError(
                f"element.curve: {design.element.curve.files[0]} was simulated for another {key.removesuffix('_mm')}: "
                f"{curve.cell.get(key)}, where the design has {ours.get(key)}. "
                "Remove element.curve, and the right cell is simulated."
            )
