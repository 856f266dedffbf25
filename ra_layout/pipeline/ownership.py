"""Whose files are in the output folder? A build replaces its own design's, and moves any others aside.

summary.json and the other JSON files record the design that they came from, and the files that go with them.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ra_layout.design import Design
from ra_layout.findings import Finding
from ra_layout.pipeline.formats import COUPON_FILES, FIT_FILES, FULL_WAVE_FILES, SUMMARY, file_names
from ra_layout.pipeline.staging import free_shelf


@dataclass(frozen=True)
class Tenancy:
    """What a build finds in its folder."""

    origin: str
    """This design, as summary.json names it."""
    files: tuple[str, ...]
    """This design's files there, once the build is done."""
    keep: dict[str, Path]
    """Where each file goes that would be replaced, and is not this design's."""
    findings: tuple[Finding, ...]

    @property
    def record(self) -> dict[str, Any]:
        return {"design": self.origin, "files": list(self.files)}


def survey_folder(design: Design, folder: Path, names: Sequence[str]) -> Tenancy:
    built = (*file_names(None), *FULL_WAVE_FILES)
    origin, known = _origin(design, folder), (*built, *COUPON_FILES, *FIT_FILES)
    records = {name: _record(folder / name) for name in (SUMMARY, FULL_WAVE_FILES[0], COUPON_FILES[0], FIT_FILES[0])}
    there = [name for name in known if os.path.lexists(folder / name)]
    ours = [
        files
        for record in records.values()
        if record.get("design") == origin and isinstance(files := record.get("files"), list)
    ]
    own = [name for name in there if any(name in files for files in ours)]
    earlier = next((record for name, record in records.items() if record and name in names and name not in own), {})
    shelf, findings = free_shelf(folder), []
    if keep := {name: shelf / name for name in there if name in names and name not in own}:
        whose = "files that this design did not write"
        if isinstance(earlier.get("design"), str):
            whose = f"the outputs of another design ({earlier['design']})"
        elif earlier:
            whose = "an earlier release's outputs, which do not say what design they are of"
        message = (
            f"{folder} held {whose}. They were not replaced, but moved to {shelf}. Give each design a name or a "
            "folder (-o) of its own."
        )
        findings.append(Finding("warning", "moved-aside", message, len(keep)))
    if SUMMARY in names and (left := [name for name in there if name in built and name not in names]):
        message = (
            f"Left from an earlier build, and perhaps of another design: {', '.join(left)}. Delete or rebuild them."
        )
        findings.append(Finding("warning", "left-over", message))
    return Tenancy(origin, tuple(name for name in known if name in (*names, *own)), keep, tuple(findings))


def _origin(design: Design, folder: Path) -> str:
    """A file is named by its path from the folder, which holds when a project moves and names no one's home."""
    if design.origin.example:
        return f"example {design.origin.example} as {design.name}"
    if design.origin.file is None:
        return f"Python design {design.name}"
    file = Path(os.path.realpath(design.origin.file))
    with suppress(ValueError):  # on another Windows drive
        file = Path(os.path.relpath(file, os.path.realpath(folder)))
    return file.as_posix()


def _record(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        summary = json.loads(path.read_bytes())
        if isinstance(summary, dict) and "versions" in summary:
            return summary
    return {}
