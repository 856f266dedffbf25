"""Gathering what a design needs before its values can be chosen: feed, curve, ranges, band and board."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ra_layout.checks import assumptions
from ra_layout.checks.unused_keys import on_unused_keys, refuse_unused_keys
from ra_layout.design import Design
from ra_layout.design.goals import Limits
from ra_layout.element.response import SAME_FREQUENCY
from ra_layout.element.variables import Variables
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
from ra_layout.pipeline.sizing.ranges import fitted, usable_ranges
from ra_layout.progress import Progress, silent
from ra_layout.readers.cell_table import read_cell_table
from ra_layout.readers.mask_table import read_mask
from ra_layout.readers.pattern_files import read_pattern
from ra_layout.synthesis.grid import grid_ends
from ra_layout.synthesis.optimiser.pursuit import side_lobe_mask
from ra_layout.units import Floats

_MOST_SOLVED_DIRECTIONS = 120
_MOST_PLACES_NAMED = 6


@dataclass(frozen=True, eq=False)
class _Plan:
    """The board and its cells, as in `Site`."""

    board: Board
    x_mm: Floats
    y_mm: Floats
    empty_mm: Floats
    table: CellTable | None
    findings: tuple[Finding, ...]


def prepare_site(design: Design, progress: Progress = silent) -> tuple[Site, tuple[Finding, ...]]:
    # Whatever can be refused is refused before the solver runs.
    refuse_unused_keys(design)
    cell_centres(design.aperture)
    feed, feed_findings = _feed(design)
    band_ghz = _clip_band(design, wanted_band_ghz(design), feed.pattern.band_ghz, "the feed")
    table = read_cell_table(design.pattern.file, design.element) if design.pattern.file else None
    mask, required_mask = _masks(design)
    # A user's curve has a say in the ranges, and so in the board.
    plan = None if design.element.curve else _plan(design, design.variables, table)
    curve, curve_findings = design_curve(design, progress)
    band_ghz = _clip_band(design, band_ghz, (curve.frequencies_ghz[0], curve.frequencies_ghz[-1]), "the curve")
    variables, range_findings = usable_ranges(design, curve)
    plan = plan or _plan(design, variables, table)
    x_mm, y_mm = plan.x_mm, plan.y_mm
    if design.feed.is_plane_wave:
        feed = PlaneWave(**vars(feed), area_mm2=(x_mm.size + len(plan.empty_mm)) * design.lattice.area_mm2)
    site = Site(
        design,
        curve,
        feed,
        plan.board,
        x_mm,
        y_mm,
        variables,
        band_ghz,
        table=plan.table,
        mask=mask,
        required_mask=required_mask,
        empty_mm=plan.empty_mm,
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
    findings = (*doubts, *on_unused_keys(design), *feed_findings, *plan.findings, *curve_findings, *range_findings)
    return site, (*findings, *assumptions.on_site(site))


def _plan(design: Design, variables: Variables, table: CellTable | None) -> _Plan:
    x_mm, y_mm, board = plan_board(design, variables)
    findings = _on_collision(design, board)
    if table is None:
        grid_ends(design, variables)
        return _Plan(board, x_mm, y_mm, np.empty((0, 2)), None, findings)
    table = in_cell_order(table, design.aperture, x_mm, y_mm)
    filled = np.flatnonzero(~table.is_empty)
    empty_mm = np.column_stack([x_mm, y_mm])[table.is_empty]
    findings += _on_empty_cells(table, empty_mm)
    return _Plan(board, x_mm[filled], y_mm[filled], empty_mm, fitted(table.take(filled), design, variables), findings)


def _on_empty_cells(table: CellTable, empty_mm: Floats) -> tuple[Finding, ...]:
    """A value that was left out by mistake must not pass unseen."""
    if not len(empty_mm):
        return ()
    places = ", ".join(f"({x:g}, {y:g})" for x, y in empty_mm[:_MOST_PLACES_NAMED])
    more = len(empty_mm) - _MOST_PLACES_NAMED
    message = (
        f"{Path(table.source).name} leaves {len(empty_mm):,} of its {table.x_mm.size:,} cells empty, so no copper is "
        f"drawn at {places} mm{f', and at {more:,} more' if more > 0 else ''}."
    )
    return (Finding("warning", "empty-cells", message),)


def _on_collision(design: Design, board: Board) -> tuple[Finding, ...]:
    """A horn that the design describes is refused. One that only stands in for a feed's pattern fails the build."""
    if design.feed.is_plane_wave or not (depth_mm := horn_intrusion_mm(design, board.outline_mm)):
        return ()
    fault = f"cuts through the board, and reaches {depth_mm:.1f} mm below its face. Move the feed away"
    if design.feed.model == "horn" or design.feed.horn.aperture_mm:
        raise InputError(f"feed: the horn {fault}, or make the horn smaller. Its position is in mm.")
    message = f"The default horn, which stands in for this feed, {fault}, or give its true size in [feed.horn]."
    return (Finding("error", "feed-collision", message, measured=depth_mm, limit=0.0),)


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
    given = design.feed
    polarization = FEED_POLARIZATION[given.polarization]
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
