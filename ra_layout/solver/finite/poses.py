"""The values at which an element is tabulated, and how a cell's own are interpolated from them.

A *shape* is the values of every variable but the whole turn, and a *pose* is a shape at one turn. A cell's reaction
with itself depends only on its shape. All else depends on its pose.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ra_layout.element.variables import TURN, Variable
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.family import Family
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.sampling import Sampling
from ra_layout.units import Floats

_MOST_OF_A_TURN_DEG = 250.0
_FADED_NEPERS = 0.45
"""For each of the preset's `sizes`: how far the last harmonic of the turn fades on its way to a neighbour."""


@dataclass(frozen=True, eq=False)
class Weights:
    """Of the samples, in each cell's tables; or their derivatives by one of the cell's variables."""

    shapes: Floats
    """[cell, shape]."""
    turns: Floats
    """[cell, turn]."""
    own: Floats
    """[cell, shape], for what the turn does not change. It differs from `shapes` only in a derivative."""

    def of_poses(self, cells: slice = slice(None)) -> Reals:
        """[cell, pose]."""
        both = self.shapes[cells, :, None].astype(np.float32) * self.turns[cells, None].astype(np.float32)
        return both.reshape(len(both), -1)


@dataclass(frozen=True, eq=False)
class Poses:
    """Every sampled shape at every sampled turn. The turn changes fastest."""

    shapes: Sampling
    turns: Sampling
    """Of no variable, and so of one sample, for an element that does not turn."""

    @property
    def count(self) -> int:
        return len(self.shapes.points) * len(self.turns.points)

    @property
    def values(self) -> Floats:
        """[shape, turn, variable]."""
        shapes = np.repeat(self.shapes.points[:, None], len(self.turns.points), axis=1)
        turns = np.repeat(self.turns.points[None], len(shapes), axis=0)
        return np.concatenate([shapes, turns], axis=2)

    @property
    def turns_from_first_deg(self) -> Floats:
        return np.asarray((self.turns.points - self.turns.points[0]).sum(axis=1))

    def weights(self, values: Floats) -> Weights:
        """For values [cell, variable]."""
        shape_values, turn_values = np.hsplit(values, [self.shapes.points.shape[1]])
        shapes = self.shapes.weights(shape_values)
        return Weights(shapes, self.turns.weights(turn_values), shapes)

    def slopes(self, values: Floats) -> Iterator[Weights]:
        """By each variable in turn, per mm or degree."""
        shape_values, turn_values = np.hsplit(values, [self.shapes.points.shape[1]])
        weights = self.weights(values)
        for by_shape in self.shapes.slopes(shape_values):
            yield Weights(by_shape, weights.turns, by_shape)
        for by_turn in self.turns.slopes(turn_values):
            yield Weights(weights.shapes, by_turn, np.zeros_like(weights.own))


@lru_cache(maxsize=16)
def poses_of(family: Family) -> Poses:
    shapes = tuple(variable for variable in family.variables if variable.name != TURN)
    turns = tuple(_widened(variable) for variable in family.variables if variable.name == TURN)
    count = BOARD_PRESETS[family.accuracy].sizes
    return Poses(Sampling.over(shapes, count, family.cell.repeating_angles), Sampling.over(turns, _harmonics(family)))


def _widened(turn: Variable) -> Variable:
    """Most of a whole turn takes fewer samples as a Fourier series than as a polynomial."""
    return replace(turn, high=turn.low + 360) if turn.span > _MOST_OF_A_TURN_DEG else turn


def _harmonics(family: Family) -> int:
    """Of the turn. Harmonic m of copper within a radius r reaches a neighbour's at a distance d as (r / d)^m."""
    sizes = BOARD_PRESETS[family.accuracy].sizes
    radius_mm = np.hypot(*family.cell.hull_mm(family.variables).T).max()
    distance_mm = max(family.cell.lattice.nearest_mm - radius_mm, 1.01 * radius_mm)
    for_neighbours = min(_FADED_NEPERS * sizes / np.log(distance_mm / radius_mm), 2 * sizes)
    for_grid = 2 + np.pi * radius_mm / stencil_of(family).steps_mm.min()
    return int(np.ceil(max(for_neighbours, for_grid)))
