"""Our own solver's part in a curve by Palace: it shows which values are needed, and counts the phase's whole turns."""

from collections.abc import Collection
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.interpolate import PchipInterpolator

from ra_layout.element.curve import INTERPOLATION_ERROR, Curve, at_indices
from ra_layout.element.response import reflection_table
from ra_layout.element.variables import SIZE
from ra_layout.units import Floats, Ints

MOST_POINTS = 100
"""Of a grid that we choose, unless one size tunes a mirrored cell. Each costs Palace minutes at each frequency."""
_LONGEST_STEP_DEG = 75.0
_INTERPOLATION_ERROR_DEG = 2.0
_MOST_PROBES = 4096


@dataclass(frozen=True, eq=False)
class PhaseGuide:
    """What is kept of our own curve on Palace's grid."""

    phase_deg: Floats
    """[theta, phi, TE or TM, frequency, each variable]."""
    is_mirrored: bool = True
    interpolation_error: float | None = None
    """By how much that grid misses our own reflection between its points, where that was measured."""

    @property
    def source(self) -> tuple[str, ...]:
        if self.interpolation_error is None:
            return ()
        return (f"{INTERPOLATION_ERROR} {self.interpolation_error:.3f}, to judge by our own solver.",)


@dataclass(frozen=True, eq=False)
class Thinning:
    axes: dict[str, tuple[float, ...]]
    interpolation_error: float | None


def thinned(curve: Curve, listed: Collection[str] = ()) -> Thinning:
    """As few values as will give back this finely sampled curve. The `listed` variables keep all of theirs.

    A curve in one size is interpolated by its phase, and any other by its whole matrix. Each is thinned to suit.
    """
    if curve.has_one_falling_phase:
        return Thinning({SIZE: fewest_sizes_mm(curve)}, None)
    kept, error = _fewest_indices(curve, listed)
    axes = at_indices(curve, kept).axes
    return Thinning({name: tuple(axis.tolist()) for name, axis in axes.items()}, round(error, 3))


def _fewest_indices(curve: Curve, listed: Collection[str]) -> tuple[list[Ints], float]:
    """Along each variable; and the most by which a term of the reflection is then missed.

    From the ends of the ranges, one value at a time is added, until the error is that of 2 degrees or the grid is full.
    It goes to the variable that misses most when it alone is thinned, in the middle of the step where it does.
    """
    every = [np.arange(axis.size) for axis in curve.axes.values()]
    probed = np.array(np.unravel_index(_spread(prod(map(len, every))), tuple(map(len, every))))
    values = np.column_stack([axis[indices] for axis, indices in zip(curve.axes.values(), probed, strict=True)])
    frequencies_ghz = np.unique(curve.frequencies_ghz[[0, curve.frequencies_ghz.size // 2, -1]]).tolist()
    exact = [reflection_table(curve, frequency_ghz, values) for frequency_ghz in frequencies_ghz]

    def missed(indices: list[Ints]) -> Floats:
        """[probe]."""
        thin = at_indices(curve, indices)
        tables = [reflection_table(thin, frequency_ghz, values) for frequency_ghz in frequencies_ghz]
        return np.asarray(np.abs(np.subtract(tables, exact)).max(axis=(0, 2, 3)))

    def missed_along(variable: int) -> Floats:
        return missed([*every[:variable], kept[variable], *every[variable + 1 :]])

    kept = [one if name in listed else np.unique(one[[0, -1]]) for name, one in zip(curve.names, every, strict=True)]
    misses = [missed_along(variable) for variable in range(len(kept))]
    while True:
        points = prod(map(len, kept))
        has_room = [points // len(indices) * (len(indices) + 1) <= MOST_POINTS for indices in kept]
        worst = np.max(misses, axis=1) * has_room
        if worst.max() <= np.radians(_INTERPOLATION_ERROR_DEG):
            return kept, float(missed(kept).max())
        variable = int(worst.argmax())
        step = np.searchsorted(kept[variable], probed[variable, misses[variable].argmax()])
        if (middle := kept[variable][step - 1 : step + 1].sum() // 2) in kept[variable] or not step:
            misses[variable] = np.zeros(len(values))  # no further value can help
            continue
        kept[variable] = np.union1d(kept[variable], [middle])
        misses[variable] = missed_along(variable)


def _spread(count: int) -> Ints:
    """All of so many points, or a fixed choice among very many."""
    return np.random.default_rng(0).permutation(count)[:_MOST_PROBES]


def fewest_sizes_mm(curve: Curve) -> tuple[float, ...]:
    """As few sizes as will give the curve back, since each costs Palace minutes.

    From the two ends, the size that interpolation misses most is added until none is missed by over 2 degrees. A
    step of phase so long that another solver's resonance could hide in it is split too.
    """
    phase_deg = curve.phase_deg[0].reshape(-1, curve.sizes_mm.size)
    kept = np.unique([0, curve.sizes_mm.size - 1])
    while kept.size < curve.sizes_mm.size:
        interpolated = PchipInterpolator(curve.sizes_mm[kept], phase_deg[:, kept], axis=1)(curve.sizes_mm)
        missed_deg = np.abs(interpolated - phase_deg).max(axis=0)
        is_long = (np.abs(np.diff(phase_deg[:, kept])).max(axis=0) > _LONGEST_STEP_DEG) & (np.diff(kept) > 1)
        if missed_deg.max() > _INTERPOLATION_ERROR_DEG:
            kept = np.union1d(kept, [missed_deg.argmax()])
        elif is_long.any():
            kept = np.union1d(kept, (kept[:-1] + kept[1:])[is_long] // 2)
        else:
            break
    first_mm, last_mm = curve.sizes_mm[[0, -1]]
    between_mm = curve.sizes_mm[kept[1:-1]].round(3).clip(first_mm, last_mm)
    return tuple(np.unique([first_mm, *between_mm, last_mm]).tolist())
