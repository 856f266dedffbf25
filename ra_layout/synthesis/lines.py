"""Lines through an element's ranges, along which a phase is looked for.

The *lead* is the variable that moves the feed's co-polar phase most, and the others are *spare*. Each line runs along
the lead, at one setting of the spare variables. An element with one variable has one line.
"""

from dataclasses import dataclass

import numpy as np

from ra_layout.element.response import reference_phase_deg, reflection_table
from ra_layout.element.variables import grid_of, lows
from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.grid import on_grid, wraps
from ra_layout.units import Floats, Ints

_SETTINGS = {0: 1, 1: 13, 2: 5, 3: 4}
"""Of each spare variable, by how many there are."""
_STEP_DEG = 4.0
_MOST_SAMPLES = 1000
_SURVEY_SAMPLES = 48
_SURVEY_CELLS = 16


@dataclass(frozen=True, eq=False)
class Lines:
    lead: int
    """Its index among the variables."""
    starts: Floats
    """[line, variable], with the lead at its low end."""
    spacing: Floats
    """[variable]: from one line to the next. The lead's is 0."""

    @property
    def spares(self) -> Ints:
        return np.delete(np.arange(self.spacing.size), self.lead)

    def points(self, along: Floats) -> Floats:
        """[line, sample, variable], at these values of the lead."""
        points = np.repeat(self.starts[:, None], along.size, axis=1)
        points[..., self.lead] = along
        return points


def lines_of(site: Site) -> Lines:
    """Along the lead."""
    choices = [lines_along(site, index) for index in range(len(site.variables))]
    if len(choices) == 1:
        return choices[0]
    lit = light(site, site.design.frequency_ghz, some_cells(site, _SURVEY_CELLS))

    def phase_swept(lines: Lines) -> float:
        """On the best line. Phase that is swept while little is reflected co-polar counts for little."""
        lead = site.variables[lines.lead]
        points = lines.points(np.linspace(lead.low, lead.high, _SURVEY_SAMPLES))
        ((_, reflection),) = lit.across(points.reshape(-1, points.shape[-1]))
        reflection = reflection.reshape(-1, *points.shape[:2])
        change = reflection[..., 1:] * reflection[..., :-1].conj()
        swept = (np.angle(change) * np.abs(change)).sum(axis=-1)
        return round(float((np.abs(lit.incident) @ np.abs(swept)).max() / np.abs(lit.incident).sum()), 6)

    return max(choices, key=phase_swept)


def lines_along(site: Site, lead: int) -> Lines:
    count = _SETTINGS[len(site.variables) - 1]
    axes = []
    for index, (variable, period) in enumerate(zip(site.variables, wraps(site), strict=True)):
        if index == lead:
            axes.append(np.array([variable.low]))
        elif period:
            # A multiple of four holds the quarter turns, at which most elements keep a linear polarisation.
            axes.append(variable.low + np.linspace(0, period, count // 4 * 4, endpoint=False))
        else:
            axes.append(np.linspace(variable.low, variable.high, count))
    starts = on_grid(site, grid_of(axes))
    starts[:, lead] = lows(site.variables)[lead]
    return Lines(lead, starts, np.array([np.diff(axis).max(initial=0.0) for axis in axes]))


def samples_of(site: Site, lines: Lines) -> list[Floats]:
    """For each line, [sample, variable]: the curve's own, subdivided until the phase is straight between them."""
    lead = site.variables[lines.lead]
    known = site.curve.axes[lead.name]
    nodes = np.concatenate([[lead.low], known[(known > lead.low) & (known < lead.high)], [lead.high]])
    found = []
    for at_nodes in lines.points(nodes):
        steps_deg = phase_steps_deg(site, site.design.frequency_ghz, at_nodes)
        position = np.append(0, np.cumsum(np.ceil(steps_deg / _STEP_DEG + 1e-9)))
        count = min(int(position[-1]), _MOST_SAMPLES) + 1
        samples = np.repeat(at_nodes[:1], count, axis=0)
        samples[:, lines.lead] = np.interp(np.linspace(0, position[-1], count), position, nodes)
        found.append(samples)
    return found


def phase_steps_deg(site: Site, frequency_ghz: float, points: Floats) -> Floats:
    """How far the reflection moves from each of the points [n, variable] to the next, as a turn of phase."""
    if site.curve.has_one_falling_phase:
        return np.asarray(np.abs(np.diff(reference_phase_deg(site.curve, frequency_ghz, points))))
    # Either polarisation may be the one that moves, and a term that passes through zero has no phase to follow.
    chords = np.abs(np.diff(reflection_table(site.curve, frequency_ghz, points)[:, 0], axis=0)).max(axis=1)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))))


def some_cells(site: Site, count: int) -> Ints:
    """A sample that stands for the board, and is the same in every run."""
    return np.sort(np.random.default_rng(0).permutation(site.x_mm.size)[:count])
