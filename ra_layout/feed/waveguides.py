"""Standard rectangular waveguides, and the TE10 mode."""

import numpy as np

from ra_layout.units import LIGHT_MM_GHZ, Floats

# EIA rectangular waveguides: inside broad and narrow walls in inches.
_WAVEGUIDES_IN = {
    "WR-2300": (23.0, 11.5), "WR-1500": (15.0, 7.5), "WR-975": (9.75, 4.875), "WR-650": (6.5, 3.25),
    "WR-430": (4.3, 2.15), "WR-340": (3.4, 1.7), "WR-284": (2.84, 1.34), "WR-229": (2.29, 1.145),
    "WR-187": (1.872, 0.872), "WR-159": (1.59, 0.795), "WR-137": (1.372, 0.622), "WR-112": (1.122, 0.497),
    "WR-90": (0.9, 0.4), "WR-75": (0.75, 0.375), "WR-62": (0.622, 0.311), "WR-51": (0.51, 0.255),
    "WR-42": (0.42, 0.17), "WR-34": (0.34, 0.17), "WR-28": (0.28, 0.14), "WR-22": (0.224, 0.112),
    "WR-19": (0.188, 0.094), "WR-15": (0.148, 0.074), "WR-12": (0.122, 0.061), "WR-10": (0.1, 0.05),
    "WR-8": (0.08, 0.04), "WR-6": (0.065, 0.0325), "WR-5": (0.051, 0.0255), "WR-4": (0.043, 0.0215),
    "WR-3": (0.034, 0.017),
}  # fmt: skip
STANDARD_MM = {name: (round(25.4 * a, 4), round(25.4 * b, 4)) for name, (a, b) in _WAVEGUIDES_IN.items()}


def is_x_band(frequency_ghz: float) -> bool:
    return 8.2 <= frequency_ghz <= 12.4


def standard_for(frequency_ghz: float) -> str:
    """A standard band is centred on about 1.55 times the cut-off."""
    if is_x_band(frequency_ghz):
        return "WR-90"
    ideal_mm = 1.55 * LIGHT_MM_GHZ / (2 * frequency_ghz)
    return min(STANDARD_MM, key=lambda name: abs(np.log(STANDARD_MM[name][0] / ideal_mm)))


def guide_wavenumber(broad_mm: float | Floats, frequency_ghz: Floats) -> Floats:
    """Of TE10 above its cut-off, in rad/mm."""
    return np.asarray(np.pi * np.sqrt((2 * frequency_ghz / LIGHT_MM_GHZ) ** 2 - 1 / broad_mm**2))


def taper_reflection(first_mm: Floats, last_mm: Floats, length_mm: float, frequencies_ghz: Floats) -> Floats:
    """|S11| of a straight taper between two (broad, narrow), by the theory of small reflections (Pozar, 5.8)."""
    broad, narrow = np.linspace(first_mm, last_mm, 201).T[..., None]
    beta = guide_wavenumber(broad, frequencies_ghz)
    steps = np.diff(np.log(narrow / (broad * beta)), axis=0) / 2
    return np.asarray(np.abs((steps * np.exp(-2j * np.cumsum(beta[1:], axis=0) * length_mm / 200)).sum(axis=0)))
