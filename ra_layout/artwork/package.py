"""What a fabrication package holds beside its elements, outline and holes. Only a design can say if that is right."""

from collections.abc import Callable
from dataclasses import dataclass

from ra_layout.artwork.paths import Paths
from ra_layout.findings import Finding

ONLY_WITH_A_DESIGN = "checked only against a design"
"""Ends the note that lists a package's faces."""


@dataclass(frozen=True, eq=False)
class Image:
    """What one Gerber file draws, in mm."""

    paths: Paths
    unit: str
    """As the file states it."""
    is_negative: bool
    """Whether it draws where its material is not."""
    findings: tuple[Finding, ...]
    """What was assumed in reading it."""


@dataclass(frozen=True, eq=False)
class LazyLayer:
    """A Gerber file that is read only if it is wanted."""

    file: str
    read: Callable[[], Image]


@dataclass(frozen=True)
class Ply:
    """One dielectric of a job file's stack. What the file does not state is empty or None."""

    material: str
    thickness_mm: float | None
    permittivity: float | None
    loss_tangent: float | None


@dataclass(frozen=True)
class Job:
    """The board that a Gerber job file orders."""

    file: str
    title: str
    thickness_mm: float | None
    copper_layers: float | None
    finish: str
    plies: tuple[Ply, ...]
    foils_mm: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Package:
    """The files that go to a fab together."""

    sheets: tuple[str, ...]
    """The files that were read as the elements' copper, from the top down."""
    inner: tuple[LazyLayer, ...]
    """Copper, from the top down."""
    bottom: tuple[LazyLayer, ...]
    """Copper. A sound package has one at most."""
    masks: tuple[LazyLayer, ...]
    legends: tuple[LazyLayer, ...]
    """Both are of the top side."""
    jobs: tuple[Job, ...]
    board: int | None
    """Its number from the top, if the package says that it is one board of a stack."""


def negative_copper(file: str) -> Finding:
    message = (
        f"{file}: its polarity is negative, so the fab would etch away what it draws and leave copper everywhere "
        "else. It was checked as if it were positive. Export it with positive polarity."
    )
    return Finding("error", "polarity", message)
