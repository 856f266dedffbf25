"""Short-range inductance and elastance between rooftops, integrated in space.

With a and g the short-range kernels of `green.py`, between currents f_m and f_n,

    inductance = double integral of f_m . f_n a(R),    elastance = double integral of div f_m div f_n g(R).
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.solver.green import ShortRange
from ra_layout.solver.mesh import POINTS_PER_QUAD, Mesh, Sparse
from ra_layout.solver.potentials import Potentials, potentials
from ra_layout.solver.symmetry import Symmetry
from ra_layout.units import Complexes, Floats, Ints

Shift: TypeAlias = tuple[int, int]
"""From the tested cell to the source's, in the lattice's steps."""
OWN: Shift = (0, 0)


@dataclass(frozen=True, eq=False)
class Coupling:
    """From the copper of the cell at `shift`, tested on one part of the mesh. The symmetry gives the rest."""

    shift: Shift
    rooftops: Ints
    """Those tested: the matrices' rows. Every rooftop has a column."""
    inductance: Floats
    elastance: Complexes


@dataclass(frozen=True, eq=False)
class Near:
    """All that lies within the short-range kernels' reach."""

    symmetry: Symmetry
    between: dict[tuple[int, int], list[Coupling]]
    """By the tested sheet and the source's. Between twins, reciprocity gives the pairs that are left out."""


@dataclass(frozen=True, eq=False)
class Functions:
    """The basis functions on one sheet."""

    weights: Floats
    """[rooftop, function]."""
    signs: Ints
    """[function, generator]: its kind, under the symmetry that it was found with."""


