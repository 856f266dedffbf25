"""The feed distance that balances spillover against taper."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ra_layout.feed.polarization import JONES
from ra_layout.layout.model import Site

_CELLS = 4000


def best_f_over_d(site: Site) -> float:
    """F/D of the highest one-beam gain with ideal phases; an offset feed moves along its own axis."""
    cells = np.random.default_rng(0).permutation(site.x_mm.size)[:_CELLS]
    diameter_mm = max(site.design.aperture.extent_mm)
    axis = np.array(site.feed.position_mm) / np.linalg.norm(site.feed.position_mm)

    def loss(log_ratio: float) -> float:
        feed = replace(site.feed, position_mm=tuple(axis * diameter_mm * np.exp(log_ratio)))
        wave = feed.wave(site.design.frequency_ghz, site.x_mm[cells], site.y_mm[cells])
        return -float(np.abs(np.conj(JONES[feed.polarization]) @ wave).sum())

    return float(np.exp(minimize_scalar(loss, bounds=np.log([0.1, 10]), options={"xatol": 1e-4}).x))
