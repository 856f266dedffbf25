"""The package as pip installs it, run outside the checkout. Its dependencies are borrowed from this environment."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def call(*words, **options):
    return subprocess.run([str(word) for word in words], check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_installed_package_builds_the_paper_antenna(tmp_path, source):
    copy, site, pip = tmp_path / "copy", tmp_path / "site", (sys.executable, "-m", "pip")
    for folder in ("ra_layout", "element_data"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        call(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, copy)
        (package,) = tmp_path.glob("*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "copy"]):
            call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *words, cwd=copy)
        package = f"git+{copy.as_uri()}"
    call(*pip, "install", "--no-deps", "--no-build-isolation", "--target", site, package)

    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    homes = call(
        sys.executable, "-c", "import ra_layout as a, element_data as b; print(a.__file__, b.__file__)", **options
    )
    assert homes.count(str(site)) == 2
    assert call(
        next(site.glob("*/ra-layout*.exe" if os.name == "nt" else "bin/ra-layout")), "build", "dual-beam", **options
    ).endswith("PASS, with 1 warning to read\n")
    assert (tmp_path / "exports" / "dual-beam" / "report.html").exists()
