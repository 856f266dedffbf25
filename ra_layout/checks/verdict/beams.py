"""The pattern's part in the verdict: whether each wanted beam is there, strong, distinct and held over the band."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Literal

import numpy as np

from ra_layout.checks.verdict.cells import why_phases_miss
from ra_layout.findings import Finding, passed
from ra_layout.layout.directions import separation_deg, to_angles, to_uv
from ra_layout.layout.model import Layout
from ra_layout.radiation.aperture import ApertureRadiator
from ra_layout.radiation.band import LOST_DB, Band
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.lobes import null_depth_db
from ra_layout.radiation.loss_budget import loss_budget, pencil_gain_dbi
from ra_layout.radiation.quantisation import from_quantisation
from ra_layout.radiation.vortex import vortex_purity
from ra_layout.solver.periodic.sweep import grating_lobe_ghz
from ra_layout.units import LIGHT_MM_GHZ, Bools, Floats, to_db

_LARGE_LOSS_DB = 2.0
_WEAK_DB = 6.0
_OFF_PEAK_DB = 6.0
_BELOW_SHARE_DB = 10.0
_HIGH_LOBE_DB = -3.0
_RESOLVED_DB = 3.0
_ONE_BIT_DB = 3.92
_LEAST_PURITY = 0.6
# Beams farther apart than this many beamwidths cannot merge.
_NEAR = 3.0


def on_beams(layout: Layout, band: Band, analytic: Band, quantisation_db: float) -> Iterator[Finding]:
    """`band` is judged. It is `analytic` itself, or the full-wave one, whose losses that helps to explain.

    A design that asks for few phases has accepted the loss that they bring.
    """
    centre, why = band.centre, partial(_why_gain_is_lost, layout, band, analytic)
    missing = list(_on_missing(layout, band, why) if layout.design.pattern.names_beams else _on_spreading(layout, band))
    yield from missing
    if passed(missing):
        yield from _on_loss(layout, band, why, quantisation_db)
    yield from _on_unwanted_lobe(layout, centre)
    if missing:
        return  # the rest would be about the side lobes that were found in the beams' place
    merged = list(_on_merging(centre))
    yield from merged or _on_pointing(layout, centre)
    yield from _on_band(layout, band)
    if (purity := vortex_purity(centre)) is not None:
        if purity < _LEAST_PURITY:
            message = (
                f"Only {purity:.0%} of the power round the ring is in the vortex's order. Use a lower order, more "
                "bits or a larger aperture."
            )
            yield Finding("error", "vortex-impure", message, measured=purity, limit=_LEAST_PURITY)
    elif centre.is_ring:
        yield Finding(
            "warning",
            "ring",
            "The pattern is a ring round the null, not separate beams: every cut through the null shows two lobes. "
            'method = "half-plane" gives two true beams with 3 dB more gain.',
        )


def _targets_uv(band: Band) -> Floats:
    """Beside a null, the beams belong where ideal phases put them."""
    beams = band.centre.site.pattern.beams
    return to_uv(*np.transpose(beams)) if beams else band.ideal.beams_uv


def _shares_dbi(band: Band) -> Floats:
    """What each beam would have if the aperture's power were shared among them without waste."""
    if band.centre.site.pattern.method == "vortex":  # its power goes all the way round
        return band.ideal.beam_gains_dbi
    targets = _targets_uv(band)
    power = 10 ** (np.array(band.centre.site.pattern.levels or [0.0] * len(targets)) / 10)
    return pencil_gain_dbi(band.ideal, targets) + to_db(power / power.sum())


def _beam(band: Band, index: int) -> str:
    theta_deg, phi_deg = to_angles(_targets_uv(band)[index])
    return f"beam at theta {theta_deg:.3g}, phi {round(phi_deg) % 360}"


def _on_missing(layout: Layout, band: Band, why: Callable[[int], str]) -> Iterator[Finding]:
    targets, shares_dbi = _targets_uv(band), _shares_dbi(band)

    def absent(field: FarField) -> Bools:
        there_dbi = to_db(field.radiator.gain(targets))
        return (there_dbi < shares_dbi - _BELOW_SHARE_DB) | (there_dbi < field.beam_gains_dbi - _OFF_PEAK_DB)

    if not (gone := np.flatnonzero(absent(band.centre))).size:
        return
    beam = int(gone[0])
    if not absent(band.ideal)[beam]:
        cause = why(beam)
    elif layout.pattern.method == "table":
        cause = "The table's phases do not form it. They are reflection phases in exp(+jwt), the feed's path included."
    else:
        cause = (
            "Even ideal phases do not form it: it is too far from the axis, or too near or too weak beside another "
            "beam. Move it, or make the aperture larger."
        )
    there_dbi = float(to_db(band.centre.radiator.gain(targets))[beam])
    message = (
        f"The {_beam(band, beam)} is missing{_and_others(gone.size)}: it has {_level(layout, there_dbi)}, where "
        f"the aperture could give {_level(layout, shares_dbi[beam])}. {cause}"
    )
    yield Finding(
        "error",
        "beam-missing",
        message,
        gone.size,
        (),
        there_dbi,
        float(shares_dbi[beam]) - _BELOW_SHARE_DB,
    )


