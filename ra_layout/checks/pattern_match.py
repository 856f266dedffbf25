"""Another solver's or a measured pattern laid over one of ours, like with like."""

from dataclasses import dataclass

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import Quantity, SampledPattern
from ra_layout.feed.polarization import JONES
from ra_layout.findings import Finding
from ra_layout.layout.directions import to_uv
from ra_layout.radiation.aperture import ApertureRadiator
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.peaks import Cut, plane_cut
from ra_layout.units import Floats, to_db


@dataclass(frozen=True)
class Difference:
    name: str
    unit: str
    ours: float
    theirs: float


@dataclass(frozen=True, eq=False)
class Plane:
    phi_deg: float
    ours: Cut
    theirs: Cut
    differences: tuple[Difference, ...]


@dataclass(frozen=True, eq=False)
class Overlay:
    model: str
    """Ours: analytic or full-wave."""
    quantity: Quantity
    scale: str
    """What the levels are: gain or directivity in dBi, or dB below each pattern's own peak."""
    planes: tuple[Plane, ...]
    findings: tuple[Finding, ...]


def pick_frequency(
    pattern: SampledPattern, asked_ghz: float | None, design_ghz: float
) -> tuple[int, float, list[Finding]]:
    """Which of the file's patterns to use, and its frequency."""
    known, wanted_ghz = pattern.frequencies_ghz, design_ghz if asked_ghz is None else asked_ghz
    if np.isnan(known[0]):
        message = (
            f"The file names no frequency, and is taken to be at the design's {design_ghz:g} GHz. --frequency sets it."
        )
        return 0, wanted_ghz, [Finding("warning", "frequency", message)] if asked_ghz is None else []
    index = int(np.abs(known - wanted_ghz).argmin())
    if not abs(wanted_ghz / known[index] - 1) < 1e-3 and (known.size > 1 or asked_ghz is not None):
        has = ", ".join(f"{frequency:g}" for frequency in known[:20])
        raise InputError(f"{pattern.source}: has no pattern at {wanted_ghz:g} GHz. Choose from {has} with --frequency.")
    return index, float(known[index]), []


def overlay(field: FarField, pattern: SampledPattern, index: int, quantity: Quantity) -> Overlay:
    """In the planes of the file that are nearest the design's beams. `index` picks the file's frequency."""
    findings = list[Finding]()
    level_db = _copolar_db(pattern, index, field.radiator.polarization, findings)
    front = pattern.theta_deg <= 90
    planes_deg, counts = np.unique(
        (pattern.phi_deg[front & (pattern.theta_deg > 0)] % 180).round(3), return_counts=True
    )
    if not (counts >= 5).any():
        raise InputError(f"{pattern.source}: holds no cut in theta over the front half. Export theta from -90 to 90.")
    design = field.site.pattern
    wanted = {phi % 180 for _, phi in design.aimed}
    nearest = {
        phi: min(planes_deg[counts >= 5].tolist(), key=lambda p: abs((p - phi + 90) % 180 - 90)) for phi in wanted
    }
    for phi, found in nearest.items():
        if abs((found - phi + 90) % 180 - 90) > 0.5:
            message = f"The file has no cut at phi = {phi:g}, where a beam is; both are shown at phi = {found:g}."
            findings.append(Finding("warning", "plane", message))

    is_reflector = field.site.design.feed.is_plane_wave
    quantity = "relative" if is_reflector else quantity
    relative = quantity in ("field", "relative")
    offset_db = -float(to_db(field.radiator.radiated_fraction())) if quantity == "directivity" else 0.0
    offset_db += float(to_db(field.radiator.accepted)) if quantity == "realized-gain" else 0.0
    cuts = {
        phi: (plane_cut(field.radiator, phi), _their_cut(pattern, level_db, phi))
        for phi in sorted(set(nearest.values()))
    }
    ours_db, theirs_db = (
        (max(pair[i].level_db.max() for pair in cuts.values()) for i in (0, 1)) if relative else (-offset_db, 0.0)
    )
    name = "level" if relative else "directivity" if quantity == "directivity" else "gain"
    planes = []
    for phi, (ours, theirs) in cuts.items():
        ours, theirs = Cut(ours.angle_deg, ours.level_db - ours_db), Cut(theirs.angle_deg, theirs.level_db - theirs_db)
        planes.append(Plane(phi, ours, theirs, _differences(field, phi, ours, theirs, name, findings)))
    remarks = {
        "directivity": (
            "Analytic directivity counts only the power that the aperture radiates, so it leaves out spillover."
        ),
        "realized-gain": "Realized gain includes the feed's mismatch, which our gain here does not.",
        "field": "The file holds a field, not a gain, so each pattern is shown below its own peak.",
        "relative": (
            "The file's levels are relative, so each pattern is shown below its own peak. --quantity overrides that."
        ),
    }
    if is_reflector:
        remarks["relative"] = "Under a plane wave only the shapes are compared, so each is shown below its own peak."
    model = "analytic" if isinstance(field.radiator, ApertureRadiator) else "full-wave"
    if model == "full-wave":
        del remarks["directivity"]
        if field.radiator.accepted < 1:
            del remarks["realized-gain"]
    findings += [Finding("note", "quantity", remarks[quantity])] if quantity in remarks else []
    return Overlay(model, quantity, "dB below peak" if relative else f"{name}, dBi", tuple(planes), tuple(findings))


