from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import fresnel

from ra_layout import Design, InputError, far_field, make_layout
from ra_layout.element.lattice import Lattice
from ra_layout.feed.horn import Horn, design_horn, phase_centre_mm
from ra_layout.feed.patterns import HornPattern
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.radiation.aperture import ideal_radiator
from ra_layout.radiation.band import sweep_band
from ra_layout.radiation.best_focus import best_f_over_d
from ra_layout.radiation.cell_pattern import EmbeddedCell
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.peaks import plane_cut
from ra_layout.radiation.shadow import visibility
from ra_layout.synthesis.steering import aim_pattern
from ra_layout.units import to_db
from tests.layouts import random_layout

K = 2 * np.pi * 9 / 299.792458
PAIR = [(20, 90), (20, 270)]
# From an independent sum of the paper's electric-field formula, at 9 GHz and F/D = 0.65. For q = 5 and q = 10:
# lobes' theta in the cut phi = 90, gain in dBi, and beamwidth.
TABLE = [
    (144, {"method": "single"}, ([0], 21.52, 16.2), ([0], 20.60, 18.4)),
    (192, {"method": "single"}, ([0], 24.19, 11.9), ([0], 23.18, 13.6)),
    (240, {"method": "single"}, ([0], 26.01, 9.6), ([0], 25.06, 11.0)),
    (144, {}, ([12.86, -12.86], 14.72, None), ([14.44, -14.44], 13.50, None)),
    (192, {}, ([9.50, -9.50], 17.41, None), ([10.70, -10.70], 16.08, None)),
    (240, {}, ([7.66, -7.66], 19.23, None), ([8.62, -8.62], 17.97, None)),
    (192, {"null_deg": (5, 90)}, ([14.58, -4.50], None, None), ([15.78, -5.68], None, None)),
    (192, {"null_deg": (10, 90)}, ([19.74, 0.44], None, None), ([20.96, -0.76], None, None)),
    (192, {"null_deg": (15, 90)}, ([24.98, 5.30], None, None), ([26.24, 4.08], None, None)),
    (
        192,
        {"method": "geometric", "correct_steering": False},
        ([14.66, -14.66], 18.35, None),
        ([14.04, -14.04], 17.57, None),
    ),
    (192, {"method": "geometric"}, ([20, -20], 18.13, None), ([20, -20], 17.27, None)),
    (192, {"method": "half-plane"}, ([9.50, -9.50], 20.42, None), ([10.70, -10.70], 19.09, None)),
    (
        192,
        {"method": "superposition", "beams_deg": PAIR},
        ([20.42, -20.42], 20.20, None),
        ([20.24, -20.24], 19.22, None),
    ),
]


def ideal(**tables):
    site = random_layout(**tables)
    return FarField(site, ideal_radiator(site, aim_pattern(site), site.design.frequency_ghz))


def over_visible_orders(u, v, periods, specular=(0, 0)):
    """The sum of a square cell's sinc^2 over those of the lattice's orders that propagate."""
    total = 0
    for m, n in product(range(-4, 5), repeat=2):
        order_u, order_v = u + m / periods, v + n / periods
        lone = np.sinc(periods * (order_u - specular[0])) * np.sinc(periods * (order_v - specular[1]))
        total = total + lone**2 * (order_u**2 + order_v**2 <= 1)
    return total


