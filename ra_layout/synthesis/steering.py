"""Where each method must steer, and how it must weight its beams, for them to come out as asked."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ra_layout.layout.directions import to_angles, to_uv
from ra_layout.layout.model import Aim, Site
from ra_layout.radiation.aperture import ApertureRadiator, ideal_radiator
from ra_layout.radiation.cell_pattern import LoneCell
from ra_layout.radiation.peaks import all_peaks, climb, uv_map
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Floats, to_db

_BEAM_DB = 3.0
_MOST_BEAMS = 8


def aim_pattern(site: Site) -> Aim:
    """The steering of the design's method. `optimize` starts from a superposition."""
    pattern = site.pattern
    uv = to_uv(*np.transpose(pattern.aimed))
    if site.table and site.table.phase_deg is not None and not site.design.pattern.names_beams:
        uv = _table_steering(site)
    aim = Aim(uv, 10 ** (np.array(pattern.levels or [0.0]) / 20) + 0j)
    if pattern.correct_steering and pattern.method == "geometric":
        return _steer_halves(site, aim)
    if pattern.correct_steering and pattern.method in ("superposition", "optimize") and len(uv) > 1:
        return _level_beams(site, aim)
    return aim


def strongest_lobes_deg(pattern: Radiator) -> tuple[tuple[float, float], ...]:
    """Theta and phi of the peaks within 3 dB of the highest, strongest first."""
    peaks = all_peaks(pattern, *uv_map(pattern))[:_MOST_BEAMS]
    level_db = to_db(pattern.gain(peaks))
    angles = (np.round(to_angles(uv.round(4)), 2) for uv in peaks[level_db > level_db[0] - _BEAM_DB])
    return tuple((float(theta_deg), float(phi_deg)) for theta_deg, phi_deg in angles)


def table_radiator(site: Site) -> ApertureRadiator:
    """Of a table's phases at the design frequency, where the steering has no part in them."""
    return ideal_radiator(site, Aim(np.zeros((1, 2)), np.ones(1, complex)), site.design.frequency_ghz)


def _table_steering(site: Site) -> Floats:
    """The directions that a table of phases is to keep across the band, where the design names none.

    They choose among the sizes that give a cell its phase, so they must stay as they are for a stored design to keep
    its copper. They are therefore defined by the plain sum of lone cells, whichever model predicts the gain.
    """
    meant = table_radiator(site)
    lone = LoneCell(meant.lattice, meant.cell.wavelength_mm, meant.cell.specular_uv)
    return to_uv(*np.transpose(strongest_lobes_deg(replace(meant, cell=lone))))


def _steer_halves(site: Site, aim: Aim) -> Aim:
    """The halves interfere and pull the lobes aside: steer so that the gain is level at both targets."""
    frequency_ghz, targets = site.design.frequency_ghz, aim.steering_uv
    plain = ideal_radiator(site, aim, frequency_ghz)
    scale, probes = plain.resolution, np.array([[[1.0, 0], [-1, 0]], [[0, 1], [0, -1]]])

    def steered(shift: Floats) -> Aim:
        return replace(aim, steering_uv=targets + scale * shift.reshape(2, 2))

    def slopes(shift: Floats) -> Floats:
        gain = ideal_radiator(site, steered(shift), frequency_ghz).gain(targets[:, None, None] + scale / 200 * probes)
        return np.asarray(100 * np.diff(np.log(gain + 1e-300)).ravel())

    def miss(pattern: Radiator) -> float:
        return float(np.abs(climb(pattern, targets) - targets).max())

    # A level point may be a dip, or cost most of the gain; then start elsewhere, or leave the steering be.
    outwards = (targets - targets[::-1]).ravel() / np.linalg.norm(targets[0] - targets[1])
    best, least = aim, miss(plain)
    for start in (0.0, 0.3, -0.3):
        candidate = steered(least_squares(slopes, start * outwards, bounds=(-1, 1), diff_step=1e-4, max_nfev=30).x)
        pattern = ideal_radiator(site, candidate, frequency_ghz)
        strong = pattern.gain(targets).min() > plain.gain(targets).min() / 2
        if strong and (missed := miss(pattern)) < least:
            best, least = candidate, missed
        if least < scale / 100:
            break
    return best


def _level_beams(site: Site, aim: Aim) -> Aim:
    """Dropping the sum's amplitude starves the weak beams, so adjust the weights until the levels come right."""
    wanted, count = np.abs(aim.weights), len(aim.weights)
    # Beams in phase add to a peaky sum, which loses most to the dropped amplitude; a quadratic phase flattens it.
    weights = wanted * np.exp(1j * np.pi * np.arange(count) ** 2 / count * (count > 2))
    best, least = aim, np.inf
    for _ in range(40):
        trial = replace(aim, weights=weights)
        gain = ideal_radiator(site, trial, site.design.frequency_ghz).gain(aim.steering_uv)
        excess = np.log(gain / wanted**2 + 1e-300)  # a horn's shadow may leave no gain at all
        if np.ptp(excess) < least:
            best, least = trial, np.ptp(excess)
        if least < 0.01:
            break
        weights = weights * np.exp(-0.12 * np.clip(excess - excess.mean(), -2, 2))
    return best