def _copolar_db(pattern: SampledPattern, index: int, polarization: str, findings: list[Finding]) -> Floats:
    field = pattern.field[index]
    if pattern.components == "level":
        return to_db(np.abs(field[0]) ** 2)
    co = field[1] if pattern.components == "cross-co" else np.conj(JONES[polarization]) @ field
    if np.abs(co).max() ** 2 < 0.25 * (np.abs(field) ** 2).sum(axis=0).max():
        message = f"The file's pattern is not {polarization}-polarised like the design, so its total field is used."
        findings.append(Finding("warning", "polarization", message))
        return to_db((np.abs(field) ** 2).sum(axis=0))
    return to_db(np.abs(co) ** 2)


def _their_cut(pattern: SampledPattern, level_db: Floats, phi_deg: float) -> Cut:
    turn = np.radians(pattern.phi_deg - phi_deg)
    within = (pattern.theta_deg <= 90) & ((np.abs(np.sin(turn)) < 1e-4) | (pattern.theta_deg == 0))
    angles, first = np.unique((pattern.theta_deg * np.sign(np.cos(turn)))[within], return_index=True)
    return Cut(angles, level_db[within][first])


def _differences(
    field: FarField, phi_deg: float, ours: Cut, theirs: Cut, name: str, findings: list[Finding]
) -> tuple[Difference, ...]:
    unit = "dB" if name == "level" else "dBi"
    along, across = (field.beams_uv @ to_uv(90, phi_deg + turn) for turn in (0, 90))
    in_plane = np.abs(across) < max(field.radiator.resolution / 2, np.abs(across).min() + 1e-6)
    peaks = sorted({ours.peak_near(angle) for angle in np.degrees(np.arcsin(along[in_plane].clip(-1, 1)))})
    rows, summits = list[Difference](), list[tuple[int, int]]()
    rising = np.diff(theirs.level_db)
    crests = 1 + np.flatnonzero((rising[:-1] > 0) & (rising[1:] <= 0))
    for peak in peaks:
        angle, level = ours.summit(peak)
        width = ours.beamwidth_deg(peak)
        # Their lobe is the highest peak that is nearer to this beam than to any other, within two beamwidths.
        reach = min([2 * (width or 45), *(abs(ours.angle_deg[other] - angle) / 2 for other in peaks if other != peak)])
        near = crests[np.abs(theirs.angle_deg[crests] - angle) <= reach]
        if not near.size:
            findings.append(
                Finding("warning", "no-lobe", f"The file has no lobe near theta {angle:z.1f}, phi {phi_deg:g}.")
            )
            continue
        match = int(near[theirs.level_db[near].argmax()])
        label, (their_angle, their_level) = f"lobe at {angle:+z.0f}", theirs.summit(match)
        rows += [
            Difference(f"{label}: direction", "deg", angle, their_angle),
            Difference(f"{label}: {name}", unit, level, their_level),
        ]
        if width and (their_width := theirs.beamwidth_deg(match)):
            rows.append(Difference(f"{label}: beamwidth", "deg", width, their_width))
        summits.append((peak, match))
    if len(summits) == 2:
        depths = [
            min(cut.level_db[[a, b]].min() - cut.level_db[min(a, b) : max(a, b) + 1].min(), 60.0)
            for cut, (a, b) in zip((ours, theirs), zip(*summits, strict=True), strict=True)
        ]
        rows.append(Difference("null depth", "dB", float(depths[0]), float(depths[1])))
    return tuple(rows)
