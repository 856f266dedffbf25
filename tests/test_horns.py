"""Which horns a design has, whether they fit, and what they do to each other in free space."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ra_layout import Design, InputError
from ra_layout.checks.collisions import on_collisions
from ra_layout.design.feed import has_horn_body
from ra_layout.feed.collision import overlap_mm
from ra_layout.feed.horn import Horn, SquareHorn, design_horn
from ra_layout.feed.patterns import HornPattern
from ra_layout.feed.placed_horns import PlacedHorn, design_horns
from ra_layout.feed.placement import PlacedFeed, feed_axes
from ra_layout.feed.polarization import JONES
from ra_layout.layout.board import plan_board
from ra_layout.solver.finite.far_zone import far_vector
from ra_layout.solver.finite.feeds import direct_voltages
from ra_layout.solver.finite.horn_link import HornLink, horn_pattern
from ra_layout.solver.horn.body import place_horn
from ra_layout.solver.horn.factors import SymmetricFactors
from ra_layout.solver.horn.group import HornGroup, mutual_matrix
from ra_layout.solver.horn.singular import static_correction
from ra_layout.units import LIGHT_MM_GHZ, wavenumber

OBLONG = Horn((44.0, 34.0), (22.86, 10.16), 36.0, 25.0, 1.0)
SQUARE = SquareHorn((42.0, 42.0), (22.86, 22.86), 36.0, 25.0, 1.0)
STEP_MM = 7.0
UP = np.eye(3)
DOWN = np.diag([-1.0, 1.0, -1.0])


def two(first, second, **tables):
    return Design(channels=[{"name": "a", **first}, {"name": "b", **second}], **tables)


def collisions(design):
    return on_collisions(design, plan_board(design, design.variables)[2])


def test_two_polarisations_at_one_place_are_two_ports_of_one_square_horn():
    (placed,) = design_horns(Design(feed={"model": "horn", "polarization": "dual-circular"}))
    assert placed.horn.aperture_mm == (44.8, 44.8) and placed.has_body and placed.carries_ports
    # A plain board reverses the hand, so the right-handed beam's port is the left-handed one.
    assert [(port.channel, port.polarization) for port in placed.ports] == [("rhcp", "lhcp"), ("lhcp", "rhcp")]


def test_horns_apart_keep_their_oblong_shape_with_the_broad_wall_across_the_field():
    feeds = {"position_mm": (-40, 9, 120), "polarization": "x"}, {"position_mm": (40, 0, 120), "polarization": "y"}
    design = two(*({"feed": feed} for feed in feeds), feed={"model": "horn"})
    for placed, field_axis in zip(design_horns(design), (0, 1), strict=True):
        assert placed.horn == design_horn(Design()) and [port.jones for port in placed.ports] == [(0, 1)]
        assert abs(placed.axes[1, field_axis]) > 0.9 and np.linalg.det(placed.axes) == pytest.approx(1)


def test_a_released_circular_horn_keeps_its_shape_until_a_newer_key_gives_it_a_body():
    feed = {"model": "horn", "polarization": "rhcp"}
    released = Design(feed=feed)
    assert design_horn(released) == design_horn(Design()) and not has_horn_body(released)
    assert not design_horns(released)[0].carries_ports
    newer = Design(feed=feed | {"radiates": "lhcp"})
    assert isinstance(design_horn(newer), SquareHorn) and has_horn_body(newer)


def test_channels_close_in_frequency_share_one_horn_and_one_phase_centre():
    design = two(
        {"frequency_ghz": 20.2, "feed": {"polarization": "x"}}, {"frequency_ghz": 19.7}, feed={"model": "horn"}
    )
    first, second = map(HornPattern.of, design.channel_designs)
    assert len(design_horns(design)) == 1 and (first.horn, first.depth_mm) == (second.horn, second.depth_mm)


def test_an_oblong_horn_is_refused_two_polarisations():
    design = Design(feed={"model": "horn", "polarization": "dual-linear", "horn": {"aperture_mm": (50, 40)}})
    with pytest.raises(InputError, match=r"feed.horn.aperture_mm: \[50.0, 40.0\] is not square"):
        design_horns(design)


def test_bodies_that_collide_are_refused_and_stand_ins_fail_the_build():
    def apart(gap_mm, model):
        return two(*({"feed": {"position_mm": (x, 0, 4000)}} for x in (0, 52.8 + gap_mm)), feed={"model": model})

    with pytest.raises(InputError, match=r"the horns of 'a' and 'b' cut .* into each other.*Move them apart"):
        collisions(apart(-1, "horn"))
    assert [(one.code, one.severity) for one in collisions(apart(-1, "cos"))] == [("feed-collision", "error")]
    assert collisions(apart(1, "horn")) == ()


def test_two_bands_share_a_place_only_with_no_body_or_with_one_horn():
    bands = {"frequency_ghz": 9}, {"frequency_ghz": 14}
    assert collisions(two(*bands)) == ()
    with pytest.raises(InputError, match="'a' and 'b' have different horns at one place"):
        collisions(two(*bands, feed={"model": "horn"}))
    with pytest.raises(InputError, match="different horns at one place"):
        collisions(two(bands[0], bands[1] | {"feed": {"model": "horn"}}))
    one_horn = two(*bands, feed={"model": "horn", "horn": {"aperture_mm": (50, 40), "waveguide_mm": (20, 9)}})
    assert collisions(one_horn) == () and len(design_horns(one_horn)) == 1


def test_horns_overlap_exactly_where_a_linear_program_finds_a_common_point():
    def half_spaces(placed, is_flare):
        """A x <= b, from the dimensions."""
        horn = placed.horn
        slopes = is_flare * np.subtract(horn.aperture_mm, horn.waveguide_mm) / 2 / horn.flare_length_mm
        halves = np.divide(horn.aperture_mm if is_flare else horn.waveguide_mm, 2) + horn.wall_mm
        front = 0 if is_flare else -horn.flare_length_mm
        back = -horn.flare_length_mm - (0 if is_flare else horn.waveguide_length_mm)
        rows = [[0, 0, 1], [0, 0, -1], *([way, 0, -slopes[0]] for way in (1, -1))]
        rows = np.array([*rows, *([0, way, -slopes[1]] for way in (1, -1))]) @ placed.axes
        return rows, np.array([front, -back, *np.repeat(halves, 2)]) + rows @ placed.mouth_mm

    def meet(first, second):
        return linprog(np.zeros(3), *map(np.concatenate, zip(first, second, strict=True)), bounds=(None, None)).success

    random = np.random.default_rng(3)
    found = []
    for _ in range(25):
        first, second = (
            PlacedHorn(
                horn,
                tuple(random.uniform(-35, 35, 3)),
                4.0,
                Rotation.from_rotvec(random.normal(size=3)).as_matrix(),
                (),
                True,
            )
            for horn in (OBLONG, SQUARE)
        )
        found.append(any(meet(half_spaces(first, a), half_spaces(second, b)) for a in (0, 1) for b in (0, 1)))
        assert (overlap_mm(first, second) > 0) == found[-1]
    assert 5 < sum(found) < 20


def far_field_of(group, currents, directions):
    tables = [horn_pattern(body, 9.0, currents[span]) for body, span in group.spans.items()]
    return far_vector(wavenumber(9.0), sum(table.vector(directions) for table in tables), directions)


def driven(group, body, polarization):
    wave = group.wave_of(body, JONES[polarization])
    currents, returned = group.to_each(np.zeros((group.functions, 1), complex), wave[:, None])
    return currents[:, 0], returned[:, 0]


def test_a_right_handed_port_radiates_a_right_handed_wave_of_the_analytic_shape():
    body = place_horn(SQUARE, UP, np.zeros(3), STEP_MM)
    group = HornGroup([body], 9.0)
    currents, returned = driven(group, body, "rhcp")
    sine = np.sin(np.radians(30))
    directions = np.array([[0, 0, 1], [sine, 0, np.sqrt(0.75)], [0, sine, np.sqrt(0.75)]]).T
    field = far_field_of(group, currents, directions)
    # With exp(+jwt), the field of a right-handed wave along +z turns from x to y: Ey lags by a quarter of a period.
    assert field[1, 0] / field[0, 0] == pytest.approx(-1j, abs=1e-3)
    # Its own mismatch comes back in the other hand.
    assert (
        abs(group.wave_of(body, JONES["rhcp"]) @ returned) < 1e-3 < abs(group.wave_of(body, JONES["lhcp"]) @ returned)
    )

    ludwig = field[:2] - field[2] * directions[:2] / (1 + directions[2])
    analytic = HornPattern(SQUARE, 0.0, "rhcp").field(9.0, np.radians([0, 30, 30]), np.radians([0, 0, 90]))
    assert 20 * np.log10(np.abs(ludwig / analytic)) == pytest.approx(np.zeros((2, 3)), abs=1.2)
    assert abs(analytic[1, 1] / analytic[0, 1]) > 1.3  # the H-plane is the wider one


def test_the_four_kinds_answer_any_field_as_the_whole_matrix_does():
    """Below the guide's cut-off, where no port is matched. The whole matrix is summed here from its definition."""
    body = place_horn(Horn((30.0, 17.0), (22.86, 10.16), 12.0, 25.0, 1.0), UP, np.zeros(3), 12.0)
    mesh, k0 = body.mesh, wavenumber(6.0)
    distance_mm = cdist(mesh.points, mesh.points)
    green = np.divide(
        np.exp(-1j * k0 * distance_mm), distance_mm, np.full(distance_mm.shape, -1j * k0), where=distance_mm > 0
    )
    green += static_correction(mesh, np.arange(len(green)), mesh).toarray()
    x, y, z, charges = (flow.T @ (flow.T @ green).T for flow in mesh.flows)
    whole = (1j * k0 * (x + y + z) + charges / (1j * k0))[:-3, :-3] / (4 * np.pi)
    voltages = np.random.default_rng(0).normal(size=(body.functions, 4, 2)) @ [1, 1j]
    expected = np.linalg.solve((whole + whole.T) / 2, voltages[:-3])
    group = HornGroup([body], 6.0)
    for cases in (1, 2, 4):
        currents, _ = group.to_each(voltages[:, :cases])
        assert np.abs(currents[:-3] - expected[:, :cases]).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize(("size", "cases"), [(7, 1), (130, 3), (131, 5)])
