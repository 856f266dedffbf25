"""Arithmetic on the element's variables, as text for CST to work out.

An expression carries its value at some samples of the variables. So one that turns out to be linear is written as
that, and every one can be set against the copper that it is meant to draw.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ra_layout.element.variables import Variables, at_shares
from ra_layout.units import Complexes, Floats

EXACT = 1e-9
"""Two values this near differ only by rounding."""
FULL_DECIMALS = 12
_FURTHER_SAMPLES = 12
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class SampledValues:
    symbols: tuple[str, ...]
    """What stands for each variable in the text."""
    values: Floats
    """[sample, variable]: all at their low ends; each at its high end; each nudged up; and some within the ranges."""

    @classmethod
    def within(cls, variables: Variables, symbols: tuple[str, ...]) -> Self:
        count = len(variables)
        inside = np.random.default_rng(0).uniform(size=(_FURTHER_SAMPLES, count))
        shares = np.vstack([np.zeros((1, count)), np.eye(count), _NUDGE * np.eye(count), inside])
        return cls(symbols, at_shares(variables, shares))

    def slopes(self, numbers: Floats) -> Floats:
        """[variable], from the low end of each range to its high end."""
        ends = slice(1, 1 + len(self.symbols))
        spans = np.diag(self.values[ends]) - self.values[0]
        return np.asarray((numbers[ends] - numbers[0]) / np.where(spans, spans, 1))

    def is_linear(self, numbers: Floats) -> bool:
        expected = numbers[0] + (self.values - self.values[0]) @ self.slopes(numbers)
        return bool(np.abs(numbers - expected).max() < EXACT)

    def linear(self, numbers: Floats | float) -> "Expression":
        """From its value at each sample."""
        return Expression(self, np.broadcast_to(numbers, len(self.values)))

    def unwrapped_deg(self, directions: Complexes) -> Floats:
        """Their angles, with the whole turns that make them linear, if any do. The nudges show how fast they turn."""
        count = len(self.symbols)
        nudged = slice(1 + count, 1 + 2 * count)
        nudges = np.diag(self.values[nudged]) - self.values[0]
        slopes = np.angle(directions[nudged] / directions[0], deg=True) / np.where(nudges, nudges, 1)
        angles_deg = np.angle(directions, deg=True)
        expected_deg = angles_deg[0] + (self.values - self.values[0]) @ slopes
        return np.asarray(angles_deg + 360 * np.round((expected_deg - angles_deg) / 360))


@dataclass(frozen=True, eq=False)
class Expression:
    samples: SampledValues
    numbers: Floats
    """Its value at each sample."""
    formula: str | None = None
    """None if it is linear, as the numbers then say all."""

    def text(self, decimals: int = FULL_DECIMALS) -> str:
        """A slope has three more decimals, as a variable multiplies its rounding."""
        if self.formula:
            return self.formula
        slope_decimals = min(decimals + 3, FULL_DECIMALS)
        slopes = [round(slope, slope_decimals) for slope in self.samples.slopes(self.numbers).tolist()]
        offset = float(self.numbers[0] - self.samples.values[0] @ slopes)
        terms = [
            f"{_decimal(slope, slope_decimals)}*{symbol}".removeprefix("1*")
            for slope, symbol in zip(slopes, self.samples.symbols, strict=True)
            if slope
        ]
        return added(*terms, _decimal(offset, decimals))

    def equals(self, number: float) -> bool:
        return bool(np.abs(self.numbers - number).max() < EXACT)

    def __add__(self, other: "Expression") -> "Expression":
        return self._result(self.numbers + other.numbers, added(self.text(), other.text()))

    def __sub__(self, other: "Expression") -> "Expression":
        return self + -other

    def __neg__(self) -> "Expression":
        return self._result(-self.numbers, f"-{self._factor}")

    def __mul__(self, other: "Expression") -> "Expression":
        for first, second in ((self, other), (other, self)):
            if first.equals(1):
                return second
            if first.equals(-1):
                return -second
        return self._result(self.numbers * other.numbers, f"{self._factor}*{other._factor}")

    def __truediv__(self, other: "Expression") -> "Expression":
        return (
            self if other.equals(1) else self._result(self.numbers / other.numbers, f"{self._factor}/({other.text()})")
        )

    def squared(self) -> "Expression":
        return self._result(self.numbers**2, f"({self.text()})^2")

    def root(self) -> "Expression":
        if self.equals(0):
            return self.samples.linear(0.0)
        return self._result(np.sqrt(self.numbers.clip(min=0)), f"Sqr({self.text()})")

    def as_direction(self) -> "Vector":
        """The unit vector at this angle, in degrees."""
        radians = f"{self._factor}*pi/180"
        cos = self._result(np.cos(np.radians(self.numbers)), f"Cos({radians})")
        sin = self._result(np.sin(np.radians(self.numbers)), f"Sin({radians})")
        return Vector(cos, sin)

    @cached_property
    def _factor(self) -> str:
        """In brackets, unless it has no sign outside its own."""
        text = self.text()
        depth = 0
        for character in text:
            depth += {"(": 1, ")": -1}.get(character, 0)
            if character in "+-" and not depth:
                return f"({text})"
        return text

    def _result(self, numbers: Floats, formula: str) -> "Expression":
        return Expression(self.samples, numbers, None if self.samples.is_linear(numbers) else formula)


@dataclass(frozen=True, eq=False)
class Vector:
    """In the board's plane."""

    x: Expression
    y: Expression

    @classmethod
    def linear(cls, samples: SampledValues, points: Complexes) -> Self | None:
        """From x + jy at each sample, if that is linear."""
        if samples.is_linear(points.real) and samples.is_linear(points.imag):
            return cls(samples.linear(points.real), samples.linear(points.imag))
        return None

    @property
    def points(self) -> Complexes:
        """x + jy at each sample."""
        return np.asarray(self.x.numbers + 1j * self.y.numbers)

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.x - other.x, self.y - other.y)

    def __mul__(self, factor: Expression) -> "Vector":
        return Vector(self.x * factor, self.y * factor)

    def __truediv__(self, divisor: Expression) -> "Vector":
        return Vector(self.x / divisor, self.y / divisor)

    def dot(self, other: "Vector") -> Expression:
        return self.x * other.x + self.y * other.y

    def length_squared(self) -> Expression:
        return self.x.squared() + self.y.squared()

    def to_the_right(self) -> "Vector":
        """Turned clockwise by a right angle."""
        return Vector(self.y, -self.x)

    def turned(self, direction: "Vector") -> "Vector":
        """By the angle of this unit vector."""
        return Vector(self.x * direction.x - self.y * direction.y, self.x * direction.y + self.y * direction.x)


def added(*terms: str) -> str:
    return "+".join(term for term in terms if term != "0").replace("+-", "-") or "0"


def _decimal(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".")
