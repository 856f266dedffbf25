"""A feed in its place, and the field that it lays on the cells."""

from dataclasses import dataclass, field

import numpy as np

from ra_layout.design.feed import REVERSED
from ra_layout.feed.patterns import FeedPattern
from ra_layout.feed.polarization import JONES
from ra_layout.units import Complexes, Floats, wavenumber


def feed_axes(position_mm: tuple[float, float, float]) -> Floats:
    """Rows x, y, z of the frame of a feed aimed at the centre.

    A centred feed has (-x, y, -z); an offset one is that frame tilted in its plane of offset.
    """
    back = np.array(position_mm) / np.linalg.norm(position_mm)
    lean = back + np.array([0.0, 0.0, 1.0])
    x, y = (np.eye(3)[i] - lean * back[i] / lean[2] for i in (0, 1))
    return np.array([-x, y, -back])


@dataclass(frozen=True)
class PlacedFeed:
    pattern: FeedPattern
    position_mm: tuple[float, float, float]
    polarization: str
    """Of the antenna's beam."""
    shift_mm: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A mounting error: the feed moves without turning."""
    radiates: str = field(kw_only=True)
    """The feed's own polarisation."""

    @property
    def arriving(self) -> str:
        """The polarisation that its field has along the board, named as the beam that a flat plate would make of it."""
        return REVERSED[self.radiates]

    @property
    def is_converted(self) -> bool:
        """Whether the cells must change the polarisation, as a flat plate would not."""
        return self.arriving != self.polarization

    @property
    def shifted_mm(self) -> tuple[float, float, float]:
        x, y, z = np.add(self.position_mm, self.shift_mm).tolist()
        return x, y, z

    @property
    def specular_uv(self) -> Floats:
        """The slope of the phase across each cell's reflected field, as a direction. A near feed's is left out."""
        return np.zeros(2)

    @property
    def rcs_offset_db(self) -> float | None:
        """From gain in dBi to radar cross section in dBsm, where there is one."""
        return None

    def rays_mm(self, x_mm: Floats, y_mm: Floats) -> Floats:
        """Vectors from the feed to points of the copper plane, indexed [axis, point]."""
        x0, y0, z0 = self.shifted_mm
        return np.stack([x_mm - x0, y_mm - y0, np.full_like(x_mm, -z0)])

    def incidence_rad(self, x_mm: Floats, y_mm: Floats) -> tuple[Floats, Floats]:
        """Theta and phi of the wave at each point."""
        x, y, z = self.rays_mm(x_mm, y_mm)
        return np.arctan2(np.hypot(x, y), -z), np.arctan2(y, x)

    def illuminate(self, frequency_ghz: float, x_mm: Floats, y_mm: Floats) -> tuple[Complexes, Complexes]:
        """Incident field at each point in 1/mm: the vector [axis, point], and the feed's co-polar part."""
        axes = feed_axes(self.position_mm)
        rays = axes @ self.rays_mm(x_mm, y_mm)
        distance = np.linalg.norm(rays, axis=0)
        u, v, w = rays / distance
        parts = self.pattern.field(frequency_ghz, np.arctan2(np.hypot(u, v), w), np.arctan2(v, u))
        parts = parts * np.exp(-1j * wavenumber(frequency_ghz) * distance) / distance
        # Ludwig-3 unit vectors, in a form that is regular on the axis.
        along_x = np.stack([1 - u * u / (1 + w), -u * v / (1 + w), -u])
        along_y = np.stack([-u * v / (1 + w), 1 - v * v / (1 + w), -v])
        vector = axes.T @ (parts[0] * along_x + parts[1] * along_y)
        return vector, np.conj(JONES[self.radiates]) @ parts

    def far_vector(self, frequency_ghz: float, directions: Floats) -> Complexes:
        """Its own far field [axis, direction] towards unit vectors, times the distance from the origin."""
        axes = feed_axes(self.position_mm)
        u, v, w = axes @ directions
        theta = np.arctan2(np.hypot(u, v), w)
        phi = np.arctan2(v, u)
        ludwig = self.pattern.field(frequency_ghz, theta, phi)
        # The antenna's beam lies behind the feed, where the usual pattern is nil.
        lit = np.flatnonzero(ludwig.any(axis=0))
        along_x, along_y = ludwig[:, lit]
        cos, sin = np.cos(phi[lit]), np.sin(phi[lit])
        on_theta = along_x * cos + along_y * sin
        on_phi = along_y * cos - along_x * sin
        across = on_theta * w[lit]
        vector = np.stack([across * cos - on_phi * sin, across * sin + on_phi * cos, -on_theta * np.sin(theta[lit])])
        path_mm = np.array(self.shifted_mm) @ directions[:, lit]
        far = np.zeros(directions.shape, complex)
        far[:, lit] = axes.T @ vector * np.exp(1j * wavenumber(frequency_ghz) * path_mm)
        return far

    def wave(self, frequency_ghz: float, x_mm: Floats, y_mm: Floats) -> Complexes:
        """The incident wave [x or y, point], scaled so that its squared magnitude is the power crossing a mm^2.

        That is the tangential field with its TE part times sqrt(cos i), and its TM part over it.
        """
        vector, _ = self.illuminate(frequency_ghz, x_mm, y_mm)
        rays = self.rays_mm(x_mm, y_mm)
        rays = rays / np.linalg.norm(rays, axis=0)
        # Turning the ray onto the normal turns the whole field into the plane.
        return np.asarray((vector[:2] + vector[2] * rays[:2] / (1 - rays[2])) * np.sqrt(-rays[2]))

    def spillover_efficiency(self, frequency_ghz: float, x_mm: Floats, y_mm: Floats, cell_mm2: float) -> float:
        """The share of the feed's power that falls on these cells."""
        return float((np.abs(self.wave(frequency_ghz, x_mm, y_mm)) ** 2).sum() * cell_mm2)
