"""The whole-antenna solver with several channels: what they share, their ports, and the isolation between those."""

import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from ra_layout import Design, InputError, build, load_design, make_layout, simulate
from ra_layout.feed.patterns import HornPattern
from ra_layout.feed.placed_horns import design_horns
from ra_layout.pipeline.solving.bands import shared_bands
from ra_layout.pipeline.solving.dispatch import admit_channels
from ra_layout.pipeline.solving.full_wave import simulate_channels
from ra_layout.pipeline.solving.variants import second_opinion, solved_studies
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import silent
from ra_layout.radiation.full_wave import power_shares
from ra_layout.solver.finite import system
from ra_layout.solver.finite.bare_stack import BareStack
from ra_layout.solver.finite.limits import memory_bytes
from ra_layout.solver.finite.model import horn_step_mm
from ra_layout.solver.horn.body import HornResponse, place_horn
from ra_layout.units import LIGHT_MM_GHZ
from tests.layouts import random_layout

PATCHES = {
    "band_ghz": (8.9, 9.1),
    "aperture": {"diameter_mm": 72},
    "element": {"kind": "square-patch", "size_range_mm": (4, 10)},
    "solver": {"accuracy": "draft"},
}
# Specks of copper just above the ground, so that the board is a metal plate.
PLATE = PATCHES | {
    "element": {"kind": "square-patch", "size_range_mm": (2, 2.1)},
    "layers": [{"thickness_mm": 0.2, "permittivity": 1.1, "loss_tangent": 0}],
}
LOW = {"name": "low", "frequency_ghz": 9, "band_ghz": (8.9, 9.1)}
HIGH = {"name": "high", "frequency_ghz": 14, "band_ghz": (13.9, 14.1)}
UV = np.array([[0.1, -0.3], [0.4, 0.2], [-0.5, 0.1]])


def solve(layout, frequencies_ghz=(9.0,)):
    with ThreadPoolExecutor(1) as pool:
        return simulate(layout, frequencies_ghz, executor=pool)


def at(*places_mm, **feed):
    return [{"feed": {"position_mm": place_mm, **feed}} for place_mm in places_mm]


def shared_out(bands_ghz, frequencies_ghz):
    channels = [Design(frequency_ghz=sum(band) / 2) for band in bands_ghz]
    bands = shared_bands(channels, bands_ghz, frequencies_ghz)
    return [(band.band_ghz, {task.channel: task.frequencies_ghz for task in band.tasks}) for band in bands]


def test_each_frequency_goes_to_the_bands_that_hold_it_or_else_to_the_nearest():
    bands_ghz = [(29, 31), (19, 21), (20, 22)]
    assert shared_out(bands_ghz, [19.5, 20.5, 24, 27]) == [
        ((19, 24), {1: (19.5, 20.5), 2: (20.5, 24)}),
        ((27, 31), {0: (27,)}),
    ]
    assert shared_out(bands_ghz, [30]) == [((19, 22), {1: (20,), 2: (21,)}), ((29, 31), {0: (30,)})]
    assert shared_out(bands_ghz, None) == [((19, 22), {1: None, 2: None}), ((29, 31), {0: None})]


def test_every_channel_is_held_to_the_limits_in_its_own_band():
    horns = [LOW | at((-40, 0, 120))[0], HIGH | at((40, 0, 120))[0]]
    design = Design(**PATCHES, feed={"model": "horn"}, channels=horns)
    admit_channels(design, [9, 14])
    with pytest.raises(InputError, match=r"channel 'high': aperture.pitch_mm: is 1.24 wavelengths at 31 GHz"):
        admit_channels(design, [9, 31])


def test_the_memory_forecast_counts_every_channel_and_every_horn():
    def foreseen(**tables):
        return memory_bytes(Design(**PATCHES | tables), (8.9, 9.1))

    assert foreseen(feed={"polarization": "dual-linear"}) > foreseen()
    idle = [LOW | at((-40, 0, 120))[0], HIGH | at((40, 0, 120), model="horn")[0]]
    placed = design_horns(Design(**PATCHES | {"channels": idle}))[-1]
    body = place_horn(placed.horn, placed.axes, placed.mouth_mm, horn_step_mm((8.9, 9.1), "draft"))
    tracemalloc.start()
    HornResponse(body, 9.1)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert foreseen(channels=idle) - foreseen() > peak_bytes > 1e6


