"""Run ra-layout from a fresh clone with nothing but Python. The first run installs it into .venv.

python run.py build dual-beam    any ra-layout command
python run.py test               the tests; further words go to pytest
python run.py lint               ruff and mypy
python run.py studies            regenerate the docs' tables and pictures (about an hour)
python run.py benchmark NAME     one of those in docs/benchmarks.md, or all
"""

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

# This script runs before pip can say so. Any Python 3 must get this far, so the file has no newer syntax.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("error: ra-layout needs Python 3.11 or later, and this is " + sys.version.split()[0] + ".")

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
IS_WINDOWS = os.name == "nt"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if IS_WINDOWS else "bin/python")
STUDIES = (
    "validation",
    "stacks",
    "whole_antenna",
    "outside_evidence",
    "scans",
    "crosspolar",
    "paper",
    "wideband",
    "starting",
    "guide",
    "gallery",
)


def install(extra: str) -> None:
    """Again only when pyproject.toml has changed, the folder has moved or its Python has gone."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    receipt = ENVIRONMENT / f"installed-{extra or 'base'}.txt"
    if PYTHON.exists() and receipt.exists() and receipt.read_text("ascii") == fingerprint:
        return
    name = f"ra-layout[{extra}]" if extra else "ra-layout"
    print(f"Installing {name} into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr)
    if not has_working_pip():
        create_environment()
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if subprocess.call([*pip, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        remedy = "Check the network, and run again."
        if IS_WINDOWS:
            remedy += " If it speaks of long paths, move this folder nearer the top of its drive."
        sys.exit(f"error: pip could not install {name}; its message is above. {remedy}")
    receipt.write_text(fingerprint, "ascii")


def extras_for(words: list[str]) -> list[str]:
    """The optional libraries that a command needs. Palace is not installed if it is on the PATH, and gmsh with it."""
    line = " ".join(word.replace(" ", "") for word in words).lower()
    extras = []
    wants_palace = re.search(r"(^| )(--solver[ =]palace|--spot-check)( |$)", line)
    if wants_palace and not (shutil.which("palace") and shutil.which("gmsh")):
        extras.append("palace")
    if re.search(r"(^| )--formats[ =](\S*,)?step(,| |$)", line):
        extras.append("step")
    if re.search(r"(^| )--scheduler[ =]", line):
        extras.append("dask")
    return extras


def has_working_pip() -> bool:
    try:
        return subprocess.run([str(PYTHON), "-m", "pip", "--version"], capture_output=True).returncode == 0
    except OSError:
        return False


def create_environment() -> None:
    """With links where `python -m venv` makes them: on macOS, a copy of a standalone Python cannot find its library."""
    try:
        # `venv` would keep an interpreter that no longer runs, and must not mix it with this one.
        interpreters = [path for path in PYTHON.parent.glob("python*") if re.fullmatch(r"python[\d.]*", path.name)]
        for stale in (*interpreters, *ENVIRONMENT.glob("installed-*.txt")):
            stale.unlink()
        venv.create(ENVIRONMENT, with_pip=True, symlinks=not IS_WINDOWS)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"error: cannot make {ENVIRONMENT} ({error}). Check that this folder can be written. On Debian or Ubuntu, "
            "install python3-venv."
        )


def call(command: list[str], environment: dict[str, str]) -> int:
    """Wait for a command. Ctrl+C reaches it too, and it is left all the time that it needs to stop."""
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: None)  # not SIG_IGN, which the command would inherit
    return subprocess.call(command, env=environment)


def become(command: list[str], environment: dict[str, str]) -> int:
    """Give this process over to a command, so that every signal acts as if it had been run directly."""
    if not IS_WINDOWS:
        sys.stderr.flush()
        os.execve(command[0], command, environment)
    # Windows cannot do that, so ra-layout watches this process, and ends if it is killed.
    return call(command, environment | {"RA_LAYOUT_LAUNCHER_PID": str(os.getpid())})


def main(words: list[str]) -> int:
    task = words[0] if words else ""
    rest = words[1:]
    benchmark = rest[0] if rest else "build"
    benchmark_extras = ",".join(["benchmark", *(name for name in ("palace", "step") if benchmark in (name, "all"))])
    tasks = {
        "test": ("test", [["pytest", "-n", "auto", "--dist", "worksteal", *rest]]),
        "lint": ("test,lint", [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]),
        "studies": ("", [[f"studies.{name}"] for name in STUDIES]),
        "benchmark": (benchmark_extras, [[f"benchmarks.{benchmark}", *rest[1:]]]),
    }
    extra, modules = tasks.get(task, ("", [["ra_layout", *words]]))
    install(extra)
    for needed in () if task in tasks else extras_for(words):
        install(needed)
    # An editable install alone loses a folder whose name is outside the Windows code page.
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    if task in tasks:
        os.chdir(ROOT)
    else:  # a file of the user's in the current folder, such as select.py, must not pass for a library
        environment["PYTHONSAFEPATH"] = "1"
    *earlier, last = ([str(PYTHON), "-m", *module] for module in modules)
    for command in earlier:
        status = call(command, environment)
        if status:
            return status
    return become(last, environment)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