def spans(bases: Sequence[Functions]) -> list[slice]:
    """Where each sheet's functions stand among those of the whole cell."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(basis.signs) for basis in bases)]).tolist())]


def couplings(
    meshes: Sequence[Mesh],
    kernels: ShortRange,
    lattice: Lattice,
    symmetry: Symmetry,
    neighbour: Sequence[Mesh] | None = None,
    only: Collection[Shift] | None = None,
) -> Near:
    """Of an element with itself and with its twins round it or, given a `neighbour`, with copies of that alone.

    The neighbour must have the symmetry too. With `only`, other shifts are left out; list every image of those wanted.
    """
    between: dict[tuple[int, int], list[Coupling]] = {pair: [] for pair in _sheet_pairs(kernels, neighbour)}
    for reach in _within_reach(meshes, kernels, lattice, symmetry, neighbour, only):
        mesh = meshes[reach.sheets[0]]
        source = (neighbour or meshes)[reach.sheets[1]]
        tested = _Sources.of(mesh).at(reach.points, reach.points // POINTS_PER_QUAD)
        rooftops = np.unique(tested.outflow.indices)
        tested = _Sources(*(part[:, rooftops] for part in tested))
        between[reach.sheets].append(Coupling(reach.shift, rooftops, *reach.reactions(tested, _Sources.of(source))))
    return Near(symmetry, between)


def condensed_couplings(
    bases: Sequence[Functions],
    meshes: Sequence[Mesh],
    kernels: ShortRange,
    lattice: Lattice,
    symmetry: Symmetry,
    neighbour: Sequence[Mesh] | None = None,
    only: Collection[Shift] | None = None,
) -> dict[Shift, Complexes]:
    """What `condense` makes of those `couplings`. It never forms the rooftops' matrices, which are far larger."""
    totals = _Totals(bases, symmetry, _sheet_pairs(kernels, neighbour))

    @cache
    def sources_of(mesh: Mesh, sheet: int) -> _Sources:
        return _Sources(*(part @ bases[sheet].weights for part in _Sources.of(mesh)))

    for reach in _within_reach(meshes, kernels, lattice, symmetry, neighbour, only):
        first, second = reach.sheets
        tested = sources_of(meshes[first], first).at(reach.points, reach.points // POINTS_PER_QUAD)
        part = reach.reactions(tested, sources_of((neighbour or meshes)[second], second))
        totals.add(reach.sheets, reach.shift, np.stack(part))
    return totals.blocks


def condense(near: Near, bases: Sequence[Functions]) -> dict[Shift, Complexes]:
    """By shift, [inductance or elastance, tested, source] for these functions. A shift out of reach is left out."""
    totals = _Totals(bases, near.symmetry, near.between)
    for (first, second), found in near.between.items():
        for coupling in found:
            tested = bases[first].weights[coupling.rooftops].T
            source = bases[second].weights
            elastance = tested @ _real_times(source.T, coupling.elastance.T).T
            part = np.stack([tested @ coupling.inductance @ source, elastance])
            totals.add((first, second), coupling.shift, part)
    return totals.blocks


def reciprocal(blocks: dict[Shift, Complexes]) -> dict[Shift, Complexes]:
    """For a cell among its twins, each block as the transpose of its opposite. The quadrature has that only nearly."""
    shifts = sorted({*blocks, *((-column, -row) for column, row in blocks)})
    none = np.zeros_like(blocks[OWN])
    return {
        (column, row): (blocks.get((column, row), none) + blocks.get((-column, -row), none).swapaxes(1, 2)) / 2
        for column, row in shifts
    }


class _Sources(NamedTuple):
    """Of one sheet's functions: sparse for rooftops, and dense for mixes of them."""

    along_x: Sparse
    along_y: Sparse
    """[point, function]: the current times the point's area."""
    outflow: Sparse
    """[quad, function]."""

    @classmethod
    def of(cls, mesh: Mesh) -> "_Sources":
        return cls(*mesh.current, mesh.outflow)

    def at(self, points: Ints, quads: Ints) -> "_Sources":
        return _Sources(self.along_x[points], self.along_y[points], self.outflow[quads])


@dataclass(frozen=True, eq=False)
class _Reach:
    """The potentials that one sheet of the cell at `shift` lays on the tested part of another sheet."""

    sheets: tuple[int, int]
    """The tested one and the source's."""
    shift: Shift
    found: Potentials
    points: Ints
    """Of the tested mesh: those at which they are found."""
    shares: Floats
    """[point]: its share in the tested part."""
    portions: Floats
    """[point]: its share of its quad's area."""

    def reactions(self, tested: _Sources, source: _Sources) -> tuple[Floats, Complexes]:
        """Inductance and elastance [tested, source], where `tested` has a row for each of the points."""
        found = self.found
        source = source.at((POINTS_PER_QUAD * found.quads[:, None] + np.arange(POINTS_PER_QUAD)).ravel(), found.quads)
        vector = found.vector.reshape(-1, self.points.size)

        inductance = sum(
            ours.T @ np.multiply((theirs.T @ vector).T, self.shares[:, None], order="C")
            for ours, theirs in ((tested.along_x, source.along_x), (tested.along_y, source.along_y))
        )
        # There are fewer quads than rooftops, so for the charges it is less work to test first.
        on_charges = _real_times(tested.outflow.T, (found.scalar * (self.shares * self.portions)).T)
        return np.asarray(inductance), _real_times(source.outflow.T, on_charges.T).T


def _real_times(matrix: Sparse, columns: np.ndarray) -> np.ndarray:
    """A real matrix times real or complex columns, without making the matrix complex."""
    return np.asarray((matrix @ np.ascontiguousarray(columns).view(float)).view(columns.dtype))


def _sheet_pairs(kernels: ShortRange, neighbour: Sequence[Mesh] | None) -> list[tuple[int, int]]:
    """Tested and source. Between twins, reciprocity gives the rest."""
    return [(tested, source) for tested, source in kernels if neighbour or tested <= source]


def _within_reach(
    meshes: Sequence[Mesh],
    kernels: ShortRange,
    lattice: Lattice,
    symmetry: Symmetry,
    neighbour: Sequence[Mesh] | None,
    only: Collection[Shift] | None,
) -> Iterator[_Reach]:
    for sheets in _sheet_pairs(kernels, neighbour):
        mesh = meshes[sheets[0]]
        source = (neighbour or meshes)[sheets[1]]
        in_reach = lattice.shifts_within(mesh.reach_mm + source.reach_mm + kernels[sheets].magnetic.reach_mm)
        shifts = ([] if neighbour else [OWN]) + [(column, row) for column, row in in_reach.tolist()]
        shares = symmetry.shares(mesh)
        tested = np.flatnonzero(shares)
        places = mesh.points.ravel()[tested]
        for shift in shifts if only is None else [shift for shift in shifts if shift in only]:
            if found := potentials(source, places - complex(*(shift * lattice.steps_mm)), kernels[sheets]):
                points = tested[found.points]
                portions = mesh.weights.ravel()[points] / mesh.areas[points // POINTS_PER_QUAD]
                yield _Reach(sheets, shift, found, points, shares[points], portions)


class _Totals:
    """Gathers whole blocks from the reactions of the tested part, by adding those of its images."""

    def __init__(self, bases: Sequence[Functions], symmetry: Symmetry, pairs: Collection[tuple[int, int]]) -> None:
        """`pairs` are the tested sheets and the sources' that will be added. Reciprocity gives any others."""
        flips, generators = zip(*symmetry.images(), strict=True)
        self._flips = np.array(flips)
        self._signs = [np.array([basis.signs[:, own].prod(axis=1) for own in generators]) for basis in bases]
        """[image, function] for each sheet: the sign with which that flip carries it into itself."""
        self._pairs = pairs
        self._spans = spans(bases)
        self.blocks: dict[Shift, Complexes] = {}

    def add(self, sheets: tuple[int, int], shift: Shift, part: Complexes) -> None:
        """`part` is [inductance or elastance, tested, source]."""
        first, second = sheets
        images = part * (self._signs[first][:, None, :, None] * self._signs[second][:, None, None])
        for (column, row), image in zip((self._flips * shift).tolist(), images, strict=True):
            self._block(column, row)[:, self._spans[first], self._spans[second]] += image
            if (second, first) not in self._pairs:
                self._block(-column, -row)[:, self._spans[second], self._spans[first]] += image.swapaxes(1, 2)

    def _block(self, column: int, row: int) -> Complexes:
        if (column, row) not in self.blocks:
            count = self._spans[-1].stop
            self.blocks[column, row] = np.zeros((2, count, count), complex)
        return self.blocks[column, row]
