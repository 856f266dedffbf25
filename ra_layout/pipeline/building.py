"""From a design to its files, step by step."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ra_layout.checks.review import Review
from ra_layout.design import Design
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.pipeline.delivery.ownership import Tenancy, output_folder
from ra_layout.pipeline.delivery.staging import refuse_to_replace
from ra_layout.pipeline.laying_out import admit_solve, lay_out
from ra_layout.pipeline.reviewing import review_all
from ra_layout.pipeline.writing import outputs
from ra_layout.pipeline.writing.formats import FULL_WAVE_FILES, SPOT_CHECK, file_names
from ra_layout.pipeline.writing.places import default_folder, input_files
from ra_layout.progress import Progress, silent
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import FullWave


@dataclass(frozen=True, eq=False)
class Build:
    """What `build` made.

    Attributes:
        layout: The cells and their sizes.
        far_field: The analytic pattern at the design frequency.
        passed: The verdict: False if any finding is an error.
        findings: Errors, warnings and notes.
        summary: The content of summary.json.
        files: Those that were written.
        full_wave: The whole antenna's solve, or None if there was none.
    """

    layout: Layout
    far_field: FarField
    passed: bool
    findings: tuple[Finding, ...]
    summary: dict[str, Any]
    files: tuple[Path, ...]
    full_wave: FullWave | None = None


def make_layout(design: Design, *, progress: Progress = silent, executor: Executor | None = None) -> Layout:
    """Place the cells and choose their sizes, simulating the element first if no curve is at hand.

    Nothing is written and the antenna is not judged; `build` does both.

    Args:
        design: From `load_design` or `Design(...)`.
        progress: Called with a stage's name, the steps done and the steps in all.
        executor: Where the full-wave optimiser solves, such as a Dask client's `get_executor()`; this machine's cores
            if omitted.

    Example:
        >>> make_layout(Design(aperture={"diameter_mm": 144})).size_mm.shape
        (112,)
    """
    return lay_out(design, None, progress, executor)


def _reviewed(
    layout: Layout, progress: Progress, tolerances: bool, full_wave: bool, spot_check: bool, executor: Executor | None
) -> Review:
    if not spot_check:
        return review_all(layout, progress, tolerances, full_wave, executor)
    from ra_layout.pipeline.curves.palace.requests import spot_checks_of, with_spot_checks

    spots = spot_checks_of(layout, progress)  # first, as it may be refused
    return with_spot_checks(review_all(layout, progress, tolerances, full_wave, executor), spots)


def build(
    design: Design,
    folder: str | Path | None = None,
    *,
    formats: Iterable[str] | None = None,
    tolerances: bool = False,
    progress: Progress = silent,
    full_wave: bool = False,
    spot_check: bool = False,
    executor: Executor | None = None,
) -> Build:
    """Lay out, check and write a design.

    A failed check does not raise: the files are written, and `passed` is False.

    Args:
        design: From `load_design` or `Design(...)`.
        folder: Where to write; exports/<name> if omitted.
        formats: Any of dxf, em-dxf, gds, gerber, cst, csv, png, report, palace and step; all but the last two
            if omitted.
        tolerances: Whether to add the tolerance study and its yield.
        progress: Called with a stage's name, the steps done and the steps in all.
        full_wave: Whether to solve the whole antenna too, and rest the verdict and any yield on that. A design
            whose `optimize.model` is full-wave is always solved.
        spot_check: Whether to have Palace solve a few of the layout's sizes, and judge the curve by them.
        executor: Where the full-wave optimiser, the whole antenna's solves and the tolerance study run, such as a Dask
            client's `get_executor()`; this machine's cores if omitted.

    Example:
        >>> build(load_design("half-plane"), "out", formats=["gds"]).passed
        True
    """
    folder = default_folder(design) if folder is None else Path(folder)
    names = file_names(formats)
    if full_wave or design.has_full_wave_goals:
        admit_solve(design, executor)
        names += FULL_WAVE_FILES
    if spot_check:
        names += (SPOT_CHECK,)
    outputs.admit_files(design, names)
    inputs = input_files(design)
    refuse_to_replace(inputs, [folder / name for name in names])
    with output_folder(design, folder, inputs) as output:
        layout = lay_out(design, folder, progress, executor)
        names = outputs.files_of(layout, names)
        build_files = outputs.BuildFiles(layout, names, output.scratch, progress)
        with build_files.artwork_written() as read_backs:
            judged = _reviewed(layout, progress, tolerances, full_wave, spot_check, executor)
            build_files.write_unjudged(judged)
            checked = build_files.checked(judged, read_backs)

        def write_results(tenancy: Tenancy) -> tuple[Review, dict[str, Any]]:
            final = replace(checked, findings=design.checks.applied(checked.findings + tenancy.findings))
            return final, build_files.write_results(final, tenancy)

        review, summary = output.deliver(names, write_results)
    files = tuple(folder / name for name in names)
    return Build(layout, review.band.centre, review.passed, review.findings, summary, files, review.full_wave)
