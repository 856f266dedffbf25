"""`ra-layout coupon`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ra_layout.cli.options import LIST_HELP, add_channel, parse_list, parse_named_lists
from ra_layout.cli.terminal import DESIGN_HELP, about, print_findings, print_rows, progress_bar
from ra_layout.errors import InputError
from ra_layout.findings import passed


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = f"{LIST_HELP} docs/fabrication.md describes the measurement."
    add = parser.add_argument
    add("design", metavar="DESIGN", help=DESIGN_HELP)
    add("-o", "--output", metavar="DIR", type=Path, help="the folder to write (default: exports/<name>)")
    add("--sizes", metavar="LIST", help="of the coupons, in mm (default: 12 across the design's range)")
    add(
        "--values",
        metavar="NAME=LIST",
        action="append",
        default=[],
        help="of one of the element's variables. Give it again for another: each combination is a coupon",
    )
    add_channel(parser, "the one to test; needed if the channels differ in band or in linear polarization")
    add("--measured", metavar="FILE", nargs="+", type=Path, help="fit these Touchstone files, named by coupon number")
    add("--short", metavar="FILE", type=Path, help="the Touchstone file of a plate in the coupons' place")


def run(options: Namespace) -> int:
    if bool(options.measured) != bool(options.short):
        raise InputError("--measured and --short go together: the short is the reference for the coupons' phase.")
    sizes_mm = parse_list(options.sizes, "--sizes", 1e-3, 1e4) if options.sizes else None
    listed = parse_named_lists(options.values, "--values")

    from ra_layout.pipeline.coupons import fit_measured, make_coupons, tested_channel
    from ra_layout.pipeline.writing.places import default_folder
    from ra_layout.readers.design_toml import load_design
    from ra_layout.writers.fabrication.coupons import fit_rows, guide_rows

    design = tested_channel(load_design(options.design), options.channel)
    folder = options.output or default_folder(design)
    with about(options.design), progress_bar() as progress:
        if options.measured:
            record, findings = fit_measured(design, folder, sizes_mm, options.measured, options.short, progress, listed)
        else:
            record, findings = make_coupons(design, folder, sizes_mm, progress, listed)
    print(f"{design.name}: {'the fit to the measured coupons' if options.measured else 'a waveguide simulator'}")
    print_rows(fit_rows(record) if options.measured else guide_rows(record))
    print_findings(findings)
    print(f"Wrote {', '.join(record['files'])} to {folder}")
    return 0 if passed(findings) else 1
