"""How cells are merged into ever larger groups, and which of a group's unknowns the rest of the board can see.

A group acts on the cells outside it almost wholly through a few of its unknowns, most of them along its border. Those
are its skeleton (Martinsson and Rokhlin, J. Comput. Phys. 205, 2005). The unknowns here are the cells' coupling modes,
whose reactions depend only on the shift between two cells. So one skeleton serves every group of the same shape, and
every layout of sizes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import blas, lapack, solve_triangular

from ra_layout.units import Ints, Singles

_LEAST_REACH = 12
"""In cells: how far round even a small group its observers stand."""
_SPARE_OBSERVERS = 500
_BYTES_PER_CELL = 250e3
_LEAST_BYTES = 0.25e9
_MOST_BYTES = 2.5e9
_SINGLE_BYTES = 8


@dataclass(frozen=True, eq=False)
class Merge:
    """One step, in which each new group is made of `len(slots)` old ones that lie side by side."""

    axis: int
    """0 if they lie along x, and 1 along y."""
    slots: Ints
    """[old group, unknown of its skeleton]: its place among the new group's unknowns, whose skeleton comes first."""
    coupling: Singles
    """[tested, source] among those unknowns. The blocks within one old group are not used."""
    stand_ins: Singles
    """[skeleton unknown, hidden unknown]: seen from outside, each hidden unknown acts as this mix of the skeleton."""


@dataclass(frozen=True, eq=False)
class _Unknowns:
    places: Ints
    """[column or row, unknown]: its cell, counted from the group's first."""
    modes: Ints

    def pick(self, chosen: Ints) -> "_Unknowns":
        return _Unknowns(self.places[:, chosen], self.modes[chosen])

    def repeated(self, shifts: Ints) -> "_Unknowns":
        """A copy at each of these shifts [column or row, copy]."""
        places = shifts[:, :, None] + self.places[:, None]
        return _Unknowns(places.reshape(2, -1), np.tile(self.modes, shifts.shape[1]))


def padded_extent(extent: Ints) -> Ints:
    """The columns and rows of the last group, which holds the whole lattice."""
    return np.array([np.prod(_merge_counts(int(cells)), dtype=int) for cells in extent])


def allowed_bytes(cells: int) -> float:
    """What the elimination of a board may keep. Merging stops short of the whole board rather than pass this."""
    return float(np.clip(_BYTES_PER_CELL * cells, _LEAST_BYTES, _MOST_BYTES))


def plan_merges(places: Ints, modes: int, reactions_within: Callable[[Ints], Singles], unseen: float) -> list[Merge]:
    """For the cells at these places [column or row, cell], each with so many modes. The last merge leaves no skeleton.

    `reactions_within(reach)` gives [x, y, tested mode, source mode], for the tested cell shifted from the source by
    -reach to reach along each axis. `unseen` is the reaction with the outside that a skeleton may miss, where a cell's
    reaction with itself is about 1.
    """
    extent = places.max(axis=1) + 1
    whole = padded_extent(extent)
    shape = np.ones(2, int)
    skeleton = _Unknowns(np.zeros((2, modes), int), np.arange(modes))
    spare_bytes = allowed_bytes(places.shape[1])
    generator = np.random.default_rng(0)
    reactions = np.empty((0, 0, modes, modes), np.complex64)
    merges = []
    for axis, count in _merge_order(extent):
        along = np.arange(2) == axis
        merged_shape = shape * np.where(along, count, 1)
        members = skeleton.repeated(np.outer(along * shape, np.arange(count)))
        margin = np.minimum(whole - merged_shape, np.maximum(merged_shape, _LEAST_REACH)) // shape * shape
        reach = merged_shape + margin - 1
        groups = np.unique(places // merged_shape[:, None], axis=1).shape[1]
        # The table of reactions is dropped before the elimination starts, so each may take the whole allowance.
        table_bytes = _SINGLE_BYTES * np.prod(2 * reach + 1) * modes**2
        working_bytes = _working_bytes(groups, members.modes.size)
        if working_bytes > spare_bytes or table_bytes > allowed_bytes(places.shape[1]):
            break
        if reactions.shape[:2] != tuple(2 * reach + 1):
            del reactions
            reactions = reactions_within(reach)
        observers = skeleton.repeated(_shifts_round(shape, merged_shape, margin))
        seen_from_outside = _sampled_reactions(reactions, observers, members, merged_shape, generator)
        order, stand_ins = _interpolative(seen_from_outside, unseen)
        members = members.pick(order)
        coupling = _reactions_between(reactions, members, members)
        merges.append(Merge(axis, np.argsort(order).reshape(count, -1), coupling, stand_ins))
        seen, hidden = stand_ins.shape
        spare_bytes -= _SINGLE_BYTES * (groups * hidden * (seen + hidden) + coupling.size + stand_ins.size)
        skeleton = members.pick(np.arange(seen))
        shape = merged_shape
    if left := skeleton.modes.size:  # each group is then solved as if it had the board to itself
        merges.append(
            Merge(0, np.arange(left)[None], np.zeros((left, left), np.complex64), np.zeros((0, left), np.complex64))
        )
    return merges


def _working_bytes(groups: int, unknowns: int) -> float:
    """The most that a merge needs: every group's matrix, and three copies of one in double precision."""
    return float(_SINGLE_BYTES * (groups + 6) * unknowns**2)


def _merge_counts(cells: int) -> list[int]:
    """Threes and then twos, whose product is the least that holds so many cells."""
    choices = ([3] * threes + [2] * twos for threes, twos in product(range(4), range(cells.bit_length() + 1)))
    return min((counts for counts in choices if np.prod(counts) >= cells), key=np.prod)


def _merge_order(extent: Ints) -> Iterator[tuple[int, int]]:
    """Each merge's axis and count. Groups stay near to square, as that has the least border."""
    pending = [_merge_counts(int(cells)) for cells in extent]
    shape = [1, 1]
    while any(pending):
        axis = min((axis for axis in (0, 1) if pending[axis]), key=shape.__getitem__)
        count = pending[axis].pop(0)
        shape[axis] *= count
        yield axis, count


def _shifts_round(shape: Ints, merged_shape: Ints, margin: Ints) -> Ints:
    """[column or row, old group]: those that lie outside the merged group, and within the margin of it."""
    axes = [np.arange(-margin[axis], merged_shape[axis] + margin[axis], shape[axis]) for axis in (0, 1)]
    shifts = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))
    return np.asarray(shifts[:, _cells_outside(shifts, merged_shape) > 0])


