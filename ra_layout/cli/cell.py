"""`ra-layout cell`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ra_layout.cli.options import LIST_HELP, add_channel, cluster, parse_list, parse_named_lists
from ra_layout.cli.terminal import DESIGN_HELP, about, picture_beside, print_findings, progress_bar
from ra_layout.findings import Finding
from ra_layout.pipeline.delivery.staging import refuse_to_replace, staged, writing


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = LIST_HELP
    parser.add_argument("design", metavar="DESIGN", help=DESIGN_HELP)
    parser.add_argument("-o", "--output", metavar="FILE.csv", type=Path, required=True, help="a .png is put beside it")
    parser.add_argument("--sizes", metavar="LIST", help="in mm (default: the design's range, sampled adaptively)")
    parser.add_argument(
        "--values",
        metavar="NAME=LIST",
        action="append",
        default=[],
        help="the same for another variable, as size_x_mm=5:11:0.5 or turn_deg=0,45; give it once for each",
    )
    parser.add_argument("--frequencies", metavar="LIST", help="in GHz (default: across the design's band)")
    add_channel(parser, "whose band to sweep; needed if the design has several bands, unless --frequencies is given")
    parser.add_argument("--theta", metavar="LIST", default="0", help="angles of incidence in degrees (default: 0)")
    parser.add_argument(
        "--phi", metavar="LIST", default="0", help="azimuths that they come from, in degrees (default: 0)"
    )
    parser.add_argument("--accuracy", choices=("draft", "normal", "fine"), help="(default: the design's)")
    parser.add_argument(
        "--solver",
        type=str.lower,
        choices=("built-in", "palace"),
        default="built-in",
        help="palace is an outside finite-element solver, and takes minutes for each size and frequency",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the sweep to this Dask scheduler")


def run(options: Namespace) -> int:
    import numpy as np

    from ra_layout.layout.feeds import is_plain_antenna
    from ra_layout.pipeline.curves.channels import chosen_channel
    from ra_layout.pipeline.curves.public import asked_sweep, with_sizes
    from ra_layout.pipeline.curves.supply import simulated
    from ra_layout.pipeline.writing.places import input_files
    from ra_layout.readers.design_toml import load_design
    from ra_layout.writers.pictures.files import write_cell_picture
    from ra_layout.writers.tables.curve_csv import write_curve

    design = load_design(options.design)
    picture = picture_beside(options.output)
    refuse_to_replace(input_files(design), [options.output, picture])
    sizes_mm = None if options.sizes is None else parse_list(options.sizes, "--sizes", 1e-3, 1e4)
    values = with_sizes(parse_named_lists(options.values, "--values"), sizes_mm)
    frequencies_ghz = parse_list(options.frequencies, "--frequencies", 0.01, 2e3) if options.frequencies else None
    theta_deg = parse_list(options.theta, "--theta", 0, 89)
    phi_deg = parse_list(options.phi, "--phi", -360, 360)
    if options.channel is not None or frequencies_ghz is None:
        design = chosen_channel(design, options.channel, "--channel")
    if options.accuracy:
        design = design.model_copy(update={"solver": design.solver.model_copy(update={"accuracy": options.accuracy})})
    ours = None
    findings = []
    with about(options.design), staged(options.output.parent) as scratch:
        design, sweep = asked_sweep(design, values, frequencies_ghz, theta_deg, phi_deg)
        with cluster(options.scheduler) as executor, progress_bar() as progress:
            if options.solver == "palace":
                from ra_layout.pipeline.curves.palace.requests import by_both_solvers

                both = by_both_solvers(design, sweep, progress, executor)
                curve = both.palace
                ours = both.ours
                findings.append(both.agreement)
            else:
                curve = simulated(sweep, progress, executor)
        with writing(options.output.parent):
            write_curve(curve, scratch / options.output.name, is_precise=not is_plain_antenna(design))
            write_cell_picture(curve, design.cell, scratch / picture.name, ours)
    print("\n".join([*curve.source, curve.describe() + "."]))
    onset_ghz = design.lattice.grating_lobe_ghz(*np.meshgrid(curve.theta_deg, curve.phi_deg))
    if onset_ghz <= curve.frequencies_ghz[-1]:
        message = (
            f"A grating lobe propagates above {onset_ghz:.2f} GHz at these angles, and takes power from the reflection."
        )
        findings.append(Finding("warning", "grating-lobe", message))
    print_findings(findings)
    print(f"Wrote {options.output} and {picture}")
    return 0
