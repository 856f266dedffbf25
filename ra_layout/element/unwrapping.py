"""Unwrapping a phase over a grid of several variables.

One line of a grid may catch a narrow resonance that the next misses. Unwrapped line by line, the two would stay a turn
apart from there on. Least squares keeps the harm to that place.
"""

import numpy as np
from scipy import fft

from ra_layout.units import Floats, wrap_deg


def smoothest_deg(phase_deg: Floats, frequency_axis: int) -> Floats:
    """At each frequency, the surface over the later axes whose steps come nearest to the phase's own.

    Each of those is taken as under half a turn. This is Poisson's equation, which the cosine transform solves (Ghiglia
    and Romero, J. Opt. Soc. Am. A 11, 1994). Frequencies may be far apart, so only the surfaces' means are unwrapped
    across them.
    """
    axes = tuple(range(frequency_axis + 1, phase_deg.ndim))
    divergence = np.zeros(phase_deg.shape)
    eigenvalues = np.zeros(phase_deg.shape[axes[0] :])
    for axis in axes:
        count = phase_deg.shape[axis]
        divergence += np.diff(wrap_deg(np.diff(phase_deg, axis=axis)), axis=axis, prepend=0, append=0)
        np.moveaxis(eigenvalues, axis - axes[0], -1)[...] += 2 * np.cos(np.pi * np.arange(count) / count) - 2
    eigenvalues.flat[0] = 1
    surface_deg = fft.idctn(fft.dctn(divergence, axes=axes) / eigenvalues, axes=axes)
    mean_deg = np.angle(np.exp(1j * np.radians(phase_deg - surface_deg)).sum(axis=axes, keepdims=True), deg=True)
    return np.asarray(surface_deg + np.unwrap(mean_deg, period=360.0, axis=frequency_axis))


def unwrapped_over_grid_deg(phase_deg: Floats, frequency_axis: int) -> Floats:
    """The phase, with the whole turns added that bring it nearest to those surfaces. Its first value stays."""
    turns = np.round((smoothest_deg(phase_deg, frequency_axis) - phase_deg) / 360)
    first = turns.reshape(*turns.shape[:frequency_axis], -1)[..., 0]
    return np.asarray(phase_deg + 360 * (turns - np.expand_dims(first, tuple(range(frequency_axis, turns.ndim)))))
