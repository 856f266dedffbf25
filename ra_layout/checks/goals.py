"""Did the optimiser meet its goals? Judged on the sizes as drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ra_layout.findings import Finding
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.model import Layout
from ra_layout.radiation.far_field import FarField, far_field
from ra_layout.radiation.peaks import all_peaks, uv_map
from ra_layout.synthesis.optimiser.cost import masked, pointing_limit_deg
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.units import to_db


@dataclass(frozen=True)
class Goal:
    """The worst value over the band."""

    name: str
    unit: str
    wanted: float
    achieved: float
    met: bool


def judge(layout: Layout, solved: Sequence[FarField] = ()) -> tuple[Goal, ...]:
    """On the `solved` patterns, or else the analytic ones at the optimised frequencies and half-way between them."""
    goals, pattern = layout.design.optimize, layout.design.pattern
    fields = solved or [
        far_field(layout, f) for f in np.linspace(*layout.band_ghz, 2 * optimised_frequencies(layout).size - 1)
    ]
    gain = np.array([field.beam_gains_dbi for field in fields]) - pattern.levels + max(pattern.levels)
    beams = np.array([field.beams_uv for field in fields])
    targets = to_uv(*np.transpose(pattern.beams))
    at_least = [("gain", "dBi", goals.min_gain_dbi, gain.min())]
    at_most = [
        ("gain ripple", "dB", goals.ripple_db, np.ptp(gain, axis=0).max()),
        ("level error", "dB", goals.level_error_db if len(targets) > 1 else None, np.ptp(gain, axis=1).max()),
        ("pointing error", "deg", pointing_limit_deg(layout), separation_deg(beams, targets).max()),
        ("squint", "deg", goals.squint_deg, separation_deg(beams[:, None], beams).max()),
    ]
    if goals.nulls_deg:
        nulls = to_db([field.radiator.gain(to_uv(*np.transpose(goals.nulls_deg))).max() for field in fields])
        at_least.append(("null depth", "dB", goals.null_depth_db, (gain.max(axis=1) - nulls).min()))
    if goals.sidelobe_db is not None:
        worst = (to_db([_highest_under_mask(field) for field in fields]) - gain.max(axis=1)).max()
        at_most.append(("side-lobe mask", "dB", goals.sidelobe_db, worst))
    return tuple(
        Goal(name, unit, wanted, float(achieved), bool(sense * (achieved - wanted) >= 0))
        for sense, rows in ((1, at_least), (-1, at_most))
        for name, unit, wanted, achieved in rows
        if wanted is not None
    )


def missed(goals: tuple[Goal, ...], where: str = "") -> list[Finding]:
    return [
        Finding(
            "warning",
            "goal-missed",
            f"The optimiser missed its {goal.name} goal: {goal.achieved:.2f} {goal.unit} at worst{where}, against "
            f"{goal.wanted:.3g}. Relax a goal, narrow the band, or raise optimize.starts.",
            measured=goal.achieved,
            limit=goal.wanted,
        )
        for goal in goals
        if not goal.met
    ]


def _highest_under_mask(field: FarField) -> float:
    axis, gain = uv_map(field.radiator)
    covered = gain * masked(field.site, np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1))
    if not covered.any():
        return 0.0
    peaks = all_peaks(field.radiator, axis, covered)
    return float(max(covered.max(), (field.radiator.gain(peaks) * masked(field.site, peaks)).max()))
