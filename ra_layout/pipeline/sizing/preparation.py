"""Gathering what a design needs before its sizes can be chosen: feed, curve, size range, band and board."""

from dataclasses import replace

import numpy as np

from ra_layout.checks import assumptions
from ra_layout.checks.unused_keys import on_unused_keys, refuse_unused_keys
from ra_layout.design import Design
from ra_layout.design.goals import Limits
from ra_layout.element.curve import Curve
from ra_layout.element.faults import range_fault
from ra_layout.element.response import SAME_FREQUENCY
from ra_layout.element.variables import SIZE, Variable
from ra_layout.errors import InputError
from ra_layout.feed.collision import horn_intrusion_mm
from ra_layout.feed.horn import design_horn
from ra_layout.feed.patterns import CosinePattern, FeedPattern, HornPattern
from ra_layout.feed.placement import PlacedFeed
from ra_layout.feed.plane_wave import PlaneWave
from ra_layout.feed.polarization import FEED_POLARIZATION
from ra_layout.feed.tabulated import tabulate_feed
from ra_layout.findings import Finding
from ra_layout.layout.board import Board, plan_board
from ra_layout.layout.cell_table import CellTable, in_cell_order
from ra_layout.layout.directions import to_uv
from ra_layout.layout.gain_mask import GainMask
from ra_layout.layout.lattice import cell_centres
from ra_layout.layout.model import Site
from ra_layout.pipeline.curves.supply import design_curve, wanted_band_ghz
from ra_layout.progress import Progress, silent
from ra_layout.readers.cell_table import read_cell_table
from ra_layout.readers.mask_table import read_mask
from ra_layout.readers.pattern_files import read_pattern
from ra_layout.synthesis.optimiser.pursuit import side_lobe_mask
from ra_layout.synthesis.sizing import grid_steps
from ra_layout.units import Floats

_MOST_SOLVED_DIRECTIONS = 120


def prepare_site(design: Design, progress: Progress = silent) -> tuple[Site, tuple[Finding, ...]]:
    # Whatever can be refused is refused before the solver runs.
    refuse_unused_keys(design)
    cell_centres(design.aperture)
    feed, feed_findings = _feed(design)
    band_ghz = _clip_band(design, wanted_band_ghz(design), feed.pattern.band_ghz, "the feed")
    planned = None if design.element.curve else plan_board(design, design.variables)
    if planned:
        _on_collision(design, planned[2])
    if planned and design.pattern.method != "table":
        grid_steps(design.fabrication.grid_mm, design.size_range_mm)
    table = read_cell_table(design.pattern.file, design.element.size_name) if design.pattern.file else None
    mask, required_mask = _masks(design)
    if table and planned:
        _fitted(table, design, planned[0], planned[1], design.size_range_mm)
    curve, curve_findings = design_curve(design, progress)
    band_ghz = _clip_band(design, band_ghz, (curve.frequencies_ghz[0], curve.frequencies_ghz[-1]), "the curve")
    range_mm, range_findings = _size_range(design, curve)
    x_mm, y_mm, board = planned or plan_board(design, (Variable(SIZE, *range_mm),))
    if design.feed.is_plane_wave:
        feed = PlaneWave(**vars(feed), area_mm2=x_mm.size * design.lattice.area_mm2)
    site = Site(
        design,
        curve,
        feed,
        board,
        x_mm,
        y_mm,
        (Variable(SIZE, *range_mm),),
        band_ghz,
        table=table and _fitted(table, design, x_mm, y_mm, range_mm),
        mask=mask,
        required_mask=required_mask,
    )
    if site.is_shaped:
        peak_deg = max(site.masks, key=lambda one: one.lower_dbi.max()).peak_deg
        site = replace(site, stand_in=design.pattern.model_copy(update={"beams_deg": (peak_deg,)}))
    _refuse_unjudgeable(site)
    if not feed.spillover_efficiency(design.frequency_ghz, x_mm, y_mm, design.lattice.area_mm2) > 1e-12:
        raise InputError(
            "feed: none of its power reaches the cells. Check its position, which is in mm, and its pattern."
        )
    doubts = [Finding("warning", "encoding", design.origin.doubt)] if design.origin.doubt else []
    feed_findings += _on_collision(design, board)
    findings = (*doubts, *on_unused_keys(design), *feed_findings, *curve_findings, *range_findings)
    return site, (*findings, *assumptions.on_site(site))


