"""The files of a full-wave solve."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ra_layout.checks.review import SolvedChecks
from ra_layout.pipeline.delivery.ownership import Tenancy
from ra_layout.pipeline.delivery.staging import writing
from ra_layout.pipeline.writing.formats import FULL_WAVE_FILES
from ra_layout.progress import Progress
from ra_layout.radiation.full_wave import FullWave
from ra_layout.writers.summaries.full_wave import summarise_full_wave
from ra_layout.writers.summaries.json_file import write_summary
from ra_layout.writers.tables.layout_csv import write_pattern


def write_full_wave(
    solved: FullWave, tenancy: Tenancy, folder: Path, progress: Progress, checks: Sequence[SolvedChecks] = ()
) -> dict[str, Any]:
    """Gives the figures that full_wave.json holds."""
    from ra_layout.writers.pictures.files import full_wave_png

    progress("Finding the full-wave lobes", 0, 1)
    summary, picture = summarise_full_wave(solved, checks), full_wave_png(solved)
    record, table, image = (folder / name for name in FULL_WAVE_FILES)
    with writing(record):
        write_summary(summary | tenancy.record_of(FULL_WAVE_FILES), record)
        write_pattern([channel.far_fields for channel in solved.channels], table)
        image.write_bytes(picture)
    return summary
