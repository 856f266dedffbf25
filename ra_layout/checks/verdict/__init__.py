"""Does the antenna work? The one place that says so, for every method, from the pattern as drawn.

docs/verdict.md lists each finding with its threshold.
"""

from ra_layout.checks.verdict.beams import on_beams
from ra_layout.checks.verdict.cells import on_cells
from ra_layout.checks.verdict.feed import on_feed_in_the_way, on_illumination
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.radiation.feed_effects import FeedEffects
from ra_layout.radiation.loss_budget import LossBudget


def judge_antenna(layout: Layout, band: Band, budget: LossBudget, feed: FeedEffects) -> list[Finding]:
    return [
        *on_illumination(layout, budget),
        *on_cells(layout, band),
        *on_beams(layout, band),
        *on_feed_in_the_way(band, feed),
    ]
