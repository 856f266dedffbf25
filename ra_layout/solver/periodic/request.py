"""What a sweep of the cell asks for, and the limits on that."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod
from typing import Any, Self, TypeAlias

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.faults import range_fault
from ra_layout.element.variables import SIZE, Variable, Variables
from ra_layout.errors import InputError
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.periodic.solve import Problem, pose
from ra_layout.units import LIGHT_MM_GHZ

MAX_SAMPLES = 500_000
"""At two rows each, the most that a curve file can hold and still be read back."""
MAX_WAVES = 10_000
MAX_PITCH_WAVELENGTHS = 3.0

Axes: TypeAlias = tuple[tuple[str, tuple[float, ...]], ...]
"""Each of the cell's variables in turn, by its name, with its values."""


def along_size(sizes_mm: Iterable[float]) -> Axes:
    return ((SIZE, tuple(sizes_mm)),)


def ends_of(variables: Variables) -> Axes:
    return tuple((one.name, tuple(sorted({one.low, one.high}))) for one in variables)


@dataclass(frozen=True)
class Sweep:
    """What to simulate. Lists rise. With `adaptive`, an axis of two values gives only the ends of its range."""

    cell: UnitCell
    axes: Axes
    frequencies_ghz: tuple[float, ...]
    theta_deg: tuple[float, ...] = (0.0,)
    phi_deg: tuple[float, ...] = (0.0,)
    accuracy: str = "normal"
    adaptive: bool = False
    listed: tuple[str, ...] = ()
    """The variables whose values are taken as they stand, even in an adaptive sweep."""
    is_for_a_file: bool = False

    @property
    def variables(self) -> Variables:
        return tuple(Variable(name, values[0], values[-1]) for name, values in self.axes)

    @property
    def waves(self) -> int:
        return len(self.frequencies_ghz) * len(self.theta_deg) * len(self.phi_deg)

    def is_adaptive(self, name: str) -> bool:
        """Whether the solver chooses this variable's values."""
        return self.adaptive and name not in self.listed

    def at_first_angle(self) -> Self:
        return replace(self, theta_deg=self.theta_deg[:1], phi_deg=self.phi_deg[:1])

    def stored_as(self) -> dict[str, Any]:
        """Plain data for a cache's key. For one size it is as the first releases had it."""
        stored = {**vars(self), "cell": self.cell.identity()}
        if self.cell.names == (SIZE,):
            stored["sizes_mm"] = dict(stored.pop("axes"))[SIZE]
            del stored["listed"], stored["is_for_a_file"]
        return stored


@lru_cache(maxsize=2)
def posed(sweep: Sweep, accuracy: Accuracy) -> Problem:
    """Each worker poses a sweep once."""
    frequencies_ghz = np.array(sweep.frequencies_ghz)
    return pose(sweep.cell, frequencies_ghz, np.array(sweep.theta_deg), np.array(sweep.phi_deg), accuracy)


def refuse_impossible(sweep: Sweep) -> None:
    counts = [len(values) for _, values in sweep.axes]
    if sweep.waves > MAX_WAVES or sweep.waves * prod(counts) > MAX_SAMPLES:
        values = " x ".join(f"{count:,} of {name}" for count, (name, _) in zip(counts, sweep.axes, strict=True))
        raise InputError(
            f"the sweep is past the limit of {MAX_WAVES:,} pairs of frequency and angle, or {MAX_SAMPLES:,} "
            f"samples in all: it has {sweep.waves:,} such pairs x {values}. Take larger steps, or split it."
        )
    lattice = sweep.cell.lattice
    top_ghz = sweep.frequencies_ghz[-1]
    wavelengths = lattice.pitches_mm.max() * top_ghz / LIGHT_MM_GHZ
    if not 1e-3 <= wavelengths <= MAX_PITCH_WAVELENGTHS:
        raise InputError(
            f"aperture.pitch_mm: is {wavelengths:.3g} wavelengths at {top_ghz:g} GHz, and the solver "
            f"takes 0.001 to {MAX_PITCH_WAVELENGTHS:g}. Reflectarrays use 0.3 to 0.6; check pitch and frequency."
        )
    if sweep.waves * wavelengths**2 > MAX_WAVES / 4:  # each wave holds a number of orders that grows as this square
        raise InputError(
            f"the sweep has too many frequencies and angles ({sweep.waves:,}) for a pitch of {wavelengths:.2f} "
            "wavelengths. Narrow the band, or split the sweep."
        )
    if fault := range_fault(sweep.cell, sweep.variables):
        what = "sizes" if sweep.cell.names == (SIZE,) else "values"
        raise InputError(f"{fault}. Narrow the {what}, or change the element.")