def test_symmetric_factors_solve_a_matrix_that_needs_pivots_of_both_sizes(size, cases):
    random = np.random.default_rng(size)
    half = random.normal(size=(size, size, 2)) @ [1, 1j]
    matrix = half + half.T
    np.fill_diagonal(matrix, random.choice([0, 1, 9], size))
    voltages = random.normal(size=(size, cases, 2)) @ [1, 1j]
    found = SymmetricFactors(matrix.astype(np.complex64)).solve(voltages.astype(np.complex64))
    assert np.abs(matrix @ found - voltages).max() < 1e-3


def test_the_field_on_the_board_is_that_of_the_potentials():
    """E = -j k0 A + grad div A / (j k0), with the gradient by differences, from a tilted horn that is close."""
    mouth_mm = np.array([30.0, -20.0, 45.0])
    body = place_horn(OBLONG, feed_axes(tuple(mouth_mm)), mouth_mm, 12.0)
    k0 = wavenumber(9.0)
    x_mm, y_mm = np.linspace(-50, 40, 19), np.linspace(-30, 45, 16)
    grid = SimpleNamespace(x_mm=x_mm, y_mm=y_mm, points_mm=[a.ravel() for a in np.meshgrid(x_mm, y_mm, indexing="ij")])
    link = HornLink(SimpleNamespace(horns={body: (33.0, -22.0, 50.0)}, grid=grid, edge_grid=None), body, 9.0)
    currents = np.random.default_rng(0).normal(size=(body.functions, 2)) @ [1, 1j]
    ((found,),) = link.incident(currents[:, None].astype(np.complex64))

    def potential(flow, moved_mm):
        distance_mm = cdist(np.column_stack([*grid.points_mm, 0 * grid.points_mm[0]]) + moved_mm, body.points_mm)
        return np.exp(-1j * k0 * distance_mm) / (4 * np.pi * distance_mm) @ (flow @ currents)

    for axis, step_mm in enumerate(1e-3 * np.eye(3)[:2]):
        slope = (potential(body.mesh.flows[3], step_mm) - potential(body.mesh.flows[3], -step_mm)) / 2e-3
        expected = -1j * k0 * potential(body.flow(axis), 0) + slope / (1j * k0)
        assert np.abs(found[axis] - expected).max() < 3e-3 * np.abs(expected).max()


