import json
from dataclasses import replace
from typing import Literal

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ra_layout import Design, InputError, build, far_field, make_layout
from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.element.curve import Curve
from ra_layout.element.families import FAMILIES
from ra_layout.element.family import Element
from ra_layout.element.parts import Patch, Ring, polygon
from ra_layout.element.response import reference_phase_deg
from ra_layout.element.variables import Variable
from ra_layout.radiation.band import sweep_band
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.units import wrap_deg
from studies.references import HEX_CELL
from tests.layouts import copper_polygons, random_layout, write_curve_file


def test_hex_rings_dimensions_are_as_defined():
    outer, inner, star = map(polygon, HEX_CELL.parts(4.0))
    s = np.sqrt(3) / 2
    assert outer.bounds == pytest.approx((-4 - 0.25 / s, -4 * s - 0.25, 4 + 0.25 / s, 4 * s + 0.25))
    assert inner.bounds[2] == pytest.approx(3.4) and inner.exterior.distance(inner.interiors[0]) == pytest.approx(0.6)
    arms = [
        shapely.affinity.rotate(shapely.box(0, -0.125, 0.7 * (3.4 - 0.6 / s), 0.125), 60 * i, (0, 0)) for i in range(6)
    ]
    assert star.symmetric_difference(shapely.union_all(arms)).area < 1e-9


@given(st.sampled_from(list(FAMILIES)), st.floats(0, 1), st.integers(-30, 30).map(lambda um: um / 1000))
def test_pieces_tile_each_part_and_etching_moves_every_edge(kind, fraction, edge_mm):
    element = FAMILIES[kind]()
    slack = 0.02 if kind == "double-ring" else 1e-4  # half a micrometre along each circle
    for part in element.copper(np.interp(fraction, [0, 1], element.default_range_mm(12))):
        whole, pieces = polygon(part), [shapely.Polygon(piece) for piece in part.pieces]
        assert all(piece.is_valid and piece.exterior.is_ccw for piece in pieces)
        assert sum(piece.area for piece in pieces) == pytest.approx(whole.area)
        assert whole.symmetric_difference(shapely.union_all(pieces)).area < 1e-9
        assert polygon(part.grown(edge_mm)).symmetric_difference(whole.buffer(edge_mm, join_style="mitre")).area < slack


@given(
    st.sampled_from(["ellipse", "rectangle"]),
    st.tuples(st.integers(40, 150), st.integers(40, 150)),
    st.sampled_from(["grow", "fixed"]),
    st.sampled_from(list(FAMILIES)),
    st.floats(0, 3),
)
def test_board_clears_its_copper_holes_and_mark(shape, size, outline, kind, edge_mm):
    aperture = {"shape": shape, "size_mm": size, "outline": outline}
    try:
        layout = random_layout(aperture=aperture, element={"kind": kind}, fabrication={"edge_clearance_mm": edge_mm})
    except InputError:
        assert outline == "fixed" and min(size) < 60
        return
    board, (*cells, mark) = layout.board, copper_polygons(layout)
    edge, copper = shapely.Polygon(board.outline_mm), shapely.union_all([*cells, mark])
    assert edge.contains(copper) and edge.exterior.distance(copper) >= edge_mm
    assert mark.distance(shapely.union_all(cells)) > 0.15
    assert len(board.holes_mm) >= 4
    for hole in shapely.points(board.holes_mm):
        assert hole.distance(copper) >= 1.6 + 1.0 and edge.contains(hole.buffer(2.5))
    assert outline == "grow" or board.size_mm == size


@given(st.lists(st.floats(-150, 20), min_size=2, max_size=12))
def test_interpolation_never_overshoots(steps):
    phase = np.cumsum([0, *steps])
    sizes = np.arange(phase.size, dtype=float)
    curve = Curve(sizes, np.array([9.0]), phase.reshape(1, 1, 1, 1, -1), np.ones((1, 1, 1, 1, phase.size)))
    between = reference_phase_deg(curve, 9.0, (sizes[:-1, None] + np.linspace(0, 1, 21)).ravel()).reshape(-1, 21)
    assert (between <= np.maximum(phase[:-1], phase[1:])[:, None] + 1e-9).all()
    assert (between >= np.minimum(phase[:-1], phase[1:])[:, None] - 1e-9).all()


