"""The curve between its samples: each cell's reflection for any values and frequency, at its own incidence.

One phase, the *carrier*, holds the resonances, and is interpolated unwrapped. Every term at every angle varies more
slowly against it, and is interpolated as a complex ratio.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import NdBSpline, PchipInterpolator, make_interp_spline

from ra_layout.element.curve import Curve
from ra_layout.element.incidence import spline_weights
from ra_layout.element.unwrapping import smoothest_deg
from ra_layout.element.variables import SIZE
from ra_layout.errors import InputError
from ra_layout.units import Complexes, Floats

SAME_FREQUENCY = 1e-4
"""Relative: exports round their frequencies."""
_NEAREST_FREQUENCIES = 6
"""They suffice, and keep a sweep of a thousand frequencies cheap."""
_SLIGHT_CROSS = 0.05

_Interpolant = Callable[[Floats], Floats]
"""From values [n, variable] to [n, ..]."""


def covers(curve: Curve, low_ghz: float, high_ghz: float) -> bool:
    first, last = curve.frequencies_ghz[[0, -1]]
    return bool(first * (1 - SAME_FREQUENCY) <= low_ghz and high_ghz <= last * (1 + SAME_FREQUENCY))


def reference_phase_deg(curve: Curve, frequency_ghz: float, values: Floats) -> Floats:
    """Unwrapped phase of the first angle and polarization: y at normal incidence, in our own curves."""
    phase_deg = np.tensordot(_frequency_weights(curve, frequency_ghz), curve.phase_deg[0, 0, 0], 1)
    return _interpolant(curve, phase_deg)(_by_variable(curve, values))


def reflection_table(curve: Curve, frequency_ghz: float, values: Floats) -> Complexes:
    """[n, angle, term] for values [n, variable]. It never extrapolates.

    The terms are TE and TM. If the cross terms are known, their mean follows. Reciprocity makes the two equal in a
    mirrored cell; in any other, half their difference comes last.
    """
    values = _by_variable(curve, values)
    for variable, column in zip(curve.variables, values.T, strict=True):
        if column.min() < variable.low - 1e-9 or column.max() > variable.high + 1e-9:
            what = "sizes" if curve.names == (SIZE,) else variable.name
            raise InputError(f"the curve has {what} from {variable.low:g} to {variable.high:g} {variable.unit} only.")
    carrier_deg, ratios = _at_frequency(curve, frequency_ghz)
    turn = np.exp(1j * np.radians(carrier_deg(values)))
    return np.asarray(np.ascontiguousarray(ratios(values)).view(complex) * turn[:, None, None])


def first_angle(curve: Curve) -> Curve:
    """The curve at its lowest incidence alone."""
    return replace(
        curve,
        theta_deg=curve.theta_deg[:1],
        phase_deg=curve.phase_deg[:1],
        magnitude=curve.magnitude[:1],
        cross=None if curve.cross is None else curve.cross[:1],
    )


def _by_variable(curve: Curve, values: Floats) -> Floats:
    """For one variable, a plain array will do."""
    return np.asarray(values, float).reshape(len(values), len(curve.axes))


@lru_cache(maxsize=12)
def _at_frequency(curve: Curve, frequency_ghz: float) -> tuple[_Interpolant, _Interpolant]:
    """The carrier in degrees, and the ratios [n, angle, real and imaginary part of each term]."""
    weights = _frequency_weights(curve, frequency_ghz)
    carrier_deg = _carrier_deg(curve)
    used = np.flatnonzero(np.abs(weights) > 1e-12).tolist()
    ratios = sum(weights[index] * _ratios(curve, index, carrier_deg[index]) for index in used)
    carrier = _interpolant(curve, np.tensordot(weights, carrier_deg, 1))
    return carrier, _interpolant(curve, np.asarray(ratios).view(float))


def _ratios(curve: Curve, frequency: int, carrier_deg: Floats) -> Complexes:
    """[each variable, angle, term] at the frequency of this index."""
    from_carrier_deg = curve.phase_deg[:, :, :, frequency] - carrier_deg
    co = np.asarray(curve.magnitude[:, :, :, frequency] * np.exp(1j * np.radians(from_carrier_deg)), complex)
    terms = [co[:, :, 0], co[:, :, -1]]
    if curve.cross is not None:
        cross = curve.cross[:, :, :, frequency] * np.exp(-1j * np.radians(carrier_deg))
        terms.append(cross.mean(axis=2))
        if not curve.is_mirrored:
            terms.append((cross[:, :, 0] - cross[:, :, -1]) / 2)
    by_angle = np.stack(terms, axis=-1).reshape(-1, *carrier_deg.shape, len(terms))
    return np.ascontiguousarray(np.moveaxis(by_angle, 0, -2))


@lru_cache(maxsize=4)
def _carrier_deg(curve: Curve) -> Floats:
    """[frequency, each variable], at the first angle.

    In general it is half the phase of the matrix's determinant, which is the mean of the two polarisations' phases
    where they do not mix. Unlike either co-polar term, a determinant never passes through zero as the element turns.
    """
    phase_deg = curve.phase_deg[0, 0]
    if curve.has_one_falling_phase:
        return np.asarray(phase_deg[0])
    if curve.cross is None or len(phase_deg) == 1 or np.abs(curve.cross[0, 0]).max() < _SLIGHT_CROSS:
        return np.asarray(smoothest_deg(phase_deg, 1).mean(axis=0))
    co = curve.magnitude[0, 0] * np.exp(1j * np.radians(phase_deg))
    determinant = co.prod(axis=0) - curve.cross[0, 0].prod(axis=0)
    return smoothest_deg(np.angle(determinant, deg=True), 0) / 2


def _interpolant(curve: Curve, table: Floats) -> _Interpolant:
    """Through a table [each variable, ..]. Along one size it does not overshoot, as samples may be far apart there."""
    if curve.has_one_falling_phase:
        along_size = PchipInterpolator(curve.sizes_mm, table)
        return lambda values: np.asarray(along_size(values[:, 0]))
    return tensor_spline(list(curve.axes.values()), table)


def tensor_spline(axes: Sequence[Floats], table: Floats) -> _Interpolant:
    """Cubic along each axis that has the samples for it."""
    varying = [index for index, axis in enumerate(axes) if axis.size > 1]
    coefficients = table.reshape((*(axes[index].size for index in varying), *table.shape[len(axes) :]))
    if not varying:
        return lambda values: np.repeat(coefficients[None], len(values), axis=0)
    splines = []
    for place, index in enumerate(varying):
        splines.append(make_interp_spline(axes[index], coefficients, min(3, axes[index].size - 1), axis=place))
        coefficients = np.moveaxis(splines[-1].c, 0, place)
    spline = NdBSpline(tuple(one.t for one in splines), coefficients, tuple(one.k for one in splines))
    return lambda values: np.asarray(spline(np.ascontiguousarray(values[:, varying])))


def _frequency_weights(curve: Curve, frequency_ghz: float) -> Floats:
    known_ghz = curve.frequencies_ghz
    if not covers(curve, frequency_ghz, frequency_ghz):
        first, last = known_ghz[[0, -1]]
        raise InputError(f"{frequency_ghz:g} GHz is outside the curve, which has data from {first:g} to {last:g} GHz.")
    start = np.searchsorted(known_ghz, frequency_ghz) - _NEAREST_FREQUENCIES // 2
    start = np.clip(start, 0, max(known_ghz.size - _NEAREST_FREQUENCIES, 0))
    nearest = slice(start, start + _NEAREST_FREQUENCIES)
    weights = np.zeros(known_ghz.size)
    weights[nearest] = spline_weights(known_ghz[nearest], np.array([frequency_ghz]))[0]
    return weights
