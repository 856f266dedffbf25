"""The few modes through which cells of any size act on each other, and the plan for eliminating them group by group."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ra_layout.solver.finite.far_reactions import FarReactions
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.tables import SHIFTS
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.solver.iterative.elimination import NestedInverse
from ra_layout.solver.iterative.skeletons import Merge, padded_extent, plan_merges
from ra_layout.units import Complexes, Floats, Ints, Singles

_WEAKEST_MODE = 0.03
"""In its reaction with the eight neighbours, where a cell's reaction with itself is about 1."""
_SAMPLES_PER_SIZE = 4


@dataclass(frozen=True, eq=False)
class Nesting:
    """At one frequency, for any layout of sizes on these cells."""

    places: Ints
    """[column or row, cell]."""
    modes: NDArray[np.float32]
    """[size of the tables, mode, function]."""
    merges: list[Merge]

    def inverse(self, size_weights: Floats, own_inverse: Singles) -> NestedInverse:
        """For the cells' weights [cell, size of the tables], and the inverses of their own blocks."""
        modes = np.tensordot(size_weights.astype(np.float32), self.modes, 1)
        return NestedInverse(self.merges, self.places, own_inverse, modes)


def nest_cells(
    model: Model, moments: Floats, kernels: Callable[[Floats], Complexes], own: Complexes, beside: Complexes
) -> Nesting:
    """From the functions' `sheet_moments`, the `smooth_kernels`, and the `exact_near_blocks`.

    A cell's current is a vector x over (size of the tables, function), and two cells react as x^T B x. With
    x = L y, where L L^T is how strongly each x answers a field, a reaction of 1 in y doubles or cancels that answer.
    The modes are the leading singular vectors of the neighbours' blocks in y. Farther cells see no others.
    """
    sizes, functions = moments.shape[:2]
    scale = np.linalg.cholesky(_mean_response(model, own))
    ahead = scale.T @ beside.reshape(len(SHIFTS), *scale.shape) @ scale
    all_round = np.hstack([*ahead, *ahead.swapaxes(1, 2)]).view(float)
    strengths_squared, turns = np.linalg.eigh(all_round @ all_round.T)
    turns = turns[:, -max(int((strengths_squared > _WEAKEST_MODE**2).sum()), 1) :]
    count = turns.shape[1]
    near = turns.T @ ahead @ turns

    grid = model.grid
    sources = np.tensordot(scale @ turns, moments.reshape(sizes * functions, *moments.shape[2:]), (0, 0))
    nodes = padded_extent(grid.extent) * grid.per_pitch
    far = FarReactions.of(sources, kernels(grid.step_mm * np.hypot(*np.indices(tuple(nodes)))))

    def reactions_within(reach: Ints) -> Singles:
        reactions = far.at(*(np.arange(-cells, cells + 1) for cells in reach))
        reactions[*reach] = 0
        for shift, block in zip(np.array(SHIFTS), near, strict=True):
            if (np.abs(shift) <= reach).all():
                reactions[*(reach - shift)] = block
                reactions[*(reach + shift)] = block.T
        return reactions

    modes = np.linalg.solve(scale.T, turns).reshape(sizes, functions, count).swapaxes(1, 2)
    return Nesting(grid.places, modes.astype(np.float32), plan_merges(grid.places, count, reactions_within))


def _mean_response(model: Model, own: Complexes) -> Floats:
    """The mean over sizes of w w^T times |D^-1|, with w a size's weights and D its own block.

    Half of the samples follow the board's own sizes, which may crowd at one end, and half cover the whole range.
    """
    nodes_mm = model.tables.sizes_mm
    shares = np.linspace(0, 1, _SAMPLES_PER_SIZE * nodes_mm.size)
    samples_mm = np.append(np.quantile(model.values, shares), np.quantile(model.family.range_mm, shares))
    weights = polynomial_weights(nodes_mm, samples_mm)
    _, impedances, turns = np.linalg.svd(np.tensordot(weights, own, 1))
    magnitudes = ((turns.conj().swapaxes(1, 2) / impedances[:, None]) @ turns).real
    mean = np.einsum("as,at,afg->sftg", weights, weights, magnitudes, optimize=True) / len(weights)
    return np.asarray(mean.reshape(own.shape[0] * own.shape[1], -1))