def direct_sum(x, y, reflection, theta, phi, feed=(0, 0, 124.8), q=5, k=K, pitch=12, by_power=True):
    """Co- and cross-polar gain for a y-polarised feed offset in the y-z plane: power-normalised, or the paper's."""
    feed = np.array(feed, float)
    z_f = -feed / np.linalg.norm(feed)
    x_f = np.array([-1.0, 0, 0])
    y_f = np.cross(z_f, x_f)
    ray = np.column_stack([x, y, 0 * x]) - feed
    r = np.linalg.norm(ray, axis=1)
    t, a = np.arccos(ray @ z_f / r)[:, None], np.arctan2(ray @ y_f, ray @ x_f)[:, None]
    t_hat = np.cos(t) * (np.cos(a) * x_f + np.sin(a) * y_f) - np.sin(t) * z_f
    a_hat = np.cos(a) * y_f - np.sin(a) * x_f
    field = (np.sin(a) * t_hat + np.cos(a) * a_hat) * np.cos(t) ** q * (np.exp(-1j * k * r) / r * reflection)[:, None]
    tm = ray * [1, 1, 0] / np.hypot(ray[:, :1], ray[:, 1:2])
    te, root = np.cross([0, 0, 1], tm), np.sqrt(feed[2] / r)[:, None] if by_power else 1
    field = te * (field * te).sum(axis=1)[:, None] * root + tm * (field * tm).sum(axis=1)[:, None] / root
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    cell = pitch**2 * np.sinc(k * u * pitch / 2 / np.pi) * np.sinc(k * v * pitch / 2 / np.pi)
    if by_power:
        cell = cell / np.sqrt(over_visible_orders(u, v, k * pitch / (2 * np.pi)))
    px, py, _ = cell * (np.exp(1j * k * (np.outer(u, x) + np.outer(v, y))) @ field).T
    on_theta, on_phi = [np.sqrt(np.cos(theta))] * 2 if by_power else (1, np.cos(theta))
    e_theta, e_phi = on_theta * (px * np.cos(phi) + py * np.sin(phi)), on_phi * (py * np.cos(phi) - px * np.sin(phi))
    ludwig = np.array([e_theta * np.sin(phi) + e_phi * np.cos(phi), e_theta * np.cos(phi) - e_phi * np.sin(phi)])
    return 4 * np.pi * np.abs(ludwig) ** 2 / ((2 * np.pi / k) ** 2 * 2 * np.pi / (2 * q + 1))


@pytest.mark.parametrize("q", [5, 10])
@pytest.mark.parametrize(("diameter", "pattern", "at_5", "at_10"), TABLE)
def test_reference_table(q, diameter, pattern, at_5, at_10):
    """Our phases give the table under the paper's formula, and our figures under the power-normalised one."""
    angles, gain, width = at_5 if q == 5 else at_10
    site = random_layout(aperture={"diameter_mm": diameter}, feed={"q": q}, pattern=pattern)
    assert site.x_mm.size == {144: 112, 192: 208, 240: 316}[diameter]
    aim = aim_pattern(site)
    field = FarField(site, ideal_radiator(site, aim, 9.0))
    for beam, uv, angle in zip(field.beams, field.beams_uv, angles, strict=True):
        theta_deg, gain_dbi, width_deg = summed_lobe(site, aim, angle, by_power=True)
        assert (np.degrees(np.arcsin(uv[1])), beam.gain_dbi) == pytest.approx((theta_deg, gain_dbi), abs=0.05)
        assert width is None or beam.beamwidth_deg == pytest.approx(width_deg, abs=0.05)
    if pattern == {"method": "geometric"}:
        assert np.degrees(np.arcsin(field.beams_uv[:, 1])) == pytest.approx(angles, abs=0.1)
        aim = replace(aim, steering_uv=to_uv({5: 22.7, 10: 23.9}[q], [90, 270]))  # as that formula needs
    for angle in angles:
        found = summed_lobe(site, aim, angle, by_power=False)
        assert found == pytest.approx((angle, gain or found[1], width or found[2]), abs=0.1)


def summed_lobe(site, aim, near_deg, by_power):
    """Theta, gain and width of the lobe near an angle of the cut phi = 90."""
    theta = near_deg + np.arange(-14, 14, 0.02)
    reflection, feed = np.exp(1j * required_phase(site, aim, 9.0)), site.design.feed_position_mm
    cut = np.radians(theta), np.pi / 2
    gain = direct_sum(site.x_mm, site.y_mm, reflection, *cut, feed, site.design.feed.q, by_power=by_power)[0]
    peak = (gain * (np.abs(theta - near_deg) < 3)).argmax()
    low = gain < gain[peak] / 2
    return theta[peak], 10 * np.log10(gain[peak]), 0.02 * (low[peak:].argmax() + low[peak::-1].argmax() - 1)


@pytest.mark.parametrize(
    ("beam", "gain_dbi"),
    [
        ((0, 90), 24.01),
        ((30, 90), 23.36),
        ((45, 90), 22.52),
        ((60, 90), 21.15),
        ((45, 0), 22.52),
        ((60, 0), 21.16),
    ],
)
def test_scans_equal_an_independent_sum_over_the_visible_orders(beam, gain_dbi):
    field = far_field(make_layout(Design(pattern={"method": "single", "beams_deg": [beam]})))
    assert field.lobes[0].gain_dbi == pytest.approx(gain_dbi, abs=0.02)
    assert field.lobes[0].gain_dbi < field.directivity_dbi


