"""The figures that goals and requirements put limits on, each at its worst over the band.

Both are measured here, from the patterns of either model. They differ only in the gain that counts: see `Sample`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.design.goals import NULL_DEPTH_DB, Limits
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.gain_mask import GainMask
from ra_layout.radiation.crosspol import crosspol_db
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.feed_effects import mismatch_db
from ra_layout.radiation.lobes import axial_ratio_db, find_null
from ra_layout.radiation.net_gain import wanted_uv
from ra_layout.synthesis.optimiser.pursuit import side_lobe_mask
from ra_layout.synthesis.optimiser.side_lobes import highest_under_mask
from ra_layout.units import FLOOR_DB, Floats, to_db

LOWER_MASK = "lower mask margin"
UPPER_MASK = "upper mask margin"
FAINTEST_DB = 100.0
"""A level farther below the beam than this is the arithmetic's rounding."""


@dataclass(frozen=True)
class Goal:
    """A goal or a requirement, and the worst value over the band."""

    name: str
    unit: str
    wanted: float
    achieved: float
    met: bool
    key: str = ""
    """In the design file."""
    margin: float = 0.0
    """How far `achieved` is on the right side of `wanted`; negative for a miss."""
    frequency_ghz: float | None = None
    """Where it is worst, or None for a figure of the whole band."""


@dataclass(frozen=True, eq=False)
class Sample:
    """The pattern at one frequency, with the gain that counts for a table's limits."""

    field: FarField
    gains_dbi: Floats
    """Of each beam."""
    s11_db: float = FLOOR_DB
    """Its mismatch comes off the pattern under a mask."""
    is_estimate: bool = False
    """An estimated mismatch does not help to meet an upper bound."""


@dataclass(frozen=True)
class Quantity:
    """What a key limits."""

    key: str
    name: str
    unit: str
    bound: Literal["least", "most"]

    def worst(self, wanted: float, values: ArrayLike, samples: Sequence[Sample] = ()) -> Goal:
        """Of one value for each of the samples, or of a single one for the whole band."""
        values = np.atleast_1d(values)
        margins = values - wanted if self.bound == "least" else wanted - values
        at = int(margins.argmin())
        margin = float(margins[at])
        frequency_ghz = samples[at].field.frequency_ghz if samples else None
        return Goal(self.name, self.unit, wanted, float(values[at]), margin >= 0, self.key, margin, frequency_ghz)


def measure(limits: Limits, mask: GainMask | None, samples: Sequence[Sample], gain_name: str) -> Iterator[Goal]:
    """Each figure that `limits` and its `mask` set a limit on."""
    fields = [sample.field for sample in samples]
    if limits.min_gain_dbi is not None:
        weakest_dbi = levelled_dbi(samples).min(axis=1)
        yield Quantity("min_gain_dbi", gain_name, "dBi", "least").worst(limits.min_gain_dbi, weakest_dbi, samples)
    if mask:
        yield from against_mask(mask, samples)
    if limits.nulls_deg or (limits.null_depth_db and fields[0].site.pattern.has_null):
        depths_db = [_null_depth_db(field, limits) for field in fields]
        wanted_db = limits.null_depth_db or NULL_DEPTH_DB
        yield Quantity("null_depth_db", "null depth", "dB", "least").worst(wanted_db, depths_db, samples)
    if limits.ripple_db is not None:
        ripple_db = np.ptp(levelled_dbi(samples), axis=0).max()
        yield Quantity("ripple_db", "gain ripple", "dB", "most").worst(limits.ripple_db, ripple_db)
    if limits.level_error_db is not None and len(fields[0].beams_uv) > 1:
        errors_db = np.ptp(levelled_dbi(samples), axis=1)
        yield Quantity("level_error_db", "level error", "dB", "most").worst(limits.level_error_db, errors_db, samples)
    if limits.pointing_deg is not None:
        errors_deg = [_pointing_error_deg(field) for field in fields]
        yield Quantity("pointing_deg", "pointing error", "deg", "most").worst(limits.pointing_deg, errors_deg, samples)
    if limits.squint_deg is not None:
        beams_uv = np.array([field.beams_uv for field in fields])
        squint_deg = separation_deg(beams_uv[:, None], beams_uv).max()
        yield Quantity("squint_deg", "squint", "deg", "most").worst(limits.squint_deg, squint_deg)
    if limits.sidelobe_db is not None:
        name = "side-lobe mask" if limits.sidelobe_from_deg else "side lobes"
        levels_db = [_side_lobes_db(field, limits) for field in fields]
        yield Quantity("sidelobe_db", name, "dB", "most").worst(limits.sidelobe_db, levels_db, samples)
    if limits.s11_db is not None:
        yield Quantity("s11_db", "S11", "dB", "most").worst(limits.s11_db, [one.s11_db for one in samples], samples)
    if limits.min_rcs_dbsm is not None:
        # The cross section is the gain times the cells' projected area, at any frequency.
        rcs_dbsm = levelled_dbi(samples).min(axis=1) + (fields[0].site.feed.rcs_offset_db or 0.0)
        yield Quantity("min_rcs_dbsm", "cross section", "dBsm", "least").worst(limits.min_rcs_dbsm, rcs_dbsm, samples)
    if limits.crosspol_db is not None:
        levels_db = [worst_crosspol_db(field) for field in fields]
        yield Quantity("crosspol_db", "cross-polar level", "dB", "most").worst(limits.crosspol_db, levels_db, samples)
    if limits.axial_ratio_db is not None:
        ratios_db = [worst_axial_ratio_db(field) for field in fields]
        yield Quantity("axial_ratio_db", "axial ratio", "dB", "most").worst(limits.axial_ratio_db, ratios_db, samples)


