"""The smooth part of the stack's Green's function, by distance: what is left once the short-range part is taken out.

See docs/theory.md, "The whole antenna".
"""

from collections.abc import Callable, Sequence

import numpy as np

from ra_layout.element.stack import Layer
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.family import Family
from ra_layout.solver.finite.moments import Kernels, Nodes
from ra_layout.solver.finite.sommerfeld import TAPER_REACH, Taper, radial_table
from ra_layout.solver.finite.stencil import copper_reach_mm, stencil_of
from ra_layout.solver.green import face_impedances, last_wavenumber, short_range_spectra
from ra_layout.solver.interpolation import chebyshev_nodes
from ra_layout.units import Complexes, wavenumber

_STATIC = 1e-6
"""A share of the wavenumber at which the fields are as good as static."""


def most_wavenumber(layers: Sequence[Layer], frequency_ghz: float) -> float:
    """No surface wave is slower than a plane wave in the densest layer."""
    return float(wavenumber(frequency_ghz) * np.sqrt(max(layer.permittivity for layer in layers)))


def smooth_taper(family: Family, frequency_ghz: float) -> Taper:
    """Where the smooth part's spectrum is cut off: as in the periodic solver, and past every pole."""
    cell = family.cell
    orders = PRESETS[family.accuracy].orders
    width = TAPER_REACH / cell.lattice.mean_pitch_mm
    past_waves = 1.6 * (orders + 0.5) * cell.refractive_index * wavenumber(frequency_ghz)
    past_poles = most_wavenumber(cell.stack, frequency_ghz) + 3 * width
    return Taper(max(last_wavenumber(cell, orders), past_waves, past_poles), width)


def resolving_nodes(family: Family) -> Nodes:
    """Chebyshev nodes across the family's copper, enough for the smooth part anywhere in the band."""
    cutoff = smooth_taper(family, family.band_ghz[1]).cutoff
    x_mm, y_mm = (chebyshev_nodes(-half, half, 3 + int(cutoff * half)) for half in copper_reach_mm(family))
    return Nodes(x_mm, y_mm)


def smooth_kernels(family: Family, frequency_ghz: float, farthest_mm: float = 0.0) -> Kernels:
    """j k0 (A - a) and (G - g) / (j k0), out to this distance, and at least as far as the first far cells."""
    cell = family.cell
    k0 = wavenumber(frequency_ghz)

    def spectra(kt: Complexes) -> Complexes:
        te, tm = face_impedances(cell.stack, cell.grounded, cell.faces, np.array(k0), kt**2)
        magnetic, electric = short_range_spectra(family.kernels, len(cell.faces), kt)
        return np.stack([te - 1j * k0 * magnetic, (tm - te) / kt**2 - electric / (1j * k0)], axis=2)

    return _by_distance(family, frequency_ghz, spectra, most_wavenumber(cell.stack, frequency_ghz), farthest_mm)


def static_kernels(family: Family) -> Kernels:
    """Nothing between currents, and G - g between static charges, whose imaginary part is the laminate's loss."""
    cell = family.cell
    frequency_ghz = family.band_ghz[1]
    k0 = wavenumber(frequency_ghz)
    slow = np.array(_STATIC * k0)

    def spectra(kt: Complexes) -> Complexes:
        _, tm = face_impedances(cell.stack, cell.grounded, cell.faces, slow, kt**2)
        _, electric = short_range_spectra(family.kernels, len(cell.faces), kt)
        rest = 1j * slow * tm / kt**2 - electric
        return np.stack([np.zeros_like(rest), rest], axis=2)

    return _by_distance(family, frequency_ghz, spectra, k0, 0.0)


def _by_distance(
    family: Family, frequency_ghz: float, spectra: Callable[[Complexes], Complexes], k_most: float, farthest_mm: float
) -> Kernels:
    stencil = stencil_of(family)
    corners_mm = np.abs(stencil.first_far_shifts) * stencil.lattice.steps_mm + stencil.counts * stencil.steps_mm
    sheets = len(family.cell.sheets)
    table = radial_table(
        lambda kt: spectra(kt).reshape(-1, kt.size),
        (0, 0) * sheets**2,
        wavenumber(frequency_ghz),
        k_most,
        smooth_taper(family, frequency_ghz),
        max(farthest_mm, np.hypot(*corners_mm.T).max()),
    )
    return lambda r_mm: table(r_mm).reshape(sheets, sheets, 2, *r_mm.shape)
