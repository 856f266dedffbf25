"""The far field of a layout at one frequency."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.errors import InputError
from ra_layout.layout.directions import to_uv
from ra_layout.layout.model import Layout, Site
from ra_layout.radiation.aperture import ApertureRadiator, deflected, ideal_radiator, radiator
from ra_layout.radiation.crosspol import crosspol_in_beam_db
from ra_layout.radiation.lobes import (
    RING_RIPPLE_DB,
    Lobe,
    describe_lobes,
    find_beams,
    null_depth_db,
    ring_ripple_db,
    sort_peaks,
)
from ra_layout.radiation.peaks import all_peaks, distinct, strongest_first, uv_map
from ra_layout.radiation.radiator import Radiator
from ra_layout.radiation.reflection import reflected_wave
from ra_layout.radiation.shoulders import highest_shoulder_dbi
from ra_layout.units import LIGHT_MM_GHZ, Floats, to_db

# Peaks this near the strongest beam count as lobes, wanted or not.
_LOBE_DB = 6.0
_RING_NULL_DB = 3.0
_SHOULDER_DB = 0.3


@dataclass(frozen=True, eq=False)
class FarField:
    """A pattern and its figures, each worked out when first asked for. It may be analytic or full-wave.

    Attributes:
        frequency_ghz: The pattern's frequency.
        beams: The wanted beams as `Lobe`s, in the design's order.
        lobes: Those and every other peak within 6 dB of them, strongest first.
        sidelobe_db, shoulder_db: The highest unwanted peak and shoulder against the strongest beam, or None.
        null_depth_db: Between two beams, or None.
        is_ring: Whether the beams are only a cut through a cone of radiation.
        directivity_dbi, spillover_efficiency, aperture_efficiency: As docs/method.md defines them.

    Example:
        >>> field = far_field(make_layout(load_design("single-beam")))
        >>> co_dbi, cross_dbi = field.gain_dbi(theta_deg=[0, 5, 10], phi_deg=90)
        >>> int(co_dbi.argmax())
        0
    """

    site: Site
    radiator: Radiator

    @property
    def cells(self) -> ApertureRadiator:
        """The analytic model's radiator, for what needs the cells' own waves."""
        assert isinstance(self.radiator, ApertureRadiator)
        return self.radiator

    @property
    def frequency_ghz(self) -> float:
        return self.radiator.frequency_ghz

    def gain_dbi(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
        """Co- and cross-polar gain (Ludwig 3). The angles broadcast; theta runs from -90 to 90."""
        if not (np.all(np.abs(theta_deg) <= 90 + 1e-9) and np.isfinite(phi_deg).all()):
            raise InputError("theta_deg must lie within +-90, and phi_deg be finite: the pattern has no back half.")
        co, cross = self.radiator.gain_dbi(theta_deg, phi_deg)
        return co, cross

    def rcs_dbsm(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
        """The same as bistatic radar cross section, for a design that is lit by a plane wave."""
        if (offset_db := self.site.feed.rcs_offset_db) is None:
            raise InputError('feed.model: a radar cross section needs "plane-wave". An antenna has gain_dbi.')
        co, cross = self.gain_dbi(theta_deg, phi_deg)
        return co + offset_db, cross + offset_db

    def described(self, uv: Floats) -> tuple[Lobe, ...]:
        lobes = describe_lobes(self.radiator, uv, self.plane_deg)
        if (offset_db := self.site.feed.rcs_offset_db) is None:
            return lobes
        ideal = [self._uniform_gain * max(float(np.cos(np.radians(lobe.theta_deg))), 1e-9) for lobe in lobes]
        return tuple(
            replace(lobe, rcs_dbsm=lobe.gain_dbi + offset_db, efficiency=10 ** (lobe.gain_dbi / 10) / gain)
            for lobe, gain in zip(lobes, ideal, strict=True)
        )

    @cached_property
    def beams(self) -> tuple[Lobe, ...]:
        """The wanted beams, in the design's order; for a null, the two beside it in its plane."""
        return self.described(self.beams_uv)

    @cached_property
    def lobes(self) -> tuple[Lobe, ...]:
        """The wanted beams and every other peak of the hemisphere within 6 dB of them, strongest first."""
        wanted, others = self._sorted_peaks
        lobes = np.vstack([wanted, others[self._unwanted_db > -_LOBE_DB]])
        return self.described(strongest_first(self.radiator, lobes))

    @property
    def sidelobe_db(self) -> float | None:
        """The highest unwanted peak, relative to the strongest beam."""
        return float(self._unwanted_db.max()) if self._unwanted_db.size else None

    @property
    def side_lobes_uv(self) -> Floats:
        """The strongest unwanted peaks, strongest first."""
        return self._sorted_peaks[1]

    @property
    def unwanted_uv(self) -> Floats:
        """Where that peak is, if there is one."""
        return np.asarray(self._sorted_peaks[1][self._unwanted_db.argmax()])

    @cached_property
    def shoulder_db(self) -> float | None:
        """The highest shoulder on a beam's flank, likewise, if it stands above every unwanted peak."""
        return self.shoulder_beyond_db(0.0)

    def shoulder_beyond_db(self, distance_uv: float) -> float | None:
        """The same, of those that are this far from the beam."""
        centres, radius = distinct(self.radiator, self.beams_uv), 0.0
        if self.is_ring:
            centres = to_uv(*self.site.pattern.null)[None]
            radius = float(np.linalg.norm(self.beams_uv - centres, axis=1).max())
        level_dbi = highest_shoulder_dbi(self.radiator, centres, radius, self.plane_deg, distance_uv)
        if level_dbi is None:
            return None
        level_db = level_dbi - float(self.beam_gains_dbi.max())
        return level_db if self.sidelobe_db is None or level_db > self.sidelobe_db + _SHOULDER_DB else None

    @cached_property
    def null_depth_db(self) -> float | None:
        """Between two beams, below the weaker; at most 60."""
        return null_depth_db(self.radiator, self.beams_uv)

    @cached_property
    def beam_crosspols_db(self) -> tuple[float, ...]:
        """For each beam, the highest cross-polar level within its half-power contour, against its peak."""
        return tuple(crosspol_in_beam_db(self.radiator, uv) for uv in self.beams_uv)

    @cached_property
    def is_ring(self) -> bool:
        """Whether the beams are only a cut through a cone of radiation."""
        pattern = self.site.pattern
        if not pattern.has_null or (self.null_depth_db or 0.0) < _RING_NULL_DB:
            return False
        return ring_ripple_db(self.radiator, to_uv(*pattern.null), self.beams_uv) < RING_RIPPLE_DB

    @cached_property
    def directivity_dbi(self) -> float:
        """Of the strongest lobe, against the power that the aperture radiates or, in full wave, the whole antenna."""
        return self.lobes[0].gain_dbi - float(to_db(self.radiator.radiated_fraction()))

    @cached_property
    def spillover_efficiency(self) -> float:
        """The share of the feed's power that falls on the cells."""
        site = self.site
        return site.feed.spillover_efficiency(self.frequency_ghz, site.x_mm, site.y_mm, site.design.lattice.area_mm2)

    @property
    def aperture_efficiency(self) -> float:
        """The strongest lobe's gain over that of the cells' area, uniformly lit."""
        return float(10 ** (self.lobes[0].gain_dbi / 10) / self._uniform_gain)

    @property
    def _uniform_gain(self) -> float:
        """Of the whole aperture, with any empty cells."""
        area_mm2 = (self.site.x_mm.size + len(self.site.empty_mm)) * self.site.design.lattice.area_mm2
        return 4 * np.pi * area_mm2 * (self.frequency_ghz / LIGHT_MM_GHZ) ** 2

    @property
    def plane_deg(self) -> float:
        """Phi of the principal cut."""
        pattern = self.site.pattern
        return pattern.aimed[0][1]

    @cached_property
    def beams_uv(self) -> Floats:
        return find_beams(self.radiator, self.site.pattern)

    @cached_property
    def beam_gains_dbi(self) -> Floats:
        return to_db(self.radiator.gain(self.beams_uv))

    @cached_property
    def _unwanted_db(self) -> Floats:
        wanted, others = self._sorted_peaks
        return to_db(self.radiator.gain(others) / self.radiator.gain(wanted).max()) if len(others) else np.empty(0)

    @cached_property
    def _sorted_peaks(self) -> tuple[Floats, Floats]:
        ring_uv = to_uv(*self.site.pattern.null) if self.is_ring else None
        found = all_peaks(self.radiator, *uv_map(self.radiator))
        return sort_peaks(self.radiator, found, self.beams_uv, ring_uv)


def far_field(layout: Layout, frequency_ghz: float | None = None, *, ideal: bool = False) -> FarField:
    """The analytic pattern of the cells as drawn.

    Args:
        layout: From `make_layout`, or a build's.
        frequency_ghz: Any that the curve and the feed cover; the design frequency if omitted.
        ideal: Take lossless cells that give exactly the phase required at that frequency instead.

    Example:
        >>> layout = make_layout(load_design("single-beam"))
        >>> round(far_field(layout).beams[0].gain_dbi)
        24
    """
    at_ghz = layout.design.frequency_ghz if frequency_ghz is None else frequency_ghz
    low, high = layout.feed.pattern.band_ghz
    if not (at_ghz > 0 and low <= at_ghz <= high):
        raise InputError(f"{at_ghz:g} GHz is outside the feed's data, from {low:.4g} to {high:.4g} GHz.")
    if ideal:
        return FarField(layout, ideal_radiator(layout, layout.aim, at_ghz))
    board = radiator(layout, at_ghz, reflected_wave(layout, at_ghz, layout.values))
    return FarField(layout, deflected(board, layout))
