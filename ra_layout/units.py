"""Array types and constants. Lengths are in mm, frequencies in GHz, and time goes as exp(+jwt)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Singles: TypeAlias = NDArray[np.complex64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

LIGHT_MM_GHZ = 299.792458
FREE_SPACE_OHM = 376.730313
FLOOR_DB = -200.0


def wavenumber(frequency_ghz: float) -> float:
    """Free-space wavenumber in rad/mm."""
    return 2 * np.pi * frequency_ghz / LIGHT_MM_GHZ


def wrap_deg(phase_deg: ArrayLike) -> Floats:
    """The same angle in [-180, 180)."""
    return np.asarray(np.add(phase_deg, 180.0) % 360.0 - 180.0)


def to_db(power: ArrayLike) -> Floats:
    """A power ratio in decibels, no lower than FLOOR_DB."""
    return np.asarray(10 * np.log10(np.maximum(np.asarray(power, dtype=float), 10 ** (FLOOR_DB / 10))))
