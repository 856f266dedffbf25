"""`ra-layout curve`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ra_layout.cli.options import add_channel
from ra_layout.cli.selectors import add_selectors, columns_of, variables_of, where_of
from ra_layout.cli.terminal import about, picture_beside, print_findings, progress_bar
from ra_layout.errors import InputError
from ra_layout.findings import passed
from ra_layout.pipeline.delivery.staging import refuse_to_replace, staged, writing

if TYPE_CHECKING:
    from ra_layout.design import Design


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "docs/importing.md gives the export steps in CST and HFSS."
    add = parser.add_argument
    add(
        "files",
        metavar="FILE",
        nargs="+",
        help="the sweep, in one file or several, or the folder of a run of palace.zip",
    )
    add("-o", "--output", metavar="FILE.csv", type=Path, required=True, help="a .png is put beside it")
    add("--frequency", dest="frequency_ghz", metavar="GHZ", help="the file's frequency, or the one to keep")
    add("--size", metavar="NAME", help="the parameter that is the size")
    add(
        "--variable",
        dest="variables",
        metavar="OURS=NAME",
        action="append",
        help="the parameter that is one of several variables, as size_x_mm=Lx; may be repeated",
    )
    add("--modes", metavar="LIST", help="what the file's modes 1 and 2 are, as TE,TM (the default) or x,y")
    add_selectors(parser, "reflection", "size,8.5GHz,9GHz")
    add("--size-unit", metavar="UNIT", help="mm, um, cm, m, mil or in, if the file names none")
    add("--phase-unit", metavar="UNIT", help="deg or rad, if the file names none")
    add("--angle-unit", metavar="UNIT", help="deg or rad, of a variable that is an angle, if the file names none")
    add(
        "--reference-shift",
        dest="reference_shift_mm",
        metavar="MM",
        help="height of the file's phase reference above the copper",
    )
    add("--opposite-sign", action="store_true", help="the file uses exp(-jwt): negate its phase")
    add("--design", metavar="DESIGN", help="read this design's variables, and lay the curve over our solver's")
    add_channel(parser, "the design's channel that the curve is for (default: the first, if all have one band)")


def run(options: Namespace) -> int:
    from ra_layout.checks.curve_match import match_curve
    from ra_layout.design.channel import naming
    from ra_layout.element.curve_source import CurveSource
    from ra_layout.layout.feeds import is_plain_antenna
    from ra_layout.pipeline.curves.channels import chosen_channel
    from ra_layout.pipeline.curves.supply import simulated
    from ra_layout.pipeline.writing.places import input_files
    from ra_layout.readers.curve_files import read_curve
    from ra_layout.readers.design_toml import load_design
    from ra_layout.schema.table import validate
    from ra_layout.writers.pictures.files import write_curve_picture
    from ra_layout.writers.tables.curve_csv import write_curve

    given = {key: value for key in CurveSource.model_fields if (value := getattr(options, key)) is not None}
    given |= {
        "where": where_of(options),
        "variables": variables_of(options) or None,
        "columns": columns_of(options) or None,
    }
    source, picture = validate(CurveSource, given, Path()), picture_beside(options.output)
    if options.channel is not None and not options.design:
        raise InputError("--channel: names a channel of a design. Give --design too.")
    design = chosen_channel(load_design(options.design), options.channel, "--channel") if options.design else None
    label = design.channel_label if design else None
    inputs = set(input_files(design)) - _renewable(design) if design else set()
    refuse_to_replace([*source.files, *inputs], [options.output, picture])
    with naming(label):
        reading = read_curve(source, "command", design)
    if label is not None:
        print(f"For channel '{label}'. --channel chooses another.")
    print("\n  ".join(["Curve " + reading.account[0], *reading.account[1:]]))
    ours, findings = None, list(reading.warnings)
    with staged(options.output.parent) as scratch:
        if design:
            with about(options.design), progress_bar() as progress:
                ours, verdict = match_curve(
                    reading.curve, design, lambda sweep: simulated(sweep, progress, estimate_error=False)
                )
            findings.append(verdict)
        with writing(options.output.parent):
            is_precise = design is not None and not is_plain_antenna(design)
            write_curve(reading.curve, scratch / options.output.name, is_precise)
            write_curve_picture(reading.curve, scratch / picture.name, ours)
    print_findings(findings)
    print(f"Wrote {options.output} and {picture}")
    return 0 if passed(findings) else 1


def _renewable(design: "Design") -> set[Path]:
    """The channel's own curve, which converting a sweep again renews, unless another band is read from it too."""
    from ra_layout.pipeline.curves.channels import band_of

    def files(channel: "Design") -> set[Path]:
        return set(channel.element.curve.files if channel.element.curve else ())

    others = (files(channel) for channel in design.channel_designs if band_of(channel) != band_of(design))
    return files(design).difference(*others)
