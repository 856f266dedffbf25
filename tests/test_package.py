import ast
import runpy
from collections import Counter
from pathlib import Path

import pytest

import ra_layout

PACKAGE = Path(__file__).parents[1] / "ra_layout"
# As docs/development.md has them.
DOWNWARDS = [
    *("cli", "pipeline", "writers", "readers", "checks", "artwork", "synthesis", "radiation", "solver"),
    *("solids", "layout", "feed", "design", "element", "schema"),
]


def imported_by(path):
    """The modules' full names. A name of the public API stands for the module that defines it."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: imports are absolute"
            for alias in node.names:
                is_public = node.module == "ra_layout" and alias.name in ra_layout.__all__
                yield getattr(ra_layout, alias.name).__module__ if is_public else f"{node.module}.{alias.name}"


def is_within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_imports_run_down_the_table_and_only_the_basics_lie_loose():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {
        "__init__",
        "__main__",
        "errors",
        "findings",
        "progress",
        "units",
    }
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(DOWNWARDS)
    for rank, folder in enumerate(DOWNWARDS):
        above = tuple(f"ra_layout.{name}" for name in DOWNWARDS[:rank])
        for path in (PACKAGE / folder).rglob("*.py"):
            assert not [name for name in imported_by(path) if is_within(name, above)], path


def test_every_form_of_import_is_seen(tmp_path):
    (tmp_path / "a.py").write_text("import ra_layout.cli.a\ndef f():\n    from ra_layout import cli, build, units")
    seen = [name for name in imported_by(tmp_path / "a.py") if is_within(name, ["ra_layout.cli", "ra_layout.pipeline"])]
    assert seen == ["ra_layout.cli.a", "ra_layout.cli", "ra_layout.pipeline.building"]


def test_the_lowest_versions_come_from_pyproject_and_every_dependency_has_one():
    lowest_requirements = runpy.run_path(str(PACKAGE.parent / ".ci/lowest.py"))["lowest_requirements"]
    text = (PACKAGE.parent / "pyproject.toml").read_text("utf-8")
    (filelock,) = (pin for pin in lowest_requirements(text) if pin.startswith("filelock=="))
    assert tuple(map(int, filelock.partition("==")[2].split("."))) >= (3, 14)  # the first to take `blocking`
    with pytest.raises(SystemExit, match="no lowest version in 'sympy'"):
        lowest_requirements(text.replace("\ndependencies = [", '\ndependencies = ["sympy",'))


def test_a_class_s_name_has_one_meaning():
    trees = (ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert names["Lattice"] and not [name for name, count in names.items() if count > 1 and not name.startswith("_")]
