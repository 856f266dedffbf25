"""What each channel brings to a site: its feed, band, masks and table of cells."""

from dataclasses import dataclass

import numpy as np

from ra_layout.checks.unused_keys import refuse_unused_keys
from ra_layout.design import Design
from ra_layout.design.band import wanted_band_ghz
from ra_layout.design.goals import Limits
from ra_layout.element.response import SAME_FREQUENCY
from ra_layout.errors import InputError
from ra_layout.feed.horn import design_horn
from ra_layout.feed.patterns import CosinePattern, FeedPattern, HornPattern
from ra_layout.feed.placement import PlacedFeed
from ra_layout.findings import Finding
from ra_layout.layout.cell_table import CellTable
from ra_layout.layout.directions import to_uv
from ra_layout.layout.gain_mask import GainMask
from ra_layout.layout.model import Site
from ra_layout.readers.cell_table import read_cell_table
from ra_layout.readers.mask_table import read_mask
from ra_layout.synthesis.optimiser.pursuit import side_lobe_mask

_MOST_SOLVED_DIRECTIONS = 120


@dataclass(frozen=True, eq=False)
class ChannelInputs:
    """All that can be read, and refused, before the solver runs. The fields are as in `Site`."""

    design: Design
    feed: PlacedFeed
    band_ghz: tuple[float, float]
    table: CellTable | None
    mask: GainMask | None
    required_mask: GainMask | None
    findings: tuple[Finding, ...]


def channel_inputs(design: Design) -> ChannelInputs:
    refuse_unused_keys(design)
    feed, findings = _feed(design)
    band_ghz = clipped_band(design, wanted_band_ghz(design), feed.pattern.band_ghz, "the feed")
    table = read_cell_table(design.pattern.file, design.element, design.channel_name) if design.pattern.file else None
    return ChannelInputs(design, feed, band_ghz, table, *_masks(design), findings)


def _masks(design: Design) -> tuple[GainMask | None, GainMask | None]:
    """Those of the goals and of the requirements."""
    goal, required = (_mask(limits) for limits in (design.optimize, design.requirements))
    masks = [mask for mask in (goal, required) if mask]
    key = "optimize.mask" if goal else "requirements.mask"
    is_all_asked = not design.pattern.beams and (goal or design.pattern.method == "optimize")
    if is_all_asked and not any(np.isfinite(mask.lower_dbi).any() for mask in masks):
        raise InputError(f"{key}: has no lower bound, so it asks for no beam. Add some, or pattern.beams_deg.")
    if design.has_full_wave_goals and (count := sum(len(mask.uv) for mask in masks)) > _MOST_SOLVED_DIRECTIONS:
        raise InputError(
            f"{key}: has {count} directions, and the full-wave optimiser's limit is "
            f"{_MOST_SOLVED_DIRECTIONS}, as each costs a solve. Space them a third of a beamwidth apart."
        )
    return goal, required


def _mask(limits: Limits) -> GainMask | None:
    if not limits.has_mask:
        return None
    return GainMask.of(read_mask(limits.mask_file) if limits.mask_file else limits.mask)


def refuse_unjudgeable(site: Site) -> None:
    """Requirements that would pass for want of anything to measure."""
    required = site.design.requirements
    for key in ("ripple_db", "squint_deg"):
        if getattr(required, key) is not None and site.band_ghz[0] == site.band_ghz[1]:
            raise InputError(
                f"requirements.{key}: needs a band, and the curve or the feed has data at {site.band_ghz[0]:g} GHz "
                "only. Give data across band_ghz, or remove it."
            )
    if (mask := side_lobe_mask(site, required)) and (required.sidelobe_from_deg or site.is_shaped):
        visible_uv = to_uv(np.arange(0, 88, 2)[:, None], np.arange(0, 360, 2))
        if not mask.covers(site, visible_uv).any():
            raise InputError(
                f"requirements.sidelobe_from_deg: no direction is {mask.from_deg:.3g} deg from all that is wanted, so "
                "no side lobe would count. Make it smaller."
            )


def _feed(design: Design) -> tuple[PlacedFeed, tuple[Finding, ...]]:
    given = design.feed
    polarization = design.feed_polarization
    design_horn(design)  # refuses a horn that cannot be, whatever the feed's model
    pattern: FeedPattern = CosinePattern(given.q, polarization)
    findings: tuple[Finding, ...] = ()
    if given.file:
        # Slow to import, and most designs name no file.
        from ra_layout.feed.tabulated import tabulate_feed
        from ra_layout.readers.pattern_files import read_pattern

        pattern, findings = tabulate_feed(read_pattern(given.file), polarization, design.frequency_ghz)
    elif given.model == "horn":
        pattern = HornPattern.of(design)
    return PlacedFeed(pattern, design.feed_position_mm, given.polarization, radiates=polarization), findings


def clipped_band(
    design: Design, band: tuple[float, float], known: tuple[float, float], owner: str
) -> tuple[float, float]:
    low, high = known[0] * (1 - SAME_FREQUENCY), known[1] * (1 + SAME_FREQUENCY)
    has = f"at {known[0]:.6g} GHz only" if known[0] == known[1] else f"from {known[0]:.6g} to {known[1]:.6g} GHz"
    if not low <= design.frequency_ghz <= high:
        raise InputError(
            f"frequency_ghz: {design.frequency_ghz:g} GHz is outside {owner}, which has data {has}. "
            "Change the frequency, or give data that covers it."
        )
    if design.band_ghz and not (low <= band[0] and band[1] <= high):
        raise InputError(
            f"band_ghz: {band[0]:g} to {band[1]:g} GHz runs outside {owner}, which has data {has}. "
            "Narrow the band, or leave band_ghz out."
        )
    if known[0] == known[1]:
        return design.frequency_ghz, design.frequency_ghz
    return float(np.clip(known[0], band[0], design.frequency_ghz)), float(
        np.clip(known[1], design.frequency_ghz, band[1])
    )
