"""A band's outputs near some values, to second order in each cell's own moves.

With x_i a cell's move in variable i, s the slopes and b the bends,

    o = o0 + sum over the cells of (sum_i s_i x_i + sum_ij b_ij x_i x_j / 2).

A cell's reflection runs round a circle as its size changes, so a straight line follows it only a little way.
"""

from collections.abc import Sequence

import numpy as np

from ra_layout.solver.reduced.antenna import Tangent, variable_pairs
from ra_layout.units import Complexes, Floats


class Expansion:
    """From a tangent at each frequency. Moves are [cell, variable], in mm or degrees."""

    def __init__(self, tangents: Sequence[Tangent]) -> None:
        self.outputs = np.array([one.outputs for one in tangents])
        """[frequency, output]."""
        _, cells, variables = tangents[0].slopes.shape
        self._firsts, self._seconds = np.transpose(variable_pairs(variables))
        halves = np.where(self._firsts == self._seconds, 0.5, 1.0)  # a pair of two variables stands for both orders
        factors = np.empty((cells, variables + halves.size, *self.outputs.shape), complex)
        for frequency, one in enumerate(tangents):
            factors[:, :, frequency] = np.concatenate([one.slopes, one.bends * halves], axis=2).transpose(1, 2, 0)
        self._factors = factors.reshape(-1, self.outputs.size).view(float)
        """[cell and term, real or imaginary part of each output]. The terms are the moves, and then their products."""

    def at(self, moves: Floats) -> Complexes:
        """The outputs."""
        terms = np.hstack([moves, moves[:, self._firsts] * moves[:, self._seconds]])
        changes = (terms.ravel() @ self._factors).view(complex)
        return np.asarray(self.outputs + changes.reshape(self.outputs.shape))

    def gradient(self, moves: Floats, by_outputs: Complexes) -> Floats:
        """A cost's gradient by the moves, from that by the outputs, which is dJ/dRe(o) + j dJ/dIm(o)."""
        by_terms = self._factors @ by_outputs.ravel().view(float)
        by_moves, by_products = np.hsplit(by_terms.reshape(len(moves), -1), [moves.shape[1]])
        variable = np.eye(moves.shape[1])
        by_firsts = (by_products * moves[:, self._seconds]) @ variable[self._firsts]
        by_seconds = (by_products * moves[:, self._firsts]) @ variable[self._seconds]
        return np.asarray(by_moves + by_firsts + by_seconds)
