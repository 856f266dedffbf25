"""Both macros, for cells of several variables, with arcs, turned, joined, cut and etched, on any lattice."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

from ra_layout.element.variables import at_shares
from ra_layout.writers.cst.antenna import write_antenna_macro
from ra_layout.writers.cst.copper import parameter_names
from ra_layout.writers.cst.size import model_size
from ra_layout.writers.cst.unit_cell import write_unit_cell_macro
from ra_layout.writers.drawings.gds import write_gds
from tests import layouts
from tests.any_cells import CELLS, tables_of
from tests.basic_engine import OFFICE, run_in_office
from tests.cst_replay import Project, run_basic
from tests.layouts import random_layout
from tests.other_readers import assert_same_area, klayout_area
from tests.test_cst import syntax_errors

SMALL = {"shape": "rectangle", "size_mm": (40, 28)}
CHORDS_MM = 1.2e-3
"""The artwork's arcs are chords."""


def custom(variables, *parts):
    return {"element": {"kind": "custom", "variables": variables, "parts": list(parts)}}


SIZE = {"slope": 1}
TILT = {"tilt_deg": 1}
# Their corners are where two edges cross, and are linear in no variable.
CROSSING = {
    "a ring cut by a slot that turns": custom(
        {"size_mm": [3, 5], "tilt_deg": [160, 190], "slot_mm": [0.5, 2]},
        {"shape": "ring", "outer_mm": SIZE, "width_mm": 1, "at_mm": [0.3, -0.2]},
        {
            "shape": "polygon",
            "corners_mm": [
                [0, {"slot_mm": -0.5}],
                [6, {"slot_mm": -0.5}],
                [6, {"slot_mm": 0.5}],
                [0, {"slot_mm": 0.5}],
            ],
            "at_mm": [0.3, -0.2],
            "turn_deg": TILT,
            "cut": True,
        },
    ),
    "two discs": custom(
        {"size_mm": [2, 2.8], "apart_mm": [1.5, 2.5]},
        {"shape": "disc", "radius_mm": SIZE, "at_mm": [-1, 0.3]},
        {"shape": "disc", "radius_mm": 1.8, "at_mm": [{"apart_mm": 1, "offset": -0.5}, 1]},
    ),
    "a ring with a bar across it": custom(
        {"size_mm": [3, 5]},
        {"shape": "ring", "outer_mm": SIZE, "width_mm": 1},
        {"shape": "rectangle", "x_mm": {"slope": 2, "offset": -1}, "y_mm": 0.5, "at_mm": [0, 0.4]},
    ),
    "scissors": custom(
        {"size_mm": [7, 10], "tilt_deg": [50, 120], "turn_deg": 15},
        {"shape": "rectangle", "x_mm": SIZE, "y_mm": 1},
        {"shape": "rectangle", "x_mm": 8, "y_mm": 0.6, "turn_deg": TILT, "at_mm": [{"slope": 0.1}, 0]},
    ),
    "a strip with round ends": custom(
        {"size_mm": [3, 8], "radius_mm": [0.5, 1]},
        {"shape": "rectangle", "x_mm": SIZE, "y_mm": {"radius_mm": 2}},
        {"shape": "disc", "radius_mm": {"radius_mm": 1}, "at_mm": [{"slope": 0.5}, 0]},
        {"shape": "disc", "radius_mm": {"radius_mm": 1}, "at_mm": [{"slope": -0.5}, 0]},
    ),
    "an arc that opens": custom(
        {"span_deg": [60, 320]},
        {"shape": "arc", "outer_mm": 5, "width_mm": 0.6, "span_deg": {"span_deg": 1}, "turn_deg": {"span_deg": -1}},
    ),
    "a polygon that bends and turns": custom(
        {"tilt_deg": [0, 100], "size_mm": [-0.5, 0.5]},
        {"shape": "polygon", "corners_mm": [[-2, 0], [0.3, SIZE], [2, 0], [{"slope": 2}, 2.5]], "turn_deg": TILT},
    ),
    "past an oblong cell's walls": {
        "aperture": {"pitch_mm": [9, 12]},
        **custom(
            {"size_mm": [6, 14]}, {"shape": "rectangle", "x_mm": SIZE, "y_mm": 1, "turn_deg": 25, "at_mm": [1, 3]}
        ),
    },
}


@pytest.fixture(autouse=True)
def without_phases(monkeypatch):
    """The macros need no curve, and one in four variables is large."""
    monkeypatch.setattr(layouts, "closed_form_curve", lambda *_: layouts.straight_curve())
    monkeypatch.setattr(layouts, "reference_phase_deg", lambda _curve, _ghz, values: np.zeros(len(values)))


