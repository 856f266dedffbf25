"""A build's files: which it has, and the order in which they are written and checked."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ra_layout.checks.review import Review
from ra_layout.design import Design
from ra_layout.element.curve import Curve
from ra_layout.element.stackup import zipped_boards
from ra_layout.element.variables import at_shares
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.layout.feeds import is_plain_antenna
from ra_layout.layout.lattice import cell_centres
from ra_layout.layout.model import Layout
from ra_layout.pipeline.curves.palace.programs import find_programs
from ra_layout.pipeline.delivery.ownership import Tenancy
from ra_layout.pipeline.delivery.staging import writing
from ra_layout.pipeline.writing.formats import BOARD_FILES, CURVE_FILES, SPOT_CHECK, SUMMARY, TILES
from ra_layout.pipeline.writing.full_wave import write_full_wave
from ra_layout.pipeline.writing.reading_back import ReadBacks, points_of, read_backs_of
from ra_layout.progress import Progress
from ra_layout.readers.artwork_files.shapes import MAX_POINTS
from ra_layout.writers.cst.antenna import write_antenna_macro
from ra_layout.writers.cst.findings import macro_findings
from ra_layout.writers.cst.unit_cell import write_unit_cell_macro
from ra_layout.writers.drawings.dxf import write_dxf, write_em_dxf
from ra_layout.writers.drawings.gds import load_gdstk, write_gds
from ra_layout.writers.fabrication.failure import mark_failed
from ra_layout.writers.fabrication.gerber import write_board, write_gerber
from ra_layout.writers.fabrication.tiles import write_tiles
from ra_layout.writers.step import admit_step_file, write_step
from ra_layout.writers.summaries.build import summarise
from ra_layout.writers.summaries.json_file import write_summary
from ra_layout.writers.tables.curve_csv import write_curve
from ra_layout.writers.tables.layout_csv import write_elements, write_pattern

if TYPE_CHECKING:
    from ra_layout.writers.report import ReportPictures

_ARTWORK = {
    "layout.gds": write_gds,
    "layout.dxf": write_dxf,
    "layout_em.dxf": write_em_dxf,
    "gerber.zip": write_gerber,
    TILES: write_tiles,
}
_REPORT = "report.html"
_STAND_IN = "layout.dxf"
_FOR_THE_FAB = ("layout.gds", "layout.dxf", "gerber.zip", *BOARD_FILES, TILES)


def admit_files(design: Design, names: Sequence[str]) -> None:
    """Refuse, before the long work, a file whose library or program is missing or that would be past a limit."""
    if "layout.gds" in names:
        load_gdstk()
    if SPOT_CHECK in names:
        find_programs()
    if "antenna.step" in names:
        admit_step_file(design)
    refuse_unreadable(design)


def refuse_unreadable(design: Design) -> None:
    """All artwork is read back, and an arc takes hundreds of points there."""
    element = design.element
    if element.curve and not all(map(element.given_range, element.names)):
        return  # the values are not yet known; the reader has its own limit
    cells = cell_centres(design.aperture)[0].size
    points = points_of(design.cell.parts(at_shares(design.variables, 0.5)))
    if cells * points > MAX_POINTS:
        raise InputError(
            f"aperture: has {cells:,} cells, and the limit for this element is {MAX_POINTS // points:,}, as the "
            "artwork could not be read back. Make it smaller, or choose an element with few corners and no arcs."
        )


def files_of(layout: Layout, names: Sequence[str]) -> tuple[str, ...]:
    """Those of the formats' files that this layout has."""
    lacking = (*BOARD_FILES[len(zipped_boards(layout.design.cell)) :], *(() if layout.tiles else (TILES,)))
    lacking += tuple(set(CURVE_FILES) - set(_curve_files(layout)))
    return tuple(name for name in names if name not in lacking)


def _curve_files(layout: Layout) -> dict[str, Curve]:
    """Each distinct curve, under the name of the first channel that has it."""
    files: dict[str, Curve] = {}
    for name, channel in zip(CURVE_FILES, layout.channels, strict=False):
        if not any(curve is channel.curve for curve in files.values()):
            files[name] = channel.curve
    return files


