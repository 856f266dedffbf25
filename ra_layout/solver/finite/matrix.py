"""The cells' impedance matrix on the endless stack, as a product that costs n log n.

    (Z I)_a = D_a I_a + U_a^T sum over the other cells b of K(b - a) U_b I_b

D is a cell's own block, U takes its currents to its coupling modes, and K joins the modes of two cells. The whole
solver and the optimiser both use it. See docs/theory.md, "The whole antenna".
"""

import numpy as np

from ra_layout.solver.finite.poses import Weights
from ra_layout.solver.finite.reactions import NearReactions, Reactions
from ra_layout.solver.finite.singles import Reals, mixed, real_times
from ra_layout.solver.iterative.elimination import shared_times
from ra_layout.solver.threads import for_each, side_by_side
from ra_layout.units import Singles

_CELLS_AT_ONCE = 256
_MANY_CASES = 4
"""From so many on, it pays to multiply out U^T K U for each pair of near cells."""


class CellMatrix:
    """Z for one layout at one frequency. Currents and voltages are indexed [cell, function, case]."""

    def __init__(self, reactions: Reactions, weights: Weights, cases: int = 1) -> None:
        """`cases` is how many currents it will be applied to at once. It sets only the order of the products."""
        self._reactions = reactions
        self._own = mixed(weights.own, reactions.own)
        self._own_inverse = _inverses(self._own)
        self._modes = mixed(weights.of_poses(), reactions.modes)
        self._near_blocks = _multiplied_out(reactions.near, self._modes) if cases >= _MANY_CASES else None
        self._nested = reactions.nesting.inverse(self._own_inverse, self._modes)

    @property
    def is_rough(self) -> bool:
        """Whether `roughly_coupled` is of the cheaper kind."""
        return self._reactions.nesting.is_rough

    def times(self, currents: Singles) -> Singles:
        """Z I."""
        voltages = self._own @ currents
        if self._near_blocks is None:
            fields = self.mode_fields(currents)
        else:
            fields = self._far_fields(real_times(self._modes, currents))
            round_each = currents[self._reactions.near.neighbours.reshape(-1, len(currents)).T]
            voltages += self._near_blocks @ round_each.reshape(len(currents), -1, currents.shape[2])
        return np.asarray(voltages + real_times(self._modes.swapaxes(1, 2), fields))

    def mode_fields(self, currents: Singles) -> Singles:
        """[cell, mode, case]: K U I, which is what all the other cells lay on each cell's modes."""
        modes = real_times(self._modes, currents)
        far, near = side_by_side(lambda: self._far_fields(modes), lambda: self._reactions.near.fields(modes))
        return np.asarray(far + near)

    def _far_fields(self, modes: Singles) -> Singles:
        far = self._reactions.far
        mixes = far.modes.astype(np.complex64)
        return shared_times(mixes.T, far.fields(shared_times(mixes, modes)))

    def change(self, slopes: Weights, currents: Singles, mode_fields: Singles) -> Singles:
        """H I = D' I / 2 + U'^T K U I, from the `mode_fields` of the currents and the slopes by one variable.

        Row a of H is by cell a's own variable. With H_a that row alone, the derivative of Z is H_a + H_a^T.
        """
        own = mixed(slopes.own / 2, self._reactions.own)
        modes = mixed(slopes.of_poses(), self._reactions.modes)
        return np.asarray(own @ currents + real_times(modes.swapaxes(1, 2), mode_fields))

    def alone(self, voltages: Singles) -> Singles:
        """D^-1 V: the currents that these voltages would drive if each cell had the stack to itself."""
        return np.asarray(self._own_inverse @ voltages)

    def roughly_coupled(self, alone: Singles) -> Singles:
        """Close to Z^-1 D I: from the currents that the cells would carry alone, those that they carry together."""
        return self._nested.coupled(alone)


def _inverses(blocks: Singles) -> Singles:
    """Some at a time, since NumPy takes a copy in double precision."""
    inverses = np.empty_like(blocks)

    def invert(first: int) -> None:
        some = slice(first, first + _CELLS_AT_ONCE)
        inverses[some] = np.linalg.inv(blocks[some])

    for_each(invert, range(0, len(blocks), _CELLS_AT_ONCE))
    return inverses


def _multiplied_out(near: NearReactions, modes: Reals) -> Singles:
    """[cell, tested function, neighbour and source function]: U_a^T K U_b, or zeros where there is no neighbour."""
    cells, count, functions = modes.shape
    by_function = np.ascontiguousarray(modes.swapaxes(1, 2))
    blocks = np.zeros((cells, functions, len(near.blocks), 2, functions), np.complex64)
    for shift, (block, (ahead, _)) in enumerate(zip(near.blocks, near.neighbours, strict=True)):
        tested = np.flatnonzero(ahead >= 0)
        sources = ahead[tested]
        half = real_times(by_function[tested].reshape(-1, count), block).reshape(-1, functions, count)
        transposed = real_times(by_function[sources], half.swapaxes(1, 2))
        blocks[tested, :, shift, 0] = transposed.swapaxes(1, 2)
        blocks[sources, :, shift, 1] = transposed
    return blocks.reshape(cells, functions, -1)