def small_layout(name, **tables):
    own = CROSSING.get(name) or tables_of(name)
    return random_layout(**own | tables | {"aperture": own.get("aperture", {}) | SMALL})


def drawn(layout, folder):
    """Each sheet's z, with its copper as KLayout reads it from the GDS."""
    write_gds(layout, folder / "layout.gds")
    layers = {1: "1/0", 2: "12/0"}
    cell = layout.design.cell
    sheets = zip(cell.sheets, cell.heights_mm, strict=True)
    return {z_mm: klayout_area(folder / "layout.gds", layers[sheet]) for sheet, z_mm in sheets}


def assert_within_basic_s_limits(text):
    assert max(map(len, text.splitlines())) < 1023
    assert max(map(len, text.split("\nEnd Sub"))) < 64_000
    history = "".join(body for _, body in run_basic(text))
    assert max(map(len, history.splitlines())) < 1023
    assert not re.search(r"(?m)(^.* _\n){25}", history)


@pytest.mark.parametrize("copper", ["sheet", pytest.param("thick", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CELLS)
def test_the_antenna_has_the_copper_of_the_gds(tmp_path, name, copper):
    layout = small_layout(name, cst={"copper": copper})
    write_antenna_macro(layout, tmp_path / "antenna.mcr")
    project = Project(tmp_path / "antenna.mcr")
    for z_mm, artwork in drawn(layout, tmp_path).items():
        assert_same_area(project.copper(z_mm), artwork, CHORDS_MM)
    solids = {name: solid for name, solid in project.solids.items() if name.startswith("copper:")}
    assert project.groups["copper"] == set(solids)
    assert np.allclose([np.ptp(solid.z) for solid in solids.values()], 0.018 if copper == "thick" else 0)


@pytest.mark.parametrize(
    "bias_mm", [pytest.param(0.0, marks=pytest.mark.slow), 0.06, pytest.param(-0.08, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", [*CROSSING, "split-rings", "slotted-patch", "ell", "keyhole", "kite"])
def test_the_etched_copper_is_the_gds_grown_by_the_bias(tmp_path, name, bias_mm):
    layout = small_layout(name, fabrication={"etch_bias_mm": bias_mm})
    write_antenna_macro(layout, tmp_path / "antenna.mcr")
    assert_within_basic_s_limits((tmp_path / "antenna.mcr").read_text())
    mark = shapely.Polygon(layout.board.mark_mm).buffer(0.1)
    etched = drawn(layout, tmp_path)[0].buffer(bias_mm / 2, join_style="mitre", mitre_limit=50)
    built = Project(tmp_path / "antenna.mcr").copper()
    assert_same_area(built.difference(mark), etched.difference(mark), 2 * CHORDS_MM)


@pytest.mark.parametrize("copper", ["sheet", pytest.param("thick", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [*CELLS, "past an oblong cell's walls", "a ring cut by a slot that turns"])
def test_the_unit_cell_is_one_period_of_the_array_at_any_values(tmp_path, name, copper):
    """Repeated as its boundaries say, it is the GDS of a board whose cells are all alike."""
    layout = small_layout(name, cst={"copper": copper})
    write_unit_cell_macro(layout, tmp_path / "cell.mcr")
    names = parameter_names(layout.design.cell)
    lattice = layout.design.lattice
    steps = np.mgrid[-2:3, -2:3].reshape(2, -1).T
    for shares in (np.ones(len(names)), np.random.default_rng(1).uniform(size=len(names))):
        values = at_shares(layout.variables, shares).round(3)
        project = Project(tmp_path / "cell.mcr", **dict(zip(names, values.tolist(), strict=True)))
        period = project.solids["board:layer1"].outline
        vectors_mm = periods_mm(project)
        tiles = [shapely.affinity.translate(period, *shift_mm) for shift_mm in steps @ vectors_mm]
        assert shapely.union_all(tiles).area == pytest.approx(25 * lattice.area_mm2) == 25 * period.area
        assert lattice.holds(*np.round(vectors_mm / lattice.steps_mm).T).all()
        assert np.allclose(vectors_mm / lattice.steps_mm, np.round(vectors_mm / lattice.steps_mm))

        x_mm, y_mm = (steps @ lattice.vectors_mm).T
        board = replace(layout.board, mark_mm=None)
        alike = replace(layout, x_mm=x_mm, y_mm=y_mm, values=np.tile(values, (25, 1)), board=board)
        for z_mm, artwork in drawn(alike, tmp_path).items():
            assert_same_area(project.copper(z_mm), artwork.intersection(period), 4 * CHORDS_MM)

    sweep = project.settings["ParameterSweep"]["AddParameter_ArbitraryPoints"]
    ends = {name: [float(points.split(";")[end]) for end in (0, -1)] for _, name, points in sweep}
    assert ends == {name: [one.low, one.high] for name, one in zip(names, layout.variables, strict=True)}


def periods_mm(project):
    """[vector, x or y], as CST's help describes the unit cell."""
    boundary = {key: rows[0][0] for key, rows in project.settings["Boundary"].items()}
    if boundary["UnitCellFitToBoundingBox"] == "True":
        bounds = shapely.total_bounds([solid.outline for solid in project.solids.values()])
        return np.diag(bounds[2:] - bounds[:2])
    first, second, angle_deg = (project.number(boundary[f"UnitCell{key}"]) for key in ("Ds1", "Ds2", "Angle"))
    return np.array([[first, 0], [second * np.cos(np.radians(angle_deg)), second * np.sin(np.radians(angle_deg))]])


def test_no_variable_s_name_is_taken_for_one_of_basic_s_or_cst_s(tmp_path):
    variables = {"size_mm": [4, 6], "theta_mm": [1, 2], "pi_mm": [0, 1], "size_deg": [0, 40]}
    part = {"x_mm": SIZE, "y_mm": {"theta_mm": 1}, "at_mm": [{"pi_mm": 1}, 0], "turn_deg": {"size_deg": 1}}
    layout = random_layout(aperture=SMALL, **custom(variables, {"shape": "rectangle", **part}))
    write_unit_cell_macro(layout, tmp_path / "cell.mcr")
    defaults = Project(tmp_path / "cell.mcr").parameters
    assert defaults == {"size": 5, "theta_mm": 1.5, "pi_mm": 0.5, "size_deg": 20, "theta": 0, "phi": 0}


def test_empty_cells_are_left_out(tmp_path):
    full = small_layout("triangular")
    kept = np.arange(full.x_mm.size) % 3 != 1
    empty_mm = np.column_stack([full.x_mm, full.y_mm])[~kept]
    layout = replace(full, x_mm=full.x_mm[kept], y_mm=full.y_mm[kept], values=full.values[kept], empty_mm=empty_mm)
    write_antenna_macro(layout, tmp_path / "antenna.mcr")
    copper = Project(tmp_path / "antenna.mcr").copper()
    assert_same_area(copper, drawn(layout, tmp_path)[0])
    assert not shapely.contains_xy(copper, *empty_mm.T).any()


@pytest.mark.slow
def test_thousands_of_cells_that_all_differ_stay_within_basic_s_limits(tmp_path):
    variables = {"inner_turn_deg": [-180, 180], "turn_deg": [-180, 180]}
    layout = random_layout(element={"kind": "split-rings", "variables": variables}, aperture={"diameter_mm": 620})
    assert len(np.unique(layout.values, axis=0)) == layout.x_mm.size > 2000
    write_antenna_macro(layout, tmp_path / "antenna.mcr")
    text = (tmp_path / "antenna.mcr").read_text()
    assert_within_basic_s_limits(text)
    assert sum(body.count("Group.AddItem") for _, body in run_basic(text)) == 2 * layout.x_mm.size + 1
    outer_mm, inner_mm = layout.values[:, :2].T
    edges_mm = np.radians(320) * (2 * outer_mm + 2 * inner_mm - 1) + 2
    assert model_size(layout).copper_edge_m == pytest.approx(edges_mm.sum() / 1e3, rel=1e-3)


@pytest.mark.slow
def test_formulas_on_several_lines_parse_as_vba_and_run_in_a_real_basic(tmp_path):
    layout = small_layout("a polygon that bends and turns", fabrication={"etch_bias_mm": 0.05})
    write_antenna_macro(layout, tmp_path / "antenna.mcr")
    text = (tmp_path / "antenna.mcr").read_text()
    blocks = run_basic(text)
    continued = re.search(r"(?m)(^.* _\n)+.*\n", "".join(body for _, body in blocks))[0]
    assert syntax_errors(f"Sub Main()\nWith Polygon3D\n{continued}End With\nEnd Sub\n") == 0
    if OFFICE:
        assert run_in_office([(tmp_path / "antenna.mcr", "never")], tmp_path) == [blocks]
