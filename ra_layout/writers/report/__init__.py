"""`report.html`: one page that needs no network, for a design review."""

import base64
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ra_layout.checks.requirements import margin_unit
from ra_layout.checks.review import Review
from ra_layout.design import Design
from ra_layout.element.stackup import has_ground_plate
from ra_layout.findings import passing_remark
from ra_layout.writers.report.cards import Card, deciding_figures
from ra_layout.writers.report.charts import board_pictures, channel_pictures, curve_pictures, variable_pictures
from ra_layout.writers.report.comparison import comparison_rows
from ra_layout.writers.report.drawings import board_rows, source_rows, sources_of
from ra_layout.writers.report.element_drawings import element_lines
from ra_layout.writers.report.page_data import cut_data, layout_data
from ra_layout.writers.summaries.curves import by_curve
from ra_layout.writers.summaries.full_wave import full_wave_figures
from ra_layout.writers.summaries.headlines import budget_rows, key_figures, listed_names, polarization_rows
from ra_layout.writers.summaries.json_file import rounded
from ra_layout.writers.summaries.notes import weight_of, with_notes_merged


@dataclass(frozen=True, eq=False)
class _ChannelPage:
    """What channel.html shows of one channel."""

    index: int
    label: str | None
    design: Design
    summary: dict[str, Any]
    cards: list[Card]
    polarization_rows: list[tuple[str, str]]
    key_figures: list[tuple[str, str]]
    full_wave_rows: list[tuple[str, str]]
    budget_rows: list[tuple[str, float]]
    pictures: dict[str, str]
    cuts: dict[str, Any]


@dataclass(frozen=True, eq=False)
class _CurvePage:
    channels: str
    """The names of those that have this curve."""
    pictures: dict[str, str]
    source: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ReportPictures:
    """All that the page draws. None of it depends on the findings, so it can be made before the verdict is known."""

    board: dict[str, str]
    variables: dict[str, str]
    curves: list[_CurvePage]
    layout_data: dict[str, Any]
    of_channels: list[dict[str, str]]
    cuts: list[dict[str, Any]]
    """Of each channel."""


def draw_report(review: Review, summary: dict[str, Any]) -> ReportPictures:
    """If the antenna was solved in full wave, the summary must hold those figures too."""
    layout = review.layout
    channels = zip(review.channels, summary["channels"], strict=True)
    return ReportPictures(
        board=_encoded(board_pictures(layout, sources_of(review))),
        variables=_encoded(variable_pictures(layout)),
        curves=_curve_pages(review),
        layout_data=layout_data(layout),
        of_channels=[_encoded(channel_pictures(*each)) for each in channels],
        cuts=[rounded(cut_data(channel)) for channel in review.channels],
    )


def write_report(review: Review, summary: dict[str, Any], path: Path, pictures: ReportPictures | None = None) -> None:
    def asset(name: str) -> str:
        return (resources.files(__name__) / name).read_text("utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        optimized=False,  # that takes longer than it saves, for one page
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals["margin_unit"] = margin_unit
    layout = review.layout
    pictures = pictures or draw_report(review, summary)
    by_channel = zip(review.channels, summary["channels"], pictures.of_channels, pictures.cuts, strict=True)
    channels = [_channel_page(*each) for each in by_channel]
    sources = sources_of(review)
    findings = with_notes_merged(sorted(review.findings, key=weight_of, reverse=True))
    scripts = ["viewer.js", "cuts.js", *(["channels.js"] if len(channels) > 1 else [])]
    marks = [{"severity": finding.severity, "places": finding.places_mm} for finding in findings]
    page = environment.get_template("page.html").render(
        design=layout.design,
        summary=summary,
        channels=channels,
        comparison=comparison_rows(summary["channels"], [channel.cards for channel in channels]),
        board_rows=board_rows(layout),
        mounts=[source_rows(source) for source in sources],
        findings=findings,
        passing_remark=passing_remark(findings),
        ground_plate=has_ground_plate(layout.design.cell),
        element_lines=element_lines(layout),
        pictures=pictures.board,
        variable_pictures=pictures.variables,
        curves=pictures.curves,
        drawing=pictures.layout_data | {"findings": marks},
        style=asset("page.css"),
        scripts=list(map(asset, scripts)),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _channel_page(
    review: Review, summary: dict[str, Any], pictures: dict[str, str], cuts: dict[str, Any]
) -> _ChannelPage:
    design = review.layout.design
    solved = summary["full_wave"]
    return _ChannelPage(
        index=design.channel_index,
        label=design.channel_label,
        design=design,
        summary=summary,
        cards=deciding_figures(review.layout, summary),
        polarization_rows=polarization_rows(solved or summary),
        key_figures=[(label, text) for label, text in key_figures(summary) if label != "Loss budget"],
        full_wave_rows=full_wave_figures(solved) if solved else [],
        budget_rows=budget_rows(summary["loss_budget"]),
        pictures=pictures,
        cuts=cuts,
    )


def _curve_pages(review: Review) -> list[_CurvePage]:
    return [
        _CurvePage(
            channels=listed_names(channel.layout.channel_name for channel in group),
            pictures=_encoded(curve_pictures(group[0])),
            source=group[0].layout.curve.source,
        )
        for group in by_curve(review)
    ]


def _encoded(pictures: dict[str, bytes]) -> dict[str, str]:
    return {name: base64.b64encode(data).decode() for name, data in pictures.items()}
