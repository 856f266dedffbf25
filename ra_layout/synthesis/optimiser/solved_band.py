"""The channels of one band in full wave: by the whole solver, and by the reduced model that gives gradients.

They share each frequency's matrix. Their *outputs* [frequency, output] are those of each channel in turn.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from typing import Protocol, TypeVar

import numpy as np
from scipy.interpolate import CubicSpline

from ra_layout.layout.model import Layout, Site
from ra_layout.progress import Progress
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import SolvedRadiator, solved_field
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.solve import solve_channels
from ra_layout.solver.reduced.antenna import ReducedAntenna, reduce_antenna
from ra_layout.solver.reduced.drives import Readings
from ra_layout.solver.resident.residence import Residence, Resident
from ra_layout.synthesis.optimiser.coupled import BandCost, CoupledCost
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.units import Bools, Complexes, Floats

_DENSER = 6
Result = TypeVar("Result")
View = TypeVar("View", bound=Site)
SolvedPatterns = dict[int, FarField]
"""Of one channel, by the index of the dense frequency."""


class AtEachFrequency(Protocol):
    def __call__(self, job: Callable[[float], Result], frequencies_ghz: Sequence[float], stage: str) -> list[Result]:
        """Runs the job on the workers, and shows its progress."""


def by_band(site: View) -> list[list[View]]:
    """The channels, with those that have the same band together."""
    bands: dict[tuple[float, float], list[View]] = {}
    for channel in site.channels:
        bands.setdefault(channel.band_ghz, []).append(channel)
    return list(bands.values())


def dense_frequencies(site: Site) -> Floats:
    return np.linspace(*site.band_ghz, 1 + _DENSER * (optimised_frequencies(site).size - 1))


def first_samples(count: int) -> Bools:
    """Which of so many dense frequencies the analytic search used."""
    return np.asarray(np.arange(count) % _DENSER == 0)


class ReducedBand:
    """The reduced model at every dense frequency, each on a worker. `model` must span all the values to come."""

    def __init__(self, model: Model, dense_ghz: Floats, residence: Residence) -> None:
        self.model = model
        self.dense_ghz = dense_ghz
        self.antennas: list[Resident[ReducedAntenna]] = []
        self._residence = residence
        self._directions = np.empty((0, 2))
        self._swept: tuple[Floats, Complexes] | None = None

    def reduce(self, cost: BandCost) -> None:
        """Make `antennas` give the outputs that this cost takes. It does not wait for the workers."""
        readings = [cost.readings(index) for index in range(self.dense_ghz.size)]
        directions = np.vstack([one.uv for at_frequency in readings for one in at_frequency])
        if np.array_equal(directions, self._directions):
            return
        self._residence.evict(self.antennas)
        self._directions = directions
        self._swept = None
        pairs = zip(readings, self.dense_ghz.tolist(), strict=True)
        self.antennas = [Resident(partial(reduce_antenna, self.model, *pair)) for pair in pairs]
        # The first samples are solved most often, so they must be dealt out evenly.
        order = np.argsort(~first_samples(len(self.antennas)), kind="stable")
        self._residence.settle(self.antennas[index] for index in order)

    def sweep(self, values: Floats, stage: str, progress: Progress) -> Complexes:
        """The outputs at every dense frequency."""
        if self._swept is None or not np.array_equal(self._swept[0], values):
            rows = {}
            for index, row in self._residence.visit(self.antennas, methodcaller("outputs", values)):
                rows[index] = row
                progress(f"{stage}: sweeping the band", len(rows), len(self.antennas))
            self._swept = values, np.array([rows[index] for index in sorted(rows)])
        return self._swept[1]


@dataclass(frozen=True, eq=False)
class SolvedBand:
    channels: Sequence[Layout]
    reduced: ReducedBand
    at_each: AtEachFrequency

    def solve(self, values: Floats, count: int, stage: str) -> list[SolvedPatterns]:
        """By the whole solver, for each channel, at so many frequencies across the band."""
        dense_ghz = self.reduced.dense_ghz
        indices = np.linspace(0, dense_ghz.size - 1, count).round().astype(int).tolist()
        job = partial(solve_channels, replace(self.reduced.model, values=values))
        solutions = self.at_each(job, dense_ghz[indices].tolist(), f"{stage}: solving the antenna")
        return [
            {index: solved_field(channel, one) for index, one in zip(indices, own, strict=True)}
            for channel, own in zip(self.channels, zip(*solutions, strict=True), strict=True)
        ]


def edge_offsets(cost: BandCost, reduced: Complexes, solved: Sequence[SolvedPatterns]) -> Complexes:
    """[dense frequency, output, account], as `CoupledCost` takes them."""
    offsets = []
    for channel, own, patterns in zip(cost.channels, cost.split(reduced), solved, strict=True):
        whole, rougher = (_added(channel, own, patterns, is_rougher) for is_rougher in (False, True))
        offsets.append(channel.accounts(whole, rougher))
    return np.hstack(offsets)


def _added(cost: CoupledCost, reduced: Complexes, solved: SolvedPatterns, is_rougher: bool) -> Complexes:
    """[dense frequency, output]: the whole solver's outputs less the reduced model's."""
    known = list(solved)
    whole = np.array([_outputs_of(field, cost.readings(index), is_rougher) for index, field in solved.items()])
    # They turn quickly with the path from the feed, as a beam's phase does; S11 goes that way twice.
    beam = np.exp(1j * np.angle(reduced[:, [int(np.argmax(cost.site.pattern.levels))]]))
    passes = np.ones(cost.outputs, int)
    passes[cost.of_s11] = 2
    carrier = beam**passes
    slow = (whole - reduced[known]) / carrier[known]
    return np.asarray(carrier * (CubicSpline(known, slow)(np.arange(len(reduced))) if len(known) > 1 else slow))


def _outputs_of(field: FarField, readings: Readings, is_rougher: bool) -> Complexes:
    radiator = field.radiator
    assert isinstance(radiator, SolvedRadiator)
    co, cross = radiator.fields(readings.uv, is_rougher) * np.sqrt(radiator.accepted)
    realised = np.where(readings.is_cross, cross, co)
    return np.asarray(realised if radiator.solution.s11 is None else np.append(realised, radiator.solution.s11))
