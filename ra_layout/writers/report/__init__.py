"""`report.html`: one page that needs no network, for a design review."""

import base64
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ra_layout.checks.review import Review
from ra_layout.element.parts import Circular, Part
from ra_layout.element.stackup import has_ground_plate
from ra_layout.findings import passing_remark
from ra_layout.writers.full_wave_summary import full_wave_figures
from ra_layout.writers.headlines import budget_rows, key_figures
from ra_layout.writers.plots import SHEETS
from ra_layout.writers.report.charts import report_figures


def write_report(
    review: Review, summary: dict[str, Any], overview_png: bytes, path: Path, full_wave_png: bytes | None = None
) -> None:
    assets = resources.files(__name__)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    layout, pictures = review.layout, report_figures(review) | {"pattern": overview_png}
    if full_wave_png:
        pictures["full_wave"] = full_wave_png
    findings = sorted(review.findings, key=lambda finding: ("error", "warning", "note").index(finding.severity))
    page = environment.from_string((assets / "page.html").read_text("utf-8")).render(
        design=layout.design,
        summary=summary,
        key_figures=key_figures(summary),
        full_wave=full_wave_figures(summary["full_wave"]) if full_wave_png else None,
        budget_rows=budget_rows(summary["loss_budget"]),
        findings=findings,
        passing_remark=passing_remark(findings),
        ground_plate=has_ground_plate(layout.design.cell),
        pictures={name: base64.b64encode(data).decode() for name, data in pictures.items()},
        drawing=_drawing(review) | {"findings": [{"severity": f.severity, "places": f.places_mm} for f in findings]},
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "viewer.js").read_text("utf-8"),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _drawing(review: Review) -> dict[str, Any]:
    """Four numbers a cell. The viewer draws any size from the two ends of the range, as copper is linear in size."""
    layout = review.layout
    board, cell = layout.board, layout.design.cell
    cells = np.column_stack([layout.x_mm, layout.y_mm, layout.size_mm, layout.required_phase_deg]).astype("<f4")
    return {
        "pitch": cell.pitch_mm,
        "sizeName": cell.element.size_name,
        "range": layout.size_range_mm,
        "sheets": [
            {"colour": colour, "ends": [_loops(cell.parts(size, sheet)) for size in layout.size_range_mm]}
            for sheet, colour in zip(cell.sheets, SHEETS, strict=False)
        ],
        "cells": base64.b64encode(cells.tobytes()).decode(),
        "outline": board.outline_mm.tolist(),
        "holes": board.holes_mm.tolist(),
        "holeRadius": board.hole_diameter_mm / 2,
        "mark": [] if board.mark_mm is None else board.mark_mm.tolist(),
    }


def _loops(parts: tuple[Part, ...]) -> list[Any]:
    """A circle is a loop of one point, which holds its radius."""
    loops = (np.reshape(part.radii_mm, (-1, 1, 1)) if isinstance(part, Circular) else part.loops for part in parts)
    return [loop.round(5).tolist() for own in loops for loop in own]
