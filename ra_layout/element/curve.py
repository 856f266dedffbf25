"""The element's reflection, tabulated against its variables, frequency and incidence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ra_layout.element.unwrapping import unwrapped_over_grid_deg
from ra_layout.element.variables import SIZE, Variable, Variables, also_takes, refuse_unless_one_size, unit_of
from ra_layout.units import Complexes, Floats, Ints

MESH_ERROR = "Error estimate: a finer mesh moves the phase by up to"
INTERPOLATION_ERROR = "Error estimate: between its samples the reflection is off by up to"
FREQUENCY_AXIS = 3
"""Of a curve's arrays. The variables' axes follow it."""


@also_takes("sizes_mm", "axes")
@dataclass(frozen=True, eq=False)
class Curve:
    """Reflection of tangential E at the copper plane, exp(+jwt), on a full grid with rising axes.

    For a wave that comes from the direction (theta, phi), TM lies along (cos phi, sin phi) and TE along
    (-sin phi, cos phi), before and after reflection: a bare conductor gives -1 for both.

    Attributes:
        axes: The values of each of the element's variables, by name. `sizes_mm` is the axis of a single size.
        frequencies_ghz, theta_deg, phi_deg: The other axes.
        polarizations: ("TE", "TM"), one of the two, or ("",) when the data does not say.
        phase_deg: Unwrapped, and indexed [theta, phi, polarization, frequency], and then by each of `axes`.
        magnitude: Linear, and indexed like the phase.
        cross: What each polarization reflects into the other, complex and power-normalised, and indexed like the
            phase. It is None where the data does not have it.
        source: Where the data came from, a line each.
    """

    axes: dict[str, Floats]
    frequencies_ghz: Floats
    phase_deg: Floats
    magnitude: Floats
    theta_deg: Floats = field(default_factory=lambda: np.zeros(1))
    phi_deg: Floats = field(default_factory=lambda: np.zeros(1))
    polarizations: tuple[str, ...] = ("",)
    cross: Complexes | None = None
    cell: dict[str, Any] | None = None
    """`UnitCell.identity()` of the cell that our solver simulated; None for a user's data."""
    source: tuple[str, ...] = ()
    is_mirrored: bool = True
    """Whether the cell is its own mirror image in x and in y, so that one quadrant of phi stands for all."""
    mesh_error_deg: float | None = None
    """How far a finer mesh moves the phase, where a solver has estimated that."""
    interpolation_error: float | None = None
    """For several variables: the most by which a term of the reflection matrix was found to be off between samples."""

    def __post_init__(self) -> None:
        if not isinstance(self.axes, dict):
            object.__setattr__(self, "axes", {SIZE: self.axes})

    @classmethod
    def from_matrix(cls, matrix: Complexes, **fields: Any) -> Self:
        """From power-normalised matrices [theta, phi, frequency, each variable, reflected, incident], TE first."""
        co = np.stack([matrix[..., 0, 0], matrix[..., 1, 1]], axis=2)
        cross = np.stack([matrix[..., 1, 0], matrix[..., 0, 1]], axis=2)
        is_a_grid = sum(count > 1 for count in co.shape[FREQUENCY_AXIS + 1 :]) > 1
        phase_deg = (unwrapped_over_grid_deg if is_a_grid else unwrapped_deg)(np.angle(co, deg=True), FREQUENCY_AXIS)
        return cls(phase_deg=phase_deg, magnitude=np.abs(co), polarizations=("TE", "TM"), cross=cross, **fields)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def variables(self) -> Variables:
        """With the ranges that it has data for."""
        return tuple(Variable(name, float(axis[0]), float(axis[-1])) for name, axis in self.axes.items())

    @property
    def has_one_falling_phase(self) -> bool:
        """Whether one size tunes a mirrored cell. Each polarisation's phase then falls with it, and they do not mix."""
        return self.names == (SIZE,) and self.is_mirrored

    @property
    def sizes_mm(self) -> Floats:
        refuse_unless_one_size(self.names, "sizes_mm", "the curve's axes")
        return self.axes[SIZE]

    def describe(self) -> str:
        def axis(values: Floats, what: str, unit: str) -> str:
            first, last = values[[0, -1]]
            return f"{values.size} {what} from {first:g} to {last:g} {unit}" if values.size > 1 else f"{first:g} {unit}"

        def variable(name: str, values: Floats) -> str:
            if self.names == (SIZE,):
                return axis(values, "sizes", "mm")
            return f"{name}: " + axis(values, "values", unit_of(name))

        spans = np.ptp(self.phase_deg[0, 0, 0].reshape(self.frequencies_ghz.size, -1), axis=-1)
        span = f"{spans.min():.1f} to {spans.max():.1f}" if spans.size > 1 else f"{spans[0]:.1f}"
        extent = ", ".join(variable(name, values) for name, values in self.axes.items())
        extent += f", {axis(self.frequencies_ghz, 'frequencies', 'GHz')}"
        return f"{extent}, incidence {axis(self.theta_deg, 'angles', 'deg')}, phase span {span} deg"


def with_stated_errors(curve: Curve) -> Curve:
    """For a curve that is read back: files and caches keep its errors only as sentences of its `source`."""

    def stated(sentence: str) -> float | None:
        found = re.search(rf"{sentence} (\d+\.\d+)", " ".join(curve.source))
        return float(found[1]) if found else None

    return replace(curve, mesh_error_deg=stated(MESH_ERROR), interpolation_error=stated(INTERPOLATION_ERROR))


def at_indices(curve: Curve, kept: Sequence[Ints]) -> Curve:
    """The curve at those values of each variable that have these indices."""
    where: tuple[Any, ...] = (..., *np.ix_(*kept))
    return replace(
        curve,
        axes={name: axis[indices] for (name, axis), indices in zip(curve.axes.items(), kept, strict=True)},
        phase_deg=curve.phase_deg[where],
        magnitude=curve.magnitude[where],
        cross=None if curve.cross is None else curve.cross[where],
    )


def unwrapped_deg(phase_deg: Floats, first_axis: int) -> Floats:
    """With whole turns added, so that it is continuous along `first_axis` and along every later one."""
    phase_deg = np.unwrap(phase_deg, period=360.0, axis=-1)
    for axis in reversed(range(first_axis, phase_deg.ndim - 1)):
        phase_deg = align_turns(phase_deg, axis)
    return phase_deg


def align_turns(phase_deg: Floats, axis: int = -2) -> Floats:
    """Add whole turns to make the phase continuous along this axis, at the first value of every later one."""
    later = phase_deg.ndim - 1 - axis % phase_deg.ndim
    at_first: tuple[Any, ...] = (..., *[slice(0, 1)] * later)
    first = phase_deg[at_first]
    turns = np.round((np.unwrap(first, period=360.0, axis=axis) - first) / 360.0)
    return np.asarray(phase_deg + 360.0 * turns)
