"""No run loses a file, however it ends, and a machine that runs out gets one line."""

import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from ra_layout import Design, InputError, build, load_design
from ra_layout.pipeline.delivery.staging import staged
from ra_layout.pipeline.writing import outputs
from tests.layouts import assert_refused, codes, contents, write_curve_file

SMALL = {"aperture": {"diameter_mm": 60}}
POSIX = pytest.mark.skipif(os.name == "nt", reason="needs signals, limits or locales that Windows lacks")


def command(*words, before="", **environment):
    """In a process of its own, after some lines of Python."""
    code = f"import os, sys\n{before}\nfrom ra_layout.cli import main\nsys.exit(main())"
    options = {"capture_output": True, "text": True, "timeout": 120, "env": os.environ | environment}
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], errors="replace", **options)
    return done.returncode, done.stdout, done.stderr


def write(folder, text):
    with staged(folder) as scratch:
        for name in "abc":
            (scratch / name).write_text(text)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_run_leaves_earlier_outputs_whole(tmp_path, monkeypatch, failure):
    build(Design(**SMALL), tmp_path, formats=["gds", "csv"])
    (tmp_path / "mine.txt").write_text("not ours")
    before = contents(tmp_path)

    def fail(*_):
        raise failure

    monkeypatch.setattr(outputs, "write_summary", fail)
    with pytest.raises((KeyboardInterrupt, InputError)):
        build(Design(aperture={"diameter_mm": 80}), tmp_path, formats=["gds", "csv"])
    assert contents(tmp_path) == before


def test_a_file_held_open_undoes_the_whole_swap(tmp_path, monkeypatch):
    build(Design(**SMALL), tmp_path, formats=["gds", "csv"])
    before, replace = contents(tmp_path), Path.replace

    def locked(self, target):
        if self == tmp_path / "pattern.csv":
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"pattern\.csv: cannot be replaced"):
        build(Design(aperture={"diameter_mm": 80}), tmp_path, formats=["gds", "csv", "dxf"])
    assert contents(tmp_path) == before


def test_left_over_files_are_named_and_inputs_never_replaced(run):
    build(Design(**SMALL), "out", formats=["gds"])
    assert "layout.gds" in build(Design(**SMALL), "out", formats=[]).findings[-1].message
    write_curve_file(Path("curve.csv"), [2, 3, 4], [90, 0, -90])
    Path("d.toml").write_text("element.curve = 'curve.csv'")
    assert_refused(run("build", "d.toml", "-o", "."), "curve.csv: is an input")


def test_init_names_each_design_after_its_file(run):
    for stem in ("a", "my 'b' \u0622"):
        assert run("init", "single-beam", "-o", f"{stem}.toml")[0] == 0
        assert load_design(f"{stem}.toml").name == stem


def test_another_design_s_outputs_are_moved_aside_and_one_s_own_replaced(run):
    def built(file, diameter_mm, formats=("gds",)):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(f"name = 'same'\naperture.diameter_mm = {diameter_mm}")
        return "moved-aside" in codes(build(load_design(file), formats=formats).findings, "warning")

    assert not built("v1/a.toml", 60) and not built("v1/a.toml", 60, formats=[]) and not built("v1/a.toml", 72)
    before = contents("exports/same")
    assert built("v2/a.toml", 60) and contents("exports/same/earlier-1") == before
    assert load_design("v2/a.toml") == Design(name="same", **SMALL)


@pytest.mark.parametrize("summary", ["[1, 2]", "not JSON", '{"name": "reflectarray", "versions": {}}'])
def test_files_that_we_did_not_write_or_cannot_place_are_moved_aside(tmp_path, summary):
    (tmp_path / "layout.gds").write_text("drawn by hand")
    (tmp_path / "summary.json").write_text(summary)
    before = contents(tmp_path)
    assert "moved-aside" in codes(build(Design(**SMALL), tmp_path, formats=["gds"]).findings, "warning")
    assert contents(tmp_path / "earlier-1") == before


@pytest.mark.parametrize("name", ["curve.csv", "curve1.csv"])
def test_an_input_behind_a_wildcard_is_neither_replaced_nor_joined(run, name):
    before = write_curve_file(Path(name), [2, 3, 4], [90, 0, -90]).read_bytes()
    Path("d.toml").write_text("element.curve = 'curve*.csv'")
    assert_refused(run("build", "d.toml", "-o", "."), "curve.csv: is an input")
    assert_refused(run("cell", "d.toml", "-o", "curve.csv"), "curve.csv: is an input")
    assert Path(name).read_bytes() == before


def test_backups_are_kept_and_named_when_the_rollback_fails_too(tmp_path, monkeypatch):
    write(tmp_path, "old")
    replace = Path.replace

    def locked(self, target):
        if target == tmp_path / "b":
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"are kept in .*earlier-1"):
        write(tmp_path, "new")
    assert contents(tmp_path) == {"a": b"old", "c": b"old", "earlier-1": False}
    monkeypatch.undo()
    write(tmp_path, "new")
    assert contents(tmp_path / "earlier-1") == {"b": b"old"}


