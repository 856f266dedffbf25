"""The far field of a lattice of uniformly lit square cells, in the power-normalised form of docs/method.md.

By Parseval's theorem the pattern then holds at most the power of the cells' waves.
"""

from dataclasses import dataclass, field
from functools import cached_property

import finufft
import numpy as np

from ra_layout.feed.polarization import co_and_cross
from ra_layout.layout.lattice import lattice_index
from ra_layout.layout.model import Aim, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.radiation.radiator import Radiator
from ra_layout.radiation.shadow import visibility
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, wavenumber

_NUFFT_TOLERANCE = 1e-8
# Below this many directions two matrix products beat the non-uniform FFT's set-up.
_FEW_DIRECTIONS = 300


@dataclass(frozen=True, eq=False)
class ApertureRadiator(Radiator):
    pitch_mm: float
    x_mm: Floats
    y_mm: Floats
    aperture: Complexes
    """The reflected power-normalised wave [x or y, cell] for a feed of unit power, in 1/mm."""
    seen: Floats
    """The share of each cell that the feed does not hide."""
    specular_uv: Floats = field(default_factory=lambda: np.zeros(2))
    """Where one cell alone would send its wave."""

    @cached_property
    def _grid(self) -> Complexes:
        column, row = lattice_index(self.x_mm, self.y_mm, self.pitch_mm)
        grid = np.zeros((2, column.max() + 1, row.max() + 1), complex)
        grid[:, column, row] = self.aperture * self.seen
        return grid

    @cached_property
    def _middle(self) -> Floats:
        """Where the grid's middle entry is, in pitches. The sums count from there."""
        return np.asarray(
            np.array([self.x_mm.min(), self.y_mm.min()]) / self.pitch_mm + np.array(self._grid.shape[1:]) // 2
        )

    @property
    def resolution(self) -> float:
        return LIGHT_MM_GHZ / self.frequency_ghz / (self.pitch_mm * int(max(self._grid.shape[1:])))

    def fields(self, uv: Floats) -> Complexes:
        u, v = np.reshape(uv, (-1, 2)).T
        step = wavenumber(self.frequency_ghz) * self.pitch_mm
        cell = self.cell_gain(u, v) * np.exp(1j * step * (self._middle @ [u, v]))
        # E_theta and E_phi share one factor, so the sums in x and y are Ludwig's two components as they stand.
        ludwig = self._lattice_sum(step * u, step * v) * cell
        return co_and_cross(self.polarization, ludwig).reshape(2, *uv.shape[:-1])

    def cell_gain(self, u: Floats, v: Floats) -> Floats:
        return cell_gain(self.frequency_ghz, self.pitch_mm, u, v, self.specular_uv)

    def _lattice_sum(self, phase_x: Floats, phase_y: Floats) -> Complexes:
        grid = self._grid
        if phase_x.size > _FEW_DIRECTIONS:
            x, y = ((phase + np.pi) % (2 * np.pi) - np.pi for phase in (phase_x, phase_y))
            return np.asarray(finufft.nufft2d2(x, y, grid, isign=1, eps=_NUFFT_TOLERANCE, nthreads=1))
        along_x, along_y = (
            np.exp(1j * np.outer(phase, np.arange(count) - count // 2))
            for phase, count in zip((phase_x, phase_y), grid.shape[1:], strict=True)
        )
        return np.asarray(((along_x @ grid) * along_y).sum(axis=-1))


def cell_gain(frequency_ghz: float, pitch_mm: float, u: Floats, v: Floats, specular_uv: Floats) -> Floats:
    """Root of one cell's gain for a unit wave: sqrt(4 pi cos(theta)) p^2 sinc(k u p/2) sinc(k v p/2) / lambda.

    The sincs are centred on the specular direction.
    """
    periods = pitch_mm * frequency_ghz / LIGHT_MM_GHZ
    # Exactly 0 on the horizon, where the fourth root would raise rounding errors into sight.
    cosine = np.sqrt(np.maximum(1 - 1e-14 - u * u - v * v, 0))
    along_x, along_y = np.sinc(periods * (u - specular_uv[0])), np.sinc(periods * (v - specular_uv[1]))
    return np.asarray(np.sqrt(4 * np.pi * cosine) * pitch_mm * periods * along_x * along_y)


def radiator(site: Site, frequency_ghz: float, aperture: np.ndarray) -> ApertureRadiator:
    return ApertureRadiator(
        frequency_ghz,
        site.feed.polarization,
        site.design.aperture.pitch_mm,
        site.x_mm,
        site.y_mm,
        aperture,
        visibility(site),
        site.feed.specular_uv,
    )


def ideal_radiator(site: Site, aim: Aim, frequency_ghz: float) -> ApertureRadiator:
    """With lossless cells that give exactly the phase required at this frequency."""
    incident = site.feed.wave(frequency_ghz, site.x_mm, site.y_mm)
    return radiator(site, frequency_ghz, incident * np.exp(1j * required_phase(site, aim, frequency_ghz)))
