"""The values along each variable at which a curve is tabulated: a first grid, and which of its steps to halve."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ra_layout.element.curve import Curve
from ra_layout.element.variables import unit_of
from ra_layout.errors import InputError
from ra_layout.solver.periodic.request import MAX_SAMPLES, Sweep
from ra_layout.units import Complexes, Floats

MOST_HALVINGS = 7
_FIRST_VALUES = {1: 15, 2: 17, 3: 11, 4: 7}
"""Of a length, by the number of variables."""
_FIRST_STEP_DEG = {1: 10.0, 2: 15.0, 3: 22.5, 4: 30.0}
_MOST_POINTS = {2: 6_000, 3: 25_000, 4: 40_000}
_MOST_TABULATED = 4_000_000
"""Points times waves, in a design's own table. That is 250 MB."""
# Oblique waves excite narrow resonances of their own; chasing each of those would never end.
_MOST_OBLIQUE_HALVINGS = 2
_SAFE_STEP_DEG = 90.0
_SMOOTH_STEP_DEG = 45.0
_SMOOTH_ERROR_DEG = 2.0
_SAFE_STEP = 1.0
"""In a term of the reflection matrix. It is 60 degrees of phase."""
_HALF_GRID_ERROR = 0.15
"""What every other value may miss by. The whole grid is then some sixteen times better."""


def first_axes(sweep: Sweep) -> list[Floats]:
    """Refuses a sweep whose first grid is already too large."""
    varying = max(sum(len(values) > 1 for _, values in sweep.axes), 1)
    axes = []
    for name, values in sweep.axes:
        is_angle = unit_of(name) == "deg"
        if sweep.is_adaptive(name):
            steps = int(np.ceil((values[-1] - values[0]) / _FIRST_STEP_DEG[varying]))
            count = max(steps + 1, 5) if is_angle else _FIRST_VALUES[varying]
            axes.append(np.unique(np.linspace(values[0], values[-1], count).round(6)))
        else:
            longest = _FIRST_STEP_DEG[varying] if is_angle else sweep.cell.lattice.mean_pitch_mm / 24
            axes.append(_bridged(np.array(values), longest))
    if varying > 1 and (points := prod(axis.size for axis in axes)) * sweep.waves > _most_samples(sweep):
        grid = " x ".join(f"{axis.size} of {name}" for axis, (name, _) in zip(axes, sweep.axes, strict=True))
        raise InputError(
            f"element.variables: the curve needs at least {grid}, at {sweep.waves:,} pairs of frequency and angle. "
            f"That is {points * sweep.waves:,} samples, and the limit is {_most_samples(sweep):,}. Fix a variable, "
            'narrow the band or the range of an angle, or take fewer angles (solver.incidence = "normal").'
        )
    return axes


def _most_samples(sweep: Sweep) -> int:
    """Points times waves. An adaptive curve that is bound for a file must fit in one."""
    return MAX_SAMPLES if sweep.adaptive and sweep.is_for_a_file else _MOST_TABULATED


def _bridged(values: Floats, longest: float) -> Floats:
    """The values asked for, and more in any gap so wide that a whole turn of phase could hide in it."""
    counts = np.ceil(np.diff(values) / longest - 1e-9).astype(int)
    bridges = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(values, values[1:], counts, strict=False)]
    return np.concatenate([*bridges, values[-1:]])


def finer_axes(sweep: Sweep, curve: Curve, halvings: int) -> list[Floats]:
    """The curve's axes, with a value in the middle of each step that is too long. The worst are halved first."""
    axes = list(curve.axes.values())
    if curve.has_one_falling_phase:
        excesses = [2.0 * _too_coarse_in_phase(curve, sweep.adaptive, halvings)]
    else:
        excesses = [_excess(curve, axis, sweep.is_adaptive(name)) for axis, name in enumerate(curve.names)]
    varying = sum(axis.size > 1 for axis in axes)
    most_points = min(_MOST_POINTS[varying], _most_samples(sweep) // sweep.waves) if varying > 1 else MAX_SAMPLES
    steps = sorted((-excess, axis, step) for axis, own in enumerate(excesses) for step, excess in enumerate(own))
    middles: list[list[float]] = [[] for _ in axes]
    for negative_excess, axis, step in steps:
        counts = [
            own.size + len(added) + (index == axis)
            for index, (own, added) in enumerate(zip(axes, middles, strict=True))
        ]
        if -negative_excess > 1 and prod(counts) <= most_points:
            middles[axis].append((axes[axis][step] + axes[axis][step + 1]).round(9) / 2)
    return [np.union1d(own, added) for own, added in zip(axes, middles, strict=True)]


def _too_coarse_in_phase(curve: Curve, smooth: bool, halvings: int) -> np.ndarray:
    """[step] along one size: unsafe to unwrap or, with `smooth`, too long to interpolate over."""
    steps_deg = np.diff(curve.phase_deg)
    # Phase falls with size, so a marked rise is a lost turn.
    is_unsafe = (steps_deg < -_SAFE_STEP_DEG) | (steps_deg > _SMOOTH_STEP_DEG / 2)
    is_coarse = np.asarray((is_unsafe if halvings < _MOST_OBLIQUE_HALVINGS else is_unsafe[:1]).any(axis=(0, 1, 2, 3)))
    if not (smooth and is_coarse.size):
        return is_coarse
    if halvings == 0:
        return np.ones_like(is_coarse)
    is_coarse |= (np.abs(steps_deg[0]) > _SMOOTH_STEP_DEG).any(axis=(0, 1, 2))
    from scipy.interpolate import PchipInterpolator  # a third of a worker's start-up, were it imported above

    # Drop every other size and see how well the rest predict it. The full set is some eight times better.
    (sizes_mm,) = curve.axes.values()
    phase_deg = curve.phase_deg[0]
    kept = _every_other(sizes_mm.size)
    predicted_deg = PchipInterpolator(sizes_mm[kept], phase_deg[..., kept], axis=-1)(sizes_mm)
    error_deg = np.abs(predicted_deg - phase_deg).max(axis=(0, 1, 2))
    return np.asarray(is_coarse | (np.maximum(error_deg[:-1], error_deg[1:]) > 3 * _SMOOTH_ERROR_DEG))


def _excess(curve: Curve, axis: int, smooth: bool) -> Floats:
    """[step] along this variable: how many times too long it is, by the matrices at the first angle."""
    values = list(curve.axes.values())[axis]
    terms = np.moveaxis(first_terms(curve), 2 + axis, 0).reshape(values.size, -1)
    excess = np.abs(np.diff(terms, axis=0)).max(axis=1) / _SAFE_STEP
    if not smooth or values.size < 3:
        return np.asarray(excess)
    from scipy.interpolate import CubicSpline

    kept = _every_other(values.size)
    error = np.abs(CubicSpline(values[kept], terms[kept])(values) - terms).max(axis=1)
    return np.asarray(np.maximum(excess, np.maximum(error[:-1], error[1:]) / _HALF_GRID_ERROR))


def first_terms(curve: Curve) -> Complexes:
    """[TE, TM, TE to TM or TM to TE, frequency, each variable] at the first angle, of a curve that we solved."""
    assert curve.cross is not None
    return np.concatenate([curve.magnitude[0, 0] * np.exp(1j * np.radians(curve.phase_deg[0, 0])), curve.cross[0, 0]])


def _every_other(count: int) -> Sequence[int]:
    return sorted({*range(0, count, 2), count - 1})
