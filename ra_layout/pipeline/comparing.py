"""Which of a design's channels a pattern file is of, where the user has not said."""

from dataclasses import dataclass

import numpy as np

from ra_layout.checks.file_cuts import share_at_peak
from ra_layout.design import Design
from ra_layout.design.band import wanted_band_ghz
from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.feed.pattern_axes import in_model_axes

_LEAST_SHARE = 0.7
"""Of a peak's power, in a channel's polarization. A linear wave has half of its power in either hand."""
_BAND_SLACK = 1e-3


@dataclass(frozen=True)
class EvidentChannel:
    design: Design
    evidence: str
    """What of the file's it alone has."""


def evident_channel(design: Design, pattern: SampledPattern, asked_ghz: float | None) -> EvidentChannel | None:
    """The only channel with the file's frequency and polarization, if there is just one.

    Where the beam points is no evidence, since that is what the comparison is to test.
    """
    known_ghz = pattern.frequencies_ghz if asked_ghz is None else np.array([asked_ghz])

    def has_frequency(channel: Design) -> bool:
        low_ghz, high_ghz = wanted_band_ghz(channel)
        is_outside = (known_ghz < low_ghz * (1 - _BAND_SLACK)) | (known_ghz > high_ghz * (1 + _BAND_SLACK))
        return not is_outside.all()

    in_band = list(filter(has_frequency, design.channel_designs))
    if len(in_band) == 1:
        return EvidentChannel(in_band[0], "frequency")
    upright = in_model_axes(pattern) if pattern.frame.is_turned else pattern

    def may_have_polarization(channel: Design) -> bool:
        index = int(np.abs(pattern.frequencies_ghz - (asked_ghz or channel.frequency_ghz)).argmin())
        share = share_at_peak(upright, index, channel.feed.polarization)
        return share is None or share >= _LEAST_SHARE

    polarised = list(filter(may_have_polarization, in_band))
    return EvidentChannel(polarised[0], "frequency and polarization") if len(polarised) == 1 else None
