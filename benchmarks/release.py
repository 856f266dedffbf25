"""This work tree against release 0.3, as whole commands from empty caches, in turn and on the same cores.

Both are installed into a scratch folder, and use the libraries of this Python. It needs git, and the project's history.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measure import Cost, from_empty_cache, machine

RELEASE = "3d819c3"
ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Work:
    command: str
    design: str
    """An example's name, or the text of a design file."""
    flags: tuple[str, ...] = ()
    repeats: int = 1


WORK = {
    "small": Work("build", "dual-beam", repeats=3),
    "sweep": Work("simulate", "dual-beam", ("--frequencies", "8.5:11:0.25"), repeats=3),
    "large-solve": Work("simulate", "aperture.diameter_mm = 1200", ("--frequencies", "9"), repeats=3),
    "large-build": Work("build", "aperture.diameter_mm = 2700"),
    "wideband-full-wave": Work("build", "wideband-full-wave"),
    "wideband-horn": Work("build", "wideband-horn"),
}


def install_both(scratch: Path) -> tuple[Path, Path]:
    """The folders that hold the release and the work tree."""
    source = scratch / "source"
    try:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, source], check=True)
        subprocess.run(["git", "-C", source, "checkout", "--quiet", RELEASE], check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(f"Commit {RELEASE} is out of reach. Install git, and run this in a full clone.") from None
    targets = scratch / "release", scratch / "work-tree"
    for project, target in zip((source, ROOT), targets, strict=True):
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
        subprocess.run([*pip, "--target", str(target), str(project)], check=True)
    return targets


def run_installed(installed: Path, words: list[object], outputs: Path) -> Cost:
    # The working folder holds the work tree, so neither the command nor its workers may search it.
    return from_empty_cache([*words, "-o", outputs], PYTHONPATH=str(installed), PYTHONSAFEPATH="1")


def race(name: str, work: Work, installs: tuple[Path, Path], scratch: Path) -> None:
    design: object = work.design
    if "=" in work.design:
        design = scratch / f"{name}.toml"
        design.write_text(work.design, "ascii")
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        outputs = [Path(folder, installed.name) for installed in installs]
        words = [work.command, design, *work.flags]
        runs = [
            [run_installed(installed, words, own) for installed, own in zip(installs, outputs, strict=True)]
            for _ in range(work.repeats)
        ]
        then, now = (
            Cost(median(cost.seconds for cost in own), max(cost.megabytes for cost in own))
            for own in zip(*runs, strict=True)
        )
        print(
            f"{name}: {then.seconds:.1f} s and {then.megabytes:.0f} MB, now {now.seconds:.1f} s and "
            f"{now.megabytes:.0f} MB: {then.seconds / now.seconds:.2f} times as fast, in "
            f"{now.megabytes / then.megabytes:.2f} of the memory"
        )
        compare_results(work, *outputs)


def compare_results(work: Work, then: Path, now: Path) -> None:
    """A race means nothing unless both did the same job."""
    if missing := {path.name for path in then.iterdir()} - {path.name for path in now.iterdir()}:
        raise SystemExit(f"The work tree did not write {', '.join(sorted(missing))}.")
    record = "full_wave.json" if (then / "full_wave.json").exists() else "summary.json"
    before, after = (json.loads((folder / record).read_text("utf-8")) for folder in (then, now))
    print(f"  versions {before['versions']['ra-layout']} and {after['versions']['ra-layout']}")
    if work.command == "build" and before["goals"]:
        for old, new in zip(before["goals"], after["goals"], strict=True):
            print(f"  {old['name']}, {old['unit']}: {old['achieved']:.2f}, now {new['achieved']:.2f}")
        for label, solved in (("then", before), ("now", after)):
            print(f"  findings {label}: {', '.join(finding['code'] for finding in solved['findings'])}")
    else:
        moved_db = max(abs(old - new) for old, new in zip(_gains_dbi(before), _gains_dbi(after), strict=True))
        print(f"  the beams' gains differ by {moved_db:.3f} dB at most")
    sys.stdout.flush()


def _gains_dbi(record: dict[str, Any]) -> list[float]:
    return [beam["gain_dbi"] for entry in record["by_frequency"] for beam in entry["beams"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORK, default=list(WORK))
    options = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        installs = install_both(Path(scratch))
        for name in options.only:
            race(name, WORK[name], installs, Path(scratch))


if __name__ == "__main__":
    main()
