"""The cells' impedance matrix on the endless stack, as a product that costs n log n.

    (Z I)_a = D_a I_a + U_a^T sum over the other cells b of K(b - a) U_b I_b

D is a cell's own block, U takes its currents to its coupling modes, and K joins the modes of two cells. The whole
solver and the optimiser both use it. See docs/theory.md, "The whole antenna".
"""

import numpy as np

from ra_layout.solver.finite.poses import Weights
from ra_layout.solver.finite.reactions import Reactions
from ra_layout.solver.finite.singles import mixed, real_times
from ra_layout.units import Singles


class CellMatrix:
    """Z for one layout at one frequency. Currents and voltages are indexed [cell, function, case]."""

    def __init__(self, reactions: Reactions, weights: Weights) -> None:
        self._reactions = reactions
        self._own = mixed(weights.own, reactions.own)
        self._own_inverse = np.linalg.inv(self._own)
        self._modes = mixed(weights.of_poses(), reactions.modes)
        self._nested = reactions.nesting.inverse(self._own_inverse, self._modes)

    def times(self, currents: Singles) -> Singles:
        """Z I."""
        return np.asarray(self._own @ currents + real_times(self._modes.swapaxes(1, 2), self.mode_fields(currents)))

    def mode_fields(self, currents: Singles) -> Singles:
        """[cell, mode, case]: K U I, which is what all the other cells lay on each cell's modes."""
        near = self._reactions.near
        far = self._reactions.far
        modes = real_times(self._modes, currents)
        return np.asarray(near.fields(modes) + real_times(far.modes.T, far.fields(real_times(far.modes, modes))))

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
