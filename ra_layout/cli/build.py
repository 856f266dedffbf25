"""`ra-layout build`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ra_layout.cli.options import cluster
from ra_layout.cli.terminal import DESIGN_HELP, about, print_findings, print_sections, print_verdict, progress_bar
from ra_layout.pipeline.writing.formats import FORMATS, ON_REQUEST

if TYPE_CHECKING:
    from ra_layout.design import Design


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("design", metavar="DESIGN", help=DESIGN_HELP)
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, help="the folder to write (default: exports/<name>)"
    )
    formats = f"{', '.join(FORMATS)} (default: all but {' and '.join(ON_REQUEST)})"
    parser.add_argument("--formats", metavar="LIST", help=f"write only these, comma-separated: {formats}")
    parser.add_argument("--tolerances", action="store_true", help="add the tolerance study and its yield (slower)")
    parser.add_argument("--full-wave", action="store_true", help="solve the whole antenna, and judge that (slower)")
    parser.add_argument("--spot-check", action="store_true", help="have Palace solve four of the sizes (minutes)")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the full-wave optimiser and solves on this Dask scheduler"
    )


def run(options: Namespace) -> int:
    from ra_layout.readers.design_toml import load_design

    design = load_design(options.design)
    if options.scheduler or not (options.full_wave or design.has_full_wave_goals):
        return _build(design, options)
    from ra_layout.solver.workers import workers_importing

    with workers_importing("ra_layout.solver.finite.solve"):
        return _build(design, options)


def _build(design: "Design", options: Namespace) -> int:
    from ra_layout.pipeline.building import build
    from ra_layout.writers.summaries.sections import build_sections

    with about(options.design), cluster(options.scheduler) as executor, progress_bar() as progress:
        made = build(
            design,
            options.output,
            formats=options.formats,
            tolerances=options.tolerances,
            progress=progress,
            full_wave=options.full_wave,
            spot_check=options.spot_check,
            executor=executor,
        )
    print_sections(build_sections(made.summary))
    print_findings(made.findings)
    print(f"Wrote {', '.join(path.name for path in made.files)} to {made.files[0].parent}")
    print_verdict(made.findings)
    return 0 if made.passed else 1
