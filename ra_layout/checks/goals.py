"""Did the optimiser meet its goals? Judged on the sizes as drawn."""

from dataclasses import dataclass

import numpy as np

from ra_layout.findings import Finding
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.model import Layout
from ra_layout.radiation.far_field import far_field
from ra_layout.radiation.full_wave import FullWave
from ra_layout.synthesis.optimiser.cost import pointing_limit_deg
from ra_layout.synthesis.optimiser.search import optimised_frequencies
from ra_layout.synthesis.optimiser.side_lobes import highest_under_mask
from ra_layout.units import to_db

LOWER_MASK, UPPER_MASK = "lower mask margin", "upper mask margin"
_NO_SHAPE_DB = -3.0


@dataclass(frozen=True)
class Goal:
    """The worst value over the band."""

    name: str
    unit: str
    wanted: float
    achieved: float
    met: bool


def judge(layout: Layout, solved: FullWave | None = None) -> tuple[Goal, ...]:
    """On the `solved` patterns, or else the analytic ones at the optimised frequencies and half-way between them."""
    goals, pattern = layout.design.optimize, layout.pattern
    between_ghz = np.linspace(*layout.band_ghz, 2 * optimised_frequencies(layout).size - 1)
    fields = solved.far_fields if solved else [far_field(layout, f) for f in between_ghz]
    s11_db = solved.s11_db if solved and layout.design.has_full_wave_goals else None
    gain = np.array([field.beam_gains_dbi for field in fields]) - pattern.levels + max(pattern.levels)
    beams = np.array([field.beams_uv for field in fields])
    targets = to_uv(*np.transpose(pattern.beams))
    # The full-wave optimiser answers for the horn's mismatch too.
    name, useful = "gain", gain
    if s11_db is not None:
        name, useful = "realised gain", gain + to_db([[field.radiator.accepted] for field in fields])
    at_least = [(name, "dBi", goals.min_gain_dbi, useful.min())]
    at_most = [
        ("gain ripple", "dB", goals.ripple_db, np.ptp(useful, axis=0).max()),
        ("level error", "dB", goals.level_error_db if len(targets) > 1 else None, np.ptp(gain, axis=1).max()),
        (
            "pointing error",
            "deg",
            None if layout.is_shaped else pointing_limit_deg(layout),
            separation_deg(beams, targets).max(),
        ),
        ("squint", "deg", goals.squint_deg, separation_deg(beams[:, None], beams).max()),
    ]
    if mask := layout.mask:
        level = to_db([field.radiator.gain(mask.uv) for field in fields]) + (useful - gain)[:, :1]
        margins = {LOWER_MASK: (level - mask.lower_dbi).min(), UPPER_MASK: (mask.upper_dbi - level).min()}
        at_least += [(bound, "dB", 0.0, margin) for bound, margin in margins.items() if np.isfinite(margin)]
    if goals.nulls_deg:
        nulls = to_db([field.radiator.gain(to_uv(*np.transpose(goals.nulls_deg))).max() for field in fields])
        at_least.append(("null depth", "dB", goals.null_depth_db, (gain.max(axis=1) - nulls).min()))
    if goals.sidelobe_db is not None:
        highest = to_db([highest_under_mask(field)[1].max(initial=0) for field in fields])
        at_most.append(("side-lobe mask", "dB", goals.sidelobe_db, (highest - gain.max(axis=1)).max()))
    if s11_db is not None:
        at_most.append(("S11", "dB", goals.s11_db, s11_db.max()))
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


def unshaped(goals: tuple[Goal, ...], where: str = "") -> list[Finding]:
    """For a shaped beam, whose mask is all that says whether it works."""
    return [
        Finding(
            "error",
            "shape-missed",
            f"The beam does not have its shape: it leaves the {goal.name.removesuffix(' margin')} by "
            f"{-goal.achieved:.1f} dB{where}. Ask for less gain or gentler slopes, narrow the band, or make the "
            "aperture larger.",
            measured=goal.achieved,
            limit=_NO_SHAPE_DB,
        )
        for goal in goals
        if goal.name in (LOWER_MASK, UPPER_MASK) and goal.achieved < _NO_SHAPE_DB
    ]


def fragile(goals: tuple[Goal, ...], second_opinion: tuple[Goal, ...]) -> list[Finding]:
    """For goals that are met, but only as one model has it."""
    return [
        Finding(
            "warning",
            "goal-fragile",
            f"The {goal.name} goal of {goal.wanted:.3g} {goal.unit} is met with {goal.achieved:.2f}, but a larger "
            f"basis and another treatment of the board's edge give {other.achieved:.2f}. The margin is within the "
            "model's error, so ask for more than you need.",
            measured=other.achieved,
            limit=goal.wanted,
        )
        for goal, other in zip(goals, second_opinion, strict=False)
        if goal.met and not other.met
    ]