def test_channels_solved_together_share_one_matrix_and_get_what_each_gets_alone(monkeypatch):
    channels = at((-35, 10, 70), polarization="x") + at((30, -20, 90), polarization="rhcp")
    layout = random_layout(**PATCHES, channels=channels, cst={"rim_height_mm": 5})
    matrices = []
    tabulate = system.tabulate_reactions
    monkeypatch.setattr(system, "tabulate_reactions", lambda *given: matrices.append(given) or tabulate(*given))
    solved = solve(layout)
    assert len(matrices) == 1 and solved.isolation_db is None
    said = [(finding.code, finding.channel) for finding in solved.findings]
    assert said == [("feed-without-body", "1"), ("feed-without-body", "2"), ("rim-left-out", None)]
    for channel, together in zip(channels, solved.channels, strict=True):
        alone = solve(random_layout(**PATCHES, **channel))
        expected = alone.far_fields[0].radiator.fields(UV)
        assert together.far_fields[0].radiator.fields(UV) == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())
        assert together.solutions[0].absorbed == pytest.approx(alone.solutions[0].absorbed, rel=0.01)


def test_a_later_channel_s_view_is_solved_as_itself():
    layout = random_layout(**PATCHES, feed={"polarization": "dual-linear"})
    (alone,) = solve(layout.channels[1]).channels
    assert alone.layout.channel_name == alone.far_fields[0].radiator.polarization == "y"


def test_from_the_specular_direction_the_stack_s_currents_look_like_its_reflection():
    """Summed through the depth, they give the sheet -2 Y R E of the transmission line, for a slanting plane wave."""
    layout = random_layout(**PATCHES, feed={"model": "plane-wave", "from_deg": (40, 25)})
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(layout, family_of(layout, layout.band_ghz), pool)
    x_mm, y_mm, z_mm = layout.feed.position_mm
    source = BareStack(model, (x_mm, y_mm, z_mm), 9.0)
    observer = BareStack(model, (-x_mm, -y_mm, z_mm), 9.0)
    field = layout.feed.illuminate(9.0, *model.grid.points_mm)[0][:2].astype(np.complex64)
    on_board = model.grid.covered.ravel() == 1
    expected = source.as_sheet(field)[:, on_board]
    found = source.as_seen_by(observer)(field)[:, on_board]
    assert np.abs(found - expected).max() < 0.003 * np.abs(expected).max()


@pytest.mark.slow
def test_two_unlike_horns_over_a_random_board_are_reciprocal():
    channels = at((-40, 10, 80)) + at((25, -5, 95), polarization="rhcp")
    tables = PATCHES | {"aperture": {"diameter_mm": 96}, "solver": {"accuracy": "normal"}}
    first, second = solve(random_layout(**tables, feed={"model": "horn"}, channels=channels)).channels
    s21 = first.solutions[0].transmitted["2"]
    assert abs(s21) > 0.03 and s21 == pytest.approx(second.solutions[0].transmitted["1"], rel=0.06)
    assert first.isolation_db["2"] == pytest.approx([-20 * np.log10(abs(s21))])


@pytest.mark.slow
def test_a_centred_plate_returns_a_circular_wave_to_the_other_port_and_the_power_adds_up():
    feed = {"model": "horn", "polarization": "dual-circular", "position_mm": (0, 0, 50)}
    tables = PLATE | {"aperture": {"diameter_mm": 168}}
    circular = solve(random_layout(**tables, feed=feed))
    solution = circular.solutions[0]
    linear = solve(random_layout(**tables, feed=feed | {"polarization": "dual-linear"})).solutions[0]
    assert abs(solution.s11) < 1e-4 and abs(linear.transmitted["y"]) < 0.003
    assert solution.transmitted["lhcp"] == pytest.approx(linear.s11, abs=0.003)
    shares = power_shares(circular.layout, solution)
    assert shares.other_ports > 0.1 and abs(shares.unaccounted) < 0.01


@pytest.mark.slow
def test_a_plate_couples_two_horns_as_friis_says_of_one_and_the_other_s_image():
    """Each is aimed at the point of reflection, so its gain on the axis counts: the aperture's, in closed form."""
    places_mm = (-84, -30, 210), (76, 27.1, 190)
    tables = PLATE | {"aperture": {"diameter_mm": 480}}
    layout = random_layout(**tables, feed={"model": "horn"}, channels=at(*places_mm))
    solved = solve(layout)
    gain = 4 * np.pi * (np.abs(HornPattern.of(layout.design).field(9.0, np.zeros(1), np.zeros(1))) ** 2).sum()
    friis_db = -20 * np.log10(gain * LIGHT_MM_GHZ / 9 / (4 * np.pi * np.linalg.norm(places_mm, axis=1).sum()))
    assert solved.isolation_db["2"] == pytest.approx([friis_db], abs=0.7)
    assert solved.channels[1].isolation_db["1"] == pytest.approx(solved.isolation_db["2"], abs=0.15)