@given(
    st.tuples(st.floats(0, 85), st.floats(0, 360)),
    st.sampled_from([{"q": 0}, {"q": 3}, {"q": 12}]),
    st.tuples(st.floats(-150, 150), st.floats(-150, 150), st.floats(60, 250)),
    st.floats(12, 40),
    st.sampled_from(["x", "y", "rhcp", "lhcp"]),
    st.booleans(),
)
def test_no_more_is_radiated_than_the_cells_intercept(beam, feed, position, pitch_mm, polarization, horn):
    layout = random_layout(
        aperture={"pitch_mm": pitch_mm, "diameter_mm": 160},
        feed=feed | {"position_mm": position, "polarization": polarization},
        pattern={"method": "single", "beams_deg": [beam]},
    )
    if horn:
        pattern = HornPattern.focused(design_horn(layout.design), 9.0, layout.feed.pattern.polarization)
        layout = replace(layout, feed=replace(layout.feed, pattern=pattern))
    # Poynting's flux through the cells, from the incident vector alone.
    vector, _ = layout.feed.illuminate(9.0, layout.x_mm, layout.y_mm)
    cosine = position[2] / np.linalg.norm(layout.feed.rays_mm(layout.x_mm, layout.y_mm), axis=0)
    intercepted = (np.abs(vector) ** 2).sum(axis=0) @ cosine * pitch_mm**2
    # A curve that turns x against y, and a noisy one, are where a model might gain power.
    phase = np.concatenate([layout.curve.phase_deg, layout.curve.phase_deg + 180], axis=2)
    twisting = replace(layout.curve, phase_deg=phase, magnitude=1.1 + 0 * phase, polarizations=("TE", "TM"))
    drawn = [far_field(replace(layout, curve=curve)).radiator for curve in (bundled_curve(), twisting)]
    for pattern in (ideal_radiator(layout, aim_pattern(layout), 9.0), *drawn):
        # With grating lobes nothing is left beyond the horizon, so the two are equal but for the quadrature.
        assert 0 < pattern.radiated_fraction() <= intercepted * 1.005


@pytest.mark.parametrize("pitch_mm", [12, 20, 27, 45])
@pytest.mark.parametrize("beam", [(0, 0), (50, 90), (42, 17)])
def test_a_large_lossless_aperture_radiates_all_that_it_intercepts(beam, pitch_mm):
    aperture = {"diameter_mm": 720, "pitch_mm": pitch_mm}
    field = ideal(aperture=aperture, pattern={"method": "single", "beams_deg": [beam]})
    assert field.radiator.radiated_fraction() == pytest.approx(field.spillover_efficiency, rel=0.003)


@pytest.mark.parametrize("periods", [0.36, 0.62, 0.9, 1.45])
def test_a_cell_s_power_is_shared_among_the_visible_orders_by_its_sincs(periods):
    specular = np.array([0.31, -0.12])
    u, v = to_uv(*np.random.default_rng(0).uniform([0, 0], [89, 360], (500, 2)).T).T
    lone = (np.sinc(periods * (u - specular[0])) * np.sinc(periods * (v - specular[1]))) ** 2
    in_an_endless_array = EmbeddedCell(Lattice.square(periods), 1.0, specular, beamwidth=1e-9)
    assert in_an_endless_array.share(u, v) == pytest.approx(lone / over_visible_orders(u, v, periods, specular))


def test_a_grating_lobe_on_the_horizon_puts_no_false_lobe_on_the_beam_s_flank():
    # At 0.6 wavelengths the lobe rises as the beam passes 41.8 degrees.
    for theta_deg in range(40, 52, 2):
        field = ideal(
            aperture={"pitch_mm": 20, "diameter_mm": 300}, pattern={"method": "single", "beams_deg": [(theta_deg, 0)]}
        )
        assert np.linalg.norm(field.side_lobes_uv - field.beams_uv, axis=1).min() > field.radiator.resolution


