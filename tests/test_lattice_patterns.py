"""The analytic pattern on oblong and triangular lattices, with empty cells, and of cells with a full matrix."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.special import j1

from ra_layout import far_field
from ra_layout.element.lattice import Lattice
from ra_layout.feed.plane_wave import PlaneWave
from ra_layout.layout.directions import to_uv
from ra_layout.layout.model import Aim
from ra_layout.radiation.aperture import cells_radiator, ideal_radiator, radiator
from ra_layout.radiation.aperture_limit import aperture_limit_dbi
from ra_layout.radiation.cell_pattern import EmbeddedCell
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.feed_effects import returned_db, shadow_loss_db
from ra_layout.radiation.footprint import Footprint
from ra_layout.radiation.illumination import edge_taper_db
from ra_layout.radiation.loss_budget import loss_budget
from ra_layout.radiation.peaks import all_peaks, uv_map
from ra_layout.radiation.reflection import bare_wave
from ra_layout.radiation.shadow import seen_past_horn
from studies.references import layer
from tests.any_cells import CELLS, tables_of
from tests.layouts import random_layout

WAVELENGTH_MM = 299.792458 / 9
K = 2 * np.pi / WAVELENGTH_MM
LATTICES = [Lattice(14, 11), Lattice(16, 13, True), Lattice(30, 9, True), Lattice.equilateral(15)]
# The ground lies at the top face, so that bare board reflects -1.
PLATE = [layer(0.001, 1)]
OFFSET_FEED = {"position_mm": [-40, 25, 130]}


def layout_on(lattice, diameter_mm=150, beam_deg=(0, 0), **tables):
    aperture = {
        "pitch_mm": [lattice.x_mm, lattice.y_mm],
        "lattice": "triangular" if lattice.is_triangular else "square",
        "diameter_mm": diameter_mm,
    }
    element = {"kind": "square-patch", "size_range_mm": [2, 4]}
    pattern = {"method": "single", "beams_deg": [beam_deg]}
    layout = random_layout(aperture=aperture, element=element, pattern=pattern, **tables)
    if layout.design.feed.is_plane_wave:
        layout = replace(layout, feed=PlaneWave(**vars(layout.feed), area_mm2=layout.x_mm.size * lattice.area_mm2))
    return replace(layout, aim=Aim(to_uv(*beam_deg)[None], np.ones(1, complex)))


def emptied(layout, is_empty):
    kept = {name: getattr(layout, name)[~is_empty] for name in ("x_mm", "y_mm", "values")}
    return replace(layout, **kept, empty_mm=np.column_stack([layout.x_mm, layout.y_mm])[is_empty])


def voronoi_cell(lattice):
    """By shapely's own construction."""
    points_mm = np.mgrid[-4:5, -4:5].reshape(2, -1).T @ lattice.vectors_mm
    regions = shapely.voronoi_polygons(shapely.MultiPoint(points_mm)).geoms
    return next(region for region in regions if region.contains(shapely.Point(0, 0)))


@pytest.mark.parametrize("lattice", LATTICES, ids=Lattice.describe)
def test_the_footprint_is_the_voronoi_cell_and_its_mean_wave_an_integral_over_that(lattice):
    footprint = Footprint(lattice)
    region = voronoi_cell(lattice)
    assert shapely.Polygon(footprint.corners_mm).symmetric_difference(region).area < 1e-9
    assert shapely.contains_xy(region.buffer(1e-9), *footprint.samples_mm(16).T).all()

    spots_mm = np.random.default_rng(0).uniform(-16, 16, (400_000, 2))
    spots_mm = spots_mm[shapely.contains_xy(region, *spots_mm.T)]
    slopes = np.array([[0, 0], [0.03, 0.01], [-0.02, 0.06], [0.08, -0.07]])
    expected = np.cos(2 * np.pi * spots_mm @ slopes.T).mean(axis=0)
    assert footprint.mean_wave(10.0, *(10 * slopes.T)) == pytest.approx(expected, abs=0.008)


def test_a_triangular_lattice_that_is_a_turned_square_one_shares_its_power_as_that_does():
    turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    specular = np.array([0.3, -0.15])
    square = EmbeddedCell(Lattice.square(1.2), 1.0, turn @ specular, beamwidth=0.05)
    staggered = EmbeddedCell(Lattice(1.2 * np.sqrt(2), 1.2 / np.sqrt(2), True), 1.0, specular, beamwidth=0.05)
    uv = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 500))
    shares = square.share(*(turn @ uv))
    assert shares.min() < 0.1 and shares.max() > 0.9
    assert staggered.share(*uv) == pytest.approx(shares, abs=1e-9)


def test_an_equilateral_lattice_favours_none_of_its_six_directions():
    cell = EmbeddedCell(Lattice.equilateral(1.1), 1.0, np.zeros(2), beamwidth=0.05)
    shares = cell.share(*to_uv(35, 17 + 60 * np.arange(6)).T)
    assert shares.max() < 0.8 and np.ptp(shares) < 1e-9


