"""`ra-layout compare`."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ra_layout.cli.options import add_channel, channel_names, named_channel
from ra_layout.cli.selectors import add_selectors, columns_of, where_of
from ra_layout.cli.terminal import DESIGN_HELP, about, print_findings, progress_bar
from ra_layout.errors import InputError
from ra_layout.findings import Finding, of_channel
from ra_layout.pipeline.delivery.staging import refuse_to_replace, staged, writing

if TYPE_CHECKING:
    from ra_layout.design import Design
    from ra_layout.feed.imported_pattern import SampledPattern
    from ra_layout.readers.selection import Log

_QUANTITIES = ("gain", "realized-gain", "directivity", "field", "relative")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN", help=DESIGN_HELP)
    add(
        "pattern",
        metavar="FARFIELD",
        type=Path,
        help="a CST table or .ffs, HFSS .ffd or report, Feko .ffe, GRASP .cut, or CSV",
    )
    add("--frequency", metavar="GHZ", type=float, help="the pattern's frequency, or the one to pick from the file")
    add_channel(parser, "the channel that the pattern is of, unless its frequency or polarization leaves no doubt")
    add("--phi", metavar="DEG", type=float, help="the plane of a cut that names none (default: the first beam's)")
    add_selectors(parser, "level", "theta,phi,gain_dbi")
    add("--angle-unit", type=str.lower, choices=("deg", "rad"), help="of a table whose angles could be either")
    add("--level-unit", type=str.lower, choices=("db", "power", "field"), help="of a table's levels: dB, or linear")
    add("--quantity", choices=_QUANTITIES, help="what the file's levels are, if it does not say")
    add("--model", choices=("analytic", "full-wave"), default="analytic", help="which of ours (default: analytic)")
    add("-o", "--output", metavar="FILE.png", type=Path, help="the picture (default: exports/<name>/compare.png)")
    add("--json", action="store_true", help="print the differences as JSON")


def run(options: Namespace) -> int:
    from ra_layout.checks.pattern_match import overlay, pick_frequency
    from ra_layout.design.channel import naming
    from ra_layout.pipeline.building import make_layout
    from ra_layout.pipeline.solving.full_wave import simulate_channels
    from ra_layout.pipeline.writing.places import default_folder
    from ra_layout.radiation.far_field import far_field
    from ra_layout.readers.design_toml import load_design
    from ra_layout.readers.selection import Log
    from ra_layout.writers.pictures.files import write_overlay_picture
    from ra_layout.writers.summaries.json_file import rounded

    design = load_design(options.design)
    picture = options.output or default_folder(design) / "compare.png"
    if picture.suffix.lower() != ".png":
        raise InputError(f"{picture}: the picture is a PNG. Give -o a name that ends in .png.")
    refuse_to_replace([options.pattern], [picture])
    channel, remarks = _channel_of(design, options)
    log = Log()
    pattern = _read(channel, options, log, is_chosen=True)
    index, frequency_ghz, of_frequency = pick_frequency(pattern, options.frequency, channel.frequency_ghz)
    remarks += of_frequency
    with staged(picture.parent) as scratch, about(options.design), progress_bar() as progress:
        layout = make_layout(design, progress=progress).channels[channel.channel_index]
        with naming(channel.channel_label):
            if options.model == "full-wave":
                (field,) = simulate_channels([layout], [frequency_ghz], progress).far_fields
            else:
                field = far_field(layout, frequency_ghz)
        result = overlay(field, pattern, index, options.quantity or pattern.quantity)
        with writing(picture.parent):
            write_overlay_picture(result, frequency_ghz, options.pattern.name, scratch / picture.name)
    findings = [*(Finding("warning", "pattern-data", text) for text in log.warnings), *remarks, *result.findings]
    findings = list(of_channel(channel.channel_label, findings))
    if options.json:
        rows = [
            {
                "phi_deg": plane.phi_deg,
                "name": row.name,
                "unit": row.unit,
                options.model.replace("-", "_"): row.ours,
                "theirs": row.theirs,
                "difference": row.theirs - row.ours,
            }
            for plane in result.planes
            for row in plane.differences
        ]
        head = {
            "frequency_ghz": frequency_ghz,
            "quantity": result.quantity,
            "account": log.lines,
            "channel": channel.channel_name,
        }
        print(json.dumps(rounded(head | {"differences": rows, "findings": list(map(asdict, findings))}), indent=2))
        return 0
    print("\n  ".join([f"Pattern {log.lines[0]}", *log.lines[1:]]))
    against = "" if channel.channel_label is None else f", with channel '{channel.channel_label}'"
    print(f"Compared as {result.quantity} at {frequency_ghz:g} GHz{against}")
    for plane in result.planes:
        print(f"  {f'phi = {plane.phi_deg:g}':34}{options.model:>10}{'file':>10}{'difference':>12}")
        for row in plane.differences:
            label, difference = f"{row.name}, {row.unit}", row.theirs - row.ours
            print(f"  {label:34}{row.ours:z10.2f}{row.theirs:z10.2f}{difference:+z12.2f}")
    print_findings(findings)
    print(f"Wrote {picture}")
    return 0


def _channel_of(design: "Design", options: Namespace) -> "tuple[Design, list[Finding]]":
    """The design as the file's channel sees it, and a note if the file had to tell which that is."""
    from ra_layout.pipeline.comparing import evident_channel
    from ra_layout.readers.selection import Log

    if options.channel is not None:
        return named_channel(design, options.channel), []
    if design.channel_label is None:
        return design, []
    found = evident_channel(design, _read(design, options, Log(), is_chosen=False), options.frequency)
    if found is None:
        raise InputError(
            f"{options.pattern}: does not show which channel it is of. Name one of {channel_names(design)} with "
            "--channel."
        )
    message = f"The file is taken to be of this channel, which alone has its {found.evidence}. --channel sets it."
    return found.design, [Finding("note", "channel", message)]


def _read(channel: "Design", options: Namespace, log: "Log", is_chosen: bool) -> "SampledPattern":
    """`is_chosen` says that the file is known to be of this channel, and not of another."""
    from ra_layout.readers.pattern_files import read_pattern
    from ra_layout.readers.pattern_files.selectors import Selectors

    chosen = Selectors(
        phi_deg=channel.pattern.aimed[0][1] if options.phi is None else options.phi,
        where=where_of(options),
        trace=options.trace,
        columns=columns_of(options),
        sheet=options.sheet,
        angle_unit=options.angle_unit,
        level_unit=options.level_unit,
        channels=() if channel.channel_label is None else tuple(one.name for one in channel.channels),
        channel=channel.channel_label if is_chosen else None,
    )
    return read_pattern(options.pattern, chosen, log)