@pytest.mark.parametrize("centre", ["corner", "cell", ("cell", "corner")])
@pytest.mark.parametrize("count", [40, 3000])
def test_vector_field_equals_a_direct_sum(count, centre):
    aperture = {"shape": "ellipse", "size_mm": (200, 130), "centre": centre}
    layout = random_layout(feed={"position_mm": (0, -45, 110)}, aperture=aperture)
    theta, phi = np.random.default_rng(0).uniform([-90, 0], [90, 360], (count, 2)).T
    reflection = np.exp(1j * np.radians(layout.achieved_phase_deg))
    expected = direct_sum(layout.x_mm, layout.y_mm, reflection, *np.radians([theta, phi]), feed=(0, -45, 110))
    found = 10 ** (np.array(far_field(layout).gain_dbi(theta, phi)) / 10)
    assert np.abs(np.sqrt(found) - np.sqrt(expected)).max() < 1e-6 * np.sqrt(expected.max())


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp", "lhcp"])
def test_asymmetric_beam_lands_where_asked(polarization):
    feed = {"polarization": polarization, "position_mm": (-30, 20, 130)}
    layout = make_layout(Design(pattern={"method": "single", "beams_deg": [(25, 40)]}, feed=feed))
    distance = np.linalg.norm([layout.x_mm + 30, layout.y_mm - 20, 0 * layout.x_mm + 130], axis=0)
    along = np.sin(np.radians(25)) * (layout.x_mm * np.cos(np.radians(40)) + layout.y_mm * np.sin(np.radians(40)))
    rest = np.exp(1j * (np.radians(layout.required_phase_deg) - K * (distance - along)))
    assert np.allclose(rest, rest[0], atol=1e-6)
    (lobe,) = far_field(layout).lobes
    assert (
        separation_deg(to_uv(lobe.theta_deg, lobe.phi_deg), to_uv(25, 40)) < 0.8
    )  # the cells' own pattern pulls it in
    assert lobe.gain_dbi > 22.8 and lobe.crosspol_dbi < lobe.gain_dbi - 18


def test_right_hand_turns_from_x_to_y():
    ex, ey = ideal(pattern={"method": "single"}, feed={"polarization": "rhcp"}).radiator.aperture.sum(axis=1)
    assert ey / ex == pytest.approx(-1j)  # y lags x, for a wave along +z in exp(+jwt)


def test_quadrant_is_a_ring_and_half_plane_is_not():
    ring, split = ideal(), ideal(pattern={"method": "half-plane", "null_deg": (0, 45)})
    assert ring.is_ring and len(ring.lobes) == 4 and ring.null_depth_db == 60
    assert ring.beams[0].gain_dbi - plane_cut(ring.radiator, 45).level_db.max() == pytest.approx(1.1, abs=0.1)
    assert not split.is_ring and split.null_depth_db == 60
    assert sorted(lobe.phi_deg for lobe in split.lobes) == pytest.approx([45, 225], abs=5)


def test_uniform_aperture_has_textbook_figures():
    tables = {"aperture": {"shape": "rectangle", "size_mm": (600, 600)}, "pattern": {"method": "single"}}
    field = ideal(feed={"q": 0, "f_over_d": 100}, **tables)
    assert field.directivity_dbi == pytest.approx(10 * np.log10((600 * K) ** 2 / np.pi), abs=0.1)
    assert field.sidelobe_db == pytest.approx(-13.26, abs=0.05)
    assert field.beams[0].beamwidth_deg == pytest.approx(np.degrees(0.886 * 2 * np.pi / K / 600), rel=0.005)


def test_efficiencies_and_best_f_over_d_follow_the_closed_form():
    # The integrals for a cos^q feed over a flat disc.
    def efficiencies(f_over_d, q=5):
        t = np.linspace(0, np.arctan(0.5 / f_over_d), 2001)
        field = np.trapezoid(np.cos(t) ** (q - 1.5) * np.sin(t), t)
        return 1 - np.cos(t[-1]) ** (2 * q + 1), 2 * (2 * q + 1) * (field / np.tan(t[-1])) ** 2

    field = ideal(aperture={"diameter_mm": 960}, pattern={"method": "single"})
    assert (field.spillover_efficiency, field.aperture_efficiency) == pytest.approx(efficiencies(0.65), abs=0.003)
    best = max(np.arange(0.5, 1, 0.002), key=lambda ratio: efficiencies(ratio)[1])
    assert best_f_over_d(field.site) == pytest.approx(best, abs=0.01)


