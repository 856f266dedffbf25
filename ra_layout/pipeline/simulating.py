"""The `simulate` command: from a design to the files of its full-wave solve."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ra_layout.checks.verdict.cells import on_solve
from ra_layout.design import Design
from ra_layout.findings import Finding, of_channel
from ra_layout.pipeline.delivery.ownership import Tenancy, output_folder
from ra_layout.pipeline.delivery.staging import refuse_to_replace
from ra_layout.pipeline.laying_out import lay_out
from ra_layout.pipeline.solving.dispatch import admit_channels
from ra_layout.pipeline.solving.full_wave import simulate_channels
from ra_layout.pipeline.writing.formats import FULL_WAVE_FILES
from ra_layout.pipeline.writing.full_wave import write_full_wave
from ra_layout.pipeline.writing.head_start import head_start
from ra_layout.pipeline.writing.places import input_files
from ra_layout.progress import Progress


def simulate_to_files(
    design: Design, folder: Path, frequencies_ghz: Sequence[float] | None, progress: Progress, executor: Executor | None
) -> tuple[dict[str, Any], tuple[Finding, ...]]:
    """Gives the figures, and what there is to say of them."""
    admit_channels(design, frequencies_ghz, local=executor is None)
    inputs = input_files(design)
    refuse_to_replace(inputs, [folder / name for name in FULL_WAVE_FILES])
    with output_folder(design, folder, inputs) as output:
        layout = lay_out(design, folder, progress, executor)
        with head_start(progress) as ahead:
            solved = simulate_channels(layout.channels, frequencies_ghz, ahead.progress, executor, ahead.on_solved)

        def write_results(tenancy: Tenancy) -> tuple[dict[str, Any], tuple[Finding, ...]]:
            remarks = [of_channel(one.layout.design.channel_label, on_solve(one)) for one in solved.channels]
            findings = design.checks.applied([*solved.findings, *chain(*remarks), *tenancy.findings])
            figures = write_full_wave(replace(solved, findings=findings), tenancy, output.scratch, progress)
            return figures, findings

        return output.deliver(FULL_WAVE_FILES, write_results)
