"""Runs in several variables onto a full grid: stray runs dropped, a few holes filled, and anything worse refused."""

from dataclasses import dataclass

import numpy as np

from ra_layout.element.variables import describe, distinct_values
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import Log
from ra_layout.units import Bools, Floats, wrap_deg

_MOST_FLAWED = 0.1
"""The share of the runs that may lie off the grid, and the share of the grid that may be missing."""
_LONGEST_BRIDGE_DEG = 150.0
"""A hole is filled only if the phase moves less than this from the run on one side to the run on the other."""


@dataclass(frozen=True, eq=False)
class SweptGrid:
    axes: list[Floats]
    is_used: Bools
    """For each sample, whether it lies on the grid."""


def grid_of_runs(values: Floats, options: Options, log: Log) -> SweptGrid:
    """From each sample's values [sample, variable].

    A run is stray if it has a value that under half of the other variables' combinations were run with. CST's sweeps
    often include the model's own nominal run, which is one.
    """
    runs, run_of_sample = distinct_values(values)
    kept = np.ones(len(runs), bool)
    most_stray = max(_MOST_FLAWED * len(runs), 1)
    while True:
        found = [np.unique(column, return_counts=True) for column in runs[kept].T]
        places = float(np.prod([float(axis.size) for axis, _ in found]))
        shares = [counts.min() * axis.size / places for axis, counts in found]
        emptiest = int(np.argmin(shares))
        if shares[emptiest] >= 0.5:
            break
        axis, counts = found[emptiest]
        kept &= ~np.isin(runs[:, emptiest], axis[counts == counts.min()])
        if (~kept).sum() > most_stray or not kept.any():
            counts_of_values = " by ".join(str(np.unique(column).size) for column in runs.T)
            raise InputError(
                f"{options.files}: its {len(runs):,} runs are no full grid of {' and '.join(options.names)}, which "
                f"take {counts_of_values} values. Sweep every value of one with every value of the other."
            )
    if not kept.all():
        log.warnings.append(
            f"{int((~kept).sum())} of {len(runs):,} runs lie off the grid or in a row that is mostly missing, and are "
            f"dropped. The first is at {describe(options.names, runs[~kept][0])}."
        )
    axes = [axis for axis, _ in found]
    for name, axis in zip(options.names, axes, strict=True):
        if axis.size == 1 and not options.own_names:
            raise InputError(f"{options.files}: has whole results for only one {name}. Export every run.")
    return SweptGrid(axes, kept[run_of_sample])


def fill_holes(table: Floats, axes: list[Floats], options: Options, log: Log) -> None:
    """In place, linearly between the two neighbours along whichever variable moves the phase least there.

    `table` is [sweep, each variable, quantity], with the phase as its first quantity, and NaN where a run is missing.
    """
    is_missing = np.isnan(table[..., 0])
    if not is_missing.any():
        return
    holes = np.argwhere(is_missing)
    filled = np.full((len(holes), table.shape[-1]), np.nan)
    least_deg = np.full(len(holes), _LONGEST_BRIDGE_DEG)
    for place, axis in enumerate(axes, 1):
        step = np.eye(holes.shape[1], dtype=int)[place]
        inner = np.flatnonzero((holes[:, place] > 0) & (holes[:, place] < axis.size - 1))
        index = holes[inner, place]
        before = table[tuple((holes[inner] - step).T)]
        change = table[tuple((holes[inner] + step).T)] - before
        change[:, 0] = wrap_deg(change[:, 0])
        share = (axis[index] - axis[index - 1]) / (axis[index + 1] - axis[index - 1])
        is_better = np.abs(change[:, 0]) < least_deg[inner]
        filled[inner[is_better]] = (before + share[:, None] * change)[is_better]
        least_deg[inner[is_better]] = np.abs(change[is_better, 0])
    is_unfilled = np.isnan(filled[:, 0])
    first = holes[is_unfilled.argmax(), 1:]
    where = describe(options.names, [axis[index] for axis, index in zip(axes, first, strict=True)])
    lacking = f"lacks results for {int(is_missing.any(axis=0).sum()):,} of the grid's {is_missing[0].size:,} runs"
    if is_unfilled.any() or is_missing.reshape(len(table), -1).mean(axis=1).max() > _MOST_FLAWED:
        raise InputError(
            f"{options.files}: {lacking}, as at {where}. Only a few lone gaps inside the grid can be filled. Run "
            "those, and export every run at the same frequencies."
        )
    table[is_missing] = filled
    log.warnings.append(f"The file {lacking}, as at {where}. Those are filled in from their neighbours.")