def test_grating_lobe_is_found_and_foretold():
    field = ideal(aperture={"pitch_mm": 30, "diameter_mm": 400}, pattern={"method": "single", "beams_deg": [(35, 0)]})
    expected = np.sin(np.radians(35)) - 2 * np.pi / K / 30
    assert any(np.allclose(to_uv(lobe.theta_deg, lobe.phi_deg), [expected, 0], atol=0.01) for lobe in field.lobes)


def test_superposition_keeps_relative_levels():
    pattern = {"method": "superposition", "beams_deg": [(20, 0), (25, 120), (30, 250)], "levels_db": [0, -3, -6]}
    gains = ideal(aperture={"diameter_mm": 480}, pattern=pattern).beam_gains_dbi
    assert gains - gains[0] == pytest.approx([0, -3, -6], abs=0.2)


def test_band_figures_of_cells_that_do_not_change_with_frequency():
    # Fixed phases keep k sin(theta), and a distant feed adds no error of its own.
    tables = {
        "pattern": {"method": "single", "beams_deg": [(30, 0)]},
        "aperture": {"diameter_mm": 600},
        "band_ghz": (8, 10),
    }
    layout = random_layout(feed={"f_over_d": 100}, **tables)
    sizes = 2 + (90 + np.degrees(K * layout.x_mm / 2)) % 360 * 3.5 / 600
    band = sweep_band(replace(layout, size_mm=sizes))
    assert band.squint_deg == pytest.approx(np.degrees(np.arcsin(0.5 * 9 / 8)) - 30, abs=0.05)
    # Gain goes as f^2 cos(theta), so it peaks where the data stops.
    frequencies = np.linspace(8, 10, 2001)
    gain_db = 10 * np.log10(frequencies * np.sqrt(frequencies**2 - 4.5**2))
    assert band.bandwidth.open_high and not band.bandwidth.open_low
    assert band.bandwidth.low_ghz == pytest.approx(frequencies[gain_db > gain_db[-1] - 1][0], abs=0.02)


def test_horn_against_the_textbook():
    # Schelkunoff's closed form, for a horn of 5.5 by 2.75 wavelengths with both apexes 6 behind its mouth.
    a, b, rho = 5.5, 2.75, 6.0
    u, v = (np.sqrt(rho) / a + np.array([1, -1]) * a / np.sqrt(rho)) / np.sqrt(2)
    h_plane, e_plane = np.subtract(fresnel(u), fresnel(v)), np.array(fresnel(b / np.sqrt(2 * rho)))
    expected_dbi = 10 * np.log10(8 * np.pi * rho**2 / (a * b) * (h_plane @ h_plane) * (e_plane @ e_plane))
    wavelength = 29.9792458
    horn = Horn(
        (5.5 * wavelength, 2.75 * wavelength), (0.5 * wavelength, 0.25 * wavelength), 6 * 10 / 11 * wavelength, 10, 1
    )
    on_axis = HornPattern(horn, 0.0, "y").field(10.0, np.zeros(1), np.zeros(1))
    assert 10 * np.log10(4 * np.pi * abs(on_axis[1, 0]) ** 2) == pytest.approx(expected_dbi, abs=0.15)


def test_horn_beamwidths_and_phase_centre_in_the_limits():
    long = Horn(
        (180.0, 150.0), (22.86, 10.16), 1e6, 10, 1
    )  # in phase: about 68 and 51 degrees times wavelength over side
    theta = np.radians(np.arange(0, 20, 0.002))
    for phi, expected in ((0, 68.1 * 29.98 / 180), (np.pi / 2, 50.8 * 29.98 / 150)):
        level = np.abs(HornPattern(long, 0.0, "y").field(10.0, theta, theta * 0 + phi)[1])
        assert 2 * np.degrees(theta[level > level[0] / np.sqrt(2)][-1]) == pytest.approx(expected, rel=0.01)
    assert abs(phase_centre_mm(long, 10.0)) < 0.5
    flared = Horn((300.0, 300.0), (22.86, 22.86), 300.0, 10, 1)  # so wide that the wave comes from the apex
    assert phase_centre_mm(flared, 20.0) == pytest.approx(300 * 300 / (300 - 22.86), rel=0.15)


