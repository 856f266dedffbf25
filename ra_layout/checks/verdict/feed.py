"""The feed's part in the verdict: whether it lights the cells, and whether it stands in the beam's way."""

from collections.abc import Iterator

import numpy as np

from ra_layout.checks.verdict.wording import MOVE_FEED_ASIDE
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.radiation.best_focus import best_f_over_d
from ra_layout.radiation.feed_effects import FeedEffects, mismatch_db
from ra_layout.radiation.loss_budget import LossBudget
from ra_layout.units import Floats, to_db

_POOR_LIGHT_DB = 4.0
_USELESS_LIGHT_DB = 10.0
# Sampled at the cells' centres, a spot of this many cells is counted to within 4 %, and a smaller one wildly.
_LEAST_SPOT_CELLS = 1.5
_BLOCKAGE_DB = 1.0
_RETURN_DB = -15.0
_HALF_BACK_DB = -3.0


def on_illumination(layout: Layout, budget: LossBudget) -> Iterator[Finding]:
    design, origin = layout.design, np.zeros(1)
    if design.feed.is_plane_wave:
        return
    density = float((np.abs(layout.feed.wave(design.frequency_ghz, origin, origin)) ** 2).sum())
    if density * design.lattice.area_mm2 > 1 / _LEAST_SPOT_CELLS:
        message = (
            f"The feed is too narrow or too near: its spot is {2 / np.sqrt(np.pi * density):.1f} mm across, on "
            f"cells of {design.lattice.describe()}. They cannot shape such a wave, and no figure here holds. "
            "Move the feed away, or broaden its pattern."
        )
        cells = 1 / (density * design.lattice.area_mm2)
        yield Finding("error", "feed-illumination", message, measured=cells, limit=_LEAST_SPOT_CELLS)
    elif (loss_db := budget.spillover_db + budget.taper_db) > _POOR_LIGHT_DB:
        message = why_badly_lit(layout, budget)
        if loss_db > _USELESS_LIGHT_DB:
            yield Finding("error", "feed-illumination", message, measured=loss_db, limit=_USELESS_LIGHT_DB)
        else:
            yield Finding("warning", "feed-distance", message, measured=loss_db, limit=_POOR_LIGHT_DB)


def why_badly_lit(layout: Layout, budget: LossBudget) -> str:
    """The cause and the remedy."""
    design = layout.design
    caught = 10 ** (-budget.spillover_db / 10)
    x_mm, y_mm = layout.empty_mm.T
    area_mm2 = design.lattice.area_mm2
    on_empty = layout.feed.spillover_efficiency(design.frequency_ghz, x_mm, y_mm, area_mm2) if x_mm.size else 0.0
    if 2 * to_db(1 + on_empty / caught) > budget.spillover_db + budget.taper_db:
        return (
            f"{on_empty:.0%} of the power falls on empty cells, and only {caught:.0%} on the others. Spillover "
            f"and taper cost {budget.spillover_db + budget.taper_db:.1f} dB. Fill the cells that are lit most."
        )
    cause = (
        f"too far or too broad: the cells catch {caught:.0%} of its power"
        if budget.spillover_db > budget.taper_db
        else "too near or too narrow: it lights only part of the cells"
    )
    return (
        f"The feed is {cause}. Spillover and taper cost {budget.spillover_db + budget.taper_db:.1f} dB. Move it to "
        f"F/D = {best_f_over_d(layout):.2f}, or change its pattern."
    )


def on_feed_in_the_way(band: Band, feed: FeedEffects, is_solved: bool) -> Iterator[Finding]:
    """From the estimates. `is_solved` says that the gain on show is from a full-wave solve without the feed's body."""
    if feed.blockage_db > _BLOCKAGE_DB:
        if is_solved:
            counted = "The full-wave gain leaves that out, and the net gain counts it"
        elif band.centre.site.design.feed.shadow:
            counted = "The net gain counts that"
        else:
            counted = "The net gain counts that, and the pattern does with feed.shadow = true"
        message = (
            f"The feed's blockage may cost {feed.blockage_db:.1f} dB. {counted}. "
            f"{MOVE_FEED_ASIDE}, or make the aperture larger."
        )
        yield Finding("warning", "blockage", message, measured=feed.blockage_db, limit=_BLOCKAGE_DB)
    worst = int(np.argmax(feed.returned_db))
    if (returned_db := feed.returned_db[worst]) > _RETURN_DB:
        here_db = feed.returned_db[band.fields.index(band.centre)]
        message = (
            f"The board sends a wave back into the feed: expect an S11 near {here_db:.1f} dB at "
            f"{band.centre.frequency_ghz:g} GHz, and {returned_db:.1f} dB at worst in the band. That mismatch would "
            f"cost {mismatch_db(returned_db):.1f} dB of realised gain. {MOVE_FEED_ASIDE}, or steer the beam."
        )
        yield Finding("warning", "feed-return", message, measured=returned_db, limit=_RETURN_DB)


def on_match(frequencies_ghz: Floats, s11_db: Floats, centre: int) -> Iterator[Finding]:
    """From the full-wave solve. `centre` is the design frequency's index."""
    here_db, worst = float(s11_db[centre]), int(s11_db.argmax())
    if s11_db[worst] > _RETURN_DB:
        elsewhere = "" if worst == centre else f", and {s11_db[worst]:.1f} dB at {frequencies_ghz[worst]:.4g} GHz"
        message = (
            f"The horn gets its wave back from the board: S11 is {here_db:.1f} dB at {frequencies_ghz[centre]:g} GHz"
            f"{elsewhere}. {MOVE_FEED_ASIDE}, or steer the beam."
        )
        if here_db > _HALF_BACK_DB:
            yield Finding("error", "feed-mismatch", message, measured=here_db, limit=_HALF_BACK_DB)
        else:
            yield Finding("warning", "feed-return", message, measured=float(s11_db[worst]), limit=_RETURN_DB)
