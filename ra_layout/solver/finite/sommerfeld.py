"""From a function of the transverse wavenumber to one of distance: Sommerfeld integrals, tabulated.

No Bessel function is worked out. J0(kt r) is the mean of cos(kt r cos phi) over phi (DLMF 10.9.1). So the integral
over kt is first taken with cos(kt x), which gives the field F of a line source at a distance x from it. A point
source's field at r is the mean of F(r cos phi), and for a Chebyshev series that mean is a Legendre series:

    F(x) = sum of a_n T_n(s(x))  gives  a_0 + sum over n > 0 of a_n (P_n(s(r)) - P_(n-1)(s(r))) / 2,

where s(r) = 2 (r / R)^2 - 1, and R is the table's length.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, sparse, special

from ra_layout.solver.finite.singles import joined, phase_of, real_times
from ra_layout.units import Complexes, Floats, Singles

# A taper of width w in wavenumber changes the result only within this over w of the source.
TAPER_REACH = 5.5
_NODES, _WEIGHTS = legendre.leggauss(8)
_NEAR_STEP_RAD = 0.2
_FAR_STEP_RAD = 0.3
"""From one entry of a table to the next: of the taper's cut-off, and of the slowest surface wave."""
_SPARE_TERMS = 12
_CUBIC = np.arange(4, dtype=np.int32)
_LINES_AT_ONCE = 128
_POINTS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Taper:
    """The spectrum is multiplied by erfc((kt - cutoff) / width) / 2, in rad/mm."""

    cutoff: float
    width: float


@dataclass(frozen=True, eq=False)
class RadialTable:
    """The integrals against distance, in fine steps as far as `edge_mm` and in longer ones beyond."""

    values: Singles
    """[entry, integral]: the near zone's, and then the far zone's. Each starts one step before 0."""
    near_entries: int
    near_step_mm: float
    far_step_mm: float
    edge_mm: float

    def __call__(self, r_mm: Floats) -> Singles:
        """[integral, ..], by the cubic through the four nearest entries. Past the table's end its last value holds."""
        flat_mm = r_mm.ravel()
        found = np.empty((self.values.shape[1], flat_mm.size), np.complex64)
        for start in range(0, flat_mm.size, _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            found[:, some] = real_times(self._mixing(flat_mm[some]), self.values).T
        return found.reshape(-1, *r_mm.shape)

    def _mixing(self, r_mm: Floats) -> sparse.csr_array:
        """[distance, entry]: Lagrange's weights."""
        slots = np.where(r_mm > self.edge_mm, self.near_entries + r_mm / self.far_step_mm, r_mm / self.near_step_mm)
        slots = np.minimum(slots, len(self.values) - _CUBIC.size)
        first = slots.astype(np.int32)
        t = (slots - first).astype(np.float32)
        outer = t * (t - 1) / 6
        inner = (t + 1) * (t - 2) / 2
        weights = np.column_stack([outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)])
        entries = first[:, None] + _CUBIC
        row_starts = np.arange(0, entries.size + 1, _CUBIC.size, dtype=np.int32)
        return sparse.csr_array((weights.ravel(), entries.ravel(), row_starts), (r_mm.size, len(self.values)))


def radial_table(
    spectra: Callable[[Complexes], Complexes],
    orders: Sequence[int],
    k0: float,
    k_most: float,
    taper: Taper,
    farthest_mm: float,
) -> RadialTable:
    """Of distance r, each of the integrals of spectrum(kt) J_n(kt r) kt^(n + 1) / (2 pi), stacked.

    `orders` gives n, 0 or 1, for each spectrum. Poles and branch points lie from `k0` to `k_most`.
    """

    def zone(its_taper: Taper, step_mm: float, length_mm: float) -> Complexes:
        r_mm = step_mm * np.arange(-1, length_mm / step_mm + _CUBIC.size)
        return _point_source(_line_source(spectra, k0, k_most, its_taper, r_mm[-1]), orders, r_mm)

    edge_mm = min(3 * TAPER_REACH / taper.width, farthest_mm)
    near_step_mm = _NEAR_STEP_RAD / taper.cutoff
    far_step_mm = min(_FAR_STEP_RAD / k_most, edge_mm / 12)
    zones = [zone(taper, near_step_mm, edge_mm)]
    if farthest_mm > edge_mm:
        # Far away only the low orders count, so a long table needs no long integral.
        zones.append(zone(Taper(min(k_most + taper.width, taper.cutoff), taper.width / 3), far_step_mm, farthest_mm))
    values = np.ascontiguousarray(np.vstack(zones), np.complex64)
    return RadialTable(values, len(zones[0]), near_step_mm, far_step_mm, edge_mm)


