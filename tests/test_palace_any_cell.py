"""Palace in several variables, with a stand-in for it; and our solver against what the real one gave."""

import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ra_layout import Design, load_curve
from ra_layout.checks.spot_check import spot_check, spot_values
from ra_layout.element.curve import at_indices
from ra_layout.element.response import reflection_table
from ra_layout.element.variables import grid_of
from ra_layout.pipeline.curves.palace import requests
from ra_layout.pipeline.curves.palace.solves import Solve
from ra_layout.solids.cell import cell_model
from ra_layout.solver.palace.guide import MOST_POINTS, thinned
from ra_layout.solver.palace.meshing import mesh_for
from ra_layout.solver.palace.plan import Incidence, Incidences, Plan
from ra_layout.solver.palace.results import Reflections
from ra_layout.writers.palace.config import config_text
from studies.palace_families import SAMPLES, difference, stored
from tests import stand_in_palace
from tests.any_cells import design_of
from tests.layouts import assert_refused, closed_form_curve, random_layout
from tests.test_palace_sweep import calls  # noqa: F401

RECTANGLE = """
frequency_ghz = 10
band_ghz = [10, 10.1]
aperture = { pitch_mm = [13, 12], diameter_mm = 80 }
pattern = { method = "single", beams_deg = [[25, 0]] }
element = { kind = "rectangle", variables = { size_x_mm = [5, 5.4], size_y_mm = [4, 4.4] } }
layers = [{ thickness_mm = 3, permittivity = 2.2, loss_tangent = 0.01 }]
solver = { incidence = "normal", accuracy = "draft" }
"""
CELL = ("cell", "rectangle.toml", "--solver", "palace", "--frequencies", "10", "-o", "cell.csv")


@pytest.fixture
def runs(calls, tmp_path):  # noqa: F811
    (tmp_path / "rectangle.toml").write_text(RECTANGLE)
    return calls


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.key)
def test_our_solver_is_near_palace_s_stored_matrix(sample):
    assert difference(sample, stored()[sample.key]) < 0.05


def assert_is_the_stand_in_s_limit(curve):
    """It sees only the rectangle's side along x."""
    for index, size_x_mm in enumerate(curve.axes["size_x_mm"]):
        limit = stand_in_palace.reflection(
            [(3, 2.2 * (1 - 0.01j))], 10, 0, "TM", stand_in_palace.susceptance(size_x_mm)
        )
        solved = (curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)))[0, 0, 1, 0, index]
        assert np.abs(solved - limit).max() < 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(seem swapped|only two values)")  # the stand-in is no patch
