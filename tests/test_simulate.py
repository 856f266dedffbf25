"""`simulate`, `build --full-wave` and `compare --model`."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ra_layout import build, load_design, make_layout, simulate
from ra_layout.checks.review import review_layout
from ra_layout.pipeline.solving.full_wave import surprising_gaps
from ra_layout.pipeline.writing.formats import FULL_WAVE_FILES
from ra_layout.radiation.full_wave import FullWave
from tests.layouts import assert_refused, codes, contents

SMALL = "band_ghz = [8.9, 9.1]\naperture.diameter_mm = 96\npattern.method = 'single'\n"
HORN = SMALL + "feed.model = 'horn'\nfeed.horn = {aperture_mm = [36, 28], flare_length_mm = 25}\n"


def test_simulate_writes_its_files_and_compare_finds_them_equal_to_our_model(run):
    Path("d.toml").write_text(SMALL)
    status, output, _ = run("simulate", "d.toml", "--frequencies", "9", "9.1")
    assert status == 0 and "scatters nothing" in output and list(contents("exports/d").keys() - FULL_WAVE_FILES) == []
    first, second = json.loads(Path("exports/d/full_wave.json").read_text())["by_frequency"]
    (beam,) = first["beams"]
    assert (first["frequency_ghz"], second["frequency_ghz"], first["s11_db"]) == (9, 9.1, None)
    assert beam["realised_gain_dbi"] == beam["gain_dbi"] != first["analytic"]["beams"][0]["gain_dbi"]
    assert abs(first["power"]["unaccounted"]) < 0.06 and 0.25 < first["error_db"] < 1.5
    rows = np.genfromtxt("exports/d/full_wave.csv", delimiter=",", names=True)
    assert rows.dtype.names == ("frequency_ghz", "phi_deg", "theta_deg", "copol_dbi", "crosspol_dbi")
    cut = rows[(rows["frequency_ghz"] == 9) & (rows["phi_deg"] == 90)]
    np.savetxt("cut.csv", np.c_[cut["theta_deg"], cut["copol_dbi"]], "%.3f", ",", header="theta_deg,gain_dbi")
    for model, expected_db in (
        ("full-wave", 0),
        ("analytic", beam["gain_dbi"] - first["analytic"]["beams"][0]["gain_dbi"]),
    ):
        found = json.loads(run("compare", "d.toml", "cut.csv", "--model", model, "--json")[1])["differences"]
        (gain,) = (row for row in found if row["unit"] == "dBi")
        assert gain["difference"] == pytest.approx(expected_db, abs=0.01) and model.replace("-", "_") in gain

    before = contents("exports/d")
    Path("e.toml").write_text(SMALL)
    assert "[moved-aside]" in run("simulate", "e.toml", "--frequencies", "9", "-o", "exports/d")[1]
    assert contents("exports/d/earlier-1").items() < before.items()


def test_the_verdict_rests_on_the_full_wave_solve_and_the_summary_s_keys_stay_analytic(tmp_path):
    (tmp_path / "d.toml").write_text(HORN + "solver.accuracy = 'draft'\nsolver.incidence = 'normal'")
    design = load_design(tmp_path / "d.toml")
    plain, made = (
        build(design, tmp_path, formats=["report"] if asked else [], full_wave=asked) for asked in (False, True)
    )
    assert plain.full_wave is plain.summary["full_wave"] is None and "blockage" in codes(plain.findings, "warning")
    assert all(made.summary[key] == plain.summary[key] for key in ("beams", "by_frequency", "loss_budget", "model"))
    entry = next(entry for entry in made.summary["full_wave"]["by_frequency"] if entry["frequency_ghz"] == 9)
    found = {finding.code: finding for finding in made.findings}
    assert "blockage" not in found and found["feed-return"].measured == made.full_wave.s11_db.max()
    mismatch_db = 10 * np.log10(1 - 10 ** (entry["s11_db"] / 10))
    assert entry["beams"][0]["realised_gain_dbi"] == pytest.approx(
        entry["beams"][0]["gain_dbi"] + mismatch_db, abs=1e-3
    )
    assert "The verdict rests on the full-wave solve" in (tmp_path / "report.html").read_text("utf-8")
    assert {path.name for path in made.files} > set(FULL_WAVE_FILES) and all(path.exists() for path in made.files)


def test_a_loss_that_only_the_full_wave_solve_shows_fails_the_build(paper):
    layout = replace(paper.layout, band_ghz=(9.0, 9.0))
    solved = simulate(paper.layout, [9.0])
    board = solved.solutions[0].board
    weak = replace(solved.solutions[0], board=replace(board, splines=0.25 * board.splines), s11=0.01)
    review = review_layout(layout, None, full_wave=FullWave(layout, (weak,)))
    (error,) = (finding for finding in review.findings if finding.severity == "error")
    assert error.code == "beam-missing" and "Only the full-wave solve shows" in error.message
    assert review_layout(layout, None, full_wave=FullWave(layout, solved.solutions)).passed
    mismatched = FullWave(layout, (replace(solved.solutions[0], s11=0.75),))
    assert "feed-mismatch" in codes(review_layout(layout, None, full_wave=mismatched).findings, "error")


def test_sampling_closes_in_on_a_narrow_dip_and_leaves_a_smooth_band_alone():
    def gain_db(f, depth_db):
        return 20 * np.log10(f) - depth_db / (1 + ((f - 9.32) / 0.04) ** 2)

    for depth_db in (0, 2):
        known = np.linspace(8.5, 11, 11)
        while more := surprising_gaps(known, gain_db(known, depth_db)[:, None] / 0.25):
            known = np.sort([*known, *more])
        assert known.size == 11 if not depth_db else known.size < 30 and np.abs(known - 9.32).min() < 0.02


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("aperture.diameter_mm = 5000", "limit is 120,000. It would need about"),
        ("aperture.pitch_mm = 40", "takes 0.02 to 1.2"),
        ("band_ghz = [6, 9]\nfeed.model = 'horn'", "the port of this guide holds from 6.69"),
        ("feed.model = 'horn'\nfeed.horn = {aperture_mm = [400, 400], flare_length_mm = 900}", "mesh cells"),
        ("aperture.diameter_mm = 2400", "GB for each frequency, and 1.0 GB are free"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_work(run, monkeypatch, forbid, text, words):
    forbid("ra_layout.pipeline.laying_out.prepare_site")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1e9))
    Path("d.toml").write_text(text)
    assert_refused(run("simulate", "d.toml"), "d.toml: ", words)
    assert_refused(run("build", "d.toml", "--full-wave"), words)
    assert not Path("exports").exists()
    Path("d.toml").write_text(SMALL)
    for command in (["simulate"], ["build", "--full-wave"]):  # the guard is on the path that a good design takes
        with pytest.raises(pytest.fail.Exception, match="prepare_site"):
            run(*command, "d.toml")


def test_a_horn_that_reaches_the_board_is_refused(run):
    Path("d.toml").write_text("feed = {model = 'horn', position_mm = [0, 0, 12]}\nsolver.incidence = 'normal'")
    assert_refused(run("simulate", "d.toml"), "the horn comes within")


def test_tables_come_from_the_cache_and_dask_gives_the_same_result(run, monkeypatch, forbid):
    distributed = pytest.importorskip("distributed")
    Path("d.toml").write_text(SMALL)
    (here,) = simulate(make_layout(load_design("d.toml")), [9.0]).far_fields
    forbid("ra_layout.pipeline.solving.stored_tables.tabulate")
    forbid("ra_layout.pipeline.solving.dispatch.local_workers")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        assert run("simulate", "d.toml", "--frequencies", "9", "--scheduler", cluster.scheduler_address)[0] == 0
    (entry,) = json.loads(Path("exports/d/full_wave.json").read_text())["by_frequency"]
    assert entry["beams"][0]["gain_dbi"] == pytest.approx(here.beams[0].gain_dbi, abs=1e-3)

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    before = contents("exports/d")
    monkeypatch.setattr("ra_layout.pipeline.simulating.simulate_channels", interrupted)
    monkeypatch.setattr("ra_layout.solver.workers.stop_workers", lambda: None)  # other tests share this process's
    assert run("simulate", "d.toml")[0] == 130 and contents("exports/d") == before
