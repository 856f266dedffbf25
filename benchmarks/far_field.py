"""Our vector far field on 181 x 361 directions, against a separable sum and phased-array-modeling's direct one."""

import time
import timeit
from dataclasses import replace
from functools import partial

import numpy as np
from phased_array import array_factor_vectorized

from benchmarks.measure import DIAMETERS_MM, machine
from ra_layout import Design, far_field, make_layout
from ra_layout.layout.directions import to_uv
from ra_layout.radiation.aperture import ApertureRadiator
from ra_layout.units import Complexes, Floats, wavenumber

THETA_DEG, PHI_DEG = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 90, 181), np.linspace(0, 360, 361)))
# The peer holds a matrix of directions by cells.
_CHUNK_ENTRIES = 15_000_000
_MOST_ENTRIES = 600_000_000


def peer_sum(radiator: ApertureRadiator, component: int, theta: Floats, phi: Floats) -> Complexes:
    step, k = _CHUNK_ENTRIES // radiator.x_mm.size, wavenumber(radiator.frequency_ghz)
    cells = (radiator.x_mm, radiator.y_mm, radiator.aperture[component], k)
    return np.concatenate(
        [array_factor_vectorized(theta[i : i + step], phi[i : i + step], *cells) for i in range(0, theta.size, step)]
    )


def separable_sum(radiator: ApertureRadiator, uv: Floats) -> Complexes:
    """What an engineer would write for a lattice: both components, as a matrix product along x and a sum along y."""
    (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in (radiator.x_mm, radiator.y_mm))
    grid, k = np.zeros((2, x.size, y.size), complex), wavenumber(radiator.frequency_ghz)
    grid[:, column, row] = radiator.aperture
    sums = [
        (np.exp(1j * k * np.outer(u, x)) @ grid * np.exp(1j * k * np.outer(v, y))).sum(axis=2)
        for u, v in np.array_split(uv.T, 32, axis=1)
    ]
    return np.concatenate(sums, axis=1)


def error_against_peer(radiator: ApertureRadiator) -> float:
    """Both components, from the peer's sums at 500 directions and the textbook formulas, relative to the peak."""
    radiator = replace(radiator, deflection=None)  # those formulas have no such correction to the cross-polar field
    ours = radiator.fields(to_uv(THETA_DEG, PHI_DEG))
    some = np.random.default_rng(0).permutation(THETA_DEG.size)[:500]
    theta, phi = np.radians([THETA_DEG[some], PHI_DEG[some]])
    (px, py), cos, sin = (peer_sum(radiator, i, theta, phi) for i in (0, 1)), np.cos(phi), np.sin(phi)
    # These lattices have no grating lobes.
    cell = np.sqrt(4 * np.pi) * radiator.lattice.area_mm2 / radiator.cell.wavelength_mm
    e_theta, e_phi = cell * np.sqrt(np.cos(theta)) * [px * cos + py * sin, py * cos - px * sin]
    expected = [e_theta * sin + e_phi * cos, e_phi * sin - e_theta * cos]
    return float(np.abs(ours[:, some] - expected).max() / np.abs(ours).max())


def main() -> None:
    print(machine())
    for diameter_mm in DIAMETERS_MM.values():
        radiator = far_field(make_layout(Design(aperture={"diameter_mm": diameter_mm}))).cells

        def ours(radiator: ApertureRadiator = radiator) -> Complexes:
            return replace(radiator).fields(to_uv(THETA_DEG, PHI_DEG))  # a copy, so that nothing is cached

        ours_s = float(np.median(timeit.repeat(ours, number=1, repeat=7)))
        separable_s = min(
            timeit.repeat(partial(separable_sum, radiator, to_uv(THETA_DEG, PHI_DEG)), number=1, repeat=2)
        )
        count = min(THETA_DEG.size, _MOST_ENTRIES // radiator.x_mm.size)
        start = time.perf_counter()
        peer_sum(radiator, 1, np.radians(THETA_DEG[:count]), np.radians(PHI_DEG[:count]))
        peer_s = (time.perf_counter() - start) * THETA_DEG.size / count
        scaled = f" (scaled from {count} directions)" if count < THETA_DEG.size else ""
        print(
            f"{radiator.x_mm.size:7,} cells: {1000 * ours_s:4.0f} ms; separable {separable_s:.2f} s, "
            f"{separable_s / ours_s:.0f} times; direct {peer_s:.2f} s{scaled}, {peer_s / ours_s:,.0f} times; "
            f"error {error_against_peer(radiator):.0e}"
        )


if __name__ == "__main__":
    main()
