"""What the figures of merit need of a pattern, whichever model gives it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.layout.directions import to_uv
from ra_layout.units import Complexes, Floats, to_db


@dataclass(frozen=True, eq=False)
class Radiator(ABC):
    """The front half of a pattern. Gain is relative to all that the feed accepts, so it includes spillover and loss."""

    frequency_ghz: float
    polarization: str

    @property
    @abstractmethod
    def resolution(self) -> float:
        """A wavelength over the aperture's longer side: about a beamwidth, in u or v."""

    @abstractmethod
    def fields(self, uv: Floats) -> Complexes:
        """Co- and cross-polar field (Ludwig 3), stacked; its squared magnitude is the gain. Zero past the horizon."""

    @property
    def accepted(self) -> float:
        """The share of the power sent that the feed accepts: realised gain over gain."""
        return 1.0

    def co_polar(self, uv: Floats) -> Complexes:
        """The first of the `fields`, which a model may have for less work."""
        return np.asarray(self.fields(uv)[0])

    def gain(self, uv: Floats) -> Floats:
        """Co-polar, as a ratio."""
        return np.asarray(np.abs(self.co_polar(uv)) ** 2)

    def gain_dbi(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
        """Co- and cross-polar, stacked, for theta within +-90."""
        return to_db(np.abs(self.fields(to_uv(theta_deg, phi_deg))) ** 2)

    def radiated_fraction(self) -> float:
        """The share of the feed's power that leaves the aperture: gain over directivity."""
        count = 16 + int(2.2 / self.resolution)
        nodes, weights = np.polynomial.legendre.leggauss(count)
        theta_deg = 45 * (nodes + 1)
        power = np.abs(self.fields(to_uv(theta_deg[:, None], np.arange(4 * count) * 90 / count))) ** 2
        return float(np.pi / 8 * power.sum(axis=0).mean(axis=1) @ (weights * np.sin(np.radians(theta_deg))))
