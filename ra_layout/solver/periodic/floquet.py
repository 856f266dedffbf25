"""The lattice's Floquet orders: all of the problem that does not depend on the element's variables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.solver.green import ShortRange, face_impedances, last_wavenumber, short_range, short_range_spectra
from ra_layout.units import Complexes, Floats, Ints

_SPARE_NODES = 12
"""With these, the degrees that Gauss's rule takes for lower ones are lost in rounding."""


@dataclass(frozen=True)
class SplitGreen:
    """A cell's Green's function, as short-range kernels and a remainder that dies away within so many orders."""

    cell: UnitCell
    orders: int

    @cached_property
    def kernels(self) -> ShortRange:
        return short_range(self.cell, self.orders)

    @property
    def longest_quad_mm(self) -> float:
        return self.kernels[0, 0].magnetic.longest_quad_mm

    def remainder(self, k0: Complexes | Floats, kt: Floats) -> Complexes:
        """[TE or TM, sheet, sheet, ..]: an order's impedance less what the kernels hold, over the cell's area."""
        cell = self.cell
        magnetic, electric = short_range_spectra(self.kernels, len(cell.sheets), kt)
        held = np.stack([1j * k0 * magnetic, 1j * k0 * magnetic + kt**2 * electric / (1j * k0)])
        whole = face_impedances(cell.stack, cell.grounded, cell.faces, k0, kt**2)
        return np.asarray((whole - held) / cell.lattice.area_mm2)


@dataclass(frozen=True, eq=False)
class Waves:
    """Incident waves, each with its Floquet orders. The first axis of every array runs over the waves."""

    k0: Floats
    transverse: Floats
    """[wave, x or y]: the incident wave's wave vector."""
    kx: Floats
    ky: Floats
    """[wave, m] and [wave, n]: of a rectangular grid of orders, with the specular one in its middle."""
    held: Ints | slice
    """Which of that grid's orders the lattice has, counted along n first."""
    cos: Floats
    sin: Floats
    """[wave, order]: of each held order's azimuth."""
    remainder: Complexes
    """[wave, sheet, sheet, TE or TM, order]."""
    _factors: dict[tuple[float, float], tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    def take(self, waves: Ints) -> "Waves":
        by_wave = {
            name: getattr(self, name)[waves] for name in ("k0", "transverse", "kx", "ky", "cos", "sin", "remainder")
        }
        return Waves(**by_wave, held=self.held)

    def degrees(self, half_mm: tuple[float, float]) -> int:
        """How many Chebyshev polynomials follow these orders across a box of these half sides. It is even."""
        steps = np.round([self.kx[0, 1] - self.kx[0, 0], self.ky[0, 1] - self.ky[0, 0]], 9)
        counts = np.array([self.kx.shape[1], self.ky.shape[1]]) // 2 + 1
        return 2 * int((steps * counts * half_mm).max() / 2 + 4)

    def from_chebyshev(self, half_mm: tuple[float, float]) -> tuple[Floats, Floats]:
        """[wave, m or n, degree] along x and along y: what turns Chebyshev moments over that box into spectra.

        exp(jzt) is the sum of e_d j^d J_d(z) T_d(t), with e_0 = 1 and the rest 2. The j of odd degrees is left out.
        """
        if half_mm not in self._factors:
            degrees = self.degrees(half_mm)
            along_x = _chebyshev_series(self.kx * half_mm[0], degrees)
            along_y = _chebyshev_series(self.ky * half_mm[1], degrees)
            self._factors[half_mm] = along_x, along_y
        return self._factors[half_mm]


def _chebyshev_series(z: Floats, degrees: int) -> Floats:
    """[.., degree]: the coefficients of T_d(t) in cos(zt) + sin(zt), which are e_d (-1)^(d // 2) J_d(z).

    They are found by Gauss's rule, as SciPy's Bessel functions are many times slower.
    """
    count = degrees + int(np.abs(z).max()) + _SPARE_NODES
    angles = np.pi * (np.arange(count) + 0.5) / count
    degree = np.arange(degrees)
    weights = (2 - (degree == 0)) / count * np.cos(np.outer(angles, degree))
    return np.asarray(np.sqrt(2) * np.sin(z[..., None] * np.cos(angles) + np.pi / 4) @ weights)


def most_orders(cell: UnitCell, orders: int) -> Ints:
    """[m or n]: the highest order along each axis, where a square lattice of the same area would have `orders`."""
    return np.asarray(np.ceil(last_wavenumber(cell, orders) / cell.lattice.order_steps - 0.5 - 1e-9).astype(int))


def floquet_waves(green: SplitGreen, k0: Floats, transverse: Floats, orders: int) -> Waves:
    lattice = green.cell.lattice
    m, n = (np.arange(-most, most + 1) for most in most_orders(green.cell, orders))
    kx = transverse[:, :1] + lattice.order_steps[0] * m
    ky = transverse[:, 1:] + lattice.order_steps[1] * n
    is_held = lattice.holds(m[:, None], n).ravel()
    held = slice(None) if is_held.all() else np.flatnonzero(is_held)
    kt = (kx[:, :, None] + 1j * ky[:, None]).reshape(len(k0), -1)[:, held]
    remainder = green.remainder(k0[:, None], np.abs(kt)).swapaxes(0, 3).copy()
    return Waves(k0, transverse, kx, ky, held, np.cos(np.angle(kt)), np.sin(np.angle(kt)), remainder)