@pytest.mark.parametrize("moves", [0, 2, 4, 6])
def test_the_next_run_clears_up_after_a_killed_one(tmp_path, moves):
    write(tmp_path, "old")
    code = f"""
import os, pathlib
from ra_layout.pipeline.delivery.staging import staged
left, replace = [{moves}], pathlib.Path.replace
def dying(self, target):
    replace(self, target)
    left[0] -= 1
    if not left[0]: os._exit(9)
pathlib.Path.replace = dying
with staged(pathlib.Path({str(tmp_path)!r})) as scratch:
    for name in "abc": (scratch / name).write_text("new")
    if not left[0]: os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9 and list(tmp_path.glob(".ra-layout-*"))
    with staged(tmp_path):
        pass
    assert contents(tmp_path) == dict.fromkeys("abc", b"new" if moves == 6 else b"old")


def test_neither_a_live_run_s_scratch_folder_nor_a_user_s_is_cleared(tmp_path):
    for name in (".ra-layout-notes/new", ".ra-layout-0123abcd/new", ".ra-layout-0123abcd/mine"):
        (tmp_path / name).mkdir(parents=True)
    with staged(tmp_path) as scratch:
        (scratch / "d").write_text("slow")
        write(tmp_path, "quick")
    assert (tmp_path / "d").read_text() == "slow" and len(list(tmp_path.glob(".ra-layout-*"))) == 2


@pytest.mark.parametrize("name", ["SIGTERM", "SIGBREAK" if os.name == "nt" else "SIGHUP"])
def test_a_signal_to_stop_unwinds(run, monkeypatch, request, name):
    number = getattr(signal, name)
    request.addfinalizer(partial(signal.signal, number, signal.signal(number, signal.SIG_DFL)))  # under nohup too
    monkeypatch.setattr("ra_layout.pipeline.laying_out.prepare_site", lambda *_, **__: signal.raise_signal(number))
    monkeypatch.setattr("ra_layout.solver.workers.stop_workers", lambda: None)  # other tests share this process's
    assert run("build", "dual-beam")[0] == 128 + number and not Path("exports").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize("kilobytes", [200_000, 400_000])
def test_too_little_memory_gets_one_line(tmp_path, kilobytes):
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_AS, ({1024 * kilobytes},) * 2)"
    assert_refused(command("build", "dish", "-o", tmp_path / "out", before=limit), "out of memory")
    assert not contents(tmp_path)


@POSIX
def test_a_file_cut_short_is_blamed_on_the_place_and_not_called_damaged(tmp_path):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (51200,) * 2); sys.dont_write_bytecode = True"
    result = command("build", "dual-beam", "-o", tmp_path, "--formats", "gds", before=limit)
    assert_refused(result, f"{tmp_path}: cannot write there (File too large)")


@pytest.mark.parametrize(
    "step",
    ["pipeline.laying_out.prepare_site", "pipeline.writing.outputs.write_summary", "readers.design_toml.load_design"],
)
@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (OSError(24, "Too many open files", "/fonts/a.ttf"), "a.ttf: Too many open files"),
        (MemoryError(), "out of memory"),
    ],
)
def test_a_failure_elsewhere_gets_its_own_cause(run, monkeypatch, step, failure, words):
    def fail(*_, **__):
        raise failure

    Path("d.toml").write_text("aperture.diameter_mm = 60")
    monkeypatch.setattr(f"ra_layout.{step}", fail)
    result = run("build", "d.toml", "--formats", "")
    assert_refused(result, words)
    assert "space" not in result[2]


@POSIX
def test_a_name_that_the_locale_cannot_spell_is_built(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.toml").write_text("name = '\u0622\u0646'\naperture.diameter_mm = 96", "utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert command("build", "d.toml", "--formats", "gds", **ascii_only)[::2] == (0, "")
    (summary,) = tmp_path.glob("exports/*/summary.json")
    assert json.loads(summary.read_text())["name"] == "\u0622\u0646"
    assert command("init", "-o", "\u0622.toml", **ascii_only)[0] == 0 and load_design("\u0622.toml").name == "\u0622"


@POSIX
def test_an_interrupt_with_jobs_waiting_ends_the_workers_without_a_traceback():
    busy = """
import time, ra_layout.cli.init as init
from ra_layout.solver.workers import local_workers
def run(options):
    jobs = [local_workers().submit(time.sleep, 600) for _ in range(99)]
    time.sleep(1)
    assert jobs[-1].cancel()
    raise KeyboardInterrupt
init.run = run
"""
    assert command("init", before=busy) == (130, "", "interrupted; earlier outputs are as they were\n")
