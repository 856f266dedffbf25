"""Jumps in size between neighbours, which break the periodic assumption behind the curve."""

from dataclasses import dataclass

import numpy as np

from ra_layout.layout.lattice import shifted_pairs
from ra_layout.layout.model import Layout, Site
from ra_layout.units import Ints


@dataclass(frozen=True)
class Roughness:
    rms_step_mm: float
    max_step_mm: float
    jump_fraction: float
    """Of neighbouring pairs, those that differ by over a quarter of the size range."""


def neighbours(site: Site) -> Ints:
    """[2, pair]: cells that share a side."""
    return np.hstack(
        [shifted_pairs(site.x_mm, site.y_mm, site.design.aperture.pitch_mm, shift) for shift in ((1, 0), (0, 1))]
    )


def roughness(layout: Layout) -> Roughness:
    steps = np.abs(np.diff(layout.size_mm[neighbours(layout)], axis=0)[0])
    if not steps.size:
        return Roughness(0.0, 0.0, 0.0)
    jumps = steps > np.ptp(layout.size_range_mm) / 4
    return Roughness(float(np.sqrt(np.mean(steps**2))), float(steps.max()), float(jumps.mean()))
