"""A close inverse of the cells' matrix, by eliminating what each group of cells hides from the rest of the board.

Cell i has currents I and coupling modes q = U I. With D its own block and K the reactions between modes,

    D_i I_i + U_i^T sum_j K_ij q_j = V_i.

Alone it would carry I0 = D^-1 V, and its modes answer a field with the admittance T = U D^-1 U^T. So

    T_i^-1 q_i + sum_j K_ij q_j = T_i^-1 U_i I0_i.

That symmetric system is factored merge by merge (Ho and Ying, Comm. Pure Appl. Math. 69, 2016). Unlike a
preconditioner that stops at a cell's neighbours, this holds the waves that run along the whole board.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ra_layout.solver.iterative.skeletons import Merge
from ra_layout.solver.threads import for_each
from ra_layout.units import Complexes, Ints, Singles

_LEAKAGE = 3e-3
"""An admittance that is added to every mode's, so that T has an inverse. It is all that an empty place has."""
_ENTRIES_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class _Level:
    """One merge, for every group that holds a cell."""

    merge: Merge
    parents: Ints
    """[old group]: the new group that it joins."""
    slots: Ints
    """[old group, unknown of its skeleton]: its place in that group."""
    hidden_inverse: Singles
    """[group, hidden, hidden]."""
    followers: Singles
    """[group, hidden, skeleton]: a unit of each skeleton unknown takes this much from the hidden ones."""


class NestedInverse:
    """For one layout at one frequency."""

    def __init__(self, merges: Sequence[Merge], places: Ints, own_inverse: Singles, modes: NDArray[np.float32]) -> None:
        """`places` is [column or row, cell], `own_inverse` is D^-1 of each cell, and `modes` [cell, mode, function]."""
        self._modes = modes
        self._responses = own_inverse @ modes.swapaxes(1, 2)
        """[cell, function, mode]: D^-1 U^T."""
        admittances = modes @ self._responses + np.float32(_LEAKAGE) * np.eye(modes.shape[1], dtype=np.float32)
        self._impedances = np.linalg.inv(admittances)
        self._levels: list[_Level] = []
        impedances = self._impedances
        for merge in merges:
            counts = np.where(np.arange(2) == merge.axis, len(merge.slots), 1)
            positions = places[merge.axis] % len(merge.slots)
            places, parents = np.unique(places // counts[:, None], axis=1, return_inverse=True)
            level, impedances = _eliminate(merge, parents.ravel(), positions, impedances)
            self._levels.append(level)

    def coupled(self, alone: Singles) -> Singles:
        """From the currents [cell, function, case] that the cells would carry alone, those that they carry together."""
        uncoupled = self._modes @ alone
        coupled = self._solve(self._impedances @ uncoupled)
        fields = self._impedances @ (uncoupled - coupled)
        return np.asarray(alone - self._responses @ fields)

    def _solve(self, voltages: Singles) -> Singles:
        """The modes [cell, mode, case]. Up through the merges, and down again."""
        cases = voltages.shape[-1]
        hidden_parts = []
        for level in self._levels:
            groups, hidden, seen = level.followers.shape
            merged = np.zeros((groups, seen + hidden, cases), np.complex64)
            merged[level.parents[:, None], level.slots] = voltages
            on_hidden = merged[:, seen:] - shared_times(level.merge.stand_ins.T, merged[:, :seen])
            hidden_parts.append(level.hidden_inverse @ on_hidden)
            voltages = merged[:, :seen] - level.followers.swapaxes(1, 2) @ on_hidden
        found = voltages  # the last merge leaves no skeleton, so this is empty
        for level, hidden_part in zip(self._levels[::-1], hidden_parts[::-1], strict=True):
            hidden_found = hidden_part - level.followers @ found
            merged = np.hstack([found - shared_times(level.merge.stand_ins, hidden_found), hidden_found])
            found = merged[level.parents[:, None], level.slots]
        return found


def shared_times(matrix: Singles, columns: Singles) -> Singles:
    """One matrix times each group's columns [group, row, case], as a single product."""
    groups, rows, cases = columns.shape
    product = columns.swapaxes(1, 2).reshape(groups * cases, rows) @ matrix.T
    return np.asarray(product.reshape(groups, cases, len(matrix)).swapaxes(1, 2))


def _eliminate(merge: Merge, parents: Ints, positions: Ints, impedances: Singles) -> tuple[_Level, Singles]:
    """Gives also the new groups' impedances [group, skeleton, skeleton], from the old ones'."""
    seen, hidden = merge.stand_ins.shape
    groups = int(parents.max()) + 1
    level = _Level(
        merge,
        parents,
        merge.slots[positions],
        np.empty((groups, hidden, hidden), np.complex64),
        np.empty((groups, hidden, seen), np.complex64),
    )
    merged_impedances = np.empty((groups, seen, seen), np.complex64)
    children = np.full((groups, len(merge.slots)), -1)
    children[parents, positions] = np.arange(parents.size)
    # In single precision, a resonance inside a group drowns the rest of its matrix.
    stand_ins = merge.stand_ins.astype(complex)
    at_once = max(_ENTRIES_AT_ONCE // max(merge.coupling.size, 1), 1)

    def eliminate_from(first: int) -> None:
        some = slice(first, first + at_once)
        matrix = _assemble(merge, children[some], impedances)
        # Each hidden unknown, less its stand-ins, no longer reacts with anything outside the group.
        matrix[:, :, seen:] -= matrix[:, :, :seen] @ stand_ins
        across = matrix[:, :seen, seen:]
        hidden_inverse = np.linalg.inv(matrix[:, seen:, seen:] - stand_ins.T @ across)
        followers = hidden_inverse @ across.swapaxes(1, 2)
        level.hidden_inverse[some] = hidden_inverse
        level.followers[some] = followers
        merged_impedances[some] = matrix[:, :seen, :seen] - across @ followers

    for_each(eliminate_from, range(0, groups, at_once))
    return level, merged_impedances


def _assemble(merge: Merge, children: Ints, impedances: Singles) -> Complexes:
    """[group, tested, source], from `children` [group, position], where -1 stands for an old group with no cell."""
    matrix = np.repeat(merge.coupling.astype(complex)[None], len(children), axis=0)
    for slots, old in zip(merge.slots, children.T, strict=True):
        blocks = impedances[old]
        blocks[old < 0] = np.eye(slots.size, dtype=np.float32) / _LEAKAGE
        # Rounding would let the blocks drift from symmetry, on which the elimination relies.
        matrix[:, slots[:, None], slots] = (blocks + blocks.swapaxes(1, 2)) / 2
    return matrix
