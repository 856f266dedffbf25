import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "ra_layout"
# As docs/development.md has them.
DOWNWARDS = [
    *("cli", "pipeline", "writers", "readers", "checks", "artwork", "synthesis", "radiation", "solver"),
    *("layout", "feed", "design", "element", "schema"),
]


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
            imports = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
            assert not [node.module for node in imports if node.module.startswith(above)], path