class BuildFiles:
    """One build's files in its scratch folder, written as early as each can be.

    A second process reads a large board's artwork back. So that comes first, and this process asks for the findings
    only when it has done all that does not depend on the verdict.
    """

    def __init__(self, layout: Layout, names: Sequence[str], folder: Path, progress: Progress) -> None:
        self._layout = layout
        self._names = names
        self._folder = folder
        self._progress = progress
        self._artwork = [name for name in _ARTWORK if name in names]
        self._pictures: ReportPictures | None = None

    @contextmanager
    def artwork_written(self) -> Iterator[ReadBacks]:
        """If none is wanted, the rules run on a DXF that is not kept: unlike GDS, it needs no compiled library."""
        names = self._artwork or [_STAND_IN]
        with read_backs_of(self._layout, len(names)) as read_backs:
            for done, name in enumerate(names):
                self._progress(f"Writing {name}", done, len(names))
                with writing(self._folder / name):
                    _ARTWORK[name](self._layout, self._folder / name)
                read_backs.add(self._folder / name)
            for number, name in enumerate((name for name in BOARD_FILES if name in self._names), 1):
                with writing(self._folder / name):
                    write_board(self._layout, number, self._folder / "gerber.zip", self._folder / name)
            yield read_backs

    def write_unjudged(self, review: Review) -> None:
        """The other files that do not state the verdict, and the slow parts of those that do."""
        _write_unjudged(review, self._names, self._folder, self._progress)
        self._progress("Finding the lobes", 0, 1)
        summary = summarise(review)  # each pattern keeps its figures for the final one
        if _REPORT in self._names and review.full_wave is None:
            from ra_layout.writers.report import draw_report

            self._progress(f"Drawing {_REPORT}", 0, 1)
            self._pictures = draw_report(review, summary)

    def checked(self, review: Review, read_backs: ReadBacks) -> Review:
        """With the findings on the artwork and the macro. Artwork that has failed is marked so."""
        findings = [*review.findings, *read_backs.findings(self._progress)]
        if not self._artwork:
            (self._folder / _STAND_IN).unlink()
        findings += macro_findings(self._layout) if "antenna.mcr" in self._names else ()
        mark_if_failed(self._layout, findings, [self._folder / name for name in self._names if name in _FOR_THE_FAB])
        return replace(review, findings=tuple(findings), read_back=tuple(self._artwork))

    def write_results(self, review: Review, tenancy: Tenancy) -> dict[str, Any]:
        """The files that state the verdict. Gives the summary."""
        solved = None
        if review.full_wave:
            checks = [channel.solved_checks for channel in review.channels]
            solved = write_full_wave(review.full_wave, tenancy, self._folder, self._progress, checks)
        summary = summarise(review, solved) | tenancy.record
        if _REPORT in self._names:
            from ra_layout.writers.report import write_report

            self._progress(f"Writing {_REPORT}", 0, 1)
            with writing(self._folder / _REPORT):
                write_report(review, summary, self._folder / _REPORT, self._pictures)
        self._progress(f"Writing {SUMMARY}", 0, 1)
        with writing(self._folder / SUMMARY):
            write_summary(summary, self._folder / SUMMARY)
        return summary


def mark_if_failed(layout: Layout, findings: Sequence[Finding], paths: Sequence[Path]) -> None:
    """A file goes to the fab without its report, so it must itself say that it failed."""
    if errors := [finding for finding in layout.design.checks.applied(findings) if finding.severity == "error"]:
        for path in paths:
            with writing(path):
                mark_failed(path, errors, layout.board)


def _write_unjudged(review: Review, names: Sequence[str], folder: Path, progress: Progress) -> None:
    """The files that are not artwork, and do not state the verdict."""
    layout = review.layout

    # Matplotlib takes half a second to import, so only a build that draws pays for it.
    def overview(path: Path) -> None:
        from ra_layout.writers.pictures.files import overview_png

        path.write_bytes(overview_png(layout, [channel.band for channel in review.channels]))

    def spot_check(path: Path) -> None:
        from ra_layout.writers.pictures.files import write_spot_check_picture

        write_spot_check_picture(review, path)

    def palace(path: Path) -> None:
        from ra_layout.pipeline.curves.palace.requests import write_palace_input

        write_palace_input(layout, path, progress)

    curve_file = partial(write_curve, is_precise=not is_plain_antenna(layout.design))
    writers: dict[str, Callable[[Path], object]] = {
        "antenna.mcr": lambda path: write_antenna_macro(layout, path),
        "unit_cell.mcr": lambda path: write_unit_cell_macro(layout, path),
        "antenna.step": lambda path: write_step(layout, path),
        "palace.zip": palace,
        SPOT_CHECK: spot_check,
        "elements.csv": lambda path: write_elements(layout, path),
        **{name: partial(curve_file, curve) for name, curve in _curve_files(layout).items()},
        "pattern.csv": lambda path: write_pattern([channel.band.fields for channel in review.channels], path),
        "overview.png": overview,
    }
    wanted = [name for name in names if name in writers]
    for done, name in enumerate(wanted):
        progress(f"Writing {name}", done, len(wanted))
        with writing(folder / name):
            writers[name](folder / name)