def _on_spreading(layout: Layout, band: Band) -> Iterator[Finding]:
    """A table that names no beam must still form one, unless its own phases ask for the power to be spread."""
    gain_dbi = float(band.centre.beam_gains_dbi[0])
    pencil_dbi = float(pencil_gain_dbi(band.ideal, band.centre.beams_uv)[0])
    if gain_dbi < pencil_dbi - _BELOW_SHARE_DB:
        message = (
            f"The table forms no strong beam: its best has {gain_dbi:.1f} dBi, where the aperture could give "
            f"{pencil_dbi:.1f}. Check that it was made for this element, feed and frequency. If it shares the power "
            "among many beams, name them in pattern.beams_deg."
        )
        severity: Literal["warning", "error"] = "warning" if layout.has_own_phases else "error"
        yield Finding(severity, "beam-missing", message, measured=gain_dbi, limit=pencil_dbi - _BELOW_SHARE_DB)


def _on_loss(layout: Layout, band: Band, why: Callable[[int], str], quantisation_db: float) -> Iterator[Finding]:
    ideal_dbi = band.ideal.beam_gains_dbi
    if not layout.has_own_phases:
        # The ideal is then a plain superposition, whose beams may run together into one that is stronger.
        ideal_dbi = np.minimum(ideal_dbi, _shares_dbi(band))
    losses_db = ideal_dbi - min(quantisation_db, _ONE_BIT_DB) - band.centre.beam_gains_dbi
    beam = int(losses_db.round(6).argmax())
    if (loss_db := float(losses_db[beam])) > _LARGE_LOSS_DB:
        limit_db = _WEAK_DB if loss_db > _WEAK_DB else _LARGE_LOSS_DB
        count = int((losses_db > limit_db).sum())
        message = f"The {_beam(band, beam)} is {loss_db:.1f} dB below the ideal{_and_others(count)}. {why(beam)}"
        if loss_db > _WEAK_DB:
            yield Finding("error", "beam-weak", message, count, (), loss_db, limit_db)
        else:
            yield Finding("warning", "large-loss", message, count, (), loss_db, limit_db)


def _why_gain_is_lost(layout: Layout, band: Band, analytic: Band, beam: int) -> str:
    budget = loss_budget(analytic.centre, analytic.ideal, beam)
    unforeseen_db = budget.gain_dbi - band.centre.beam_gains_dbi[beam]
    if band is not analytic and unforeseen_db > budget.phase_error_db + budget.dielectric_db:
        horn = "the horn's body, and " if layout.design.feed.has_body else ""
        return (
            f"Only the full-wave solve shows {unforeseen_db:.1f} dB of that, from {horn}coupling between unequal "
            "cells. Offset the feed, or smooth the layout where full_wave.png maps the coupling."
        )
    if budget.phase_error_db >= budget.dielectric_db:
        return why_phases_miss(layout)
    rays_deg = np.degrees(layout.feed.incidence_rad(layout.x_mm, layout.y_mm))
    if grating_lobe_ghz(layout.design.aperture.pitch_mm, *rays_deg) < layout.design.frequency_ghz:
        return f"The cells send {budget.dielectric_db:.1f} dB into grating orders, or absorb it. Use a smaller pitch."
    return f"The cells absorb {budget.dielectric_db:.1f} dB. Use a laminate with less loss, or a thicker one."


def _on_unwanted_lobe(layout: Layout, field: FarField) -> Iterator[Finding]:
    if field.sidelobe_db is None or field.sidelobe_db <= _HIGH_LOBE_DB:
        return
    uv = field.unwanted_uv
    level_dbi = float(to_db(field.radiator.gain(uv)))
    theta_deg, phi_deg = to_angles(uv)
    stepped, steps = (
        False,
        (uv - field.beams_uv) * field.site.design.aperture.pitch_mm * field.frequency_ghz / LIGHT_MM_GHZ,
    )
    if ((np.abs(steps - np.rint(steps)) < 0.1).all(axis=1) & np.rint(steps).any(axis=1)).any():
        cause = "It is a grating lobe. Use a smaller pitch, or a beam nearer the axis."
    elif stepped := bool(from_quantisation(layout, field, uv[None])[0]):
        cause = "It is a quantisation lobe, which comes of so few phases. More bits, or a near feed, would break it up."
    elif layout.design.feed.is_plane_wave and np.linalg.norm(uv - layout.feed.specular_uv) < field.radiator.resolution:
        cause = "It is the board's own mirror reflection. Mend any phase error, or steer less far from it."
    else:
        cause = 'The phases send power there too. Mend any phase error, or use method = "optimize" with sidelobe_db.'
    message = (
        f"An unwanted lobe of {_level(layout, level_dbi)}, at theta {theta_deg:.1f}, phi {phi_deg:.0f}, is "
        f"{abs(field.sidelobe_db):.1f} dB {'above' if field.sidelobe_db > 0 else 'below'} the strongest beam. {cause}"
    )
    if stepped:
        yield Finding("warning", "quantisation-lobe", message, measured=field.sidelobe_db, limit=_HIGH_LOBE_DB)
    elif field.sidelobe_db > 0:
        yield Finding("error", "unwanted-lobe", message, measured=field.sidelobe_db, limit=0.0)
    else:
        yield Finding("warning", "high-lobe", message, measured=field.sidelobe_db, limit=_HIGH_LOBE_DB)


