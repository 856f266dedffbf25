"""From required phase to values: the choice among those that give a cell its phase, and of the free constant.

A curve that spans more than 360 degrees offers a cell several sizes, and spare variables offer it many more values.
Each is scored by the fraction of field that it costs: its phase error over the band, its phase error under an etching
error, and its loss. A cell takes its cheapest, and the constant is the one whose cells cost least, weighted by their
illumination. Spare variables are then drawn towards the neighbours', and refined in ever smaller steps.
"""

from dataclasses import dataclass

import numpy as np

from ra_layout.layout.model import Aim, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.progress import Progress, silent
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.candidates import Candidates, along_lines, around
from ra_layout.synthesis.likeness import Likeness
from ra_layout.synthesis.lines import Lines, lines_of, some_cells
from ra_layout.units import Complexes, Floats, Ints


@dataclass(frozen=True)
class _Effort:
    offsets: int
    """Constants tried."""
    trial_cells: int
    rounds: int
    """Of choosing in turn the cells' values and the phase common to them."""


_ONE_LINE = _Effort(offsets=72, trial_cells=600, rounds=5)
_MANY_LINES = _Effort(offsets=24, trial_cells=120, rounds=20)
"""The constant matters less where there is more choice, and the common phase has farther to go."""
_BAND_POINTS = 5
_LIKENESS_ROUNDS = 6
_REFINEMENTS = (0.5, 0.5, 0.25, 0.12, 0.06)
"""Steps in the spare variables, as shares of the lines' spacing."""


def choose_values(site: Site, aim: Aim, progress: Progress = silent) -> tuple[Floats, float]:
    """Values [cell, variable] on the manufacturing grid, and the constant in radians that was added to the phases."""
    lines = lines_of(site)
    effort = _MANY_LINES if lines.spares.size else _ONE_LINE
    offset = _free_constant(site, aim, lines, effort)
    cells = np.arange(site.x_mm.size)
    lit = light(site, site.design.frequency_ghz, cells)
    required = required_phase(site, aim, site.design.frequency_ghz, cells)
    found = along_lines(site, lit, lines, required, np.array([offset]))
    choice = _Choice(site, aim, cells, lit.incident, found, progress)
    chosen, _ = choice.each_alone(effort.rounds)
    if not lines.spares.size:
        return found.values[chosen], offset
    likeness = Likeness(site, lines.spares)
    values = found.values[choice.beside_neighbours(chosen, likeness)]
    for done, share in enumerate(_REFINEMENTS):
        progress("Refining the spare variables", done, len(_REFINEMENTS))
        found = around(site, lit, lines, required + offset, values, share * lines.spacing)
        choice = _Choice(site, aim, cells, lit.incident, found, silent)
        values = found.values[choice.beside_neighbours(found.firsts, likeness)]
    return values, offset


def _free_constant(site: Site, aim: Aim, lines: Lines, effort: _Effort) -> float:
    """In radians: as given, or else the one that suits a sample of the cells best."""
    if site.pattern.phase_offset_deg is not None:
        return float(np.radians(site.pattern.phase_offset_deg))
    cells = some_cells(site, effort.trial_cells)
    offsets = 2 * np.pi * np.arange(effort.offsets) / effort.offsets
    lit = light(site, site.design.frequency_ghz, cells)
    found = along_lines(site, lit, lines, required_phase(site, aim, site.design.frequency_ghz, cells), offsets)
    _, totals = _Choice(site, aim, cells, lit.incident, found, silent).each_alone(effort.rounds)
    return float(offsets[totals.round(9).argmin()])


class _Choice:
    """Among the candidates of these cells, by their cost over the band. A choice is a candidate for each case."""

    def __init__(
        self, site: Site, aim: Aim, cells: Ints, incident: Complexes, found: Candidates, progress: Progress
    ) -> None:
        self._found = found
        self._weight = np.abs(incident) / np.abs(incident).sum()
        cell, self._constant = np.divmod(found.case, found.firsts.size // cells.size)
        band_ghz = np.unique(np.linspace(*site.band_ghz, _BAND_POINTS))
        self._drift = np.empty((band_ghz.size, cell.size), complex)
        """[frequency, candidate]: exp(j phase error)."""
        for index, frequency_ghz in enumerate(band_ghz):
            progress("Choosing sizes", index, band_ghz.size)
            wanted = np.exp(1j * required_phase(site, aim, frequency_ghz, cells))
            reflection = light(site, frequency_ghz, cells).at(cell, found.values)
            self._drift[index] = np.exp(1j * np.angle(reflection / wanted[cell]))

    def each_alone(self, rounds: int) -> tuple[Ints, Floats]:
        """The choice without regard to neighbours, and each constant's total cost."""
        cost = self._found.cost
        for _ in range(rounds):
            chosen = self._found.cheapest(cost)
            cost = self._cost_beside(chosen)
        return chosen, cost[self._by_constant(chosen)] @ self._weight

    def beside_neighbours(self, chosen: Ints, likeness: Likeness) -> Ints:
        """From this choice, for the whole board and one constant. No step raises a cell's cost, likeness included."""
        coordinates = likeness.coordinates(self._found.values)
        for _ in range(_LIKENESS_ROUNDS):
            cost = self._cost_beside(chosen)
            for group in likeness.groups:
                unlike = likeness.cost(self._found.case, coordinates, coordinates[chosen])
                chosen = np.where(group, self._found.cheapest(cost + unlike), chosen)
        return chosen

    def _cost_beside(self, chosen: Ints) -> Floats:
        """Of every candidate. A phase common to all cells is free at each frequency, and depends on the choice."""
        common = np.exp(1j * np.angle(self._drift[:, self._by_constant(chosen)] @ self._weight))
        in_phase = (self._drift * common[:, self._constant].conj()).real
        return np.asarray(self._found.cost + 1 - in_phase.mean(axis=0))

    def _by_constant(self, chosen: Ints) -> Ints:
        """[constant, cell]."""
        return chosen.reshape(self._weight.size, -1).T
