"""Curves: the solver run over the variables, in parallel, finely enough that the phase unwraps safely."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ra_layout.element.curve import Curve, at_indices
from ra_layout.element.variables import grid_of
from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import PRESETS, Accuracy
from ra_layout.solver.periodic.request import Sweep, posed, refuse_impossible
from ra_layout.solver.periodic.solve import solve
from ra_layout.solver.periodic.steps import MOST_HALVINGS, finer_axes, first_axes
from ra_layout.solver.periodic.surrogate import fit_surrogate
from ra_layout.solver.workers import in_order, local_workers
from ra_layout.units import Complexes, Floats

REVISION = 1
"""Raise this when results change, so that cached curves are simulated again."""
_FEW_POINTS = 40
"""So many solves cost no more than a surrogate does."""


def solve_sweep(sweep: Sweep, progress: Progress = silent, executor: Executor | None = None) -> Curve:
    refuse_impossible(sweep)
    axes = first_axes(sweep)
    pool = executor or local_workers()
    counts = [axis.size for axis in axes]
    is_small = prod(counts) <= max(_FEW_POINTS, *counts)
    source = _Solves(sweep, pool, progress) if is_small else _Interpolated(sweep, pool, progress)
    for halvings in range(MOST_HALVINGS):
        finer = finer_axes(sweep, source.draft(axes), halvings)
        if all(new.size == old.size for new, old in zip(finer, axes, strict=True)):
            break
        axes = finer
    curve = source.curve(axes)
    asked = {name: curve.axes[name] if sweep.is_adaptive(name) else np.array(values) for name, values in sweep.axes}
    # Two values that differ only by rounding share one solve, and each keeps its own value.
    kept = [np.searchsorted(curve.axes[name], values) for name, values in asked.items()]
    return replace(at_indices(curve, kept), axes=asked)


def solve_at(sweep: Sweep, accuracy: Accuracy, values: tuple[float, ...] | Floats) -> Complexes:
    """A job for a worker: [theta, phi, frequency, reflected, incident]."""
    return solve(posed(sweep, accuracy), values)


def conditions_of(conductivity_s_per_m: float | None, has_cover: bool, thickness: str) -> str:
    """What a solver's curve is of, for its `source`."""
    metal = f"copper of {conductivity_s_per_m:g} S/m" if conductivity_s_per_m else "perfect conductor"
    plane = "the cover's top face" if has_cover else "the copper plane"
    return f"infinite array, {metal}, {thickness}, phase at {plane}"


class _Solves:
    """A solve for every point of the grid."""

    def __init__(self, sweep: Sweep, pool: Executor, progress: Progress) -> None:
        self._sweep = sweep
        self._pool = pool
        self._progress = progress
        self._solved: dict[tuple[float, ...], Complexes] = {}

    def curve(self, axes: list[Floats]) -> Curve:
        points = [tuple(values) for values in grid_of(axes).tolist()]
        pending = [values for values in points if values not in self._solved]
        job = partial(solve_at, self._sweep, PRESETS[self._sweep.accuracy])
        for values, matrix in zip(pending, in_order(self._pool, job, pending), strict=True):
            self._solved[values] = matrix
            self._progress("Simulating the cell", len(self._solved), len(points))
        return _assembled(self._sweep, axes, np.array([self._solved[values] for values in points]), "")

    draft = curve


class _Interpolated:
    """A few solves, whose matrices are interpolated."""

    def __init__(self, sweep: Sweep, pool: Executor, progress: Progress) -> None:
        self._surrogate = fit_surrogate(sweep, pool, progress)
        self._drafted: dict[tuple[float, ...], Complexes] = {}
        self._pool = pool
        self._progress = progress

    def draft(self, axes: list[Floats]) -> Curve:
        """At the first angle alone, which is enough to choose the grid by."""
        surrogate = self._surrogate
        sweep = replace(surrogate.sweep.at_first_angle(), frequencies_ghz=tuple(surrogate.witnessed_ghz.tolist()))
        points = [tuple(values) for values in grid_of(axes).tolist()]
        pending = [values for values in points if values not in self._drafted]
        self._drafted.update(zip(pending, surrogate.at_first_angle(np.array(pending)), strict=True))
        return _assembled(sweep, axes, np.array([self._drafted[values] for values in points]), "")

    def curve(self, axes: list[Floats]) -> Curve:
        matrices = self._surrogate.at_every_wave(grid_of(axes), self._pool, self._progress)
        how = f" Its matrices are interpolated between {len(self._surrogate.operators)} sets of values."
        return _assembled(self._surrogate.sweep, axes, matrices, how)


def _assembled(sweep: Sweep, axes: list[Floats], matrices: Complexes, how: str) -> Curve:
    """From [point of the grid, theta, phi, frequency, reflected, incident]."""
    cell = sweep.cell
    by_wave = np.moveaxis(matrices, 0, 3)
    conditions = conditions_of(cell.conductivity_s_per_m, bool(cell.cover), "no thickness")
    return Curve.from_matrix(
        by_wave.reshape(*by_wave.shape[:3], *(axis.size for axis in axes), 2, 2),
        axes=dict(zip(cell.names, axes, strict=True)),
        frequencies_ghz=np.array(sweep.frequencies_ghz),
        theta_deg=np.array(sweep.theta_deg),
        phi_deg=np.array(sweep.phi_deg),
        cell=cell.identity(),
        is_mirrored=cell.is_mirrored,
        source=(
            f"Simulated by ra-layout's periodic method of moments (revision {REVISION}, accuracy {sweep.accuracy}): "
            f"{conditions}.{how}",
        ),
    )
