"""How well a user's sweep can be interpolated, found from its own samples."""

from dataclasses import replace

import numpy as np

from ra_layout.element.curve import INTERPOLATION_ERROR, Curve, at_indices
from ra_layout.element.response import reflection_table
from ra_layout.element.variables import grid_of
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import Log, listed
from ra_layout.units import Ints

_FREQUENCIES = 5
_GAIN_OF_HALVING = 3.0
"""The error is taken to fall this much when the step is halved. Once a spline follows the curve, it falls by 16."""
_DOUBTFUL = 0.1


def interpolation_error(curve: Curve, options: Options, log: Log) -> float | None:
    """The most by which a term of the reflection is off between the samples, at the first angle.

    Along each variable in turn, every other sample is left out and is interpolated from the rest. That is the error of
    steps twice as long.
    """
    if unknown := [name for name, axis in curve.axes.items() if axis.size == 2]:
        log.warnings.append(
            f"With only two values of {listed(unknown)}, nothing is known of the reflection between them. Sweep finer."
        )
    frequencies = _judged_frequencies(curve, options)
    by_variable = {
        name: max(_miss_with_half(_at_frequency(curve, index), place) for index in frequencies.tolist())
        for place, (name, axis) in enumerate(curve.axes.items())
        if axis.size > 2
    }
    if unknown or not by_variable:
        return None
    worst = max(by_variable, key=by_variable.__getitem__)
    error = round(by_variable[worst] / _GAIN_OF_HALVING, 3)
    low_ghz, high_ghz = curve.frequencies_ghz[frequencies[[0, -1]]]
    band = f"from {low_ghz:g} to {high_ghz:g} GHz" if low_ghz < high_ghz else f"at {low_ghz:g} GHz"
    log.lines.append(f"{INTERPOLATION_ERROR} {error:.3f} {band}, judging by every other sample")
    if error > _DOUBTFUL:
        log.warnings.append(
            f"Between its samples the reflection may be off by {error:.2f} {band}, which is about "
            f"{np.degrees(error):.0f} deg. Sweep {worst} in finer steps."
        )
    return error


def _judged_frequencies(curve: Curve, options: Options) -> Ints:
    """The indices of a few: across the design's band, or else across the file's."""
    band_ghz = curve.frequencies_ghz[[0, -1]]
    if design := options.design:
        band_ghz = np.array(design.band_ghz or (design.frequency_ghz, design.frequency_ghz))
    wanted_ghz = np.linspace(band_ghz[0], band_ghz[1], _FREQUENCIES)
    return np.unique(np.abs(curve.frequencies_ghz - wanted_ghz[:, None]).argmin(axis=1))


def _at_frequency(curve: Curve, index: int) -> Curve:
    """And at the first angle."""
    where = np.s_[:1, :1, :, index : index + 1]
    return replace(
        curve,
        theta_deg=curve.theta_deg[:1],
        phi_deg=curve.phi_deg[:1],
        frequencies_ghz=curve.frequencies_ghz[index : index + 1],
        phase_deg=curve.phase_deg[where],
        magnitude=curve.magnitude[where],
        cross=None if curve.cross is None else curve.cross[where],
    )


def _miss_with_half(curve: Curve, place: int) -> float:
    """Of the variable at this place, the odd samples are left out, and then the even ones. Both ends always stay."""
    frequency_ghz = float(curve.frequencies_ghz[0])
    values = grid_of(list(curve.axes.values()))
    whole = reflection_table(curve, frequency_ghz, values)
    kept = [np.arange(axis.size) for axis in curve.axes.values()]
    last = kept[place][-1]
    misses = []
    for first in (0, 1):
        kept[place] = np.unique([0, *range(first, last, 2), last])
        misses.append(np.abs(reflection_table(at_indices(curve, kept), frequency_ghz, values) - whole).max())
    return float(max(misses))
