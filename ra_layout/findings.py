"""What a step has to tell the engineer, short of refusing the input."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One remark, or a group of like ones. An error fails the check (exit 1); the others do not."""

    severity: Literal["error", "warning", "note"]
    code: str
    """Stable name of the kind, such as ``trace-width``."""
    message: str
    count: int = 1
    places_mm: tuple[tuple[float, float], ...] = ()
    """Where on the board, worst first; may be fewer than ``count``."""
    measured: float | None = None
    """The worst value, in the unit that the message gives."""
    limit: float | None = None
    waived: bool = False
    """True for an error or a warning that the design's `checks.waive` has made a note."""


def passed(findings: Iterable[Finding]) -> bool:
    return all(finding.severity != "error" for finding in findings)


def passing_remark(findings: Sequence[Finding]) -> str:
    """What follows the word PASS."""
    warnings, waived = sum(f.severity == "warning" for f in findings), sum(f.waived for f in findings)
    remarks = [f"{warnings} warning{'s' if warnings > 1 else ''} to read"] if warnings else []
    if waived:
        remarks.append(f"{waived} finding{'s' if waived > 1 else ''} waived")
    return f", with {' and '.join(remarks)}" if remarks else ""
