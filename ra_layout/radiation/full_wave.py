"""The solved antenna's patterns, and the figures that only a full-wave solve can give."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np

from ra_layout.element.response import covers
from ra_layout.feed.polarization import co_and_cross
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band, band_of
from ra_layout.radiation.cell_pattern import longer_side_mm
from ra_layout.radiation.far_field import FarField, far_field
from ra_layout.radiation.radiator import Radiator
from ra_layout.radiation.reflection import light
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, to_db

if TYPE_CHECKING:  # a plain build imports this module, and should not wait for the solver
    from ra_layout.solver.finite.solve import Solution

# Both are set so as to cover every comparison with openEMS in docs/validation.md.
_OTHER_ERRORS_DB = 0.4
_LEFT_OF_EDGE = 0.25
"""Of the change that solving for the edge's currents makes, the part that may still be wrong."""


@dataclass(frozen=True, eq=False)
class SolvedRadiator(Radiator):
    solution: "Solution"
    side_mm: float

    @property
    def resolution(self) -> float:
        return LIGHT_MM_GHZ / self.frequency_ghz / self.side_mm

    @property
    def accepted(self) -> float:
        return self.solution.accepted

    def fields(self, uv: Floats, rougher: bool = False) -> Complexes:
        flat = np.reshape(uv, (-1, 2)).T
        visible = (flat**2).sum(axis=0) <= 1 + 1e-12
        across = flat[:, visible]
        w = np.sqrt(np.maximum(1 - (across**2).sum(axis=0), 0))
        vector, ludwig = self.solution.field(np.vstack([across, w]), rougher), np.zeros(flat.shape, complex)
        ludwig[:, visible] = (vector[:2] - vector[2] * across / (1 + w)) * np.sqrt(4 * np.pi / self.accepted)
        return co_and_cross(self.polarization, ludwig).reshape(2, *uv.shape[:-1])

    def radiated_fraction(self) -> float:
        return sum(self.solution.radiated) / self.accepted


@dataclass(frozen=True)
class PowerShares:
    """Of the power that the feed accepts, or that a reflector takes from a plane wave. The five add up to 1."""

    front: float
    back: float
    absorbed: float
    unaccounted: float
    other_ports: float = 0.0
    """What leaves by another horn, or by the other polarisation of this one."""


def power_shares(layout: Layout, solution: "Solution") -> PowerShares:
    """By diffraction at its edge, a board can take a few percent more from a plane wave than falls on its face."""
    front, back = solution.radiated
    found = front + back + solution.absorbed + solution.into_other_ports
    whole = max(solution.received, found) if layout.design.feed.is_plane_wave else solution.received
    return PowerShares(
        front=front / whole,
        back=back / whole,
        absorbed=solution.absorbed / whole,
        unaccounted=1 - found / whole,
        other_ports=solution.into_other_ports / whole,
    )


