"""The polarizations that a design can name."""

import numpy as np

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