def _on_collision(design: Design, board: Board) -> tuple[Finding, ...]:
    """A horn that the design describes is refused. One that only stands in for a feed's pattern fails the build."""
    if design.feed.is_plane_wave or not (depth_mm := horn_intrusion_mm(design, board.outline_mm)):
        return ()
    fault = f"cuts through the board, and reaches {depth_mm:.1f} mm below its face. Move the feed away"
    if design.feed.model == "horn" or design.feed.horn.aperture_mm:
        raise InputError(f"feed: the horn {fault}, or make the horn smaller. Its position is in mm.")
    message = f"The default horn, which stands in for this feed, {fault}, or give its true size in [feed.horn]."
    return (Finding("error", "feed-collision", message, measured=depth_mm, limit=0.0),)


def _fitted(table: CellTable, design: Design, x_mm: Floats, y_mm: Floats, range_mm: tuple[float, float]) -> CellTable:
    table = in_cell_order(table, design.aperture, x_mm, y_mm)
    if table.size_mm is None:
        return table
    # elements.csv has six decimals, and a curve's ends may have more.
    if (beyond := np.flatnonzero(np.abs(table.size_mm - table.size_mm.clip(*range_mm)) > 1e-6)).size:
        raise InputError(
            f"{table.row(beyond[0])} has a size of {table.size_mm[beyond[0]]:g} mm, outside {range_mm[0]:g} to "
            f"{range_mm[1]:g} mm. Check that the table is for this element, or widen element.size_range_mm."
        )
    if design.pattern.bits and (count := np.unique(table.size_mm).size) > 2**design.pattern.bits:
        raise InputError(
            f"pattern.bits: allows {2**design.pattern.bits} sizes, and the table has {count}. Remove bits, or give "
            "the table's phases without its sizes."
        )
    return replace(table, size_mm=table.size_mm.clip(*range_mm))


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


def _refuse_unjudgeable(site: Site) -> None:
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
    given, polarization = design.feed, FEED_POLARIZATION[design.feed.polarization]
    horn = design_horn(design)
    pattern: FeedPattern = CosinePattern(given.q, polarization)
    findings: tuple[Finding, ...] = ()
    if given.file:
        pattern, findings = tabulate_feed(read_pattern(given.file), polarization, design.frequency_ghz)
    elif given.model == "horn":
        pattern = HornPattern.focused(horn, design.frequency_ghz, polarization)
    return PlacedFeed(pattern, design.feed_position_mm, given.polarization), findings


def _clip_band(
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


def _size_range(design: Design, curve: Curve) -> tuple[tuple[float, float], tuple[Finding, ...]]:
    if design.element.curve is None:
        return design.size_range_mm, ()
    first, last = curve.sizes_mm[[0, -1]].tolist()
    asked = design.element.size_range_mm or (first, last)
    low, high = max(asked[0], first), min(asked[1], last)
    has = f"the curve has sizes from {first:g} to {last:g} mm"
    if low >= high:
        raise InputError(f"element.size_range_mm: {has}, none of them in this range. Check the range and the unit.")
    if fault := range_fault(design.cell, (Variable(SIZE, low, high),)):
        raise InputError(
            f"element.curve: {has}, and {fault}. Check that element.kind, its dimensions and aperture.pitch_mm are "
            "those of the sweep, or set element.size_range_mm."
        )
    warnings = [f"Only {low:g} to {high:g} mm is used: {has}."] if (low, high) != asked else []
    if (across_mm := 2 * design.cell.reach_mm(high).max()) < design.aperture.pitch_mm / 4:
        warnings.append(
            f"The largest element is {across_mm:.3g} mm across, in a cell of {design.aperture.pitch_mm:g} mm. "
            "Check the unit of the curve's sizes, and the pitch."
        )
    if curve.cell is None and not design.element.model_fields_set - {"curve", "size_range_mm"}:
        warnings.append(
            "The design gives a curve but no element, so the default hex-rings is drawn. If the sweep was of "
            "anything else the artwork is wrong: set element.kind and its dimensions."
        )
    return (low, high), tuple(Finding("warning", "curve-element", text) for text in warnings)
