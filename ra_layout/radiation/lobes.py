"""Figures of merit of one pattern."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ra_layout.design import Pattern
from ra_layout.layout.directions import separation_deg, to_angles, to_uv
from ra_layout.radiation.beamwidths import Arc, beamwidths_deg, principal_arcs
from ra_layout.radiation.peaks import climb, distinct, plane_cut
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Floats, to_db

RING_RIPPLE_DB = 6.0
"""A crest that dips less than this on its way round a null is a ring."""
_DEEPEST_NULL_DB = 60.0
_MOST_NULL_STEPS = 100


@dataclass(frozen=True)
class Lobe:
    """A peak of the co-polar gain.

    Attributes:
        theta_deg, phi_deg: Its direction. Theta is from the board's normal, and phi from +x towards +y.
        gain_dbi, crosspol_dbi: The co- and cross-polar gain there (Ludwig 3).
        beamwidth_deg: At half power, in the plane phi; None if it reaches the horizon.
        beamwidth_x_deg, beamwidth_y_deg: The same in the planes through the lobe and the board's x or y axis.
        axial_ratio_db: For circular polarization, at most 60; otherwise None.
        rcs_dbsm: Under a plane wave, the co-polar bistatic radar cross section; otherwise None.
        efficiency: That, over an ideal reflector's of the cells' area: 4 pi A^2 cos(incidence) cos(theta) / lambda^2.
    """

    theta_deg: float
    phi_deg: float
    gain_dbi: float
    crosspol_dbi: float
    beamwidth_deg: float | None
    axial_ratio_db: float | None = None
    rcs_dbsm: float | None = None
    efficiency: float | None = None
    beamwidth_x_deg: float | None = None
    beamwidth_y_deg: float | None = None


def find_beams(radiator: Radiator, pattern: Pattern) -> Floats:
    """Where the wanted beams are, in the design's order; for a null, the lobe at larger theta comes first.

    A quadrant ring has no distinct peaks to follow, so its beams are the two in the cut through the null.
    """
    if not pattern.has_null:
        return climb(radiator, to_uv(*np.transpose(pattern.beams)))
    theta_deg, phi_deg = pattern.null
    cut = plane_cut(radiator, phi_deg)
    uv = to_uv([cut.summit(i)[0] for i in cut.peaks_beside(theta_deg)], phi_deg)
    return climb(radiator, uv) if pattern.method == "half-plane" else uv


def find_null(radiator: Radiator, pattern: Pattern, beams_uv: Floats) -> Floats:
    """Where a null method's null is: the lowest gain between two separate beams, or downhill of a ring's target."""
    if pattern.method == "half-plane" or ring_ripple_db(radiator, to_uv(*pattern.null), beams_uv) > RING_RIPPLE_DB:
        return _lowest_between(radiator, beams_uv)
    uv = to_uv(*pattern.null)
    around = np.vstack([np.zeros(2), to_uv(90, np.arange(0, 360, 45))])
    step = radiator.resolution / 20
    for _ in range(_MOST_NULL_STEPS):
        lowest = int(radiator.gain(uv + step * around).argmin())
        uv = uv + step * around[lowest]
        step /= 1 if lowest else 2
        if step < radiator.resolution / 2000:
            break
    return uv


def describe_lobes(radiator: Radiator, uv: Floats, axis_phi_deg: float) -> tuple[Lobe, ...]:
    """The lobes at these directions. One on the axis is measured in the plane `axis_phi_deg`."""
    angles_deg = [to_angles(direction) for direction in uv]
    arcs = []
    for direction, (theta_deg, phi_deg) in zip(uv, angles_deg, strict=True):
        on_axis = np.hypot(*direction) < radiator.resolution / 50
        in_plane = Arc(to_uv(90, axis_phi_deg if on_axis else phi_deg), np.zeros(2), theta_deg)
        arcs += [in_plane, *principal_arcs(direction)]
    widths_deg = iter(beamwidths_deg(radiator, arcs))
    levels_dbi = to_db(np.abs(radiator.fields(uv).T) ** 2).tolist()
    lobes = []
    for (theta_deg, phi_deg), (co, cross) in zip(angles_deg, levels_dbi, strict=True):
        ratio_db = axial_ratio_db(cross - co) if radiator.polarization in ("rhcp", "lhcp") else None
        width_deg, x_deg, y_deg = islice(widths_deg, 3)
        lobes.append(
            Lobe(theta_deg, phi_deg, co, cross, width_deg, ratio_db, beamwidth_x_deg=x_deg, beamwidth_y_deg=y_deg)
        )
    return tuple(lobes)


def axial_ratio_db(other_hand_db: float) -> float:
    """(|R| + |L|) / ||R| - |L||, from the level of one hand against the other; at most 60 dB."""
    ratio = 10 ** (-abs(other_hand_db) / 20)
    return float(20 * np.log10((1 + ratio) / max(1 - ratio, (1 + ratio) / 1000)))


def sort_peaks(radiator: Radiator, peaks: Floats, beams: Floats, ring_uv: Floats | None) -> tuple[Floats, Floats]:
    """The peaks that are wanted and those that are not, each in the order given."""
    if ring_uv is None:
        wanted = (np.linalg.norm(peaks[:, None] - beams, axis=2) < radiator.resolution / 10).any(axis=1)
        return distinct(radiator, beams), peaks[~wanted]
    wanted = np.linalg.norm(peaks - ring_uv, axis=1) < 1.5 * np.linalg.norm(beams - ring_uv, axis=1).max()
    return distinct(radiator, peaks[wanted] if wanted.any() else beams), peaks[~wanted]


def ring_ripple_db(radiator: Radiator, centre_uv: Floats, beams: Floats) -> float:
    """How far the crest dips on the way round a null. Separate beams give 10 dB or more."""
    radius = np.linspace(0.3, 2, 35) * np.linalg.norm(beams - centre_uv, axis=1).mean()
    crest = radiator.gain(centre_uv + radius[:, None, None] * to_uv(90, np.arange(0, 360, 5))).max(axis=0)
    return float(np.ptp(to_db(crest)))


def null_depth_db(radiator: Radiator, beams: Floats) -> float | None:
    """From the weaker of two beams down to the lowest gain on the line between them, at most 60 dB."""
    if len(beams) != 2 or separation_deg(beams[0], beams[1]) < 1e-3:
        return None
    lowest_dbi = to_db(radiator.gain(_lowest_between(radiator, beams)))
    return min(float(to_db(radiator.gain(beams).min()) - lowest_dbi), _DEEPEST_NULL_DB)


def _lowest_between(radiator: Radiator, ends: Floats) -> Floats:
    line = np.linspace(0, 1, 65)[:, None]
    for _ in range(3):
        points = ends[0] + line * (ends[1] - ends[0])
        gain = radiator.gain(points)
        ends = points[np.clip(gain.argmin() + np.array([-1, 1]), 0, len(points) - 1)]
    return np.asarray(points[gain.argmin()])