def test_sizes_invert_a_known_curve_on_the_grid(tmp_path):
    def phase(size):
        return 100 - 60 * size - 200 * np.arctan(2 * (size - 4))

    sizes = np.linspace(2, 5.5, 71)
    curve = write_curve_file(tmp_path / "c.csv", sizes, wrap_deg(phase(sizes)))
    layout = make_layout(Design(element={"kind": "hex-rings", "curve": curve}, fabrication={"grid_mm": 0.002}))
    assert np.abs(wrap_deg(phase(layout.size_mm) - layout.required_phase_deg)).max() < 0.6
    assert np.abs(wrap_deg(phase(layout.size_mm) - layout.achieved_phase_deg)).max() < 0.1
    assert np.allclose(layout.size_mm / 0.002, np.round(layout.size_mm / 0.002))


def test_the_flatter_branch_is_preferred(tmp_path):
    sizes = np.linspace(2, 5.5, 141)
    curve = write_curve_file(tmp_path / "c.csv", sizes, np.interp(sizes, [2, 2.5, 5.5], [0, -370, -740]))
    assert make_layout(Design(element={"kind": "hex-rings", "curve": curve})).size_mm.min() > 2.45


def test_the_chosen_constant_beats_arbitrary_ones_over_the_band():
    def mean_gain(**pattern):
        return sweep_band(
            make_layout(Design(band_ghz=(8.5, 11), pattern={"method": "single", **pattern}))
        ).gains_dbi.mean()

    others = [mean_gain(phase_offset_deg=offset) for offset in range(0, 360, 60)]
    assert mean_gain() > max(others) - 0.03 and max(others) > min(others) + 0.2


def test_a_short_noisy_curve_gives_the_nearest_phase_and_reports_the_cost(tmp_path):
    sizes = np.linspace(10, 20, 101)
    phase = -100 * np.arctan(sizes - 15) + np.random.default_rng(3).normal(0, 3, sizes.size)
    element = {"kind": "square-patch", "curve": write_curve_file(tmp_path / "c.csv", sizes, phase, 5.8)}
    design = Design(
        frequency_ghz=5.8,
        aperture={"pitch_mm": 25, "diameter_mm": 400},
        element=element,
        pattern={"method": "single"},
        checks={"waive": "curve-match"},
    )
    made = build(design, tmp_path / "out", formats=[])
    layout, codes = made.layout, {finding.code: finding for finding in made.findings}
    best = np.abs(wrap_deg(np.linspace(phase.min(), phase.max(), 5000) - layout.required_phase_deg[:, None])).min(
        axis=1
    )
    assert (
        np.abs(layout.achieved_phase_deg - layout.required_phase_deg) == pytest.approx(best, abs=1) and best.max() > 20
    )
    assert layout.size_mm.min() >= 10 and layout.size_mm.max() <= 20
    assert "spans only 28" in codes["phase-error"].message and "not monotonic" in codes["curve-data"].message
    assert made.passed and 0.01 < made.summary["phase_error_cost_db"] < 0.5
    assert made.summary["phase_error_cost_db"] == pytest.approx(
        made.summary["loss_against_ideal_db"], abs=1e-3
    )  # lossless
    assert made.summary["bandwidth_1db"] is None and made.summary["squint_deg"] is None


def test_a_curve_that_gives_no_control_fails_the_build(tmp_path):
    element = {"kind": "hex-rings", "curve": write_curve_file(tmp_path / "c.csv", [2, 3, 4], [170, 168, 165])}
    made = build(Design(element=element), tmp_path / "out", formats=[])
    assert not made.passed and not made.summary["is_ring"]
    assert any("The pattern is not formed" in finding.message for finding in made.findings)


def test_each_cell_s_own_angle_changes_the_outer_sizes(paper):
    offset = {"phase_offset_deg": 0}
    local, normal = (make_layout(Design(solver={"incidence": how}, pattern=offset)) for how in ("local", "normal"))
    change, radius = np.abs(local.size_mm - normal.size_mm), np.hypot(local.x_mm, local.y_mm)
    assert np.median(change[radius < 20]) <= 0.005 and np.median(change[radius > 80]) > 0.02
    assert 5 < paper.summary["incidence"]["rms_phase_deg"] < 25


