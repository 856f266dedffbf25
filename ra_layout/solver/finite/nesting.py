"""The strongest of the coupling modes, and the plan for eliminating the cells group by group through those."""

from dataclasses import dataclass

import numpy as np

from ra_layout.element.variables import at_shares
from ra_layout.solver.finite.far_reactions import FarReactions, GridKernels
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.places import Places, is_at
from ra_layout.solver.finite.poses import poses_of
from ra_layout.solver.finite.singles import Reals, mixed
from ra_layout.solver.iterative.elimination import NestedInverse
from ra_layout.solver.iterative.skeletons import Merge, plan_merges
from ra_layout.units import Floats, Ints, Singles


@dataclass(frozen=True)
class _Detail:
    """What the elimination may leave out, where a cell's reaction with itself is about 1."""

    weakest_mode: float
    """In its reaction with the near cells."""
    unseen: float
    """The reaction with the outside that a group's skeleton may miss."""


_THOROUGH = _Detail(weakest_mode=0.03, unseen=0.07)
_ROUGH = _Detail(weakest_mode=0.1, unseen=0.22)
"""About a tenth of the work. Loosely coupled cells then take a few more steps, but close patches ten times as many."""
_MOST_ROUGH_MODES = 6
"""Cells with more than so many are too tightly coupled for that."""
_SAMPLES_PER_VARIABLE = 48
_UNRESOLVED = 1e-9
"""Against the strongest response, one that is lost in rounding."""
# Strides through the ranges of the variables after the first, in no simple ratio, so that the samples spread evenly.
_STRIDES = (0.618034, 0.414214, 0.732051)


@dataclass(frozen=True, eq=False)
class Nesting:
    """At one frequency, for any values in these cells."""

    places: Places
    modes: Reals
    """[strong mode, coupling mode]."""
    merges: list[Merge]
    is_rough: bool

    def inverse(self, own_inverse: Singles, coupling_modes: Reals) -> NestedInverse:
        """From each cell's D^-1 [cell, function, function] and U [cell, coupling mode, function]."""
        return NestedInverse(self.merges, self.places.strides, own_inverse, self.modes @ coupling_modes)


def nest_cells(
    model: Model, places: Places, own: Singles, near: Singles, sources: Reals, kernels: GridKernels, may_be_rough: bool
) -> Nesting:
    """From the blocks D [shape, ..] and K [near shift, ..], and the coupling modes' sources on the stencil.

    Two cells react as q^T K q. With q = L y, where L L^T is how strongly the modes answer a field, a reaction of 1 in
    y doubles or cancels that answer. The strong modes are the leading singular vectors of the near blocks in y.
    Farther cells see no others.
    """
    responses, axes = np.linalg.eigh(_mean_response(model, own))
    roots = np.sqrt(np.maximum(responses, _UNRESOLVED * responses[-1]))
    scale = axes * roots
    ahead = scale.T @ near @ scale
    all_round = np.hstack([*ahead, *ahead.swapaxes(1, 2)]).view(float)
    strengths_squared, turns = np.linalg.eigh(all_round @ all_round.T)
    is_rough = may_be_rough and int(np.count_nonzero(strengths_squared > _ROUGH.weakest_mode**2)) <= _MOST_ROUGH_MODES
    detail = _ROUGH if is_rough else _THOROUGH
    count = max(int(np.count_nonzero(strengths_squared > detail.weakest_mode**2)), 1)
    turns = turns[:, -count:]
    near_blocks = turns.T @ ahead @ turns
    far = FarReactions(np.tensordot((scale @ turns).T.astype(np.float32), sources, 1), kernels)

    def reactions_within(reach: Ints) -> Singles:
        shifts = places.shifts_of(*(np.arange(-most, most + 1) for most in reach))
        reactions = np.empty((*shifts.shape[:2], count, count), np.complex64)
        middle = reach[0]
        far.fill(reactions[middle:], shifts[middle:])
        reactions[:middle] = reactions[:middle:-1, ::-1].swapaxes(2, 3)  # by reciprocity
        reactions[*reach] = 0
        for shift, block in zip(kernels.stencil.near_shifts, near_blocks, strict=True):
            reactions[is_at(shifts, -shift)] = block
            reactions[is_at(shifts, shift)] = block.T
        return reactions

    modes = (axes / roots @ turns).T.astype(np.float32)
    return Nesting(places, modes, plan_merges(places.strides, count, reactions_within, detail.unseen), is_rough)


def _mean_response(model: Model, own: Singles) -> Floats:
    """[mode, mode]: the mean of U |D^-1| U^T over a sample of values."""
    weights = poses_of(model.family).weights(_sampled_values(model))
    modes = mixed(weights.of_poses(), model.tables.modes.of_functions).astype(float)
    blocks = mixed(weights.own, own).astype(complex)
    squares, turns = np.linalg.eigh(blocks.conj().swapaxes(1, 2) @ blocks)
    impedances = np.sqrt(np.maximum(squares, _UNRESOLVED * squares[:, -1:]))
    magnitudes = ((turns / impedances[:, None]) @ turns.conj().swapaxes(1, 2)).real
    return np.asarray(np.tensordot(modes @ magnitudes, modes, ((0, 2), (0, 2))) / len(modes))


def _sampled_values(model: Model) -> Floats:
    """[sample, variable]. Half follow the board's own values, which may crowd at one end, and half fill the ranges."""
    variables = model.family.variables
    count = _SAMPLES_PER_VARIABLE * len(variables)
    values = model.values
    in_order = values[np.lexsort(values.T)]
    on_board = in_order[np.linspace(0, len(values) - 1, count).round().astype(int)]
    others = np.outer(np.arange(count), _STRIDES[: len(variables) - 1]) % 1
    return np.vstack([on_board, at_shares(variables, np.column_stack([np.linspace(0, 1, count), others]))])
