"""`ra-layout check`."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ra_layout.cli.terminal import about, print_findings, print_rows, print_verdict, progress_bar
from ra_layout.findings import passed
from ra_layout.writers.json_file import rounded


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("artwork", metavar="ARTWORK", type=Path, help="a DXF, GDS or Gerber file, or a zip")
    add("--design", metavar="DESIGN", help="use this design's rules, and compare every cell with it")
    add("--json", action="store_true", help="print the result as JSON")
    add("--layer", metavar="NAME", help="the copper's layer if it is not found, or A,B for several sheets")
    add("--unit", choices=("mm", "um", "cm", "m", "mil", "in"), help="a DXF's unit, if it states none or a wrong one")


def run(options: Namespace) -> int:
    from ra_layout.artwork.layers import interpret
    from ra_layout.checks.rules import check_rules
    from ra_layout.design import Fabrication
    from ra_layout.readers.artwork_files import read_artwork
    from ra_layout.readers.design_toml import load_design

    design = load_design(options.design) if options.design else None
    with about(options.design), progress_bar() as progress:
        progress("Reading the artwork", 0, 3)
        inner = design is not None and len(design.cell.sheets) > 1
        artwork = interpret(read_artwork(options.artwork, options.unit, inner), options.layer)
        progress("Checking the rules", 1, 3)
        findings = [*artwork.findings, *check_rules(artwork, design.fabrication if design else Fabrication())]
        result: dict[str, Any] = {"artwork": str(options.artwork), "shapes": artwork.copper.motif.size}
        if design:
            # Checking against the rules alone should not wait for these.
            from ra_layout.checks.against_design import compare_artwork, drawn_far_field
            from ra_layout.pipeline.steps import make_layout, review_all
            from ra_layout.writers.headlines import describe_lobe
            from ra_layout.writers.summary import lobes_of

            layout = make_layout(design, progress=progress)
            progress("Measuring the cells", 2, 3)
            comparison = compare_artwork(artwork, layout)
            review = review_all(layout, progress)
            # Artwork that equals a design which cannot work is not fit to be made either.
            findings += [*(f for f in review.findings if f.severity != "note"), *comparison.findings]
            result["elements"] = layout.x_mm.size
            if comparison.size_mm is not None:
                field, remarks = drawn_far_field(layout, comparison.size_mm)
                result |= lobes_of(field)
                findings += remarks
            findings = list(design.checks.applied(findings))
    if options.json:
        record = {"passed": passed(findings), **result, "findings": list(map(asdict, findings))}
        print(json.dumps(rounded(record), indent=2))
    else:
        against = f", against {result['elements']:,} cells of {design.name}" if design else ""
        print(f"{options.artwork}: {result['shapes']:,} copper shapes{against}")
        if "lobes" in result:
            print_rows([("Lobe as drawn", describe_lobe(lobe)) for lobe in result["lobes"][:8]])
        print_findings(findings)
        print_verdict(findings)
    return 0 if passed(findings) else 1
