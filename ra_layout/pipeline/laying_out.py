"""From a design to its layout: the cells' values, the tiles and the spacers."""

from concurrent.futures import Executor
from pathlib import Path

from ra_layout.design import Design
from ra_layout.layout.model import Layout
from ra_layout.layout.spacers import with_spacers
from ra_layout.layout.tiles import with_tiles
from ra_layout.pipeline.sizing.preparation import prepare_site
from ra_layout.progress import Progress
from ra_layout.synthesis.methods import synthesise


def lay_out(design: Design, folder: Path | None, progress: Progress, executor: Executor | None) -> Layout:
    """The folder is where an interrupted full-wave optimiser leaves its best sizes."""
    if not (design.has_full_wave_goals and design.pattern.method == "optimize"):
        return with_spacers(with_tiles(synthesise(*prepare_site(design, progress), progress)))
    from ra_layout.pipeline.sizing.refining import refined  # a plain build does not wait for the solver

    admit_solve(design, executor)
    site, findings = prepare_site(design, progress)
    layout = refined(site, lambda: synthesise(site, findings, progress), folder, progress, executor)
    return with_spacers(with_tiles(layout))


def admit_solve(design: Design, executor: Executor | None) -> None:
    from ra_layout.pipeline.solving.dispatch import admit_channels

    admit_channels(design, local=executor is None)
