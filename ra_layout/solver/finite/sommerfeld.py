"""From a function of the transverse wavenumber to one of distance: Sommerfeld integrals, tabulated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ra_layout.units import Complexes, Floats, Ints

# A taper of width w in wavenumber changes the result only within this over w of the source.
TAPER_REACH = 5.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_CHUNK = 128


@dataclass(frozen=True)
class Taper:
    """The spectrum is multiplied by erfc((kt - cutoff) / width) / 2, in rad/mm."""

    cutoff: float
    width: float


def radial_table(
    spectra: Callable[[Complexes], Complexes],
    orders: Sequence[int],
    k0: float,
    k_most: float,
    taper: Taper,
    farthest_mm: float,
) -> Callable[[Floats], Complexes]:
    """Of distance r, each of the integrals of spectrum(kt) J_n(kt r) kt^(n + 1) / (2 pi), stacked.

    `orders` gives n, 0 or 1, for each spectrum. Poles and branch points lie from `k0` to `k_most`.
    """
    edge_mm = min(3 * TAPER_REACH / taper.width, farthest_mm)
    distances = [np.linspace(0, edge_mm, 8 + int(edge_mm * taper.cutoff / 0.25))]
    tapers = [taper]
    if farthest_mm > 1.01 * edge_mm:
        # Far away only the low orders count, so a long table needs no long integral.
        distances.append(np.linspace(edge_mm, farthest_mm, 2 + int((farthest_mm - edge_mm) * k_most / 0.4))[1:])
        tapers.append(Taper(min(k_most + taper.width, taper.cutoff), taper.width / 3))
    tables = [_integrate(spectra, np.array(orders), k0, k_most, *zone) for zone in zip(tapers, distances, strict=True)]
    spline: Callable[[Floats], Complexes] = CubicSpline(np.concatenate(distances), np.hstack(tables), axis=1)
    return spline


def _integrate(
    spectra: Callable[[Complexes], Complexes], orders: Ints, k0: float, k_most: float, taper: Taper, r_mm: Floats
) -> Complexes:
    # With exp(+jwt) the poles lie just below the real axis. The path arches over them, no higher than J_n allows.
    lift = min(0.3 * k0, 2.5 / r_mm[-1])
    landing = 1.5 * k_most
    t, dt = _panels(0, landing, 2 * lift)
    arch = t + 1j * lift * np.sin(np.pi * t / landing)
    d_arch = dt * (1 + 1j * lift * np.pi / landing * np.cos(np.pi * t / landing))
    last = max(taper.cutoff + 3 * taper.width, 1.01 * landing)
    flat, d_flat = _panels(landing, last, min(7 / r_mm[-1], taper.width))
    table = np.zeros((orders.size, r_mm.size), complex)
    for kt, step in ((arch, d_arch), (flat, d_flat)):
        share = special.erfc((kt - taper.cutoff) / taper.width) / 2
        weighted = spectra(kt.astype(complex)) * kt ** (orders[:, None] + 1) * step * share / (2 * np.pi)
        for order in np.unique(orders):
            for start in range(0, r_mm.size, _CHUNK):
                some = slice(start, start + _CHUNK)
                table[orders == order, some] += weighted[orders == order] @ _bessel(order, np.outer(kt, r_mm[some]))
    return table


def _panels(first: float, last: float, longest: float) -> tuple[Floats, Floats]:
    """The points and weights of a Gauss rule in panels."""
    count = int(np.ceil((last - first) / longest))
    length = (last - first) / count
    points = first + length * (np.arange(count)[:, None] + (_NODES + 1) / 2)
    return points.ravel(), np.tile(_WEIGHTS * length / 2, count)


def _bessel(order: int, z: Complexes | Floats) -> Complexes | Floats:
    """J_0 or J_1. Off the real axis SciPy's is slow, so large arguments take Hankel's series (DLMF 10.17)."""
    if not np.iscomplexobj(z):
        return np.asarray(special.j1(z) if order else special.j0(z))
    small = z.real < 10
    mu = 4 * order**2
    inverse = 1 / np.where(small, 1, 8 * z).astype(np.complex64)
    even = 1 - (mu - 1) * (mu - 9) / 2 * inverse**2
    odd = (mu - 1) * inverse * (1 - (mu - 9) * (mu - 25) / 6 * inverse**2)
    # Single precision does, once whole turns are taken out of the phase.
    phase = ((z.real - (2 * order + 1) * np.pi / 4) % (2 * np.pi)).astype(np.float32)
    height = z.imag.astype(np.float32)
    cos = np.cos(phase)
    sin = np.sin(phase)
    cosh = np.cosh(height)
    sinh = np.sinh(height)
    values = np.sqrt(16 / np.pi * inverse) * (
        even * (cos * cosh - 1j * sin * sinh) - odd * (sin * cosh + 1j * cos * sinh)
    )
    values[small] = special.jv(order, z[small])
    return np.asarray(values)
