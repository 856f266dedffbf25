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
ORTHOGONAL = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


def own_axes(polarization: str) -> slice:
    """Of x and y, those that it has a field along. Its co-polar part needs no other."""
    along_x, along_y = JONES[polarization]
    return slice(0 if along_x else 1, 2 if along_y else 1)


def co_and_cross(polarization: str, ludwig: Complexes) -> Complexes:
    """From Ludwig's x and y components, stacked."""
    return np.asarray(_onto_co_and_cross(polarization) @ ludwig)


def onto_cross(polarization: str) -> Complexes:
    """[x or y]: summed against a wave, its cross-polar part. Its conjugate is the unit cross-polar wave."""
    return np.asarray(_onto_co_and_cross(polarization)[1])


def converted(wave: Complexes, given: str, wanted: str) -> Complexes:
    """A wave [x or y, ..] after a lossless converter, which turns one polarisation wholly into another."""
    if given == wanted:
        return wave
    return np.asarray(_onto_co_and_cross(wanted).conj().T @ co_and_cross(given, wave))


def _onto_co_and_cross(polarization: str) -> Complexes:
    a, b = JONES[polarization]
    return np.array([[np.conj(a), np.conj(b)], [-b, a]])