@pytest.mark.slow
def test_each_band_is_solved_with_the_other_s_horn_in_place_and_none_is_left_out():
    horns = [LOW | at((-35, 0, 90))[0], HIGH | at((30, 10, 90))[0]]
    layout = random_layout(**PATCHES, feed={"model": "horn"}, channels=horns)
    solved = solve(layout, [14.05])
    low, high = solved.channels
    assert (low.frequencies_ghz.tolist(), high.frequencies_ghz.tolist()) == ([9], [14.05])
    assert [(finding.code, finding.channel) for finding in solved.findings] == [("frequency-added", "low")]
    # The small guide is cut off at 9 GHz, and the large one is open at 14.
    assert low.isolation_db["high"][0] > 150 and 10 < high.isolation_db["low"][0] < 60
    without = solve(random_layout(**PATCHES, feed={"model": "horn", "position_mm": (-35, 0, 90)}))
    assert abs(low.solutions[0].s11 - without.solutions[0].s11) > 0.003
    assert simulate_channels(layout.channels[1:], [14.05]).solutions[0].s11 == pytest.approx(
        high.solutions[0].s11, abs=1e-4
    )


@pytest.mark.slow
def test_a_guide_of_many_modes_gives_a_note_and_no_isolation():
    wide = LOW | at((-35, 0, 90))[0]
    narrow = {"name": "high", "frequency_ghz": 19, "band_ghz": (18.9, 19.1)} | at((30, 10, 90))[0]
    layout = random_layout(**PATCHES, feed={"model": "horn"}, channels=[wide, narrow])
    solved = simulate_channels(layout.channels[1:], [19])
    assert solved.isolation_db is None and [finding.code for finding in solved.findings] == ["port-overmoded"]


@pytest.mark.slow
@pytest.mark.parametrize("feed", [{"polarization": "rhcp", "radiates": "x"}, {"polarization": "x", "radiates": "y"}])
def test_like_cells_reflect_as_their_curve_says_where_the_board_converts_the_polarisation(feed):
    element = {"kind": "rectangle", "variables": {"size_x_mm": (8.9, 9.1), "size_y_mm": 3, "turn_deg": 35}}
    layers = [{"thickness_mm": 2, "permittivity": 3.5, "loss_tangent": 0.03}]  # which damps waves along the board
    tables = PATCHES | {"aperture": {"diameter_mm": 144}, "element": element, "layers": layers}
    layout = make_layout(Design(**tables, feed=feed | {"f_over_d": 1.5}))
    solved = solve(replace(layout, values=np.full_like(layout.values, 9.0)))
    inner = np.hypot(layout.x_mm, layout.y_mm) < 40
    solution = solved.solutions[0]
    assert np.abs(solution.reflected[:, inner]).min() > 0.3 * np.abs(solution.incident).max()  # it does convert
    assert solved.coupling[inner].max() < 0.15


@pytest.mark.slow
def test_the_second_opinion_and_the_tolerances_are_of_every_channel():
    tolerances = {"etch_mm": 0, "permittivity": 0, "laminate_mm": 0, "feed_mm": 0.5, "trials": 10}
    pattern = {"method": "single", "beams_deg": [(20, 40)]}
    channels = [HIGH, LOW | {"feed": {"polarization": "dual-linear"}}]
    layout = random_layout(**PATCHES, channels=channels, pattern=pattern, tolerances=tolerances)
    solved = solve(layout, [9, 14])
    for first, second in zip(solved.channels, second_opinion(solved, silent).channels, strict=True):
        assert second.layout is first.layout and second.solutions[0].unknowns > first.solutions[0].unknowns
        rougher = first.far_fields[0].radiator.fields(UV, rougher=True)
        assert second.far_fields[0].radiator.fields(UV) == pytest.approx(rougher, abs=0.05 * np.abs(rougher).max())
    assert [study.frequencies_ghz for study in solved_studies(layout, silent)] == [(14,), (9,), (9,)]


@pytest.mark.slow
def test_the_example_with_two_feeds_passes_in_full_wave_with_its_isolation(tmp_path):
    made = build(load_design("two-feeds"), tmp_path, formats=[], full_wave=True)
    assert made.passed
    for solved, other in zip(made.full_wave.channels, ("west", "east"), strict=True):
        (beam,) = solved.far_fields[solved.nearest].beams
        assert (beam.theta_deg, beam.phi_deg) == pytest.approx(solved.layout.design.pattern.beams[0], abs=2)
        assert solved.isolation_db[other].min() > 30
    channels = json.loads((tmp_path / "full_wave.json").read_text("utf-8"))["channels"]
    assert all("isolation_db" in json.dumps(channel["requirements"]) for channel in channels)
