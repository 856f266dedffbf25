"""An element's variables: the numbers that change from cell to cell.

*Values* are one number for each variable, in the order of the variables: [variable], or [cell, variable].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from itertools import product
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.errors import InputError
from ra_layout.units import Floats, Ints

SIZE = "size_mm"
TURN = "turn_deg"
"""Turns the whole element about its cell's centre, anticlockwise seen from the feed."""
MOST_VARIABLES = 4

Values: TypeAlias = ArrayLike
"""Of one cell. A plain number will do for an element with one variable."""
Record = TypeVar("Record")

# Shares of a range that are in no simple ratio, so that no two edges line up by chance.
_TYPICAL_SHARES = (0.6180, 0.5437, 0.7071, 0.4656)


@dataclass(frozen=True)
class Variable:
    name: str
    """With its unit, as in `size_x_mm` or `turn_deg`."""
    low: float
    high: float

    @property
    def unit(self) -> str:
        return unit_of(self.name)

    @property
    def is_angle(self) -> bool:
        return self.unit == "deg"

    @property
    def span(self) -> float:
        return self.high - self.low


Variables: TypeAlias = tuple[Variable, ...]


def unit_of(name: str) -> str:
    return name.rpartition("_")[2]


def names_of(variables: Variables) -> tuple[str, ...]:
    return tuple(variable.name for variable in variables)


def lows(variables: Variables) -> Floats:
    return np.array([variable.low for variable in variables], float)


def highs(variables: Variables) -> Floats:
    return np.array([variable.high for variable in variables], float)


def spanning(names: Sequence[str], values: Floats) -> Variables:
    """The least ranges that hold these values [cell, variable]."""
    columns = zip(names, values.T, strict=True)
    return tuple(Variable(name, float(column.min()), float(column.max())) for name, column in columns)


def at_shares(variables: Variables, shares: ArrayLike) -> Floats:
    """The values [.., variable] that lie these shares of the way from each low end to its high end."""
    return np.asarray(lows(variables) + np.asarray(shares) * (highs(variables) - lows(variables)))


def typical(variables: Variables) -> Floats:
    """Values well inside the ranges, at which the copper has no symmetry that it lacks elsewhere."""
    return at_shares(variables, _TYPICAL_SHARES[: len(variables)])


def probes(variables: Variables, step_deg: float = 15.0) -> Floats:
    """[probe, variable]: where the copper is at its extremes. Those are the ends of a length, and any angle."""
    axes = []
    for variable in variables:
        count = 1 + int(np.ceil(variable.span / step_deg)) if variable.is_angle else 2
        axes.append(np.unique(np.linspace(variable.low, variable.high, count)))
    return grid_of(axes)


def angle_step_deg(variables: Variables, finest_deg: float, most_probes: int) -> float:
    """A step for `probes` that gives no more than about so many, or else one of a quarter turn."""
    spans_deg = np.array([variable.span for variable in variables if variable.is_angle])
    corners = 2 ** sum(bool(variable.span) for variable in variables if not variable.is_angle)
    step_deg = finest_deg
    while step_deg < 90 and corners * np.prod(1 + np.ceil(spans_deg / step_deg)) > most_probes:
        step_deg *= 1.25
    return step_deg


def grid_of(axes: Sequence[Floats]) -> Floats:
    """[point, variable]: every combination, with the last variable changing fastest."""
    return np.array(list(product(*axes)), float)


def distinct_values(values: Floats) -> tuple[Floats, Ints]:
    """The different rows of [cell, variable] in rising order, and which of them each cell has.

    This is `np.unique` along an axis, which is many times slower.
    """
    values = values.reshape(len(values), -1)
    order = np.lexsort(values.T[::-1])
    is_first = np.append(True, (np.diff(values[order], axis=0) != 0).any(axis=1))
    index = np.empty(len(values), np.intp)
    index[order] = np.cumsum(is_first) - 1
    return values[order[is_first]], index


def describe(names: Sequence[str], values: Values) -> str:
    """Such as "size 4.5 mm" or "size_x 6 mm and turn 30 deg"."""
    pairs = zip(names, np.atleast_1d(values).tolist(), strict=True)
    *others, last = [f"{name.rpartition('_')[0]} {value:g} {unit_of(name)}" for name, value in pairs]
    return f"{', '.join(others)} and {last}" if others else last


def refuse_unless_one_size(names: Sequence[str], wanted: str, instead: str) -> None:
    """For the attributes that released programs use, which mean something only where one size tunes the element."""
    if tuple(names) != (SIZE,):
        raise InputError(f"{wanted}: this element is tuned by {', '.join(names)}, not by one size. Use {instead}.")


def also_takes(released_name: str, field_name: str) -> Callable[[type[Record]], type[Record]]:
    """Lets a dataclass, and `dataclasses.replace`, take a field under the name that it had when there was one size."""

    def decorate(record: type[Record]) -> type[Record]:
        initialise = record.__init__

        @wraps(initialise)
        def with_either_name(self: Record, *args: Any, **fields: Any) -> None:
            if released_name in fields:
                fields[field_name] = fields.pop(released_name)
            initialise(self, *args, **fields)

        record.__init__ = with_either_name  # type: ignore[method-assign, assignment]
        return record

    return decorate