def test_listed_values_are_solved_and_a_default_of_days_is_refused(run, runs, monkeypatch):
    monkeypatch.setattr(requests, "LONGEST_UNASKED_S", 10)
    assert_refused(run(*CELL), "values of size_x_mm by", "--values")
    assert runs() == 0
    status, output, _ = run(*CELL, "--values", "size_x_mm=5,7", "--values", "size_y_mm=4,4.4")
    assert status == 0 and runs() == 2 + 4 * 4 and "size_x 7 mm and size_y" in output
    assert_is_the_stand_in_s_limit(load_curve("cell.csv"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*seem swapped")
def test_a_package_in_two_variables_comes_back_whole_or_in_part(run, runs):
    status, _, error = run("build", "rectangle.toml", "--formats", "palace", "--spot-check", "-o", "out")
    assert status == 1, error  # as the stand-in is no patch
    figures = json.loads(Path("out/summary.json").read_text())["spot_check"]
    assert list(figures["values"]) == ["size_x_mm", "size_y_mm"] and runs() == 2 + 4 * len(figures["apart_deg"])
    with zipfile.ZipFile("out/palace.zip") as package:
        package.extractall("sweep")
    subprocess.run([sys.executable, "-I", "-S", "sweep/run_palace.py"], check=True, capture_output=True)
    assert run("curve", "sweep", "-o", "back.csv")[0] == 0
    whole = load_curve("back.csv")
    assert [(one.low, one.high) for one in whole.variables] == [(5, 5.4), (4, 4.4)]
    assert whole.interpolation_error < 0.05
    assert_is_the_stand_in_s_limit(whole)

    for results in Path("sweep/results").glob("at5p4_*_fine_*TM"):
        shutil.rmtree(results)
    with pytest.warns(UserWarning, match="size_x_mm 5.4 mm"):
        part = load_curve("sweep")
    assert np.allclose(part.phase_deg, whole.phase_deg[..., :-1, :], atol=1e-3)
    manifest = Path("sweep/sweep.json")
    manifest.write_text(manifest.read_text().replace('"size_y_mm", [4.0', '"size_y_mm", [9.0'))
    assert_refused(run("curve", "sweep", "-o", "back.csv"), "damaged")


@pytest.mark.parametrize(("name", "span_deg"), [("rectangle", 300), ("split-ring", 600)])
def test_a_grid_is_thinned_and_says_what_that_costs(name, span_deg):
    whole = closed_form_curve(design_of(name), (9.0,), span_deg)
    thinning = thinned(whole)
    few = at_indices(whole, [np.searchsorted(whole.axes[key], values) for key, values in thinning.axes.items()])
    assert few.variables == whole.variables and few.phase_deg[0, 0, 0, 0].size <= MOST_POINTS
    every = grid_of(list(whole.axes.values()))
    missed = np.abs(reflection_table(few, 9.0, every) - reflection_table(whole, 9.0, every)).max()
    assert missed == pytest.approx(thinning.interpolation_error, abs=1e-3) and missed < 0.1
    assert len(thinned(whole, whole.names[:1]).axes[whole.names[0]]) == 36


def test_the_spot_check_sees_a_cell_that_is_turned_the_wrong_way():
    """Only the cross terms tell the two apart."""
    element = {"kind": "rectangle", "variables": {"size_x_mm": [3, 8], "size_y_mm": [3, 8], "turn_deg": 30}}
    layout = random_layout(element=element, aperture={"diameter_mm": 60})
    layout = replace(layout, curve=replace(layout.curve, cell=layout.design.cell.identity()))
    values = spot_values(layout)
    assert len(values) == 4 and {*map(tuple, values)} <= {*map(tuple, layout.values)}
    plan = Plan.of(cell_model(layout.design), values, Incidences([9.0]), "normal")
    te, tm, cross, _ = reflection_table(layout.curve, 9.0, values)[:, 0].T
    for way, severity in ((1, "note"), (-1, "error")):
        matrix = np.moveaxis([[te, way * cross], [way * cross, tm]], -1, 0)[None, None, None]
        finding = spot_check(layout, Reflections(plan, matrix, np.ones(4), ())).finding
        assert finding.severity == severity
    assert "mm and size_y" in finding.message


@pytest.mark.parametrize("name", ["rectangle", "triangular"])
def test_the_port_takes_in_every_order_that_propagates(name):
    design = design_of(name)
    mesh = mesh_for(cell_model(design), None, "coarse", "normal", 9.0)
    indices = np.mgrid[-6:7, -6:7].reshape(2, -1).T
    orders = 2 * np.pi * indices @ np.linalg.inv(design.lattice.vectors_mm).T
    for ghz, theta_deg, phi_deg in np.random.default_rng(0).uniform((9, 0, 0), (45, 60, 360), (30, 3)):
        config = json.loads(config_text(mesh, Incidence(theta_deg, phi_deg), [ghz], "TE", "", ""))["Boundaries"]
        along = np.linalg.norm(orders + config["Periodic"]["FloquetWaveVector"][:2], axis=1)
        assert np.abs(indices[along < stand_in_palace.wavenumber(ghz)]).max() <= config["FloquetPort"][0]["MaxOrder"]


def test_a_solve_that_an_earlier_release_cached_has_the_same_key():
    mesh = mesh_for(cell_model(Design()), (4.5,), "fine", "normal", 9.0)
    assert Solve(mesh, Incidence(30, 45), 9.0).key.startswith("7ebabe3a61c7e023")