def radiated(group, currents):
    cosine, weights = np.polynomial.legendre.leggauss(40)
    w, phi = (part.ravel() for part in np.meshgrid(cosine, np.arange(48) * np.pi / 24))
    sphere = np.stack([np.sqrt(1 - w**2) * np.cos(phi), np.sqrt(1 - w**2) * np.sin(phi), w])
    return (np.abs(far_field_of(group, currents, sphere)) ** 2).sum(axis=0) @ np.tile(weights, 48) * np.pi / 24


@pytest.mark.parametrize(("kind", "sides_mm"), [(SquareHorn, (20.0, 20.0)), (Horn, (22.0, 18.0))])
def test_a_tall_guide_radiates_the_power_that_its_port_accepts(kind, sides_mm):
    body = place_horn(kind((36.0, 36.0), sides_mm, 20.0, 20.0, 1.0), UP, np.zeros(3), STEP_MM)
    group = HornGroup([body], 9.0)
    currents, returned = driven(group, body, "y")
    assert radiated(group, currents) + np.vdot(returned, returned).real == pytest.approx(1, abs=0.015)


@pytest.mark.slow
def test_horns_that_face_each_other_are_reciprocal_and_account_for_all_the_power():
    tilted = DOWN @ Rotation.from_euler("zx", (25, 12), degrees=True).as_matrix()
    oblong = place_horn(OBLONG, UP, np.zeros(3), STEP_MM)
    square = place_horn(SQUARE, tilted, np.array([6.0, -4.0, 30.0]), STEP_MM)
    group = HornGroup([oblong, square], 9.0)
    currents, there = driven(group, oblong, "y")
    _, back = driven(group, square, "lhcp")
    s21 = group.wave_of(square, JONES["lhcp"]) @ there
    assert abs(s21) > 0.3 and s21 == pytest.approx(group.wave_of(oblong, JONES["y"]) @ back, rel=0.02)
    assert radiated(group, currents) + np.vdot(there, there).real == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_horn_receives_from_a_distant_horn_and_from_its_pattern_what_friis_says():
    place_mm = (150.0, -90.0, 1200.0)
    axes = feed_axes(place_mm)
    near = place_horn(OBLONG, axes * [[-1], [1], [-1]], np.zeros(3), STEP_MM)
    alone = HornGroup([near], 9.0)
    gain = 4 * np.pi * (np.abs(far_field_of(alone, driven(alone, near, "y")[0], -axes[2:].T)) ** 2).sum()
    spreading = LIGHT_MM_GHZ / 9.0 / (4 * np.pi * np.linalg.norm(place_mm))

    far = place_horn(OBLONG, axes, np.array(place_mm), STEP_MM)
    assert abs(driven(HornGroup([near, far], 9.0), far, "y")[1][0]) == pytest.approx(gain * spreading, rel=0.03)

    feed = PlacedFeed(HornPattern(OBLONG, 0.0, "y"), place_mm, "y", radiates="y")
    its_gain = 4 * np.pi * (np.abs(feed.pattern.field(9.0, np.zeros(1), np.zeros(1))) ** 2).sum()
    _, received = alone.to_each(direct_voltages(feed, place_mm, near, 9.0)[:, None])
    assert abs(received.item()) == pytest.approx(np.sqrt(gain * its_gain) * spreading, rel=0.03)
    # A sixth of a wavelength farther off, its wave comes 60 degrees later.
    moved = replace(feed, shift_mm=tuple(-axes[2] * LIGHT_MM_GHZ / 9.0 / 6))
    _, later = alone.to_each(direct_voltages(moved, moved.shifted_mm, near, 9.0)[:, None])
    assert np.angle(later.item() / received.item(), deg=True) == pytest.approx(-60, abs=1)


@pytest.mark.slow
def test_a_horn_s_currents_leave_no_field_on_a_twin_in_the_same_place():
    """The closest that two horns can be. The walls short the field, and the horn's own matrix is filled otherwise."""
    body = place_horn(OBLONG, feed_axes((30, -20, 100)), np.array([30.0, -20.0, 100.0]), STEP_MM)
    currents, _ = driven(HornGroup([body], 9.0), body, "y")
    on_walls = mutual_matrix(body, body, wavenumber(9.0))[:-3] * currents
    assert np.linalg.norm(on_walls.sum(axis=1)) < 0.01 * np.linalg.norm(on_walls)
