"""Layouts of only 2^bits sizes: which sizes those are, and which cell takes which."""

from dataclasses import dataclass

import numpy as np

from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.sizing import etching_cost, on_grid
from ra_layout.units import Complexes, Floats, Ints

_CONSTANTS = 72
_TRIAL_CELLS = 200
_SIZES = 1000
_BAND_POINTS = 5
_ON_PHASE = 30.0
"""How much more a miss counts at the design frequency than across the band."""
OFFSETS = 24


@dataclass(frozen=True, eq=False)
class States:
    sizes_mm: Floats
    phases: Floats
    """That each is to give, in radians: even steps round the circle."""

    def nearest(self, phase: Floats) -> Ints:
        """Up to the constant that the first state's phase stands for."""
        count = self.phases.size
        # A phase half-way between two states must not fall to either by rounding noise.
        return np.asarray(np.floor(phase * count / (2 * np.pi) + 0.5 + 1e-9).astype(np.intp) % count)


def choose_states(site: Site) -> States:
    """The sizes whose phases, averaged over the cells' angles, keep even steps best across the band."""
    count, sizes_mm = 2 ** (site.pattern.bits or 1), np.unique(on_grid(site, np.linspace(*site.size_range_mm, _SIZES)))
    centre = _mean_reflection(site, site.design.frequency_ghz, sizes_mm)
    band = np.array([_mean_reflection(site, f, sizes_mm) for f in np.unique(np.linspace(*site.band_ghz, _BAND_POINTS))])
    touchy = etching_cost(np.gradient(np.unwrap(np.angle(centre)), sizes_mm))
    found = []
    for constant in 2 * np.pi / count * np.arange(_CONSTANTS) / _CONSTANTS:
        phases = constant + 2 * np.pi * np.arange(count) / count
        back = np.exp(-1j * phases)[:, None]
        cost = fixed = _ON_PHASE * (1 - np.cos(np.angle(centre * back))) + touchy
        for _ in range(4):  # a phase common to all states is free at each frequency
            common = np.exp(-1j * np.angle(band[:, cost.argmin(axis=1)] @ back))
            cost = fixed + 1 - ((band * common).mean(axis=0) * back).real
        found.append((round(float(cost.min(axis=1).sum()), 9), States(sizes_mm[cost.argmin(axis=1)], phases)))
    return min(found, key=lambda pair: pair[0])[1]


def assign_states(site: Site, states: States, required: Floats) -> Ints:
    """Each cell's state. The constant added to the required phases is the one that loses least."""
    if site.pattern.phase_offset_deg is not None:
        return states.nearest(required + np.radians(site.pattern.phase_offset_deg))
    weight = np.abs(site.feed.illuminate(site.design.frequency_ghz, site.x_mm, site.y_mm)[1])
    trials = (states.nearest(required + turn) for turn in 2 * np.pi / states.phases.size * np.arange(OFFSETS) / OFFSETS)
    return max(
        trials, key=lambda state: round(abs(weight @ np.exp(1j * (states.phases[state] - required))) / weight.sum(), 9)
    )


def _mean_reflection(site: Site, frequency_ghz: float, sizes_mm: Floats) -> Complexes:
    lit = light(site, frequency_ghz, np.sort(np.random.default_rng(0).permutation(site.x_mm.size)[:_TRIAL_CELLS]))
    weight = np.abs(lit.incident) / np.abs(lit.incident).sum()
    return np.asarray(sum(weight[part] @ reflection for part, reflection in lit.across(sizes_mm)))
