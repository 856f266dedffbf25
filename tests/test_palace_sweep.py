"""All that is round Palace, with a stand-in for it: the commands, the cache, failures, and stopping."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import distributed
import numpy as np
import psutil
import pytest

import run as launcher
from ra_layout import InputError, load_curve, load_design, make_layout, simulate_cell
from ra_layout.checks.spot_check import spot_check, spot_values
from ra_layout.element.curve import at_indices
from ra_layout.element.response import reference_phase_deg, reflection_table
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.curves.palace import programs, sweep
from ra_layout.solids.cell import cell_model
from ra_layout.solver.palace.guide import fewest_sizes_mm
from ra_layout.solver.palace.plan import Incidences, Plan
from ra_layout.solver.palace.results import Reflections, extrapolated
from ra_layout.units import wrap_deg
from tests import stand_in_palace
from tests.layouts import assert_refused
from tests.test_processes import PATIENCE_S, POSIX, ROOT, is_alive

PATCH = """
frequency_ghz = 10
band_ghz = [10, 10.1]
aperture = { pitch_mm = 12, diameter_mm = 120 }
pattern = { method = "single", beams_deg = [[25, 0]] }
element = { kind = "square-patch", size_range_mm = [5, 6] }
layers = [{ thickness_mm = 3, permittivity = 2.2, loss_tangent = 0.01 }]
solver = { incidence = "normal" }
"""
CELL = ("cell", "patch.toml", "--solver", "palace", "--frequencies", "10", "-o", "cell.csv")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """Puts the stand-in in place. Gives a function that counts its runs as Palace since the last count."""
    (tmp_path / "patch.toml").write_text(PATCH)
    for name in ("calls", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("PATH", f"{stand_in_palace.install(tmp_path / 'bin')}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("STAND_IN_CALLS", str(tmp_path / "calls"))
    monkeypatch.setenv("RA_LAYOUT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(programs, "_script_of", lambda *_: None)

    def count():
        return len([path.unlink() for path in (tmp_path / "calls").glob("*.json")])

    return count


def stand_in_s_reflection(curve, edge_mm):
    """On the curve's axes."""
    values = np.empty(curve.phase_deg.shape, complex)
    for index in np.ndindex(values.shape):
        theta, _, polarization, frequency, size = index
        sheet = stand_in_palace.susceptance(curve.sizes_mm[size], edge_mm) * (2, 1)[polarization]
        wave = curve.frequencies_ghz[frequency], np.radians(curve.theta_deg[theta]), ("TE", "TM")[polarization]
        values[index] = stand_in_palace.reflection([(3, 2.2 * (1 - 0.01j))], *wave, sheet)
    return values


def assert_is_the_stand_in_s_limit(curve):
    """Its fine mesh alone is ten times as far off as is allowed here."""
    limit, fine, coarse = (stand_in_s_reflection(curve, edge_mm) for edge_mm in (0.0, 0.1, 0.2))
    assert np.allclose(curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)), limit, atol=6e-3, rtol=0)
    assert curve.mesh_error_deg == pytest.approx(np.degrees(np.abs(coarse - fine).max()), abs=0.1)


def test_the_sweep_is_announced_extrapolated_cached_and_usable(run, calls):
    status, output, _ = run(*CELL, "--sizes", "5,6", "--theta", "0,30")
    assert status == 0 and calls() == 20
    assert re.match(r"Palace has 20 runs to do: about \d+ \w+ on \w+ cores?, with up to .* GB", output)
    assert "warning: Palace differs from our solver" in output  # as the stand-in is no patch
    curve = load_curve("cell.csv")
    assert_is_the_stand_in_s_limit(curve)
    assert "Palace 9.9.9" in curve.source[0]
    assert Path("cell.png").read_bytes().startswith(b"\x89PNG")

    _, output, _ = run(*CELL, "--sizes", "5,5.5,6")
    assert calls() == 4 and "4 runs to do, besides 10 that are cached" in output
    with pytest.warns(UserWarning, match="differs from our solver"):
        again = simulate_cell(load_design("patch.toml"), [5, 5.5, 6], [10], solver="palace")
    assert calls() == 0 and np.allclose(again.phase_deg, load_curve("cell.csv").phase_deg, atol=1e-3)
    Path("uses.toml").write_text(PATCH.replace("[5, 6] }", '[5, 6], curve = "cell.csv" }').replace("band_ghz", "#"))
    assert "Palace" in make_layout(load_design("uses.toml")).curve.source[0]
    assert not any(Path("temporary").iterdir())


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("abort", "Palace failed on the bare stack at 10 GHz: The mesh has a hole in it."),
        ("stall", "did NOT converge in 200 iterations"),
        ("silent", "without a usable port-floquet-S.csv"),
        ("bad geometry", "gmsh failed on the bare stack at 10 GHz: 'cell.geo', line 14: Could not add curve loop."),
    ],
)
def test_a_failed_run_gives_its_own_reason_and_keeps_its_log(run, calls, monkeypatch, fault, words):
    monkeypatch.setenv("STAND_IN_FAULT", fault)
    Path("cell.csv").write_text("earlier")
    result = run(*CELL, "--sizes", "5")
    assert_refused(result, words)
    log = Path(result[2].split("Its log is ")[1].strip())
    assert log.stat().st_size and {"cell.geo", "TE.json"} <= {path.name for path in log.parent.iterdir()}
    assert Path("cell.csv").read_text() == "earlier" and not list(Path("cache").glob("palace-1-*"))


