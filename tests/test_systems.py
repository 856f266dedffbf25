"""What Windows and macOS do differently, acted out on whichever system runs the tests."""

import ast
import errno
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from ra_layout import Design, InputError, build
from ra_layout.cli import machine
from ra_layout.pipeline.delivery import staging
from ra_layout.pipeline.delivery.staging import refuse_to_replace, refuse_unusable, staged, writing
from ra_layout.writers.drawings import gds
from tests.layouts import assert_refused, contents, random_layout
from tests.test_lost_work import command, write

ROOT = Path(__file__).parents[1]
WINDOWS = SimpleNamespace(platform="win32", stdout=SimpleNamespace(isatty=lambda: False))
NO_DLL = "DLL load failed while importing _gdstk: The specified module could not be found."


def calls_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                yield f"{path.relative_to(ROOT).as_posix()}:{node.lineno}", node


def break_library(folder, name, fault):
    """A folder for the path, in which a library fails as it does without its DLL."""
    (folder / "broken" / name).mkdir(parents=True)
    (folder / "broken" / name / "__init__.py").write_text(f"raise {fault}")
    return folder / "broken"


def test_without_gdstk_only_gds_is_refused_and_at_once(run, tmp_path, monkeypatch, forbid):
    monkeypatch.syspath_prepend(break_library(tmp_path, "gdstk", f"ImportError({NO_DLL!r})"))
    monkeypatch.delitem(sys.modules, "gdstk", raising=False)
    monkeypatch.setattr("ra_layout.errors.sys", WINDOWS)
    narrow = Design(aperture={"diameter_mm": 60}, fabrication={"min_trace_mm": 0.25})
    for formats in ([], ["gerber"]):
        assert "trace-width" in {finding.code for finding in build(narrow, "out", formats=formats).findings}
    forbid("ra_layout.pipeline.laying_out.prepare_site")
    assert_refused(run("build", "dual-beam"), "gdstk cannot be loaded", "Visual C++ Redistributable", "--formats")


def test_no_module_imports_gdstk_until_it_writes():
    code = "import sys, ra_layout.pipeline.building, ra_layout.pipeline.coupons, ra_layout.pipeline.checking\n"
    subprocess.run([sys.executable, "-c", code + "assert 'gdstk' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    ("library", "fault"),
    [
        ("numpy", "ImportError('Importing the C extensions failed.\\n\\nA long story.')"),
        ("shapely", "OSError(126, 'The specified module could not be found')"),
        ("pydantic", "ModuleNotFoundError('No module named core', name='core')"),
    ],
)
def test_a_library_that_cannot_load_gets_one_line(tmp_path, library, fault):
    before = f"sys.path.insert(0, {str(break_library(tmp_path, library, fault))!r})"
    result = command("build", "dual-beam", "-o", tmp_path / "out", before=before)
    assert_refused(result, f"the library {library} cannot be loaded")
    assert re.search("[Ii]nstall ", result[2])


def test_a_wrong_import_of_our_own_is_not_blamed_on_the_machine():
    with pytest.raises(ImportError) as raised:
        from ra_layout.units import no_such_name  # noqa: F401
    assert machine.shortage(raised.value) is None


@pytest.mark.parametrize("temporary", ["temp", "Jos\u00e9"])
def test_on_windows_gdstk_is_given_only_ascii_names(tmp_path, monkeypatch, temporary):
    layout, names = random_layout(aperture={"diameter_mm": 60}), []
    gds.write_gds(layout, tmp_path / "plain.gds")
    by_ascii_name = gds._by_ascii_name

    def watched(write_file, path):
        by_ascii_name(lambda name: names.append(str(name)) or write_file(name), path)

    (tmp_path / temporary).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / temporary))
    monkeypatch.setattr(gds, "sys", WINDOWS)
    monkeypatch.setattr(gds, "_by_ascii_name", watched)
    gds.write_gds(layout, tmp_path / "\u0622.gds")
    assert [name.isascii() for name in names] == [True]
    assert (tmp_path / "\u0622.gds").read_bytes() == (tmp_path / "plain.gds").read_bytes()


