"""Run ra-layout from a fresh clone with nothing but Python. The first run installs it into .venv.

python run.py build dual-beam    any ra-layout command
python run.py test               the tests; further words go to pytest
python run.py lint               ruff and mypy
python run.py studies            regenerate the docs' tables and pictures (about an hour)
python run.py benchmark NAME     solver, families, full_wave, far_field, build, formats or pour
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Again only when pyproject.toml has changed or the folder has moved."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    receipt = ENVIRONMENT / f"installed-{extra or 'base'}.txt"
    if PYTHON.exists() and receipt.exists() and receipt.read_text() == fingerprint:
        return
    print(f"Installing ra-layout into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.exists() or not any(ENVIRONMENT.glob("installed-*.txt")):
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if subprocess.call([*pip, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("error: pip could not install ra-layout; its message is above. Check the network, and run again.")
    receipt.write_text(fingerprint)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (this script runs before pip can say so)
        sys.exit("error: ra-layout needs Python 3.11 or later.")
    task, rest = (words[0], words[1:]) if words else ("", [])
    tasks = {
        "test": ("test", [["pytest", "-n", "auto", "--dist", "worksteal", *rest]]),
        "lint": ("test,lint", [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]),
        "studies": (
            "",
            [
                [f"studies.{name}"]
                for name in ("validation", "stacks", "whole_antenna", "paper", "wideband", "starting", "guide")
            ],
        ),
        "benchmark": ("benchmark", [["benchmarks." + "".join(rest[:1] or ["build"]), *rest[1:]]]),
    }
    extra, commands = tasks.get(task, ("", [["ra_layout", *words]]))
    install(extra)
    # An editable install alone loses a folder whose name is outside the Windows code page.
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    for command in commands:
        if status := subprocess.call(
            [str(PYTHON), "-m", *command], cwd=ROOT if task in tasks else None, env=environment
        ):
            return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
