"""Layouts of only 2^bits kinds of cell: which values those have, and which cell takes which."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.candidates import etching_cost
from ra_layout.synthesis.grid import on_grid
from ra_layout.synthesis.lines import lines_of, some_cells
from ra_layout.units import Complexes, Floats, Ints

_CONSTANTS = 72
_TRIAL_CELLS = 200
_MOST_ON_A_LINE = 1000
_MOST_CHOICES = 8000
_BAND_POINTS = 5
_ON_PHASE = 30.0
"""How much more a miss counts at the design frequency than across the band."""
OFFSETS = 24


@dataclass(frozen=True, eq=False)
class States:
    values: Floats
    """[state, variable]."""
    phases: Floats
    """That each is to give, in radians: even steps round the circle."""

    def nearest(self, phase: Floats) -> Ints:
        """Up to the constant that the first state's phase stands for."""
        count = self.phases.size
        # A phase half-way between two states must not fall to either by rounding noise.
        return np.asarray(np.floor(phase * count / (2 * np.pi) + 0.5 + 1e-9).astype(np.intp) % count)


def choose_states(site: Site) -> States:
    """The values whose phases, averaged over the cells' angles, keep even steps best across the band."""
    count = 2 ** (site.pattern.bits or 1)
    values, centre, touchy = _choices(site)
    band_ghz = np.unique(np.linspace(*site.band_ghz, _BAND_POINTS))
    band = np.array([_mean_reflection(site, frequency_ghz, values) for frequency_ghz in band_ghz])
    found = []
    for constant in 2 * np.pi / count * np.arange(_CONSTANTS) / _CONSTANTS:
        phases = constant + 2 * np.pi * np.arange(count) / count
        back = np.exp(-1j * phases)[:, None]
        cost = fixed = _ON_PHASE * (1 - np.cos(np.angle(centre * back))) + touchy
        for _ in range(4):  # a phase common to all states is free at each frequency
            common = np.exp(-1j * np.angle(band[:, cost.argmin(axis=1)] @ back))
            cost = fixed + 1 - ((band * common).mean(axis=0) * back).real
        found.append((round(float(cost.min(axis=1).sum()), 9), States(values[cost.argmin(axis=1)], phases)))
    return min(found, key=lambda pair: pair[0])[1]


def _choices(site: Site) -> tuple[Floats, Complexes, Floats]:
    """Values [choice, variable] along the lines, with their reflection and etching cost at the design frequency."""
    lines = lines_of(site)
    lead = site.variables[lines.lead]
    count = min(_MOST_ON_A_LINE, _MOST_CHOICES // len(lines.starts))
    along = np.unique(on_grid(site, lines.points(np.linspace(lead.low, lead.high, count))[0])[:, lines.lead])
    values = lines.points(along).reshape(-1, len(site.variables))
    reflect = partial(_mean_reflection, site, site.design.frequency_ghz)
    reflection = reflect(values)
    slopes = np.gradient(np.unwrap(np.angle(reflection).reshape(-1, along.size)), along, axis=1).ravel()
    return values, reflection, etching_cost(site, lines, reflect, values, reflection, slopes)


def assign_states(site: Site, states: States, required: Floats) -> Ints:
    """Each cell's state. The constant added to the required phases is the one that loses least."""
    if site.pattern.phase_offset_deg is not None:
        return states.nearest(required + np.radians(site.pattern.phase_offset_deg))
    weight = np.abs(site.feed.illuminate(site.design.frequency_ghz, site.x_mm, site.y_mm)[1])
    trials = (states.nearest(required + turn) for turn in 2 * np.pi / states.phases.size * np.arange(OFFSETS) / OFFSETS)
    return max(
        trials, key=lambda state: round(abs(weight @ np.exp(1j * (states.phases[state] - required))) / weight.sum(), 9)
    )


def _mean_reflection(site: Site, frequency_ghz: float, values: Floats) -> Complexes:
    lit = light(site, frequency_ghz, some_cells(site, _TRIAL_CELLS))
    weight = np.abs(lit.incident) / np.abs(lit.incident).sum()
    return np.asarray(sum(weight[part] @ reflection for part, reflection in lit.across(values)))
