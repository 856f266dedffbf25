"""What the user asks of a first design."""

from dataclasses import dataclass
from math import floor, log10

from ra_layout.element.laminates import Laminate
from ra_layout.units import LIGHT_MM_GHZ

HALF_BAND = 0.05


@dataclass(frozen=True)
class Brief:
    """What is None is left to us."""

    frequency_ghz: float
    laminate: Laminate
    kind: str | None
    diameter_mm: float | None
    beam_deg: tuple[float, float]
    min_trace_mm: float
    min_gap_mm: float

    @property
    def wavelength_mm(self) -> float:
        return LIGHT_MM_GHZ / self.frequency_ghz

    @property
    def band_ghz(self) -> tuple[float, float]:
        return tidy(self.frequency_ghz * (1 - HALF_BAND), 4), tidy(self.frequency_ghz * (1 + HALF_BAND), 4)


def tidy(value: float, digits: int = 2) -> float:
    """To so many significant digits."""
    return float(round(value, digits - 1 - floor(log10(abs(value))))) if value else 0.0
