"""The stack's Green's function, split as Ewald did into a static short-range part and a smooth rest.

Impedances are relative to free space. The short-range part is integrated in space, once for each geometry,
and scales with frequency. The rest dies away within a few Floquet orders. See docs/theory.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import erf, erfc, erfcx

from ra_layout.element.cell import UnitCell
from ra_layout.element.stack import Layer
from ra_layout.element.stack_lines import StackLines
from ra_layout.units import FREE_SPACE_OHM, Complexes, Floats

# erfc of this is 1e-4: where both halves of the split are cut off.
_DECAY = 2.75
_TABLE = 16384
_FADED = 6.9
"""In nepers: the orders that the exact sum leaves out fall to 0.1 % on their way to a sheet this far off."""


def face_impedances(
    layers: Sequence[Layer], grounded: bool, faces: Sequence[int], k0: Complexes | Floats, kt2: Complexes | Floats
) -> Complexes:
    """[TE or TM, face, face, ..]: the field on one face for a sheet of current on another, at wavenumber squared kt2.

    Face n is the top of layer n, from 0. Each layer is a transmission line.
    """
    stack = StackLines.of(layers, grounded, k0, kt2)
    upwards = [stack.air.admittance]
    for line, layer in zip(stack.lines[: max(faces)], layers, strict=False):
        upwards.append(line.seen_through(layer.thickness_mm, upwards[-1]))

    @cache
    def between(upper: int, lower: int) -> Complexes:
        if upper == lower:
            return np.asarray(1 / (upwards[upper] + stack.downwards[upper]))
        ratio = stack.lines[lower - 1].voltage_ratio(layers[lower - 1].thickness_mm, stack.downwards[lower])
        return np.asarray(between(upper, lower - 1) * ratio)

    return np.moveaxis(np.array([[between(*sorted((a, b))) for b in faces] for a in faces]), 2, 0)


def sheet_impedance(
    layers: Sequence[Layer], grounded: bool, k0: Complexes | Floats, kt2: Complexes | Floats, face: int = 0
) -> Complexes:
    """TE and TM, stacked: what a sheet of current sees on its own face."""
    return face_impedances(layers, grounded, [face], k0, kt2)[:, 0, 0]


def from_the_air(cell: UnitCell, k0: Complexes | Floats, kt2: Complexes | Floats) -> Complexes:
    """[TE or TM, sheet, ..]: between the stack's top face and each sheet of copper."""
    return face_impedances(cell.stack, cell.grounded, [0, *cell.faces], k0, kt2)[:, 0, 1:]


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
        x = k / (2 * self.screen)
        y = self.depths_mm * self.screen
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

    @cached_property
    def parts_of_times_r(self) -> Floats:
        """[real or imaginary part, slot]. Real arithmetic on each is far quicker than complex on both."""
        return np.stack([self.times_r.real, self.times_r.imag])

    @cached_property
    def parts_of_disc(self) -> Floats:
        return np.stack([self.disc.real, self.disc.imag])

    @property
    def _distances(self) -> tuple[Floats, Floats]:
        r = (np.arange(_TABLE + 1)[:, None] + 0.5) * (self.reach_mm / _TABLE)
        return r, np.hypot(r, self.depths_mm)


class KernelPair(NamedTuple):
    """At high orders Z_TE tends to j k0 a, and Z_TM to that plus kt^2 g / (j k0)."""

    magnetic: Kernel
    """a, between currents."""
    electric: Kernel
    """g, between charges."""


ShortRange: TypeAlias = dict[tuple[int, int], KernelPair]
"""Between two sheets, counted from 0. Sheets that lie far enough apart need none."""


def last_wavenumber(cell: UnitCell, orders: int) -> float:
    """Where the exact sum ends, in rad/mm: just past so many orders of a square lattice with the cell's area."""
    return 2 * np.pi * (orders + 0.5) / cell.lattice.mean_pitch_mm


@lru_cache(maxsize=16)
def short_range(cell: UnitCell, orders: int) -> ShortRange:
    last = last_wavenumber(cell, orders)
    heights_mm = cell.heights_mm
    kernels = {}
    for upper, lower in combinations_with_replacement(range(len(heights_mm)), 2):
        if (heights_mm[upper] - heights_mm[lower]) * last < _FADED:
            kernels[upper, lower] = kernels[lower, upper] = _kernels(cell, (cell.faces[upper], cell.faces[lower]), last)
    return kernels


def _kernels(cell: UnitCell, faces: tuple[int, int], last: float) -> KernelPair:
    """Between an upper face and a lower one, which may be the same."""
    screen = last / (2 * _DECAY)
    layers = cell.stack
    high_mm, low_mm = (sum(layer.thickness_mm for layer in layers[face:]) for face in faces)
    apart_mm = high_mm - low_mm
    # A current has one image, in the ground.
    currents = {0.0: 0.0, apart_mm: 0.5} | ({high_mm + low_mm: -0.5} if cell.grounded else {})
    magnetic = Kernel(np.array(list(currents)), np.array(list(currents.values())), screen)

    # The charge's images are fitted, at fixed depths, over the orders that the exact sum leaves out.
    near = layers[max(faces[0] - 1, 0) : faces[1] + 1]
    above, below = [1.0, *(layer.complex_permittivity for layer in near)][-2:]
    direct = 0j if apart_mm else 1 / (above + below)
    thinnest_mm = min(layer.thickness_mm for layer in near)
    depths_mm = apart_mm + 2 * thinnest_mm * 1.5 ** np.arange(40)
    depths_mm = np.append([apart_mm] if apart_mm else [], depths_mm[depths_mm * screen < _DECAY])
    kt = np.geomspace(0.7 * last, last + 10 / (apart_mm or thinnest_mm), 200)
    k0 = np.array(1e-6 * last)
    static = 1j * k0 * face_impedances(layers, cell.grounded, faces, k0, kt**2)[1, 0, 1] / kt
    fitted = np.linalg.lstsq(np.exp(-np.outer(kt, depths_mm)), static - direct, rcond=1e-6)[0]
    return KernelPair(magnetic, Kernel(np.append(0.0, depths_mm), np.append(direct, fitted), screen))


def short_range_spectra(kernels: ShortRange, sheets: int, kt: Complexes | Floats) -> Complexes:
    """[a or g, sheet, sheet, ..]."""
    spectra = np.zeros((2, sheets, sheets, *kt.shape), complex)
    for (upper, lower), pair in kernels.items():
        if upper <= lower:
            spectra[:, upper, lower] = spectra[:, lower, upper] = [kernel.spectrum(kt) for kernel in pair]
    return spectra