def test_a_wrong_bare_stack_is_refused_before_the_long_work(run, calls, monkeypatch):
    monkeypatch.setenv("STAND_IN_FAULT", "wrong")
    assert_refused(run(*CELL, "--sizes", "5"), "2.9 deg from the transmission line")
    assert calls() == 2
    # A wrong Palace is the likeliest cause, so its answer must not outlast it.
    monkeypatch.delenv("STAND_IN_FAULT")
    assert run(*CELL, "--sizes", "5")[0] == 0


def test_what_cannot_run_is_refused_at_once(run, calls, monkeypatch, forbid):
    assert_refused(run(*CELL, "--sizes", "5,13"), "overlaps its neighbour")
    monkeypatch.setattr(sweep, "MAX_SOLVES", 4)
    assert_refused(run(*CELL, "--sizes", "5,6"), "5 solves")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=2e8))
    assert_refused(run(*CELL, "--sizes", "5"), "0.2 GB is free")
    monkeypatch.setenv("PATH", "")
    assert_refused(run(*CELL, "--sizes", "5"), "Palace and gmsh cannot be found", 'pip install ".[palace]"')
    forbid("ra_layout.pipeline.laying_out.prepare_site")
    assert_refused(run("build", "patch.toml", "--spot-check"), 'pip install ".[palace]"')
    assert calls() == 0
    with pytest.raises(InputError, match="solver: must be one of built-in, palace"):
        simulate_cell(load_design("patch.toml"), solver="hfss")


