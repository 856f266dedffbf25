"""The full-wave optimiser, on antennas small and coarse enough to solve many times."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ra_layout import build, load_design, make_layout, simulate
from ra_layout.checks.figures import Goal
from ra_layout.checks.goals import fragile, judge
from ra_layout.synthesis.optimiser import refinement
from ra_layout.synthesis.optimiser.coupled import CoupledCost
from ra_layout.synthesis.optimiser.descent import Descent, Effort
from tests.layouts import assert_refused, codes, random_layout

SMALL = """
band_ghz = [8.9, 9.1]
aperture.diameter_mm = 96
solver = { accuracy = "draft", incidence = "normal" }
fabrication.min_gap_mm = 0.3
feed.position_mm = [8, -12, 70]
"""
BEAM = 'pattern = { method = "optimize", beams_deg = [[20, 40]] }\n'
FULL = 'optimize.model = "full-wave"\n'


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr("ra_layout.synthesis.optimiser.search._FULL_EFFORT", 1)
    monkeypatch.setattr("ra_layout.synthesis.optimiser.solved_band._DENSER", 2)


def written(text, name="d.toml"):
    Path(name).write_text(SMALL + text)
    return load_design(name)


def achieved(goals):
    return {goal.name: goal.achieved for goal in goals}


def analytic_optimum(design):
    """In the same design, so that it is judged alike."""
    goals = design.optimize.model_copy(update={"model": "analytic"})
    return replace(make_layout(design.model_copy(update={"optimize": goals})), design=design)


@pytest.mark.slow
def test_goals_that_coupling_spoils_are_met_and_one_out_of_reach_is_reported(run):
    goals = "optimize.nulls_deg = [[25, 220]]\noptimize.pointing_deg = 0.5\noptimize.min_gain_dbi = 25\n"
    start = analytic_optimum(written(BEAM + FULL + goals))
    assert not any(goal.met for goal in judge(start, simulate(start)))
    status, output, _ = run("build", "d.toml", "--formats", "gds,report,csv")
    summary = json.loads(Path("exports/d/summary.json").read_text())
    solved = summary["full_wave"]
    assert status == 0 and summary["verdict_model"] == "full-wave" and "Second opinion" in output
    assert {goal["name"]: goal["met"] for goal in solved["goals"]} == {
        "gain": False,
        "null depth": True,
        "pointing error": True,
    }
    assert [f["limit"] for f in summary["findings"] if f["code"] == "goal-missed"] == [25]
    assert 0 < abs(solved["goals"][0]["achieved"] - solved["second_opinion"][0]["achieved"]) < 0.7
    assert summary["sizes_in_use_mm"][0] > 2.4 and "Second opinion" in Path("exports/d/report.html").read_text("utf-8")
    assert run("check", "exports/d/layout.gds", "--design", "d.toml")[0] == 0


@pytest.mark.slow
def test_the_horn_s_match_is_optimised(run):
    horn = 'feed.model = "horn"\npattern = { method = "optimize", beams_deg = [[12, 120]] }\noptimize.s11_db = -20\n'
    design = written(FULL + horn + "optimize.min_gain_dbi = 10\n")
    start, made = analytic_optimum(design), make_layout(design)
    before, after = (simulate(layout, [9.0]) for layout in (start, made))
    assert before.s11_db[0] > -15 and after.s11_db[0] < -20
    mismatch_db = 10 * np.log10(1 - 10 ** (before.s11_db[0] / 10))
    realised_dbi = before.far_fields[0].beams[0].gain_dbi + mismatch_db
    assert achieved(judge(start, before))["realised gain"] == pytest.approx(realised_dbi)


@pytest.mark.slow
def test_side_lobes_are_pressed_under_the_mask(run):
    design = written(BEAM + FULL + "optimize.sidelobe_db = -21\n")
    before, after = (achieved(judge(one, simulate(one))) for one in (analytic_optimum(design), make_layout(design)))
    assert before["side-lobe mask"] > -19 and after["side-lobe mask"] < -21


@pytest.mark.slow
def test_an_interrupt_keeps_the_best_layout_and_the_run_goes_on_to_the_same_end(run, monkeypatch, tmp_path):
    design, stages = written(BEAM + FULL + "optimize.seed = 3\n"), []
    unbroken = make_layout(design).size_mm
    monkeypatch.setattr("ra_layout.pipeline.sizing.refining.REVISION", -1)  # as if nothing were cached

    def impatient(stage, done, total):
        if "round 2" in stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        build(design, "out", progress=impatient)
    assert "best_so_far.csv" in stop.value.__notes__[0]
    kept = make_layout(written('pattern = { method = "table", file = "out/best_so_far.csv" }', "kept.toml"))
    start = analytic_optimum(design)
    gains_dbi = [
        simulate(replace(start, size_mm=one.size_mm), [9.0]).far_fields[0].beam_gains_dbi for one in (start, kept)
    ]
    assert gains_dbi[1] > gains_dbi[0]

    with monkeypatch.context() as patch:
        patch.setattr(refinement.Refinement, "advance", lambda *_: impatient("round 2", 0, 1))
        status, _, error = run("build", "d.toml", "-o", "out")
    assert status == 130 and "best_so_far_2.csv" in error
    assert sorted(path.name for path in Path("out").iterdir()) == ["best_so_far.csv", "best_so_far_2.csv"]
    resumed = make_layout(design, progress=lambda stage, *_: stages.append(stage))
    assert np.array_equal(resumed.size_mm, unbroken) and not any("round 1" in stage for stage in stages)


def test_the_cost_s_gradient_agrees_with_finite_differences():
    goals = {"model": "full-wave", "s11_db": -15, "sidelobe_db": -20, "nulls_deg": [(0, 0)], "ripple_db": 0.2}
    pattern = {"method": "optimize", "beams_deg": [(25, 20), (30, 200)]}
    site = random_layout(feed={"model": "horn"}, pattern=pattern, optimize=goals | {"pointing_deg": 0.3})
    cost, noise = (
        CoupledCost(site, 5.0, np.array([[0, 0.8], [0.1, -0.7], [-0.2, 0.7]])),
        np.random.default_rng(0).normal(size=(3, 3, 15, 2)) @ [1, 1j],
    )
    outputs, offsets = np.array([10, 10, *[9.9] * 8, 1, 2, 2, 0.1, 0.4]) * (1 + 0.01 * noise[0]), 0.02 * noise[1]
    offsets = cost.accounts(offsets, offsets)
    slope = (cost(outputs + 1e-7 * noise[2], offsets)[0] - cost(outputs - 1e-7 * noise[2], offsets)[0]) / 2e-7
    assert np.vdot(cost(outputs, offsets)[1], noise[2]).real == pytest.approx(slope, rel=1e-5)


def test_a_step_that_oversteps_is_mended_and_two_failures_go_back_to_the_best(monkeypatch):
    """Each trial here is its own cost. They come in turn, whatever the damping."""
    trials = iter([11, 8, 9, 12, 7.5, 9])
    starts = []

    def proposal(self, values, tangents, damping):
        starts.append((values, damping))
        return next(trials), 0.0

    monkeypatch.setattr(Descent, "respond", lambda self, values: [])
    monkeypatch.setattr(Descent, "cost", lambda self, values, tangents: values)
    monkeypatch.setattr(Descent, "_proposal", proposal)
    assert Descent(None, [], None).run(10, Effort(steps=6, damping=1, settled_db=0.01), lambda *_: None) == 7.5
    assert starts[:5] == [(10, 1), (11, 4), (8, 1), (9, 4), (8, 8)]


def test_a_dip_between_samples_is_added_and_a_slope_is_not():
    site = random_layout(pattern={"method": "optimize", "beams_deg": [(0, 0)]}, optimize={"model": "full-wave"})
    level_db = np.linspace(20, 20.2, 16) - 0.5 * np.exp(-((np.arange(16) - 7.0) ** 2))
    outputs = np.outer(10 ** (level_db / 20), [1, 0.997, 0.997, 0.997, 0.997]).astype(complex)
    worse = refinement._worse_between(
        CoupledCost(site, 20.0, np.empty((0, 2))), outputs, np.zeros((16, 5, 2)), np.arange(16) % 5 == 0
    )
    assert np.flatnonzero(worse).tolist() == [7]


def test_the_sweep_of_the_band_takes_in_the_optimiser_s_tightest_frequencies(run):
    layout = replace(make_layout(written(BEAM)), critical_ghz=(8.93,))
    assert 8.93 in simulate(layout).frequencies_ghz


def test_a_goal_that_only_one_model_meets_is_a_warning():
    met, missed = Goal("gain", "dBi", 19.0, 19.1, True), Goal("gain", "dBi", 19.0, 18.8, False)
    assert codes(fragile((met,), (missed,)), "warning") == {"goal-fragile"}
    assert not fragile((met, missed), (met, missed))


def test_what_cannot_be_optimised_is_refused_before_the_search(run, monkeypatch):
    monkeypatch.setattr("ra_layout.pipeline.laying_out.synthesise", None)
    for text in (FULL + "optimize.s11_db = -15", 'feed.model = "horn"\noptimize.s11_db = -15'):
        Path("d.toml").write_text(SMALL + BEAM + text)
        assert_refused(run("build", "d.toml"), "optimize.s11_db", "horn")
    written(BEAM + FULL)
    scarce = SimpleNamespace(virtual_memory=lambda: SimpleNamespace(available=1e6))
    monkeypatch.setattr("ra_layout.pipeline.sizing.housing.psutil", scarce)
    assert_refused(run("build", "d.toml"), "optimize.model", "GB")