def _on_merging(field: FarField) -> Iterator[Finding]:
    uv = field.beams_uv
    if not field.site.design.pattern.names_beams:
        return  # nobody asked for these peaks to be apart
    near = _NEAR * LIGHT_MM_GHZ / field.frequency_ghz / min(field.site.design.aperture.extent_mm)
    dips = {
        pair: null_depth_db(field.radiator, uv[list(pair)]) or 0.0
        for pair in combinations(range(len(uv)), 2)
        if np.linalg.norm(uv[pair[0]] - uv[pair[1]]) < near
    }
    if merged := [pair for pair, dip_db in dips.items() if dip_db < _RESOLVED_DB]:
        first, second = pair = min(merged, key=dips.__getitem__)
        how = f"with a dip of only {dips[pair]:.1f} dB between them" if dips[pair] > 0.05 else "into one lobe"
        message = (
            f"Beams {first + 1} and {second + 1} have merged, {how}: this aperture does not tell them apart. Move "
            'them apart or make the aperture larger; method = "half-plane" gives the closest pair.'
        )
        yield Finding("warning", "beams-merged", message, len(merged), (), dips[pair], _RESOLVED_DB)


def _on_pointing(layout: Layout, field: FarField) -> Iterator[Finding]:
    if layout.pattern.beams and not layout.design.has_goals:  # the goals hold their own limit
        miss_deg = float(separation_deg(field.beams_uv, to_uv(*np.transpose(layout.pattern.beams))).max())
        if miss_deg > (limit_deg := float(np.degrees(field.radiator.resolution)) / 10):
            model = "" if isinstance(field.radiator, ApertureRadiator) else ' with optimize.model = "full-wave"'
            message = f'A beam lands {miss_deg:.2f} deg from its target. method = "optimize"{model} can hold it there.'
            yield Finding("warning", "off-target", message, measured=miss_deg, limit=limit_deg)


def _on_band(layout: Layout, band: Band) -> Iterator[Finding]:
    frequencies, centre_ghz = band.frequencies_ghz, band.centre.frequency_ghz
    if band.lost.any():
        falls_db = np.where(band.lost, band.centre.beam_gains_dbi - band.gains_dbi, -np.inf)
        at, beam = np.unravel_index(falls_db.argmax(), falls_db.shape)
        lost_ghz = frequencies[band.lost.any(axis=1)]
        held = frequencies[
            (frequencies > lost_ghz[lost_ghz < centre_ghz].max(initial=0))
            & (frequencies < lost_ghz[lost_ghz > centre_ghz].min(initial=np.inf))
        ]
        message = (
            f"The {_beam(band, int(beam))} is lost within the band: at {frequencies[at]:.4g} GHz what is left of it is "
            f"{falls_db[at, beam]:.1f} dB down, as the cells' phases have drifted apart. The beams hold from "
            f'{held[0]:.4g} to {held[-1]:.4g} GHz. Narrow band_ghz, use a thicker stack, or try method = "optimize".'
        )
        yield Finding("warning", "beam-lost", message, lost_ghz.size, (), float(falls_db[at, beam]), LOST_DB)
    elif beaten := [field for field in band.fields if (field.sidelobe_db or 0) > 0 >= (band.centre.sidelobe_db or 0)]:
        for finding in _on_unwanted_lobe(layout, beaten[-1]):
            message = f"At {beaten[-1].frequency_ghz:.4g} GHz: {finding.message}"
            yield replace(finding, severity="warning", code="high-lobe", message=message)
    if band.bandwidth and not band.bandwidth.low_ghz <= centre_ghz <= band.bandwidth.high_ghz:
        message = "The gain at the design frequency is over 1 dB below its peak, so the 1 dB band excludes it."
        yield Finding("note", "band-off-centre", message)


def _level(layout: Layout, gain_dbi: float) -> str:
    offset_db = layout.feed.rcs_offset_db
    return f"{gain_dbi:.1f} dBi" if offset_db is None else f"{gain_dbi + offset_db:.1f} dBsm"


def _and_others(count: int) -> str:
    return f" (as {'is 1 other' if count == 2 else f'are {count - 1} others'})" if count > 1 else ""
