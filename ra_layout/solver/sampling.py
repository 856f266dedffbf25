"""Where to sample a smooth function of an element's variables, and how to interpolate between those samples.

Each variable has a sequence of nodes, and of polynomials or harmonics, in *levels*. A sampling is a set of
combinations of levels that holds, with each, all lower ones. It then has as many points as products of polynomials,
and interpolates uniquely (Chkifa, Cohen and Schwab, Found. Comput. Math. 14, 2014), with far fewer points than a grid.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from ra_layout.element.variables import TURN, Variable, Variables, at_shares, grid_of, highs, lows
from ra_layout.solver.interpolation import chebyshev_nodes
from ra_layout.units import Floats, Ints

Levels = tuple[int, ...]
"""One for each variable."""
_WHOLE_TURN_DEG = 359.0
_SPARSITY = {1: 1.0, 2: 1.0, 3: 0.8, 4: 0.7}
"""By the number of variables, the p of the p-norm that bounds the levels. Below 1 it drops their mixed terms first."""
_SPREAD_PER_VARIABLE = 4


@dataclass(frozen=True)
class Ladder:
    """One variable's nodes and functions. An angle that goes all the way round has harmonics, two to a level."""

    variable: Variable
    count: int
    """Of the nodes that a length would have."""
    repeats: bool
    """Whether it is an angle after whose whole turn the copper is as before."""

    @property
    def is_periodic(self) -> bool:
        return self.repeats and self.variable.span >= _WHOLE_TURN_DEG

    @cached_property
    def nodes(self) -> Floats:
        """In Leja's order, where each lies as far as it can from those before. So every first few are well spread."""
        variable = self.variable
        if self.is_periodic:
            rising = variable.low + 360 * np.arange(2 * self.count + 1) / (2 * self.count + 1)
            places = np.exp(1j * np.radians(rising))
        else:
            # The harmonics of an angle need more polynomials the farther it goes.
            count = int(np.ceil(self.count * (0.4 + variable.span / 150))) if variable.is_angle else self.count
            rising = chebyshev_nodes(variable.low, variable.high, count if variable.span else 1)
            places = rising + 0j
        order = [rising.size // 2]
        while len(order) < rising.size:
            order.append(int(np.abs(places[:, None] - places[order]).prod(axis=1).argmax()))
        return np.asarray(rising[order])

    @property
    def top_level(self) -> int:
        return self.nodes.size // 2 if self.is_periodic else self.nodes.size - 1

    @property
    def lookahead(self) -> int:
        """Levels to take beyond the last that counts. A square lattice gives only every fourth harmonic of a turn."""
        return 4 if self.is_periodic else 2 if self.variable.is_angle else 1

    def members(self, level: int) -> list[int]:
        """The nodes, and the functions, that this level adds."""
        return [2 * level - 1, 2 * level] if self.is_periodic and level else [level]

    def functions(self, values: Floats, differentiated: bool = False) -> Floats:
        """[value, function], or their derivatives by the value."""
        variable = self.variable
        if self.is_periodic:
            harmonics = (np.arange(self.nodes.size) + 1) // 2
            waves = np.exp(1j * np.outer(np.radians(values), harmonics))
            waves = waves * 1j * np.radians(harmonics) if differentiated else waves
            return np.asarray(np.where(np.arange(harmonics.size) % 2, waves.imag, waves.real))
        half = variable.span / 2 or 1.0
        polynomials = chebvander((values - (variable.low + variable.high) / 2) / half, self.top_level)
        if not differentiated:
            return np.asarray(polynomials)
        derivatives = chebder(np.eye(self.nodes.size)) / half
        return np.asarray(polynomials[:, : len(derivatives)] @ derivatives)


@dataclass(frozen=True)
class Sampling:
    ladders: tuple[Ladder, ...]
    levels: frozenset[Levels]

    @classmethod
    def over(cls, variables: Variables, count: int, repeating: Collection[str] = (TURN,), reach: float = 1.0) -> Self:
        """For one length, `count` Chebyshev nodes. For several variables, about the same degree in all together.

        `repeating` names the angles that may have harmonics. With a `reach` below 1 it takes only that share of the
        levels, and may be `grown` from there.
        """
        ladders = tuple(Ladder(variable, count, variable.name in repeating) for variable in variables)
        tops = np.array([ladder.top_level for ladder in ladders])
        every = np.array(list(product(*(range(top + 1) for top in tops))), int).reshape(-1 if ladders else 1, len(tops))
        power = _SPARSITY.get(int(np.count_nonzero(tops)), 1.0)
        is_kept = ((every / (reach * np.maximum(tops, 1))) ** power).sum(axis=1) <= 1 + 1e-9
        return cls(ladders, frozenset(map(tuple, every[is_kept].tolist())))

    @cached_property
    def points(self) -> Floats:
        """[sample, variable], in rising order."""
        points = self._points_of(self._members)
        return np.asarray(points[np.lexsort(points.T[::-1])] if self.ladders else points)

    def weights(self, values: Floats) -> Floats:
        """[n, sample]: what interpolates the samples at these values [n, variable]."""
        return np.asarray(self._functions(values) @ self._to_coefficients)

    def slopes(self, values: Floats) -> Floats:
        """[variable, n, sample]: the derivatives of `weights`, per mm or degree."""
        return np.array([self._functions(values, by) @ self._to_coefficients for by in range(len(self.ladders))])

    def grown(self, samples: np.ndarray, tolerance: float) -> "Sampling":
        """With the next levels beyond any whose terms still count, in a function's samples [sample, ..].

        A term counts if it passes the tolerance somewhere. A few levels are then taken beyond it, as symmetry may leave
        some empty. All lower combinations come with each, whether they count or not.
        """
        sizes = np.abs(self._to_coefficients @ samples.reshape(len(samples), -1)).max(axis=1)
        counting = {levels for levels, size in zip(self._levels_of_members, sizes, strict=True) if size > tolerance}
        grown = set(self.levels)
        for levels, (axis, ladder) in product(counting, enumerate(self.ladders)):
            highest = list(levels)
            highest[axis] = min(levels[axis] + ladder.lookahead, ladder.top_level)
            if tuple(highest) not in grown:
                grown.update(product(*(range(level + 1) for level in highest)))
        return Sampling(self.ladders, frozenset(grown))

    @cached_property
    def _levels_of_members(self) -> list[Levels]:
        return [levels for levels in sorted(self.levels) for _ in self._members_of(levels)]

    @cached_property
    def _members(self) -> Ints:
        """[sample, variable]: the index of its node on each ladder, and so of a function."""
        members = [member for levels in sorted(self.levels) for member in self._members_of(levels)]
        return np.array(members, np.intp).reshape(len(members), -1)

    def _members_of(self, levels: Levels) -> list[tuple[int, ...]]:
        return list(product(*(ladder.members(level) for ladder, level in zip(self.ladders, levels, strict=True))))

    def _points_of(self, members: Ints) -> Floats:
        columns = [ladder.nodes[own] for ladder, own in zip(self.ladders, members.T, strict=True)]
        return np.array(columns, float).T.reshape(members.shape)

    @cached_property
    def _to_coefficients(self) -> Floats:
        """[function, sample]."""
        return np.asarray(np.linalg.inv(self._functions(self.points)))

    def _functions(self, values: Floats, differentiated_by: int | None = None) -> Floats:
        """[n, function]."""
        values = values.reshape(len(values), len(self.ladders))
        functions = np.ones((len(values), len(self._members)))
        for axis, ladder in enumerate(self.ladders):
            functions *= ladder.functions(values[:, axis], axis == differentiated_by)[:, self._members[:, axis]]
        return functions


def spread_points(variables: Variables, count: int) -> Floats:
    """[point, variable]: a few that stand for the whole box of ranges.

    Along one variable they are about every other of `count` nodes. For several they are the lengths' corners, and a
    few more within; the angles are spread evenly over them all.
    """
    varying = [index for index, variable in enumerate(variables) if variable.span]
    if len(varying) <= 1:
        points = Sampling.over(variables, count).points
        return np.asarray(points[np.unique(np.linspace(0, len(points) - 1, len(points) // 2 + 1).round().astype(int))])
    lengths = [index for index in varying if not variables[index].is_angle]
    corners = grid_of([np.array([0.005, 0.995])] * len(lengths))
    within = _SPREAD_PER_VARIABLE * len(varying)
    # Multiples of the roots of primes fill a box evenly (Richtmyer's sequence).
    shares = np.outer(np.arange(1, len(corners) + within + 1), np.sqrt([2, 3, 7, 13])[: len(variables)]) % 1
    shares[: len(corners), lengths] = corners
    return at_shares(variables, shares).clip(lows(variables), highs(variables))