@pytest.mark.parametrize("name", CELLS)
def test_any_cell_radiates_as_a_plain_sum_of_its_closed_form_matrices(name):
    layout = random_layout(**tables_of(name, aperture={"diameter_mm": 90}, feed={**OFFSET_FEED, "polarization": "x"}))
    # On the curve's own samples, so that nothing is interpolated.
    random = np.random.default_rng(1)
    samples = tuple(random.integers(axis.size, size=layout.x_mm.size) for axis in layout.curve.axes.values())
    values = np.column_stack([axis[index] for axis, index in zip(layout.curve.axes.values(), samples, strict=True)])
    layout = replace(layout, values=values)
    curve = layout.curve
    co = (curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)))[0, 0, :, 0][(slice(None), *samples)]
    mixed = 0 if curve.cross is None else curve.cross[0, 0, 0, 0][samples]
    x, y = layout.feed.wave(9.0, layout.x_mm, layout.y_mm)
    waves = np.array([co[-1] * x + mixed * y, mixed * x + co[0] * y])

    uv = random.uniform(-0.6, 0.6, (400, 2))
    cosines = np.sqrt(1 - (uv**2).sum(axis=1))
    summed = waves @ np.exp(1j * K * uv @ [layout.x_mm, layout.y_mm]).T
    expected = summed * np.sqrt(4 * np.pi * cosines) * layout.design.lattice.area_mm2 / WAVELENGTH_MM
    pattern = far_field(layout).radiator
    assert pattern.fields(uv) == pytest.approx(expected, abs=1e-6)
    assert pattern.fields(uv[:9]) == pytest.approx(expected[:, :9], abs=1e-6)


@pytest.mark.parametrize(
    ("lattice", "beam_deg", "orders"),
    [
        (Lattice(14, 11), (30, 70), []),
        (Lattice(16, 13, True), (30, 70), []),
        (Lattice(30, 14), (25, 10), [(-1 / 30, 0)]),
        (Lattice(14, 28), (30, 250), [(0, 1 / 28)]),
        # A rectangular lattice of these pitches would have one at (-1 / 30, 0).
        (Lattice(30, 14, True), (25, 10), []),
        (Lattice(34, 26, True), (30, 35), [(-1 / 34, -1 / 52)]),
        (Lattice(40, 32, True), (25, 5), [(-1 / 40, -1 / 64), (-1 / 40, 1 / 64)]),
    ],
)
def test_grating_lobes_lie_at_the_reciprocal_lattice_and_power_is_conserved(lattice, beam_deg, orders):
    layout = layout_on(lattice, 700, beam_deg, feed={"q": 9})
    pattern = ideal_radiator(layout, layout.aim, 9.0)
    assert pattern.radiated_fraction() == pytest.approx(pattern.reflected_fraction, rel=0.005)

    peaks = all_peaks(pattern, *uv_map(pattern))
    lobes = peaks[pattern.gain(peaks) > 0.02 * pattern.gain(peaks).max()]
    expected = to_uv(*beam_deg) + WAVELENGTH_MM * np.array([(0, 0), *orders])
    assert len(lobes) == len(expected)
    # The cell's pattern pulls each peak aside a little. The cells' sum is the same at every order.
    assert np.linalg.norm(lobes[:, None] - expected, axis=2).min(axis=0).max() < pattern.resolution / 5
    sums = np.abs(pattern.fields(expected)[0]) / pattern.cell.gain_root(*expected.T)
    assert sums == pytest.approx(np.abs(pattern.aperture[1]).sum(), rel=1e-6)
    assert (lattice.grating_lobe_ghz(*beam_deg) < 9) == bool(orders)


def test_a_triangular_lattice_is_a_rectangular_one_with_every_other_cell_dark():
    staggered = layout_on(Lattice(16, 13, True), feed=OFFSET_FEED)
    dense = layout_on(Lattice(8, 13), feed=OFFSET_FEED)
    dense = replace(dense, x_mm=staggered.x_mm, y_mm=staggered.y_mm, values=staggered.values)
    uv = np.random.default_rng(0).uniform(-0.7, 0.7, (400, 2))
    # Each of its cells has half the area.
    assert far_field(staggered).radiator.fields(uv) == pytest.approx(2 * far_field(dense).radiator.fields(uv), abs=1e-6)


@pytest.mark.parametrize("lattice", LATTICES, ids=Lattice.describe)
def test_a_bare_disc_has_airy_s_pattern_whatever_tiles_it(lattice):
    layout = layout_on(lattice, 100, feed={"model": "plane-wave", "from_deg": (35, 220)}, layers=PLATE)
    turn = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    disc_mm = np.column_stack([17 + 150 * np.cos(turn), -9 + 150 * np.sin(turn)])
    layout = emptied(replace(layout, board=replace(layout.board, outline_mm=disc_mm)), layout.x_mm > 20)
    pattern = radiator(layout, 9.0, bare_wave(layout, 9.0, layout.x_mm, layout.y_mm))
    offset = np.array([[1e-9, 0], [0.05, 0.02], [-0.03, 0.07]])
    uv = to_uv(35, 40) + offset
    x = K * 150 * np.linalg.norm(offset, axis=1)
    cosines = np.cos(np.radians(35)) * np.sqrt(1 - (uv**2).sum(axis=1))
    airy_m = np.sqrt(4 * np.pi * cosines) * np.pi * 150**2 / WAVELENGTH_MM * 2 * j1(x) / x / 1000
    found_m = pattern.fields(uv)[0] * 10 ** (layout.feed.rcs_offset_db / 20)
    assert found_m == pytest.approx(-airy_m * np.exp(1j * K * offset @ [17, -9]), rel=0.008)


