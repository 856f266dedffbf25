"""The polarizations that a design can name."""

import numpy as np

from ra_layout.units import Complexes

_ROOT_HALF = np.sqrt(0.5)
JONES: dict[str, tuple[complex, complex]] = {
    "x": (1, 0),
    "y": (0, 1),
    "rhcp": (_ROOT_HALF, -1j * _ROOT_HALF),
    "lhcp": (_ROOT_HALF, 1j * _ROOT_HALF),
}
"""Unit (x, y) field of a wave that travels along +z; IEEE hands, exp(+jwt)."""
FEED_POLARIZATION = {"x": "x", "y": "y", "rhcp": "lhcp", "lhcp": "rhcp"}
"""The feed that gives each beam: reflection reverses the hand."""


def co_and_cross(polarization: str, ludwig: Complexes) -> Complexes:
    """From Ludwig's x and y components, stacked."""
    a, b = JONES[polarization]
    return np.asarray(np.array([[np.conj(a), np.conj(b)], [-b, a]]) @ ludwig)
