"""The lattice's Floquet orders: all of the problem that does not depend on the element's size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import jv

from ra_layout.element.cell import UnitCell
from ra_layout.solver.green import Kernel, sheet_impedance, short_range
from ra_layout.units import Complexes, Floats


@dataclass(frozen=True)
class Lattice:
    cell: UnitCell
    orders: int

    @cached_property
    def kernels(self) -> tuple[Kernel, Kernel]:
        return short_range(self.cell.layers, self.cell.grounded, self.cell.pitch_mm, self.orders)

    def remainder(self, k0: Complexes | Floats, kt: Floats) -> Complexes:
        """TE and TM impedance of an order, less what the short-range kernels already hold, over the cell's area."""
        magnetic, electric = (kernel.spectrum(kt) for kernel in self.kernels)
        held = np.stack([1j * k0 * magnetic, 1j * k0 * magnetic + kt**2 * electric / (1j * k0)])
        exact = sheet_impedance(self.cell.layers, self.cell.grounded, k0, kt**2)
        return np.asarray((exact - held) / self.cell.pitch_mm**2)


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
    """[wave, TE or TM, order x, order y]."""


def floquet_waves(lattice: Lattice, k0: Floats, transverse: Floats, orders: int) -> Waves:
    pitch_mm = lattice.cell.pitch_mm
    k = transverse[:, :, None] + 2 * np.pi / pitch_mm * np.arange(-orders, orders + 1)
    kx, ky = np.broadcast_arrays(k[:, 0, :, None], k[:, 1, None, :])
    angle = np.arctan2(ky, kx)
    # exp(jzt) = sum of e_n j^n J_n(z) T_n(t). The j of odd degrees is the same for a whole function: see `solve`.
    degree = np.arange(2 * int(np.pi * (orders + 1) / 2 + 4))
    bessel = (2 - (degree == 0)) * (-1.0) ** (degree // 2) * jv(degree, k[..., None] * pitch_mm / 2)
    remainder = lattice.remainder(k0[:, None, None], np.hypot(kx, ky)).swapaxes(0, 1)
    return Waves(k0, transverse, bessel, np.cos(angle), np.sin(angle), remainder)