def test_under_a_feed_empty_cells_radiate_echo_and_are_shaded_as_cells_of_bare_board():
    feed = {"position_mm": [-12, 20, 130], "shadow": True}
    whole = layout_on(Lattice(16, 13, True), beam_deg=(8, 100), feed=feed, layers=PLATE)
    is_empty = (np.hypot(whole.x_mm + 5, whole.y_mm) < 30) | (whole.x_mm > 55)
    holed = emptied(whole, is_empty)
    waves = far_field(whole).cells.aperture.copy()
    waves[:, is_empty] = -whole.feed.wave(9.0, whole.x_mm, whole.y_mm)[:, is_empty]
    expected = FarField(whole, cells_radiator(whole, 9.0, waves))
    found = far_field(holed)

    uv = np.random.default_rng(0).uniform(-0.5, 0.5, (20, 2))
    assert found.radiator.fields(uv) == pytest.approx(expected.radiator.fields(uv), abs=0.002)
    assert returned_db(found) == pytest.approx(returned_db(expected), abs=0.01)
    losses_db = [shadow_loss_db(expected, direction[None])[0] for direction in uv]
    assert max(losses_db) > 1
    assert [shadow_loss_db(found, direction[None])[0] for direction in uv] == pytest.approx(losses_db, abs=0.02)


@pytest.mark.parametrize("lattice", LATTICES, ids=Lattice.describe)
def test_the_feed_s_figures_do_not_depend_on_the_lattice(lattice):
    layout = layout_on(lattice, 500, feed={"q": 6, "f_over_d": 0.8})
    ideal = far_field(layout, ideal=True)
    budget = loss_budget(ideal, ideal, 0)
    area_mm2 = np.pi * 250**2
    limit_dbi = 10 * np.log10(4 * np.pi * area_mm2 / WAVELENGTH_MM**2)
    assert [budget.limit_dbi, *aperture_limit_dbi(layout, np.zeros((1, 2)))] == pytest.approx([limit_dbi] * 2, abs=0.06)
    # A cos^q feed puts 1 - cos^(2q + 1) of its power within a cone.
    assert ideal.spillover_efficiency == pytest.approx(1 - np.cos(np.arctan(250 / 400)) ** 13, abs=0.004)
    assert ideal.aperture_efficiency == pytest.approx(10 ** (-(budget.spillover_db + budget.taper_db) / 10), rel=1e-3)
    assert ideal.radiator.resolution == pytest.approx(WAVELENGTH_MM / 500, rel=0.04)

    # The default horn's mouth is 50.8 by 39.51 mm, within walls of 1 mm.
    shaded_mm2 = (1 - seen_past_horn(layout, to_uv(20, 50))).sum() * lattice.area_mm2
    assert shaded_mm2 == pytest.approx(52.8 * 41.51, rel=0.02)


@pytest.mark.parametrize("lattice", LATTICES, ids=Lattice.describe)
def test_the_echo_is_the_integral_of_both_waves_over_the_cells(lattice):
    layout = layout_on(lattice, 110, beam_deg=(22, 150), feed=OFFSET_FEED)
    field = far_field(layout, ideal=True)
    spots_mm = np.mgrid[-16:16:0.25, -16:16:0.25].reshape(2, -1).T + np.array([0.11, 0.13])
    spots_mm = spots_mm[shapely.contains_xy(voronoi_cell(lattice), *spots_mm.T)][::3]
    x_mm, y_mm = (field.cells.points_mm[..., None] + spots_mm.T[:, None]).reshape(2, -1)
    incident = layout.feed.wave(9.0, x_mm, y_mm).reshape(2, layout.x_mm.size, -1).mean(axis=2)
    echo = (incident * field.cells.aperture).sum() * lattice.area_mm2
    assert returned_db(field) == pytest.approx(20 * np.log10(abs(echo)), abs=0.08)


@pytest.mark.parametrize("lattice", [Lattice(14, 11), Lattice.equilateral(15)], ids=Lattice.describe)
def test_the_edge_taper_is_of_the_rim_and_not_of_the_cells_beside_an_empty_one(lattice):
    layout = layout_on(lattice, 300)
    layout = emptied(layout, np.hypot(layout.x_mm, layout.y_mm) < 30)
    innermost_mm, outermost_mm = edge_taper_db(layout, np.hypot(layout.x_mm, layout.y_mm))
    assert 150 - 15 < innermost_mm < outermost_mm <= 150
