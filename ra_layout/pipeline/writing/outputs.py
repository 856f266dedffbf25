"""A build's files: where they go, writing them, and reading the artwork back."""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.checks.review import Review
from ra_layout.checks.rules import check_rules
from ra_layout.design import Design
from ra_layout.element.curve import Curve
from ra_layout.element.stackup import has_ground_plate, zipped_boards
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
from ra_layout.progress import Progress
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.readers.artwork_files.shapes import MAX_POINTS
from ra_layout.writers.cst.antenna import write_antenna_macro
from ra_layout.writers.cst.findings import macro_findings
from ra_layout.writers.cst.unit_cell import write_unit_cell_macro
from ra_layout.writers.drawings.dxf import write_dxf, write_em_dxf
from ra_layout.writers.drawings.gds import load_gdstk, write_gds
from ra_layout.writers.fabrication.failure import mark_failed
from ra_layout.writers.fabrication.gerber import PLATE, write_board, write_gerber
from ra_layout.writers.fabrication.tiles import write_tiles
from ra_layout.writers.step import admit_step_file, write_step
from ra_layout.writers.summaries.build import summarise
from ra_layout.writers.summaries.json_file import write_summary
from ra_layout.writers.tables.curve_csv import write_curve
from ra_layout.writers.tables.layout_csv import write_elements, write_pattern

_ARTWORK = {
    "layout.gds": write_gds,
    "layout.dxf": write_dxf,
    "layout_em.dxf": write_em_dxf,
    "gerber.zip": write_gerber,
    TILES: write_tiles,
}
_FOR_THE_FAB = ("layout.gds", "layout.dxf", "gerber.zip", *BOARD_FILES, TILES)
_READ_BACK_MM = 1e-3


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
    # The reader's chords are finer than those of `loops`.
    parts = design.cell.parts(at_shares(design.variables, 0.5))
    loops = [len(loop) * (2 if part.has_arcs else 1) for part in parts for loop in part.loops]
    if cells * sum(loops) > MAX_POINTS:
        raise InputError(
            f"aperture: has {cells:,} cells, and the limit for this element is {MAX_POINTS // sum(loops):,}, as the "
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


def write_and_check_artwork(review: Review, names: Sequence[str], folder: Path, progress: Progress) -> Review:
    """Each file is read again and laid against the layout. The rules run on the first.

    If no artwork is wanted, they run on a DXF that is not kept: unlike GDS, it needs no compiled library.
    """
    layout, findings = review.layout, list(review.findings)
    wanted = [name for name in _ARTWORK if name in names]
    for done, name in enumerate(wanted or ["layout.dxf"]):
        progress(f"Writing and checking {name}", done, len(wanted) or 1)
        with writing(folder / name):
            _ARTWORK[name](layout, folder / name)
        findings += read_back(layout, folder / name, with_rules=not done)
        if not wanted:
            (folder / name).unlink()
    for number, name in enumerate((name for name in BOARD_FILES if name in names), 1):
        with writing(folder / name):
            write_board(layout, number, folder / "gerber.zip", folder / name)
    findings += macro_findings(layout) if "antenna.mcr" in names else ()
    mark_if_failed(layout, findings, [folder / name for name in names if name in _FOR_THE_FAB])
    return replace(review, findings=tuple(findings), read_back=tuple(wanted))


def mark_if_failed(layout: Layout, findings: Sequence[Finding], paths: Sequence[Path]) -> None:
    """A file goes to the fab without its report, so it must itself say that it failed."""
    if errors := [finding for finding in layout.design.checks.applied(findings) if finding.severity == "error"]:
        for path in paths:
            with writing(path):
                mark_failed(path, errors, layout.board)


def read_back(layout: Layout, path: Path, with_rules: bool) -> Iterator[Finding]:
    drawing = read_artwork(path)
    artwork = interpret(drawing, next((name for name in ("COPPER", "1/0") if name in drawing.layers), None))
    is_panel = bool(layout.board.pieces_mm)
    for finding in (*artwork.findings, *compare_artwork(artwork, layout, _READ_BACK_MM, is_panel).findings):
        if finding.severity != "note":
            yield replace(finding, severity="error", message=f"{path.name}, read back: {finding.message}")
    if path.suffix == ".zip" and has_ground_plate(layout.design.cell) and not is_panel:
        with zipfile.ZipFile(path) as package:
            if PLATE not in package.namelist():
                yield Finding("error", "ground", f"{path.name}, read back: It lacks the ground plate's drawing.")
    if with_rules:
        yield from check_rules(artwork, layout.design.fabrication)


def write_results(
    review: Review, tenancy: Tenancy, names: Sequence[str], folder: Path, progress: Progress
) -> dict[str, Any]:
    """Everything but the artwork. Gives the summary."""
    progress("Finding the lobes", 0, 1)
    layout = review.layout
    solved = None
    if review.full_wave:
        checks = [channel.solved_checks for channel in review.channels]
        solved = write_full_wave(review.full_wave, tenancy, folder, progress, checks)
    summary = summarise(review, solved) | tenancy.record

    # Matplotlib takes half a second to import, so only a build that draws pays for it.
    def overview(path: Path) -> None:
        from ra_layout.writers.pictures.files import overview_png

        path.write_bytes(overview_png(layout, [channel.band for channel in review.channels]))

    def report(path: Path) -> None:
        from ra_layout.writers.report import write_report

        write_report(review, summary, path)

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
        "report.html": report,
        SUMMARY: lambda path: write_summary(summary, path),
    }
    wanted = [name for name in names if name in writers]
    for done, name in enumerate(wanted):
        progress(f"Writing {name}", done, len(wanted))
        with writing(folder / name):
            writers[name](folder / name)
    return summary