def worst_crosspol_db(field: FarField) -> float:
    """The highest cross-polar level within any beam's half-power contour, against that beam's peak."""
    return max(-FAINTEST_DB, *field.beam_crosspols_db)


def worst_axial_ratio_db(field: FarField) -> float:
    """Towards the beams' targets. A beam of the wrong hand has no axial ratio to its credit."""
    other_hand_db = float(crosspol_db(field.radiator, wanted_uv(field)).max())
    return axial_ratio_db(min(other_hand_db, 0.0))


def levelled_dbi(samples: Sequence[Sample]) -> Floats:
    """[frequency, beam]: each beam's gain, raised by as much as it is meant to lie below the strongest."""
    return np.array([sample.gains_dbi + _meant_below_db(sample.field) for sample in samples])


def against_mask(mask: GainMask, samples: Sequence[Sample]) -> Iterator[Goal]:
    levels_dbi = to_db([sample.field.radiator.gain(mask.uv) for sample in samples])
    losses_db = np.array([mismatch_db(sample.s11_db) for sample in samples])
    above_db = (levels_dbi - mask.lower_dbi).min(axis=1) - losses_db
    below_db = (mask.upper_dbi - levels_dbi).min(axis=1) + losses_db * [not sample.is_estimate for sample in samples]
    for name, margins_db in ((LOWER_MASK, above_db), (UPPER_MASK, below_db)):
        if np.isfinite(margins_db).all():
            yield Quantity("mask", name, "dB", "least").worst(0.0, margins_db, samples)


def _meant_below_db(field: FarField) -> Floats:
    levels_db = np.array(field.site.pattern.levels or [0.0])
    return np.asarray(levels_db.max() - levels_db)


def _below_beam_db(field: FarField, gain: float) -> float:
    """How far a gain, as a ratio, lies below the strongest beam."""
    return min(float(field.beam_gains_dbi.max() - to_db(gain)), FAINTEST_DB)


def _null_depth_db(field: FarField, limits: Limits) -> float:
    """Of the shallowest null that is named, or else of the pattern's own, in the very direction asked for."""
    nulls_uv = to_uv(*np.transpose(limits.nulls_deg or [field.site.pattern.null]))
    return _below_beam_db(field, field.radiator.gain(nulls_uv).max())


def _pointing_error_deg(field: FarField) -> float:
    """Of the beam that is farthest from its target. A null method aims its null."""
    pattern = field.site.pattern
    targets_uv = to_uv(*np.transpose(pattern.aimed))
    found_uv = find_null(field.radiator, pattern, field.beams_uv) if pattern.has_null else field.beams_uv
    return float(separation_deg(found_uv, targets_uv).max())


def _side_lobes_db(field: FarField, limits: Limits) -> float:
    """The highest level under the mask. If that has no stated start, every unwanted peak counts, however near."""
    mask = side_lobe_mask(field.site, limits)
    assert mask is not None
    if limits.sidelobe_from_deg:
        return -_below_beam_db(field, highest_under_mask(field, mask)[1].max(initial=0))
    levels_db = [field.sidelobe_db, field.shoulder_beyond_db(np.radians(mask.from_deg)), -FAINTEST_DB]
    return max(level_db for level_db in levels_db if level_db is not None)