@pytest.mark.parametrize(
    ("size_mm", "centre", "counts"), [((132, 132), "cell", (11, 11)), ((60, 48), ["Cell", "corner"], (5, 4))]
)
def test_a_cell_on_the_axis_gives_odd_counts_and_is_pointed_to(tmp_path, size_mm, centre, counts):
    aperture, pattern = {"shape": "rectangle", "size_mm": size_mm}, {"method": "single", "beams_deg": [(20, 30)]}
    (hint,) = make_layout(Design(aperture=aperture, pattern=pattern)).findings
    assert (hint.severity, hint.code) == ("warning", "cell-count")
    assert f"aperture.centre = {json.dumps(centre).lower()}" in hint.message
    covered = {"waive": "beam-missing"}  # the horn is as large as so small a board
    design = Design(aperture=aperture | {"centre": centre}, pattern=pattern, checks=covered)
    made = build(design, tmp_path, formats=["gds", "gerber"])
    assert made.passed and not made.layout.findings
    for axis, count in zip((made.layout.x_mm, made.layout.y_mm), counts, strict=True):
        assert np.unique(axis).tolist() == (12 * (np.arange(count) - (count - 1) / 2)).tolist()


@pytest.mark.parametrize(
    ("rules", "least_mm", "most_mm"), [({"min_gap_mm": 0.4}, 3.3, 5.45), ({"min_gap_mm": 0.17}, 2, 5.5)]
)
def test_sizes_are_chosen_among_those_that_keep_the_rules(tmp_path, rules, least_mm, most_mm):
    # The rings are 0.14 Lr sqrt(3) / 2 apart, and neighbours 12 - 2 Lr - 0.693.
    tables = {"aperture": {"diameter_mm": 120}, "pattern": {"method": "single"}}
    made = build(Design(fabrication=rules, **tables), tmp_path, formats=[])
    assert made.passed and made.layout.variables == (Variable("size_mm", least_mm, most_mm),)
    assert ("sizes-narrowed" in {finding.code for finding in made.findings}) == (least_mm > 2)
    # A layout that keeps the rules is left alone, though its range holds sizes that do not.
    assert np.array_equal(made.layout.size_mm, make_layout(Design(**tables)).size_mm) == (least_mm == 2)


class Dipole(Element):
    kind: Literal["dipole"] = "dipole"

    def copper(self, size_mm):
        return (Patch(2.0, size_mm),)


class Framed(Element):
    """Its outline does not change with the size."""

    kind: Literal["framed"] = "framed"
    sides: int = 6
    turn_deg: float = 30.0

    def copper(self, size_mm):
        return Ring(self.sides, 5.2, 5.7, turn_deg=self.turn_deg), Patch(size_mm, size_mm)


@pytest.mark.parametrize("element", [Dipole(), Framed(size_range_mm=(1, 6))])
def test_a_family_whose_width_is_fixed_is_built_and_measured(tmp_path, element):
    quick = {"band_ghz": (8.99, 9), "solver": {"incidence": "normal", "accuracy": "draft"}}
    made = build(Design(element=element, aperture={"diameter_mm": 72}, **quick), tmp_path, formats=["gds"])
    assert np.ptp(made.layout.size_mm) > 1 and not [f for f in made.findings if "read back" in f.message]
    other = replace(made.layout, size_mm=made.layout.size_mm[::-1].clip(3, 5.5))
    measured = compare_artwork(
        interpret(read_artwork(tmp_path / "layout.gds")), replace(other, board=made.layout.board)
    )
    assert measured.values == pytest.approx(made.layout.values, abs=1e-4)


def test_a_layout_s_arrays_are_its_own_and_far_field_follows_them():
    layout, twin = (make_layout(Design(pattern={"method": "single"})) for _ in range(2))
    layout.size_mm[:] = 3
    assert far_field(layout).gain_dbi(0, 0)[0] < 15 and far_field(twin).gain_dbi(0, 0)[0] > 23.9
