"""`report.html`: one page that needs no network, for a design review."""

import base64
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ra_layout.checks.requirements import margin_unit
from ra_layout.checks.review import Review
from ra_layout.element.stackup import has_ground_plate
from ra_layout.findings import passing_remark
from ra_layout.radiation.illumination import illumination_db
from ra_layout.writers.report.cards import deciding_figures
from ra_layout.writers.report.charts import curve_pictures, report_pictures, variable_pictures
from ra_layout.writers.report.drawings import mount_rows
from ra_layout.writers.report.element_drawings import element_lines
from ra_layout.writers.report.page_data import cut_data, layout_data
from ra_layout.writers.summaries.full_wave import full_wave_figures
from ra_layout.writers.summaries.headlines import budget_rows, key_figures
from ra_layout.writers.summaries.json_file import rounded


def write_report(review: Review, summary: dict[str, Any], path: Path) -> None:
    def asset(name: str) -> str:
        return (resources.files(__name__) / name).read_text("utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    layout, level_db = review.layout, illumination_db(review.layout)
    findings = sorted(review.findings, key=lambda finding: ("error", "warning", "note").index(finding.severity))
    marks = [{"severity": finding.severity, "places": finding.places_mm} for finding in findings]
    page = environment.get_template("page.html").render(
        design=layout.design,
        summary=summary,
        margin_unit=margin_unit,
        cards=deciding_figures(layout, summary),
        key_figures=[row for row in key_figures(summary) if row[0] != "Loss budget"],
        full_wave=full_wave_figures(summary["full_wave"]) if review.full_wave else None,
        budget_rows=budget_rows(summary["loss_budget"]),
        mount_rows=mount_rows(layout),
        findings=findings,
        passing_remark=passing_remark(findings),
        ground_plate=has_ground_plate(layout.design.cell),
        element_lines=element_lines(layout),
        pictures=_encoded(report_pictures(review, level_db)),
        variable_pictures=_encoded(variable_pictures(layout)),
        curve_pictures=_encoded(curve_pictures(review)),
        drawing=layout_data(layout, level_db) | {"findings": marks},
        cuts=rounded(cut_data(review)),
        style=asset("page.css"),
        scripts=[asset("viewer.js"), asset("cuts.js")],
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _encoded(pictures: dict[str, bytes]) -> dict[str, str]:
    return {name: base64.b64encode(data).decode() for name, data in pictures.items()}
