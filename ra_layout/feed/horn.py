"""The pyramidal horn: one set of dimensions for the CST model, the feed pattern and the shadow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ra_layout.design import Design
from ra_layout.design.feed import HornTable
from ra_layout.errors import InputError
from ra_layout.feed.waveguides import STANDARD_MM, is_x_band, standard_for
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, wavenumber

# The paper gives the aperture; the lengths and the wall are ours.
_PAPER_GHZ = 9.0
_PAPER_APERTURE_MM = (50.8, 39.51)
_FLARE_MM, _GUIDE_MM, _WALL_MM = 60.0, 25.0, 1.0


@dataclass(frozen=True)
class Horn:
    """Pairs are (H-plane, E-plane), inside the metal. In its own frame E is along y and it faces +z."""

    aperture_mm: tuple[float, float]
    waveguide_mm: tuple[float, float]
    flare_length_mm: float
    waveguide_length_mm: float
    wall_mm: float

    @property
    def cutoff_ghz(self) -> float:
        return LIGHT_MM_GHZ / (2 * self.waveguide_mm[0])

    def pattern(self, frequency_ghz: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        """Co-polar field towards unit vectors (u, v, w), unnormalised, phase referred to the aperture's centre.

        A TE10 aperture with quadratic phase, radiating as a Huygens source (Balanis, Antenna Theory, 13.4).
        """
        k = wavenumber(frequency_ghz)
        field = np.asarray((1 + w) / 2, dtype=complex)
        for plane, sine in enumerate((u, v)):
            side_mm = self.aperture_mm[plane]
            nodes, weights = np.polynomial.legendre.leggauss(12 + int(k * side_mm / 2))
            at_mm = (nodes + 1) * side_mm / 4  # one half; the field is even
            curvature = (1 - self.waveguide_mm[plane] / side_mm) / self.flare_length_mm
            taper = np.cos(np.pi * at_mm / side_mm) if plane == 0 else 1.0
            source = weights * taper * np.exp(-0.5j * k * curvature * at_mm**2)
            field = field * (np.cos(k * sine[..., None] * at_mm) @ source)
        return field


@lru_cache(maxsize=256)
def phase_centre_mm(horn: Horn, frequency_ghz: float) -> float:
    """Depth behind the aperture of the sphere that best fits the phase of the beam's top 10 dB."""
    theta, phi = np.meshgrid(np.radians(np.arange(0.125, 60, 0.25)), np.radians(np.arange(7.5, 90, 15)))
    sine, cosine = np.sin(theta), np.cos(theta)
    field = horn.pattern(frequency_ghz, sine * np.cos(phi), sine * np.sin(phi), cosine)
    level = np.abs(field)
    main = np.logical_and.accumulate(level > level[0, 0] / np.sqrt(10), axis=1)
    phase = np.unwrap(np.angle(field), axis=1)
    # A source at depth d radiates with phase -k d cos(theta).
    slope = np.polyfit(cosine[main], phase[main], 1, w=np.sqrt(level * sine)[main])[0]
    return float(-slope / wavenumber(frequency_ghz))


def design_horn(design: Design) -> Horn:
    """The paper's horn in X band; elsewhere the same in wavelengths, on the nearest standard waveguide."""
    return _horn(design.frequency_ghz, design.feed.horn)


@lru_cache(maxsize=16)
def _horn(frequency_ghz: float, given: HornTable) -> Horn:
    name = standard_for(frequency_ghz)
    scale = 1.0 if is_x_band(frequency_ghz) else _PAPER_GHZ / frequency_ghz
    horn = Horn(
        given.aperture_mm or (round(scale * _PAPER_APERTURE_MM[0], 2), round(scale * _PAPER_APERTURE_MM[1], 2)),
        given.waveguide_mm or STANDARD_MM[name],
        given.flare_length_mm or round(scale * _FLARE_MM, 2),
        given.waveguide_length_mm or round(scale * _GUIDE_MM, 2),
        given.wall_mm or round(scale * _WALL_MM, 2),
    )
    if any(np.less(horn.aperture_mm, horn.waveguide_mm)):
        raise InputError(
            f"feed.horn.aperture_mm: {list(horn.aperture_mm)} is smaller than the waveguide, "
            f"{list(horn.waveguide_mm)}. Both are [H-plane, E-plane]; make the aperture the larger."
        )
    if max(horn.aperture_mm) * frequency_ghz > 30 * LIGHT_MM_GHZ:
        raise InputError("feed.horn.aperture_mm: is over the limit of 30 wavelengths. Check that it is in mm.")
    if horn.cutoff_ghz >= frequency_ghz:
        raise InputError(
            f"feed.horn.waveguide_mm: a broad wall of {horn.waveguide_mm[0]:g} mm is cut off below "
            f"{horn.cutoff_ghz:.2f} GHz. Give [broad, narrow] of a guide for {frequency_ghz:g} GHz."
        )
    return horn
