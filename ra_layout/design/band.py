"""The band that a design asks for, before a curve or a feed narrows it."""

from ra_layout.design.whole import Design

_DEFAULT_BAND = 0.1


def wanted_band_ghz(design: Design) -> tuple[float, float]:
    centre = design.frequency_ghz
    return design.band_ghz or (round(centre * (1 - _DEFAULT_BAND), 6), round(centre * (1 + _DEFAULT_BAND), 6))