def test_names_that_windows_would_lose_are_refused_there(monkeypatch):
    monkeypatch.setattr(staging, "sys", WINDOWS)
    for name in ("nul", "out/AUX.csv", "com1 .x.csv", "LPT\u00b2", "cell:9GHz.csv", 'C:/out"', "con/a.csv", "a?"):
        with pytest.raises(InputError, match="Windows"):
            refuse_unusable(PureWindowsPath(name))
    for name in ("C:/out/null.csv", "D:out", "//server/share/com10", "//?/C:/long", "../a.b/console.csv", "."):
        refuse_unusable(PureWindowsPath(name))


def test_a_path_that_is_too_long_is_called_that(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot write there"), staged(tmp_path / ("x" * 300)):
        pytest.fail("the work began")
    monkeypatch.setattr(staging, "sys", WINDOWS)
    deep = tmp_path.joinpath(*["folder"] * 40)
    with pytest.raises(InputError, match="too long for this system"), writing(deep):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(deep / "layout.dxf"))


def test_a_wildcard_guards_its_files_in_any_letter_case(tmp_path):
    with pytest.raises(InputError, match="is an input"):
        refuse_to_replace([tmp_path / "CURVE*.CSV"], [tmp_path / "curve.csv"])


@contextmanager
def held_by_a_scanner(monkeypatch, tries):
    refusals, replace = iter(range(tries)), Path.replace

    def held(self, target):
        if self.parent.name == "new" and self.name == "b" and next(refusals, None) is not None:
            error = PermissionError(errno.EACCES, "The file is being used by another process")
            error.winerror = 32
            raise error
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        patch.setattr(staging, "time", SimpleNamespace(sleep=lambda _: None))
        yield


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    with held_by_a_scanner(monkeypatch, 3):
        write(tmp_path, "old")
    with held_by_a_scanner(monkeypatch, 99), pytest.raises(InputError, match="Close the program"):
        write(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys("abc", b"old")


def test_the_files_that_macos_adds_are_not_taken_for_outputs(tmp_path):
    with staged(tmp_path) as scratch:
        for name in ("a", "._a", ".DS_Store"):
            (scratch / name).touch()
    assert list(contents(tmp_path)) == ["a"]


def test_a_tilde_that_the_shell_left_is_the_home_folder(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert run("init", "single-beam", "-o", "~/d.toml")[0] == 0
    assert (tmp_path / "home/d.toml").exists()


def test_a_reader_that_has_seen_enough_ends_the_command_quietly(monkeypatch):
    read, written = os.pipe()
    os.close(read)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    words = [sys.executable, "-m", "ra_layout", "init", "--list"]
    done = subprocess.run(words, stdout=written, stderr=subprocess.PIPE, env=buffered)
    os.close(written)
    assert (done.returncode, done.stderr) == (141, b"")
    monkeypatch.setattr(machine, "sys", WINDOWS)
    assert machine.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not machine.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.csv"))


def test_every_wait_for_a_pool_goes_through_in_order():
    waits = [place for place, call in calls_in("ra_layout") if call.func.attr in ("map", "result", "as_completed")]
    assert [place.partition(":")[0] for place in waits] == ["ra_layout/solver/workers.py"]


def test_no_text_file_is_left_to_the_system_s_encoding():
    unstated = []
    for place, call in calls_in("ra_layout"):
        words = [word.value for word in call.args if isinstance(word, ast.Constant)]
        is_text = call.func.attr in ("read_text", "write_text")
        is_text |= call.func.attr == "open" and words[:1] == ["w"] and len(call.args) == 1
        if is_text and "encoding" not in {word.arg for word in call.keywords} and not {"utf-8", "ascii"} & {*words}:
            unstated.append(place)
    assert unstated == []


def test_the_workflow_runs_the_readme_s_commands_on_all_three_systems():
    workflow = (ROOT / ".github/workflows/systems.yml").read_text("utf-8")
    commands = re.findall(r"(?m)^    (python run\.py .*)", (ROOT / "README.md").read_text("utf-8"))
    assert re.findall(r"- run: (.*)", workflow) == commands[:2]
    assert all(f"{system}-latest" in workflow for system in ("windows", "macos", "ubuntu"))