@dataclass(frozen=True, eq=False)
class FullWave:
    """What `simulate` found. Each tuple and array has an entry for each frequency, rising.

    Attributes:
        frequencies_ghz: Those that were solved.
        far_fields: The patterns as `FarField`s. Gain is against the power that the feed accepts.
        s11_db: At the horn's port, or None for a feed without a body.
        isolation_db: For each other channel's name, how far the wave that leaves its port lies below the one sent
            into this channel's, as a positive number. None unless this feed and another channel's have bodies.
        error_db: How far off the gain of a beam may be.
        findings: What the solve left out, or is unsure of. The first channel's are those of all.
        channels: The same for each channel of the design, in its order. This one is the first.
    """

    layout: Layout
    solutions: tuple["Solution", ...]
    findings: tuple[Finding, ...] = ()
    other_channels: tuple["FullWave", ...] = ()

    @property
    def channels(self) -> tuple["FullWave", ...]:
        return (self, *self.other_channels)

    @property
    def frequencies_ghz(self) -> Floats:
        return np.array([solution.frequency_ghz for solution in self.solutions])

    @cached_property
    def far_fields(self) -> tuple[FarField, ...]:
        """Gain is against the power that the feed accepts."""
        return tuple(solved_field(self.layout, solution) for solution in self.solutions)

    @property
    def s11_db(self) -> Floats | None:
        """At the horn's port; None for a feed without a body."""
        if self.solutions[0].s11 is None:
            return None
        return to_db([1 - solution.accepted for solution in self.solutions])

    @property
    def isolation_db(self) -> dict[str, Floats] | None:
        """-20 log |S21| at each frequency, from this channel's port to that of each other channel, by its name.

        A channel is left out if its feed has no body, or if the two share a port, as two bands in one polarisation of
        one horn do. None if that leaves none.
        """
        names = [name for name in self.solutions[0].transmitted if all(name in s.transmitted for s in self.solutions)]
        return {name: -to_db([abs(s.transmitted[name]) ** 2 for s in self.solutions]) for name in names} or None

    @cached_property
    def error_db(self) -> Floats:
        """How far off the gain of a beam may be, the board's edge included."""
        errors = []
        for field in self.far_fields:
            assert isinstance(field.radiator, SolvedRadiator)
            best, rough = (field.radiator.fields(field.beams_uv, rougher)[0] for rougher in (False, True))
            change = np.abs(best - rough) / np.maximum(np.abs(best), 1e-30)
            errors.append(20 * np.log10(1 + change.max() * (_LEFT_OF_EDGE if field.radiator.solution.has_edge else 1)))
        return np.asarray(np.add(errors, _OTHER_ERRORS_DB))

    @property
    def nearest(self) -> int:
        """Index of the frequency nearest the design's."""
        return int(np.abs(self.frequencies_ghz - self.layout.design.frequency_ghz).argmin())

    @cached_property
    def analytic(self) -> tuple[FarField | None, ...]:
        """The analytic patterns, where the curve has data."""
        return tuple(analytic_field(self.layout, solution.frequency_ghz) for solution in self.solutions)

    @cached_property
    def band(self) -> Band | None:
        """If the frequencies lie within the band, and span it with the design's among them."""
        frequencies, layout = self.frequencies_ghz.tolist(), self.layout
        spanned = np.allclose([frequencies[0], frequencies[-1]], layout.band_ghz, rtol=1e-4)
        return band_of(layout, self.far_fields) if spanned and layout.design.frequency_ghz in frequencies else None

    @cached_property
    def coupling(self) -> Floats | None:
        """Near the design frequency, how far each cell reflects from what it would among its twins.

        It is a field, relative to the strongest incident one, so it is large where the failure matters.
        """
        if self.analytic[self.nearest] is None:
            return None
        layout, solution = self.layout, self.solutions[self.nearest]
        periodic = light(layout, solution.frequency_ghz).at(np.arange(layout.x_mm.size), layout.values)
        incident = co_and_cross(layout.feed.arriving, solution.incident)[0]
        reflected = co_and_cross(layout.feed.polarization, solution.reflected)[0]
        return np.asarray(np.abs(reflected - periodic * incident) / np.abs(incident).max())


_in_use = WeakValueDictionary[tuple[Layout, "Solution | float"], FarField]()
"""A pattern keeps the figures that were found of it, so all who ask for it while it is in use get the same one."""


def solved_field(layout: Layout, solution: "Solution") -> FarField:
    radiator = SolvedRadiator(solution.frequency_ghz, layout.feed.polarization, solution, longer_side_mm(layout))
    return _in_use.setdefault((layout, solution), FarField(layout, radiator))


def analytic_field(layout: Layout, frequency_ghz: float) -> FarField | None:
    """None where the curve has no data."""
    if not covers(layout.curve, frequency_ghz, frequency_ghz):
        return None
    key = (layout, frequency_ghz)
    return _in_use.get(key) or _in_use.setdefault(key, far_field(layout, frequency_ghz))
