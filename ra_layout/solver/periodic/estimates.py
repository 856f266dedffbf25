"""How far a solved curve may be off: by its mesh and, in several variables, by its interpolation."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ra_layout.element.curve import INTERPOLATION_ERROR, MESH_ERROR, Curve
from ra_layout.element.response import reflection_table
from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import COARSENED, PRESETS, REFINED, Accuracy
from ra_layout.solver.meshing.mesher import TooManyQuads
from ra_layout.solver.periodic.request import Sweep
from ra_layout.solver.periodic.steps import first_terms
from ra_layout.solver.periodic.sweep import solve_at
from ra_layout.solver.workers import in_order, local_workers
from ra_layout.units import Complexes, Floats, Ints, wrap_deg

_STEEP_PROBES = 2
_RANDOM_PROBES = 8


def with_error_estimate(
    sweep: Sweep, curve: Curve, progress: Progress = silent, executor: Executor | None = None
) -> Curve:
    """The curve with its errors, as fields and as lines of its source."""
    pool = executor or local_workers()
    moved_deg = round(_mesh_error_deg(sweep, curve, pool, progress), 1)
    where = "size" if len(curve.axes) == 1 else "values"
    line = f"{MESH_ERROR} {moved_deg:.1f} deg at the steepest and largest {where}."
    curve = replace(curve, source=(*curve.source, line), mesh_error_deg=moved_deg)
    if sum(axis.size > 1 for axis in curve.axes.values()) < 2:
        return curve
    misses = _interpolation_misses(sweep, curve, pool, progress)
    error = round(float(misses[:, 0].max()), 3)
    line = f"{INTERPOLATION_ERROR} {error:.3f} at the first theta, against {len(misses)} solves of their own"
    if misses.shape[1] > 1:
        oblique = misses[:, 1:]
        line += (
            f". At the others 95 % are within {np.quantile(oblique, 0.95):.3f}, and the worst is {oblique.max():.3f}"
        )
    return replace(curve, source=(*curve.source, line + "."), interpolation_error=error)


def _mesh_error_deg(sweep: Sweep, curve: Curve, pool: Executor, progress: Progress) -> float:
    """How far a finer mesh moves the reflection at the first angle, where it is steepest and at the last values."""
    places = sorted({_steepest(curve), tuple(axis.size - 1 for axis in curve.axes.values())})
    values = np.array(
        [[axis[index] for axis, index in zip(curve.axes.values(), place, strict=True)] for place in places]
    )
    solved_at = partial(_solved, sweep.at_first_angle(), values, pool, progress, "Estimating the mesh error")
    try:
        other = solved_at(REFINED[sweep.accuracy])
    except TooManyQuads:  # a coarser mesh differs by more than a finer one would
        other = solved_at(COARSENED[sweep.accuracy])
    theirs = _terms(other[:, 0, 0])
    ours = np.moveaxis(first_terms(curve), (1, 0), (-2, -1))[tuple(np.transpose(places))]
    if curve.has_one_falling_phase:
        return float(np.abs(wrap_deg(np.angle(theirs[..., :2] / ours[..., :2], deg=True))).max())
    # A co-polar term may pass through zero, so take the turn of phase that would move a whole wave as far.
    return float(np.degrees(2 * np.arcsin(min(np.abs(theirs - ours).max() / 2, 1.0))))


def _steepest(curve: Curve) -> tuple[int, ...]:
    """The indices of the values from which the reflection changes fastest, against each variable's whole range."""
    terms = curve.phase_deg[0, 0] if curve.has_one_falling_phase else first_terms(curve)
    slopes = np.zeros(terms.shape[2:])
    for index, axis in enumerate(curve.axes.values()):
        steps = np.moveaxis(np.abs(np.diff(terms, axis=2 + index)).max(axis=(0, 1)), index, -1)
        np.moveaxis(slopes, index, -1)[..., :-1] += steps / np.diff(axis) * np.ptp(axis)
    return tuple(map(int, np.unravel_index(slopes.argmax(), slopes.shape)))


def _interpolation_misses(sweep: Sweep, curve: Curve, pool: Executor, progress: Progress) -> Floats:
    """[probe, theta, phi, frequency]: the worst term's distance from a solve, midway between the curve's values.

    Some probes are where the grid's steps are the largest. The others are seeded, and some of those have every length
    at its largest, where the neighbours are nearest and an angle matters most.
    """
    axes = list(curve.axes.values())
    random = np.random.default_rng(0)
    seeded = np.column_stack([random.integers(max(axis.size - 1, 1), size=_RANDOM_PROBES) for axis in axes])
    is_length = [not variable.is_angle for variable in curve.variables]
    seeded[::2] = np.where(is_length, [max(axis.size - 2, 0) for axis in axes], seeded[::2])
    if all(is_length):
        seeded[2::2] = random.integers(np.maximum(seeded[0], 1), size=seeded[2::2].shape)
    places = np.vstack([_largest_steps(curve), seeded])
    values = np.column_stack(
        [(axis[own] + axis[np.minimum(own + 1, axis.size - 1)]) / 2 for axis, own in zip(axes, places.T, strict=True)]
    )
    solved = _terms(
        _solved(sweep, values, pool, progress, "Estimating the interpolation error", PRESETS[sweep.accuracy])
    )
    tables = np.stack([reflection_table(curve, at_ghz, values) for at_ghz in sweep.frequencies_ghz], axis=2)
    te, tm, mean, *rest = np.moveaxis(tables.reshape(*solved.shape[:-1], -1), -1, 0)
    difference = rest[0] if rest else 0
    return np.asarray(np.abs(np.stack([te, tm, mean + difference, mean - difference], axis=-1) - solved).max(axis=-1))


def _largest_steps(curve: Curve) -> Ints:
    """[probe, variable]: the low corners of the grid's cells across which the reflection changes most."""
    terms = first_terms(curve)
    change = np.zeros(terms.shape[2:])
    for index in range(change.ndim):
        steps = np.abs(np.diff(terms, axis=2 + index)).max(axis=(0, 1))
        np.moveaxis(change, index, 0)[:-1] += np.moveaxis(steps, index, 0)
    return np.column_stack(np.unravel_index(np.argsort(-change, axis=None)[:_STEEP_PROBES], change.shape))


def _terms(matrices: Complexes) -> Complexes:
    """[.., term] in the order of `first_terms`, from [.., reflected, incident]."""
    return matrices[..., [0, 1, 1, 0], [0, 1, 0, 1]]


def _solved(
    sweep: Sweep, values: Floats, pool: Executor, progress: Progress, stage: str, accuracy: Accuracy
) -> Complexes:
    """[point, theta, phi, frequency, reflected, incident]."""
    found = []
    progress(stage, 0, len(values))
    for matrix in in_order(pool, partial(solve_at, sweep, accuracy), values):
        found.append(matrix)
        progress(stage, len(found), len(values))
    return np.array(found)
