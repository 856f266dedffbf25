"""The lattice's Floquet orders: all of the problem that does not depend on the element's size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import jv

from ra_layout.element.cell import UnitCell
from ra_layout.solver.green import ShortRange, face_impedances, short_range, short_range_spectra
from ra_layout.units import Complexes, Floats


@dataclass(frozen=True)
class Lattice:
    cell: UnitCell
    orders: int

    @cached_property
    def kernels(self) -> ShortRange:
        return short_range(self.cell, self.orders)

    def remainder(self, k0: Complexes | Floats, kt: Floats) -> Complexes:
        """[TE or TM, sheet, sheet, ..]: an order's impedance less what the kernels hold, over the cell's area."""
        cell = self.cell
        magnetic, electric = short_range_spectra(self.kernels, len(cell.sheets), kt)
        held = np.stack([1j * k0 * magnetic, 1j * k0 * magnetic + kt**2 * electric / (1j * k0)])
        return np.asarray((face_impedances(cell.stack, cell.grounded, cell.faces, k0, kt**2) - held) / cell.pitch_mm**2)


@dataclass(frozen=True, eq=False)
class Waves:
    """Incident waves, each with its Floquet orders. The first axis of every array runs over the waves."""

    k0: Floats
    transverse: Floats
    """[wave, 2]: kx and ky of the incident wave."""
    from_chebyshev: Floats
    """[wave, 2, order, degree]: Bessel factors that turn Chebyshev moments along x or y into spectra."""
    cos: Floats
    sin: Floats
    """[wave, order x, order y]: of each order's azimuth."""
    remainder: Complexes
    """[wave, sheet, sheet, TE or TM, order x, order y]."""


def floquet_waves(lattice: Lattice, k0: Floats, transverse: Floats, orders: int) -> Waves:
    pitch_mm = lattice.cell.pitch_mm
    k = transverse[:, :, None] + 2 * np.pi / pitch_mm * np.arange(-orders, orders + 1)
    kx, ky = np.broadcast_arrays(k[:, 0, :, None], k[:, 1, None, :])
    angle = np.arctan2(ky, kx)
    # exp(jzt) = sum of e_n j^n J_n(z) T_n(t). The j of odd degrees is the same for a whole function: see `solve`.
    degree = np.arange(2 * int(np.pi * (orders + 1) / 2 + 4))
    bessel = (2 - (degree == 0)) * (-1.0) ** (degree // 2) * jv(degree, k[..., None] * pitch_mm / 2)
    remainder = lattice.remainder(k0[:, None, None], np.hypot(kx, ky)).swapaxes(0, 3).copy()
    return Waves(k0, transverse, bessel, np.cos(angle), np.sin(angle), remainder)