def _cells_outside(places: Ints, shape: Ints) -> Ints:
    """How far each place lies from a group of this shape: 1 for its neighbours, and 0 or less within it."""
    return np.asarray(np.maximum(-places, places - shape[:, None] + 1).max(axis=0))


def _reactions_between(reactions: Singles, tested: _Unknowns, sources: _Unknowns) -> Singles:
    """[tested, source], looked up in the table by shift."""
    columns, rows, modes, _ = reactions.shape
    strides = np.array([rows, 1]) * modes**2
    unshifted = strides @ [columns // 2, rows // 2]
    by_tested = unshifted + strides @ tested.places + tested.modes * modes
    by_source = sources.modes - strides @ sources.places
    return np.asarray(reactions.ravel()[by_tested[:, None] + by_source])


def _sampled_reactions(
    reactions: Singles, observers: _Unknowns, members: _Unknowns, shape: Ints, generator: np.random.Generator
) -> Singles:
    """[observer, member]: the group's neighbours, and a sample of the other observers, weighted to stand for them all.

    This is priority sampling (Duffield, Lund and Thorup, J. ACM 54, 2007), by the inverse square of the distance.
    """
    distance = _cells_outside(observers.places, shape)
    importance = 1.0 / distance**2
    priority = importance / (1 - generator.random(importance.size))
    priority[distance == 1] = np.inf
    ranked = np.argsort(-priority, kind="stable")
    count = np.count_nonzero(distance == 1) + members.modes.size + _SPARE_OBSERVERS
    threshold = priority[ranked[count]] if count < ranked.size else 0.0
    chosen = ranked[:count]
    weights = np.sqrt(np.maximum(1, threshold / importance[chosen])).astype(np.float32)
    weights[distance[chosen] == 1] = 1
    return _reactions_between(reactions, observers.pick(chosen), members) * weights[:, None]


def _interpolative(matrix: Singles, unseen: float) -> tuple[Ints, Singles]:
    """An order of the columns, and E such that the later columns are the leading `len(E)` times E, within `unseen`.

    Pivoted Cholesky factors of the Gram matrix give what a pivoted QR would, at the speed of a matrix product.
    """
    count = matrix.shape[1]
    if not matrix.size:
        return np.arange(count), np.zeros((0, count), np.complex64)
    gram = blas.cherk(1.0, matrix.T).conj()
    resolved = 1e-6 * gram.diagonal().real.max()
    factor, pivots, rank, _ = lapack.cpstrf(gram, tol=max(unseen**2, resolved))
    if not rank:
        return np.arange(count), np.zeros((0, count), np.complex64)
    return pivots - 1, solve_triangular(factor[:rank, :rank], factor[:rank, rank:], check_finite=False)
