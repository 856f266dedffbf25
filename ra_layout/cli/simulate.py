"""`ra-layout simulate`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ra_layout.cli.options import LIST_HELP, cluster, parse_list
from ra_layout.cli.terminal import DESIGN_HELP, about, print_findings, print_full_wave, progress_bar
from ra_layout.pipeline.writing.formats import FULL_WAVE_FILES


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = LIST_HELP
    add = parser.add_argument
    add("design", metavar="DESIGN", help=DESIGN_HELP)
    add("-o", "--output", metavar="DIR", type=Path, help="the folder to write (default: exports/<name>)")
    add(
        "--frequencies",
        metavar="LIST",
        nargs="+",
        help="in GHz; each goes to the channels whose band is nearest (default: each band, sampled adaptively)",
    )
    add("--scheduler", metavar="ADDRESS", help="send the frequencies to this Dask scheduler")


def run(options: Namespace) -> int:
    if options.scheduler:
        return _simulate(options)
    from ra_layout.solver.workers import workers_importing

    with workers_importing("ra_layout.solver.finite.solve"):
        return _simulate(options)


def _simulate(options: Namespace) -> int:
    from ra_layout.readers.design_toml import load_design

    design = load_design(options.design)
    frequencies = options.frequencies and parse_list(",".join(options.frequencies), "--frequencies", 0.01, 2e3)

    from ra_layout.pipeline.simulating import simulate_to_files
    from ra_layout.pipeline.writing.places import default_folder

    folder = options.output or default_folder(design)
    with about(options.design), cluster(options.scheduler) as executor, progress_bar() as progress:
        summary, findings = simulate_to_files(design, folder, frequencies, progress, executor)
    print(f"{design.name}: the whole antenna, full-wave")
    print_full_wave(summary)
    print_findings(findings)
    if not all(channel.requirements.is_empty for channel in design.channel_designs):
        print("note: This command gives no verdict. `build --full-wave` judges the requirements on this solve.")
    print(f"Wrote {', '.join(FULL_WAVE_FILES)} to {folder}")
    return 0