def sleepers(folder):
    """Waits for the stand-in to hang. Gives it with its guard and its child."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        for log in folder.glob("temporary/*/output.log"):
            if log.exists() and "asleep" in log.read_text():
                there = [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(log.parent.resolve())]
                assert len(there) >= 3
                return there
        time.sleep(0.1)
    raise AssertionError("the stand-in did not start")


def assert_all_end(processes, folder):
    deadline = time.monotonic() + PATIENCE_S
    while (any(map(is_alive, processes)) or any(folder.glob("temporary/ra-*"))) and time.monotonic() < deadline:
        time.sleep(0.1)
    left = list(filter(is_alive, processes))
    for process in left:
        process.kill()
    assert not left and not any(folder.glob("temporary/ra-*"))


def command(folder, *words):
    # A shell has its background jobs ignore Ctrl+C, and that is inherited.
    code = "import signal, sys, ra_layout.cli as c; signal.signal(2, signal.default_int_handler); sys.exit(c.main())"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "LOKY_MAX_CPU_COUNT": "1"}
    options = {"cwd": folder, "env": environment, "stderr": subprocess.PIPE, "start_new_session": True}
    return subprocess.Popen(
        [sys.executable, "-c", code, *CELL, "--sizes", "5", "--accuracy", "draft", *words], **options
    )


@pytest.mark.parametrize("how", [pytest.param("Ctrl+C", marks=POSIX), pytest.param("terminate", marks=POSIX), "kill"])
def test_a_stop_leaves_no_process_and_the_sweep_goes_on(run, calls, monkeypatch, tmp_path, how):
    monkeypatch.setenv("STAND_IN_FAULT", "hang")
    with command(tmp_path) as process:
        try:
            running = sleepers(tmp_path)
            if how == "Ctrl+C":
                os.killpg(process.pid, signal.SIGINT)
                assert process.wait(PATIENCE_S) == 130
            elif how == "terminate":  # which reaches the command alone
                process.terminate()
                assert process.wait(PATIENCE_S) == 143
        finally:
            process.kill()
        assert_all_end(running, tmp_path)
        assert b"Traceback" not in process.stderr.read()
    monkeypatch.delenv("STAND_IN_FAULT")
    calls()
    assert run(*CELL, "--sizes", "5", "--accuracy", "draft")[0] == 0 and calls() == 4


@POSIX
@pytest.mark.slow
def test_dask_s_workers_solve_and_end_a_solve_that_is_cancelled(run, calls, monkeypatch, tmp_path):
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(threads_per_worker=1, **options) as cluster:
        monkeypatch.setenv("STAND_IN_FAULT", "hang")
        with command(tmp_path, "--scheduler", cluster.scheduler_address) as process:
            try:
                running = sleepers(tmp_path)
                process.send_signal(signal.SIGINT)
                assert process.wait(PATIENCE_S) == 130
            finally:
                process.kill()
        assert_all_end(running, tmp_path)
        monkeypatch.delenv("STAND_IN_FAULT")
        monkeypatch.setattr(sweep, "waiting_threads", None)
        assert run(*CELL, "--sizes", "5,6", "--scheduler", cluster.scheduler_address)[0] == 0
    assert_is_the_stand_in_s_limit(load_curve("cell.csv"))


@pytest.fixture
def unpacked(run, calls):
    """palace.zip, in a folder, and a function that runs its script there without ra-layout."""
    run("build", "patch.toml", "--formats", "palace", "-o", "out")
    assert calls() == 0
    with zipfile.ZipFile("out/palace.zip") as package:
        package.extractall("my sweep")
    return lambda: subprocess.run(
        [sys.executable, "-I", "-S", "my sweep/run_palace.py"], capture_output=True, text=True
    )


def test_the_package_runs_elsewhere_and_curve_reads_it_back(run, calls, unpacked, monkeypatch):
    assert_refused(run("curve", "my sweep", "-o", "back.csv"), "no complete results of the bare stack")
    monkeypatch.setenv("STAND_IN_FAULT", "abort on fine")
    assert "unfinished.log" in unpacked().stderr and calls() == 5
    assert_refused(run("curve", "my sweep", "-o", "back.csv"), "no complete results of any size")
    monkeypatch.delenv("STAND_IN_FAULT")
    sizes = json.loads(Path("my sweep/sweep.json").read_text())["sizes_mm"]
    assert unpacked().returncode == 0 and calls() == 4 * len(sizes) - 2

    shutil.rmtree("my sweep/meshes")
    status, output, _ = run("curve", "my sweep", "-o", "back.csv")
    assert status == 0 and "warning" not in output
    curve = load_curve("back.csv")
    assert curve.sizes_mm.tolist() == sizes and curve.frequencies_ghz.tolist() == [10, 10.1]
    assert_is_the_stand_in_s_limit(curve)
    assert curve.cell == load_design("patch.toml").cell.identity()
    for named in ("my sweep/sweep.json", "my sweep/results", list(Path("my sweep").glob("results/*/*.csv"))):
        assert np.allclose(load_curve(named).phase_deg, curve.phase_deg, atol=1e-3)

    last = Path("my sweep/results/size6_fine_theta0_phi0_TM")
    shutil.rmtree(last)
    Path("my sweep/results/bare_theta0_phi0_TE.log").unlink()
    with pytest.warns(UserWarning) as warned:
        assert load_curve("my sweep").sizes_mm.tolist() == sizes[:-1]
    assert ["sizes 6 mm" in str(warned[0].message), "no log" in str(warned[1].message)] == [True, True]


def test_results_that_are_damaged_or_misused_are_refused(run, unpacked):
    unpacked()
    table = Path("my sweep/results/size5_fine_theta0_phi0_TE/port-floquet-S.csv")
    log, manifest = table.parent.with_suffix(".log"), Path("my sweep/sweep.json")
    for path, damage, words in [
        (table, lambda text: text[:-9], "damaged"),
        (table, lambda text: text.rsplit("\n", 2)[0], "frequencies"),
        (table, lambda text: text.replace("-inf", "nan"), "not a number"),
        (table, lambda text: text.replace("-inf", "-3"), "of the power"),
        (table, lambda text: "", "damaged"),
        (log, lambda text: text + "GMRES solver did NOT converge", "did not converge"),
        (manifest, lambda text: text[:-9], "damaged"),
        (manifest, lambda text: text.replace('format": 1', 'format": 3'), "later release"),
        (manifest, lambda text: text.replace('"sizes_mm": [', '"sizes_mm": [1, '), "damaged"),
        (manifest, lambda text: text.replace('"port_z_mm": 1', '"port_z_mm": 2'), "transmission line"),
    ]:
        good = path.read_text()
        path.write_text(damage(good))
        assert_refused(run("curve", "my sweep", "-o", "back.csv"), words)
        path.write_text(good)
    assert_refused(run("curve", "my sweep", "--opposite-sign", "-o", "back.csv"), "--opposite-sign: does not apply")
    assert_refused(run("curve", "my sweep", "patch.toml", "-o", "back.csv"), "read alone")
    assert_refused(run("curve", "out/palace.zip", "-o", "back.csv"), "Unpack it")
    assert_refused(run("curve", shutil.copy(table, "."), "-o", "back.csv"), "one run of Palace")
    Path("uses.toml").write_text(PATCH.replace("[5, 6] }", '[5, 6], curve = "my sweep" }'))
    assert_refused(run("build", "uses.toml"), "Make a curve file of it first")


def test_a_spot_check_that_disagrees_fails_the_build_and_is_drawn(run, calls):
    status, output, _ = run("build", "patch.toml", "--spot-check", "--formats", "report", "-o", "out")
    assert status == 1 and re.search(r"error: Palace differs from the design's curve .*\[spot-check\]", output)
    figures = json.loads(Path("out/summary.json").read_text())["spot_check"]
    assert calls() == 2 + 4 * len(figures["sizes_mm"]) and max(figures["apart_deg"]) > 25
    assert Path("out/spot_check.png").exists() and "spot check" in Path("out/report.html").read_text("utf-8")


def as_palace(layout, turn_deg, error_deg=2.0):
    """The layout's own curve at the spot check's sizes, with TE and TM turned by [size, polarization]."""
    values = spot_values(layout)
    terms = reflection_table(layout.curve, 9.0, values)[:, 0, :2] * np.exp(1j * np.radians(turn_deg))
    matrix = (terms[..., None] * np.eye(2))[None, None, None]
    plan = Plan.of(cell_model(layout.design), values, Incidences([9.0]), "normal")
    return Reflections(plan, matrix, np.full(len(values), error_deg), ())


@pytest.mark.parametrize(("turn_deg", "severity"), [(11, "note"), (-13, "warning"), (26, "warning"), (28, "error")])
def test_the_spot_check_allows_for_palace_s_own_error(paper, turn_deg, severity):
    assert set(spot_values(paper.layout).ravel()) <= set(paper.layout.size_mm)
    for polarization in (0, 1):
        turns_deg = np.zeros((4, 2))
        turns_deg[2, polarization] = turn_deg
        finding = spot_check(paper.layout, as_palace(paper.layout, turns_deg)).finding
        assert (finding.severity, finding.measured) == (severity, pytest.approx(abs(turn_deg), abs=0.6))


def test_only_a_user_s_curve_may_differ_by_a_constant_and_a_vague_palace_confirms_nothing(paper):
    turned = as_palace(paper.layout, 170.0)
    assert spot_check(paper.layout, turned).finding.severity == "error"
    theirs = replace(paper.layout, curve=replace(paper.layout.curve, cell=None))
    assert spot_check(theirs, turned).finding.severity == "note"
    assert "cannot confirm" in spot_check(paper.layout, as_palace(paper.layout, 0.0, 15.0)).finding.message


def test_extrapolation_keeps_a_cell_lossless_and_reciprocal_and_serves_an_absorber():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(50, 2, 2)))[0]
    limit_rad, slope_rad = rng.uniform(-3, 3, (50, 2)), rng.uniform(-0.3, 0.3, (50, 2))
    limit, fine, coarse = (axes * np.exp(1j * (limit_rad + h * slope_rad))[:, None] @ axes.mT for h in (0, 1, 2))
    assert np.allclose(extrapolated(coarse, fine), limit)
    assert np.allclose(extrapolated(np.diag([0.0, 0.2j]), np.diag([0.1, 0.1j])), np.diag([0.2, 0.0]))


def test_few_sizes_give_the_curve_back():
    whole = bundled_curve()
    few = at_indices(whole, [np.abs(whole.sizes_mm[:, None] - fewest_sizes_mm(whole)).argmin(axis=0)])
    assert few.sizes_mm.size < whole.sizes_mm.size / 2
    for frequency_ghz in whole.frequencies_ghz:
        apart_deg = reference_phase_deg(few, frequency_ghz, whole.sizes_mm)
        apart_deg -= reference_phase_deg(whole, frequency_ghz, whole.sizes_mm)
        assert np.abs(wrap_deg(apart_deg)).max() < 2.01


@pytest.mark.parametrize(
    ("line", "extras"),
    [
        ("build step --formats palace -o step", []),
        ("build a.toml --formats=dxf,STEP,gds --spot-check", ["palace", "step"]),
        ("cell a.toml --solver palace --scheduler x", ["palace", "dask"]),
        ("cell palace --solver=built-in", []),
    ],
)
def test_run_py_installs_an_extra_when_a_command_needs_it(monkeypatch, tmp_path, line, extras):
    monkeypatch.setenv("PATH", "")
    assert launcher.extras_for(line.split()) == extras
    monkeypatch.setenv("PATH", str(stand_in_palace.install(tmp_path / "bin")))
    assert "palace" not in launcher.extras_for(line.split())
