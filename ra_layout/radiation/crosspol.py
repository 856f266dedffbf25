"""How much of a beam is in the other polarization (Ludwig 3)."""

import numpy as np
from scipy import ndimage

from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Floats, to_db

_SAMPLES = 49
"""Along each side of the window round a beam; odd, so that the peak is one of them."""


def crosspol_db(radiator: Radiator, uv: Floats) -> Floats:
    """Towards each direction, the cross-polar gain against the co-polar."""
    co_dbi, cross_dbi = to_db(np.abs(radiator.fields(uv)) ** 2)
    return np.asarray(cross_dbi - co_dbi)


def crosspol_in_beam_db(radiator: Radiator, peak_uv: Floats) -> float:
    """The highest cross-polar gain within one beam's -3 dB contour, against the beam's peak."""
    cross = np.abs(radiator.fields(np.vstack(half_power_directions(radiator, peak_uv)))[1]).max() ** 2
    return float(to_db(cross) - to_db(radiator.gain(peak_uv)))


def half_power_directions(radiator: Radiator, peak_uv: Floats) -> tuple[Floats, Floats]:
    """Directions [n, u or v] within one beam's -3 dB contour, and then on it.

    An offset antenna has a cross-polar null at the peak, and its highest level on the contour itself. So the contour
    is placed between the samples of a grid, which grows until it holds the whole beam.
    """
    peak = float(radiator.gain(peak_uv))
    reach = np.full(2, radiator.resolution)
    middle = _SAMPLES // 2
    while True:
        u, v = peak_uv[:, None] + np.outer(reach, np.linspace(-1, 1, _SAMPLES))
        grid_uv = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
        above_half = np.abs(radiator.co_polar(grid_uv)) - np.sqrt(peak / 2)
        regions = ndimage.label(above_half >= 0)[0]
        inside = regions == regions[middle, middle]
        spills = np.array([inside[[0, -1]].any(), inside[:, [0, -1]].any()]) & (reach < 2)
        if not spills.any():
            break
        reach[spills] *= 2
    contour = []
    for near, far in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        crossed = inside[near] != inside[far]
        share = above_half[near][crossed] / (above_half[near] - above_half[far])[crossed]
        contour.append(grid_uv[near][crossed] + share[:, None] * (grid_uv[far] - grid_uv[near])[crossed])
    return grid_uv[inside], np.vstack(contour)