def test_shadow_is_the_horn_s_mouth_and_an_offset_feed_avoids_it():
    centred = random_layout(feed={"shadow": True})
    assert (1 - visibility(centred)).sum() * 144 == pytest.approx(52.8 * 41.51, rel=0.03)
    assert visibility(random_layout(feed={"shadow": True, "position_mm": (0, -140, 120)})).min() == 1
    single = {"pattern": {"method": "single"}}
    assert 0.8 < ideal(**single).beams[0].gain_dbi - ideal(feed={"shadow": True}, **single).beams[0].gain_dbi < 2


def test_nothing_is_extrapolated(paper):
    with pytest.raises(InputError, match="outside the curve"):
        far_field(paper.layout, 12.5)
    with pytest.raises(InputError, match="back half"):
        paper.far_field.gain_dbi(120, 0)


def test_a_shoulder_is_given_beside_the_side_lobes_and_a_clean_beam_has_none():
    ring = ideal()
    theta = np.arange(22, 36, 0.1)
    reflection = np.exp(1j * required_phase(ring.site, aim_pattern(ring.site), 9.0))
    cut_db = to_db(direct_sum(ring.site.x_mm, ring.site.y_mm, reflection, np.radians(theta), np.pi / 2)[0])
    flattest_db = cut_db[np.diff(cut_db).argmax()] - ring.beams[0].gain_dbi
    assert ring.shoulder_db == pytest.approx(flattest_db, abs=0.3) and -11 < flattest_db < -10
    assert ring.sidelobe_db is None or ring.sidelobe_db < -14
    far_apart = {"method": "superposition", "beams_deg": [(20, 0), (25, 120)], "levels_db": [0, -4]}
    for pattern in ({"method": "single"}, {"method": "single", "beams_deg": [(40, 30)]}, far_apart):
        assert ideal(pattern=pattern).shoulder_db is None


def test_axial_ratio_is_that_of_the_ellipse_that_the_field_traces():
    layout = random_layout(pattern={"method": "single"}, feed={"polarization": "lhcp"})
    pattern = ideal_radiator(layout, aim_pattern(layout), 9.0)
    flawed = replace(pattern, aperture=pattern.aperture * np.array([[1], [0.8 * np.exp(0.3j)]]))
    traced = np.linalg.norm((flawed.aperture.sum(axis=1) * np.exp(1j * np.arange(0, 7, 1e-3))[:, None]).real, axis=1)
    (beam,) = FarField(layout, flawed).beams
    assert beam.axial_ratio_db == pytest.approx(20 * np.log10(traced.max() / traced.min()), abs=0.01)
    assert beam.axial_ratio_db > 3 and ideal().beams[0].axial_ratio_db is None


def test_a_focused_horn_s_phase_is_flat_about_the_feed_s_position():
    horn = Horn((60.0, 46.0), (22.86, 10.16), 50.0, 10, 1)
    theta = np.radians(np.linspace(0, 28, 15))

    def spread_deg(pattern):
        return np.ptp(np.degrees(np.unwrap(np.angle(pattern.field(10.0, theta, 0 * theta + 0.8)[1]))))

    assert spread_deg(HornPattern.focused(horn, 10.0, "y")) < spread_deg(HornPattern(horn, 0.0, "y")) / 3


@pytest.mark.parametrize(("polarization", "e_plane_rad"), [("x", 0), ("y", np.pi / 2)])
def test_a_horn_s_e_plane_turns_with_its_polarization(polarization, e_plane_rad):
    # Its E-plane is uniformly lit, so the first null there is at sin(theta) = lambda / side.
    pattern = HornPattern(Horn((60.0, 150.0), (22.86, 10.16), 1e6, 10, 1), 0.0, polarization)
    theta = np.full(2, np.arcsin(29.9792458 / 150))
    in_e, in_h = np.linalg.norm(pattern.field(10.0, theta, e_plane_rad + np.array([0, np.pi / 2])), axis=0)
    assert in_e < 0.01 * in_h


def test_the_shadow_lies_where_the_beam_s_rays_would_meet_the_horn():
    layout = random_layout(feed={"shadow": True}, pattern={"method": "single", "beams_deg": [(20, 30)]})
    hidden = 1 - visibility(layout)
    back_mm = -124.8 * np.tan(np.radians(20)) * to_uv(90, 30)
    assert np.array([layout.x_mm, layout.y_mm]) @ hidden / hidden.sum() == pytest.approx(back_mm, abs=1)
