"""The stack's Green's function, split as Ewald did into a static short-range part and a smooth rest.

Impedances are relative to free space. The short-range part is integrated in space, once for each geometry,
and scales with frequency. The rest dies away within a few Floquet orders. See docs/theory.md.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erf, erfc, erfcx

from ra_layout.element.stack import Layer
from ra_layout.units import FREE_SPACE_OHM, Complexes, Floats

# erfc of this is 1e-4: where both halves of the split are cut off.
_DECAY = 2.75
_TABLE = 16384


def sheet_impedance(
    layers: tuple[Layer, ...], grounded: bool, k0: Complexes | Floats, kt2: Complexes | Floats
) -> Complexes:
    """TE and TM impedance, stacked, that a current sheet sees at transverse wavenumber squared `kt2`."""

    def line(epsilon: complex) -> tuple[Complexes, Complexes]:
        # The small imaginary part picks the outgoing root, and keeps a grazing wave finite.
        gamma = np.sqrt(kt2 - epsilon * k0**2 + 1e-30j)
        return gamma, np.stack([gamma / (1j * k0), 1j * k0 * epsilon / gamma])

    _, air = line(1.0)
    below = None if grounded else air
    for layer in reversed(layers):
        gamma, own = line(layer.permittivity * (1 - 1j * layer.loss_tangent))
        tanh = np.tanh(gamma * layer.thickness_mm)
        below = own / tanh if below is None else own * (below + own * tanh) / (own + below * tanh)
    assert below is not None
    return np.asarray(1 / (air + below))


def surface_impedance(conductivity_s_per_m: float | None, k0: Floats) -> Complexes:
    """(1 + j) / (sigma delta), relative to free space."""
    if conductivity_s_per_m is None:
        return np.zeros_like(k0, dtype=complex)
    return np.sqrt(1e3j * k0 / (conductivity_s_per_m * FREE_SPACE_OHM))


@dataclass(frozen=True, eq=False)
class Kernel:
    """A source and its images, each screened: the sum of strength * erfc(E R) / (2 pi R). The first has depth 0."""

    depths_mm: Floats
    strengths: Complexes | Floats
    screen: float
    """Ewald's E, in 1/mm."""

    @property
    def reach_mm(self) -> float:
        return _DECAY / self.screen

    @property
    def longest_quad_mm(self) -> float:
        """Over a longer one, two Gauss points no longer follow the smooth part of the split."""
        return 0.75 / self.screen

    @property
    def singular(self) -> complex:
        """The coefficient of 1 / r."""
        return self.strengths[0].item() / (2 * np.pi)  # type: ignore[no-any-return]

    def spectrum(self, kt: Complexes | Floats) -> Complexes:
        k = np.where(np.abs(kt) < 1e-5 * self.screen, 1e-5 * self.screen, kt)[..., None]
        x, y = k / (2 * self.screen), self.depths_mm * self.screen
        each = np.exp(-k * self.depths_mm) * erfc(y - x) - np.exp(-x * x - y * y) * erfcx(y + x)
        return np.asarray((each / (2 * k)) @ self.strengths)

    def slots(self, r_mm: Floats) -> np.ndarray:
        """Where to look distances up in the tables, whose last entry holds from the reach outwards."""
        return np.minimum(r_mm * (_TABLE / self.reach_mm), _TABLE).astype(np.intp)

    @cached_property
    def times_r(self) -> Complexes:
        """Table of r K(r)."""
        r, slant = self._distances
        table = (r * erfc(self.screen * slant) / (2 * np.pi * slant)) @ self.strengths
        table[-1] = 0
        return np.asarray(table)

    @cached_property
    def disc(self) -> Complexes:
        """Table of the integral of r K(r) from 0, less its singular part's, over r squared."""

        def primitive(slant: Floats) -> Floats:
            z = self.screen * slant
            return np.asarray(slant * (1 - erf(z)) - np.exp(-z * z) / (self.screen * np.sqrt(np.pi)))

        r, slant = self._distances
        whole = (primitive(slant) - primitive(self.depths_mm)) @ self.strengths / (2 * np.pi)
        return np.asarray((whole - self.singular * r[:, 0]) / r[:, 0] ** 2)

    @property
    def _distances(self) -> tuple[Floats, Floats]:
        r = (np.arange(_TABLE + 1)[:, None] + 0.5) * (self.reach_mm / _TABLE)
        return r, np.hypot(r, self.depths_mm)


@lru_cache(maxsize=16)
def short_range(layers: tuple[Layer, ...], grounded: bool, pitch_mm: float, orders: int) -> tuple[Kernel, Kernel]:
    """Kernels a and g: at high orders Z_TE tends to j k0 a, and Z_TM to that plus kt^2 g / (j k0)."""
    last = 2 * np.pi * (orders + 0.5) / pitch_mm
    screen = last / (2 * _DECAY)
    height_mm = sum(layer.thickness_mm for layer in layers)
    images = 2 if grounded else 1
    magnetic = Kernel(np.array([0, 2 * height_mm])[:images], np.array([0.5, -0.5])[:images], screen)

    # The charge's images are fitted, at fixed depths, over the orders that the exact sum leaves out.
    top = layers[0]
    direct = 1 / (1 + top.permittivity * (1 - 1j * top.loss_tangent))
    depths = 2 * top.thickness_mm * 1.5 ** np.arange(40)
    depths = depths[depths * screen < _DECAY]
    kt = np.geomspace(0.7 * last, last + 10 / top.thickness_mm, 200)
    k0 = np.array(1e-6 * last)
    static = 1j * k0 * sheet_impedance(layers, grounded, k0, kt**2)[1] / kt
    fitted = np.linalg.lstsq(np.exp(-np.outer(kt, depths)), static - direct, rcond=1e-6)[0]
    return magnetic, Kernel(np.append(0.0, depths), np.append(direct, fitted), screen)
