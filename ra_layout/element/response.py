"""The curve between its samples: each cell's reflection at any size and frequency, at its own incidence.

The phase of the first angle's slice carries the resonances. It is interpolated unwrapped, without overshoot
in size. The other angles and the cross terms vary slowly against it, and are interpolated as complex ratios.
"""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from ra_layout.element.curve import Curve
from ra_layout.errors import InputError
from ra_layout.units import Complexes, Floats

SAME_FREQUENCY = 1e-4
"""Relative: exports round their frequencies."""


def covers(curve: Curve, low_ghz: float, high_ghz: float) -> bool:
    first, last = curve.frequencies_ghz[[0, -1]]
    return bool(first * (1 - SAME_FREQUENCY) <= low_ghz and high_ghz <= last * (1 + SAME_FREQUENCY))


def reference_phase_deg(curve: Curve, frequency_ghz: float, sizes_mm: Floats) -> Floats:
    """Unwrapped phase of the first angle and polarization: y at normal incidence, in our own curves."""
    phase = _frequency_weights(curve, frequency_ghz) @ curve.phase_deg[0, 0, 0]
    return np.asarray(PchipInterpolator(curve.sizes_mm, phase)(sizes_mm))


def reflection_table(curve: Curve, frequency_ghz: float, sizes_mm: Floats) -> Complexes:
    """Indexed [size, angle, term], with the terms TE, TM and, if known, cross. Never extrapolates."""
    if sizes_mm.min() < curve.sizes_mm[0] - 1e-9 or sizes_mm.max() > curve.sizes_mm[-1] + 1e-9:
        raise InputError(f"the curve has sizes from {curve.sizes_mm[0]:g} to {curve.sizes_mm[-1]:g} mm only.")
    weights = _frequency_weights(curve, frequency_ghz)
    used = np.abs(weights) > 1e-12
    phase = np.radians(curve.phase_deg[..., used, :])
    terms = (curve.magnitude[..., used, :] * np.exp(1j * (phase - phase[0, 0, 0])))[:, :, [0, -1]]
    if curve.cross is not None:
        # Reciprocity makes the two cross terms equal.
        cross = curve.cross[..., used, :].mean(axis=2, keepdims=True) * np.exp(-1j * phase[0, 0, 0])
        terms = np.concatenate([terms, cross], axis=2)
    ratios = np.moveaxis(weights[used] @ terms, -1, 0).reshape(curve.sizes_mm.size, -1, terms.shape[2])
    real, imaginary = (PchipInterpolator(curve.sizes_mm, part)(sizes_mm) for part in (ratios.real, ratios.imag))
    turn = np.exp(1j * np.radians(reference_phase_deg(curve, frequency_ghz, sizes_mm)))
    return np.asarray((real + 1j * imaginary) * turn[:, None, None])


def reflected_weights(
    curve: Curve, theta_rad: Floats, phi_rad: Floats, incident: Complexes, by_power: bool = False
) -> Complexes:
    """Indexed [x or y, cell, angle, term]: summed against a row of `reflection_table`, the reflected field.

    `incident` [x or y, cell] is the tangential field or, with `by_power`, the power-normalised wave. So is the result.
    """
    if not curve.theta_deg.any():
        # Normal incidence only: TE and TM are two fixed directions on the board.
        theta_rad, phi_rad = np.zeros_like(theta_rad), np.full_like(phi_rad, np.radians(curve.phi_deg[0]))
    over_theta = _spline_weights(np.sin(np.radians(curve.theta_deg)) ** 2, np.sin(theta_rad) ** 2)
    even, odd = (
        (over_theta[:, :, None] * weights[:, None]).reshape(theta_rad.size, -1)
        for weights in _azimuth_weights(curve.phi_deg, phi_rad)
    )
    te_axis, tm_axis = np.stack([-np.sin(phi_rad), np.cos(phi_rad)]), np.stack([np.cos(phi_rad), np.sin(phi_rad)])
    te, tm = (incident * te_axis).sum(axis=0), (incident * tm_axis).sum(axis=0)
    terms = [(te * te_axis)[..., None] * even, (tm * tm_axis)[..., None] * even]
    if curve.cross is not None:
        # A TM wave of unit power has a tangential field smaller by cos(theta) than a TE wave.
        cosine = 1.0 if by_power else np.cos(theta_rad)
        terms.append((te * cosine * tm_axis + tm / cosine * te_axis)[..., None] * odd)
    return np.stack(terms, axis=-1)


def first_angle(curve: Curve) -> Curve:
    """The curve at its lowest incidence alone."""
    cross = None if curve.cross is None else curve.cross[:1]
    axes = (curve.theta_deg[:1], curve.phi_deg, curve.polarizations, cross, curve.cell, curve.source)
    return Curve(curve.sizes_mm, curve.frequencies_ghz, curve.phase_deg[:1], curve.magnitude[:1], *axes)


def _frequency_weights(curve: Curve, frequency_ghz: float) -> Floats:
    if not covers(curve, frequency_ghz, frequency_ghz):
        first, last = curve.frequencies_ghz[[0, -1]]
        raise InputError(f"{frequency_ghz:g} GHz is outside the curve, which has data from {first:g} to {last:g} GHz.")
    # The six nearest suffice, and keep a sweep of a thousand frequencies cheap.
    start = np.clip(
        np.searchsorted(curve.frequencies_ghz, frequency_ghz) - 3, 0, max(curve.frequencies_ghz.size - 6, 0)
    )
    weights = np.zeros(curve.frequencies_ghz.size)
    weights[start : start + 6] = _spline_weights(curve.frequencies_ghz[start : start + 6], np.array([frequency_ghz]))[0]
    return weights


def _spline_weights(nodes: Floats, at: Floats) -> Floats:
    """[point, node]. Past the last node, that node's value holds."""
    if nodes.size == 1:
        return np.ones((at.size, 1))
    return np.asarray(CubicSpline(nodes, np.eye(nodes.size))(np.clip(at, nodes[0], nodes[-1])))


def _azimuth_weights(nodes_deg: Floats, phi_rad: Floats) -> tuple[Floats, Floats]:
    """[cell, node] for the co-polar terms, even about both axes, and for the cross term, odd about both."""
    nodes = np.radians(nodes_deg)
    # A sweep that stops at 45 degrees is of an element with the square's symmetry.
    folds = 4 if nodes_deg.size > 1 and nodes_deg[0] >= 0 and nodes_deg[-1] == 45 else 2
    position, at = -np.cos(folds * nodes), -np.cos(folds * phi_rad)
    even, odd = np.zeros((2, phi_rad.size, nodes.size))
    _, distinct = np.unique(position.round(9), return_index=True)
    even[:, distinct] = _spline_weights(position[distinct], at)
    slanted = distinct[np.abs(np.sin(folds * nodes[distinct])) > 1e-6]
    if slanted.size:
        scale = np.sin(folds * phi_rad)[:, None] / np.sin(folds * nodes[slanted])
        odd[:, slanted] = _spline_weights(position[slanted], at) * scale
    return even, odd