def _line_source(
    spectra: Callable[[Complexes], Complexes], k0: float, k_most: float, taper: Taper, length_mm: float
) -> Complexes:
    """[n, spectrum]: the a_n of F(x), the integral of spectrum(kt) cos(kt x) kt / (2 pi), over this length."""
    # With exp(+jwt) the poles lie just below the real axis. The path arches over them, no higher than cos allows.
    lift = min(0.3 * k0, 2.5 / length_mm)
    landing = 1.5 * k_most
    t, dt = _panels(0, landing, 2 * lift)
    arch = t + 1j * lift * np.sin(np.pi * t / landing)
    d_arch = dt * (1 + 1j * lift * np.pi / landing * np.cos(np.pi * t / landing))
    last = max(taper.cutoff + 3 * taper.width, 1.01 * landing)
    flat, d_flat = _panels(landing, last, min(7 / length_mm, taper.width))
    kt = np.append(arch, flat).astype(complex)
    share = special.erfc((kt - taper.cutoff) / taper.width) / 2
    weighted = (spectra(kt) * kt * np.append(d_arch, d_flat) * share / (2 * np.pi)).T

    terms = _SPARE_TERMS + int(0.52 * last * length_mm)
    x_mm = length_mm * np.cos(np.pi / 2 * (np.arange(terms) + 0.5) / terms)  # where s has its Chebyshev nodes
    field = np.empty((terms, weighted.shape[1]), complex)
    for start in range(0, terms, _LINES_AT_ONCE):
        some = slice(start, start + _LINES_AT_ONCE)
        field[some] = _cosines(x_mm[some], kt) @ weighted
    series: Complexes = fft.dct(field, axis=0) / terms
    series[0] /= 2
    return series


def _cosines(x_mm: Floats, kt: Complexes) -> Singles:
    """[x, kt]: cos(kt x), from real functions in single precision, which are many times quicker."""
    phase = phase_of(np.outer(x_mm, kt.real / (2 * np.pi)))
    growth = np.outer(x_mm.astype(np.float32), kt.imag.astype(np.float32))
    return joined(np.cos(phase) * np.cosh(growth), -np.sin(phase) * np.sinh(growth))


def _point_source(line_source: Complexes, orders: Sequence[int], r_mm: Floats) -> Complexes:
    """[distance, spectrum], from the line source's series over a length of `r_mm[-1]`."""
    series = line_source / 2
    series[0] = line_source[0]
    series[:-1] -= line_source[1:] / 2
    is_first_order = np.array(orders) == 1
    if is_first_order.any():  # kt J1(kt r) = -d J0(kt r) / dr
        series[:-1, is_first_order] = legendre.legder(series[:, is_first_order])
        series[-1, is_first_order] = 0
    polynomials = legendre.legvander(2 * (r_mm / r_mm[-1]) ** 2 - 1, len(series) - 1)
    table: Complexes = (polynomials @ np.ascontiguousarray(series).view(float)).view(complex)
    table[:, is_first_order] *= -4 * r_mm[:, None] / r_mm[-1] ** 2
    return table


def _panels(first: float, last: float, longest: float) -> tuple[Floats, Floats]:
    """The points and weights of a Gauss rule in panels."""
    count = int(np.ceil((last - first) / longest))
    length = (last - first) / count
    points = first + length * (np.arange(count)[:, None] + (_NODES + 1) / 2)
    return points.ravel(), np.tile(_WEIGHTS * length / 2, count)
