"""What a mesh's symmetries save: only a part of it is tested, and its currents fall into kinds that do not mix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ra_layout.element.parts.contour import as_pairs
from ra_layout.element.symmetry import FLIPS, HALF_TURN, MIRROR_X, Flip, flipped
from ra_layout.solver.mesh import Mesh, Sparse, symmetric_rooftops
from ra_layout.units import Floats, Ints

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Symmetry:
    """A group of flips, by its generators: both mirrors, or one flip alone, or none.

    A current of one *kind* is carried into itself by each generator, with a sign of +1 or -1.
    """

    generators: tuple[Flip, ...] = ()

    @classmethod
    def of(cls, meshes: Sequence[Mesh], among: Sequence[Flip] = FLIPS) -> Self:
        """Those of these flips that all the meshes have. Any two of the three generate the third."""
        held = [flip for flip in among if all(_twins(mesh, flip) is not None for mesh in meshes)]
        return cls(tuple(held[:2]))

    @property
    def order(self) -> int:
        """The number of its flips, with the one that changes nothing."""
        return 1 << len(self.generators)

    @property
    def has_half_turn(self) -> bool:
        return HALF_TURN in self.generators or len(self.generators) == 2

    @property
    def kinds(self) -> Ints:
        """[kind, generator]: the signs of each."""
        return np.array(list(product((1, -1), repeat=len(self.generators))), np.intp).reshape(self.order, -1)

    def images(self) -> Iterator[tuple[Ints, np.ndarray]]:
        """Each flip of the group as [x or y], with the generators [generator] that make it."""
        generators = np.array(self.generators, np.intp).reshape(-1, 2)
        for signs in self.kinds:
            yield generators[signs < 0].prod(axis=0), signs < 0

    def shares(self, mesh: Mesh) -> Floats:
        """[point]: its share in the part of the cell whose images make the whole: a half on that part's border."""
        points = mesh.points.ravel()
        on_axis = _ROUNDING * np.abs(points).max()
        shares = np.ones(points.size)
        for generator in self.generators:
            coordinate = points.real if generator == MIRROR_X else points.imag
            shares *= (coordinate > on_axis) + 0.5 * (np.abs(coordinate) <= on_axis)
        return shares

    def rooftops_by_kind(self, mesh: Mesh) -> list[Sparse]:
        """For each kind, [rooftop, function]: the sums of a rooftop's images that are of that kind."""
        if not self.generators:
            return [sparse.eye_array(mesh.midpoints.size, format="csc")]
        permutations = [_permutation(mesh, generator) for generator in self.generators]
        return [symmetric_rooftops(permutations, tuple(signs)) for signs in self.kinds]

    def signs_of_fields(self, powers: Ints, axis: int) -> Ints:
        """[field, generator] for the fields x^i y^j along x (axis 0) or y, from their powers [field, i or j]."""
        generators = np.array(self.generators, np.intp).reshape(-1, 2)
        return np.asarray((generators ** powers[:, None]).prod(axis=2) * generators[:, axis])


def _twins(mesh: Mesh, flip: Flip) -> Ints | None:
    """[rooftop]: the one that the flip carries it to. None if the mesh lacks that symmetry."""
    images = flipped(mesh.midpoints, flip)
    tolerance_mm = _ROUNDING * mesh.reach_mm.max()
    if abs(images.mean() - mesh.midpoints.mean()) > tolerance_mm:
        return None
    misses_mm, twins = KDTree(as_pairs(mesh.midpoints)).query(as_pairs(images))
    return np.asarray(twins) if misses_mm.max() < tolerance_mm else None


def _permutation(mesh: Mesh, flip: Flip) -> Sparse:
    """[rooftop, rooftop], signed: what the flip makes of each."""
    twins = _twins(mesh, flip)
    assert twins is not None
    signs = np.sign((flipped(mesh.normals, flip) * mesh.normals[twins].conj()).real)
    return sparse.csc_array((signs, (twins, np.arange(twins.size))))
