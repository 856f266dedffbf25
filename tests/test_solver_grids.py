"""The whole-antenna solver's small numerical tools, each against a library or a plain sum."""

import numpy as np
import pytest
import shapely
from scipy import ndimage, special

from ra_layout.solver.finite.coverage import covered_shares
from ra_layout.solver.finite.grid import Grid
from ra_layout.solver.finite.singles import exponential
from ra_layout.solver.finite.sommerfeld import Taper, radial_table
from ra_layout.solver.finite.splines import splines_at, splines_through
from ra_layout.solver.threads import for_each, second_core, side_by_side


def random_complex(seed, *shape):
    return (np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64)


@pytest.mark.parametrize("seed", range(6))
def test_covered_shares_are_the_areas_that_shapely_finds(seed):
    generator = np.random.default_rng(seed)
    corners = generator.uniform(3, 9, 11) * np.exp(1j * np.linspace(0, 2 * np.pi, 11, endpoint=False) * (-1) ** seed)
    outline_mm = np.column_stack([corners.real, corners.imag])
    if seed == 5:  # along the walls themselves
        outline_mm = np.array([[-3.5, -4.55], [6.5, -4.55], [6.5, 3.25], [-3.5, 3.25]])
    x_mm, y_mm = np.arange(-12.0, 12), 1.3 * np.arange(-9, 10)
    x, y = np.meshgrid(x_mm, y_mm, indexing="ij")
    boxes = shapely.box(x - 0.5, y - 0.65, x + 0.5, y + 0.65)
    expected = shapely.area(shapely.intersection(boxes, shapely.Polygon(outline_mm))) / 1.3
    found = covered_shares(outline_mm, x_mm, y_mm)
    assert np.abs(found - expected).max() < 1e-8 and not found[expected < 1e-12].any()


@pytest.mark.parametrize("odd_axis", [None, 0, 1])
def test_a_kernel_s_spectrum_gives_the_sum_over_all_sources(odd_axis):
    grid = Grid(np.arange(9.0), 1.5 * np.arange(7), np.ones((9, 7)), margin=0)
    sources = np.pad(random_complex(0, 7, 5), 1).ravel()
    offsets_mm = [np.subtract.outer(axis, axis) for axis in grid.points_mm]
    distances_mm = np.hypot(*offsets_mm)

    def kernel(r_mm):
        return (np.exp(-0.7j * r_mm) / (1 + r_mm)).astype(np.complex64)

    matrix = kernel(distances_mm) * (1 if odd_axis is None else offsets_mm[odd_axis] / np.maximum(distances_mm, 1e-9))
    found = grid.field(grid.kernel(kernel(grid.distances_mm), odd_axis) * grid.spectrum(sources))
    assert np.abs(found - matrix @ sources).max() < 1e-5


def test_sommerfeld_tables_are_the_hankel_transforms_of_a_gaussian():
    """DLMF 10.22.51, in the near zone and the far one. The third spectrum is that of a blurred ring."""
    r_mm = np.linspace(0, 150, 77)

    def spectra(kt):
        return np.array([np.exp(-400 * kt**2), np.exp(-400 * kt**2), np.exp(-400 * kt**2) * special.jv(0, 9 * kt)])

    even, odd, ring = radial_table(spectra, (0, 1, 0), 0.2, 0.3, Taper(3.0, 0.5), 150)(r_mm)
    bell = np.exp(-(r_mm**2) / 1600) / (1600 * np.pi)
    assert np.abs(even - bell).max() < 1e-4 * bell.max()
    assert np.abs(odd - bell * r_mm / 800).max() < 2e-6 * bell.max()
    assert np.abs(ring - bell * np.exp(-81 / 1600) * special.i0(9 * r_mm / 800)).max() < 1e-4 * bell.max()


def test_splines_are_scipy_s_and_wrap_round():
    samples = random_complex(1, 3, 14, 11)
    at = np.random.default_rng(2).uniform(-20, 30, (2, 2500))
    expected = [ndimage.map_coordinates(one, at, complex, order=5, mode="grid-wrap") for one in samples]
    assert np.abs(splines_at(splines_through(samples, "grid-wrap"), at) - expected).max() < 1e-4


def test_the_quick_exponential_holds_after_many_turns():
    exponent = np.linspace(-3, 2, 500) + 1j * np.linspace(-4e4, 9e4, 500)
    assert np.abs(exponential(exponent) / np.exp(exponent) - 1).max() < 1e-6


@pytest.mark.parametrize("has_second_core", [False, True])
def test_jobs_side_by_side_keep_their_order_and_their_errors(has_second_core):
    done = []
    with second_core(has_second_core):
        assert side_by_side(lambda: "first", lambda: "second") == ("first", "second")
        for_each(done.append, range(7))
        with pytest.raises(ZeroDivisionError):
            side_by_side(lambda: 1, lambda: 1 / 0)
    assert sorted(done) == list(range(7))
