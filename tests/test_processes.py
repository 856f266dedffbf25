"""Ctrl+C and a kill do the same through run.py as without it, and leave no process behind."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import run as launcher
from ra_layout.solver.workers import in_order

ROOT = Path(__file__).parents[1]
POSIX = pytest.mark.skipif(os.name == "nt", reason="a test cannot press Ctrl+C in a Windows console")
PATIENCE_S = 120
# In place of the command: workers that would sleep for ten minutes, and a stop that takes its time to save something.
BUSY = """
import sys, time, pathlib, ra_layout.cli, ra_layout.cli.init
from ra_layout.solver.workers import in_order, local_workers
def busy(options):
    pool = local_workers()
    list(in_order(pool, time.sleep, [0.1] * 2))
    try:
        pool.submit(time.sleep, 600)
        print("working", flush=True)
        list(in_order(pool, time.sleep, [600]))
    except KeyboardInterrupt:
        time.sleep(0.7)
        pathlib.Path("saved").touch()
        raise
ra_layout.cli.init.run = busy
sys.exit(ra_layout.cli.main(["init"]))
"""
THROUGH_RUN_PY = """
import pathlib, sys, run
run.install = lambda extra: None
run.PYTHON = pathlib.Path(sys.executable)
run.IS_WINDOWS = {as_on_windows}
become = run.become
run.become = lambda command, environment: become([sys.executable, "-c", {code!r}], environment)
sys.exit(run.main(["init"]))
"""
WAYS = {
    "directly": BUSY,
    "run.py": THROUGH_RUN_PY.format(as_on_windows=os.name == "nt", code=BUSY),
    "run.py as on Windows": THROUGH_RUN_PY.format(as_on_windows=True, code=BUSY),
}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def working(way, folder):
    """Gives the process once its workers are busy. At the end, all that it started must go by themselves."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "LOKY_MAX_CPU_COUNT": "2"}
    options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "start_new_session": True}
    # A shell has its background jobs ignore Ctrl+C, and that is inherited.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + WAYS[way]
    with subprocess.Popen([sys.executable, "-c", code], **options) as process:
        assert process.stdout.readline().strip() == b"working"
        started = psutil.Process(process.pid).children(recursive=True)
        # Windows may give a console a process of its own, which is not ours to end.
        family = [child for child in started if child.name().lower() != "conhost.exe"]
        try:
            assert family
            yield process
            deadline = time.monotonic() + PATIENCE_S
            while any(map(is_alive, family)) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not list(filter(is_alive, family))
        finally:
            process.kill()
            for child in filter(is_alive, family):
                child.kill()


@POSIX
@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_leaves_the_command_time_to_save_its_work(tmp_path, way):
    with working(way, tmp_path) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE_S) == 130
        assert (tmp_path / "saved").exists()


@POSIX
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_to_run_py_alone_reaches_the_command(tmp_path, name):
    with working("run.py", tmp_path) as process:
        process.send_signal(getattr(signal, name))
        assert process.wait(PATIENCE_S) == 128 + getattr(signal, name)
        assert (tmp_path / "saved").exists()


@pytest.mark.parametrize("way", WAYS)
def test_workers_end_with_a_parent_that_is_killed(tmp_path, way):
    with working(way, tmp_path) as process:
        process.kill()


def test_no_wait_for_a_result_is_endless(monkeypatch):
    """On Windows, only a wait with a timeout lets Ctrl+C through."""
    timeouts, wait = [], threading.Condition.wait

    def watched(condition, timeout=None):
        if threading.current_thread() is waiter:
            timeouts.append(timeout)
        return wait(condition, timeout)

    class Late:
        def submit(self, job, item):
            return finished

    waiter, finished = threading.current_thread(), Future()
    threading.Timer(0.5, finished.set_result, ["done"]).start()
    with monkeypatch.context() as patch:
        patch.setattr(threading.Condition, "wait", watched)
        assert list(in_order(Late(), None, [1])) == ["done"]
    assert None not in timeouts and max(timeouts, default=0) < 1


def test_results_keep_their_order_and_a_failure_cancels_what_waits():
    begun, release = [], threading.Event()

    def job(number):
        begun.append(number)
        return 1 / number if number < 5 else release.wait(PATIENCE_S)

    with ThreadPoolExecutor(1) as pool:
        assert list(in_order(pool, job, [1, 4, 2], at_once=2)) == [1, 0.25, 0.5]
        with pytest.raises(ZeroDivisionError):
            list(in_order(pool, job, [0, 5, 6]))
        release.set()
    assert 6 not in begun


@pytest.mark.parametrize("is_windows", [False, True])
def test_run_py_links_its_python_except_on_windows_and_replaces_one_that_is_broken(tmp_path, monkeypatch, is_windows):
    broken, mine = tmp_path / "bin/python", tmp_path / "bin/python-tool"
    broken.parent.mkdir()
    for path in (broken, mine, tmp_path / "installed-base.txt"):
        path.write_text("")
    asked = {}
    monkeypatch.setattr(launcher, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(launcher, "PYTHON", broken)
    monkeypatch.setattr(launcher, "IS_WINDOWS", is_windows)
    monkeypatch.setattr("venv.create", lambda folder, **options: asked.update(options))
    assert not launcher.has_working_pip()
    launcher.create_environment()
    assert asked["symlinks"] is not is_windows
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]


def test_run_py_tells_an_old_python_so(tmp_path):
    shutil.copy(ROOT / "run.py", tmp_path)
    code = "import runpy, sys; sys.version_info = (3, 8); runpy.run_path('run.py')"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr.startswith("error: ra-layout needs Python 3.11")


HOARDING = """
import time
from ra_layout.solver.workers import in_order, local_workers
def hoard(megabytes):
    import builtins, os
    builtins.kept = b"x" * (megabytes * 10**6)
    time.sleep(1.1 if megabytes else 0)  # the pool looks at a worker's memory once a second
    return os.getpid()
print(len(set(in_order(local_workers(), hoard, [0, 350, 0, 0]))))
"""


@pytest.mark.parametrize(("limit", "workers"), [({}, b"1"), ({"LOKY_MAX_MEMORY_LEAK_SIZE": "3e8"}, b"2")])
def test_a_worker_is_replaced_only_when_it_has_grown_past_the_limit_and_then_without_a_word(limit, workers):
    """A large board's solve leaves its worker larger, which the pool would report as a memory leak."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "LOKY_MAX_CPU_COUNT": "1"} | limit
    done = subprocess.run([sys.executable, "-c", HOARDING], env=environment, capture_output=True, timeout=PATIENCE_S)
    assert (done.stdout.strip(), done.stderr) == (workers, b"")


EARLY = """
import pathlib, sys, time
from ra_layout.solver.workers import workers_importing
with workers_importing("endless"):
    while not pathlib.Path("begun").exists():
        time.sleep(0.02)
    assert "endless" not in sys.modules
    raise ValueError("refused")
"""


def test_workers_import_ahead_of_their_jobs_and_a_refusal_does_not_wait_for_them(tmp_path):
    (tmp_path / "endless.py").write_text("import pathlib, time; pathlib.Path('begun').touch(); time.sleep(600)")
    environment = os.environ | {"PYTHONPATH": str(ROOT), "LOKY_MAX_CPU_COUNT": "1"}
    # A worker that was left behind would hold the pipes open.
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "timeout": PATIENCE_S}
    done = subprocess.run([sys.executable, "-c", EARLY], **options)
    assert done.stderr.count(b"Traceback") == 1 and done.stderr.strip().endswith(b"ValueError: refused")
