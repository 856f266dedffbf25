"""Names of files with * or ? in them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path


def expand(paths: Iterable[Path]) -> list[Path]:
    """Windows shells and design files leave wildcards to the program. They match alike on every system."""
    found = []
    for path in paths:
        found += (_matches(path) if re.search(r"[*?]", path.name) else []) or [path]
    return found


def _matches(pattern: Path) -> list[Path]:
    """In any letter case, and without hidden files, such as the ._ twin that a Mac leaves on a memory stick."""
    try:
        names = sorted(entry.name for entry in pattern.parent.iterdir())
    except (OSError, ValueError):
        return []
    visible = [name for name in names if pattern.name.startswith(".") or not name.startswith(".")]
    return [pattern.parent / name for name in visible if fnmatchcase(name.lower(), pattern.name.lower())]
