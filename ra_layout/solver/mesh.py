"""A sheet's mesh of quadrilaterals, and the rooftop currents on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ra_layout.element.parts.contour import as_pairs
from ra_layout.solver.meshing.cutting import bilinear
from ra_layout.units import Complexes, Floats, Ints

Sparse: TypeAlias = Any

POINTS_PER_QUAD = 4
# The 2 x 2 Gauss rule on the unit square, anticlockwise.
_LOW = 0.5 - 0.5 / np.sqrt(3)
_HIGH = 0.5 + 0.5 / np.sqrt(3)
_U = np.array([_LOW, _HIGH, _HIGH, _LOW])
_V = np.array([_LOW, _LOW, _HIGH, _HIGH])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Plane positions are complex numbers, x + jy. A rooftop carries 1 A across one inner edge."""

    quads: Complexes
    """[quad, corner], anticlockwise. A triangle has one corner twice."""
    points: Complexes
    """[quad, 4]: the 2 x 2 Gauss rule."""
    weights: Floats
    """[quad, 4]: the area that each point stands for."""
    current: tuple[Sparse, Sparse]
    """x and y current times the point's area, [point, rooftop]."""
    outflow: Sparse
    """[quad, rooftop]: +1 where it starts and -1 where it ends."""
    midpoints: Complexes
    normals: Complexes
    """Of each rooftop's edge; the normal points along the current."""

    @cached_property
    def areas(self) -> Floats:
        """[quad]."""
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def centres(self) -> Complexes:
        """[quad]: its centroid."""
        return np.asarray((self.points * self.weights).sum(axis=1) / self.areas)

    @cached_property
    def reach_mm(self) -> Floats:
        """From the cell's centre, along x and along y."""
        return np.asarray(np.abs(as_pairs(self.quads)).max(axis=(0, 1)))

    @cached_property
    def radii_mm(self) -> Floats:
        """[quad]: from its centroid to its farthest corner."""
        return np.asarray(np.abs(self.quads - self.centres[:, None]).max(axis=1))

    def overlap(self, functions: Floats) -> Floats:
        """[tested, source] for functions [rooftop, function]: the integral of f_m . f_n, which Zs multiplies."""
        areas = self.weights.reshape(-1, 1)
        currents = (flow @ functions for flow in self.current)
        return np.asarray(sum(current.T @ (current / areas) for current in currents))


def mesh_of(quads: Complexes) -> Mesh:
    """With a rooftop across every edge that two of these quads [quad, corner] share."""
    following = np.roll(quads, -1, axis=1)
    sides = (following - quads).ravel()
    midpoints = ((quads + following) / 2).ravel()
    true_sides = np.flatnonzero(sides)
    shared = true_sides[shared_edges(as_pairs(midpoints[true_sides]), np.abs(quads).max())]
    count = len(shared)
    # Each rooftop has two halves: it flows out of its first quad, and into its second.
    quad, side = np.divmod(shared.ravel(), 4)
    rooftop = np.repeat(np.arange(count), 2)
    sign = np.tile([1.0, -1.0], count)

    a, b, c, d = (quads[:, [corner]] for corner in range(4))
    along_u = (b - a) * (1 - _V) + (c - d) * _V
    along_v = (d - a) * (1 - _U) + (c - b) * _U
    jacobian = (along_u.conj() * along_v).imag
    values = (sign[:, None] * _outward_flows(along_u, along_v, jacobian)[quad, side] / POINTS_PER_QUAD).ravel()
    where = ((POINTS_PER_QUAD * quad[:, None] + np.arange(POINTS_PER_QUAD)).ravel(), rooftop.repeat(POINTS_PER_QUAD))
    current_x, current_y = (sparse.csr_array((part, where), (quads.size, count)) for part in (values.real, values.imag))
    return Mesh(
        quads=quads,
        points=bilinear(a, b, c, d, _U, _V),
        weights=jacobian / POINTS_PER_QUAD,
        current=(current_x, current_y),
        outflow=sparse.csr_array((sign, (quad, rooftop)), (len(quads), count)),
        midpoints=midpoints[shared[:, 0]],
        normals=-1j * sides[shared[:, 0]],
    )


def _outward_flows(along_u: Complexes, along_v: Complexes, jacobian: Floats) -> Complexes:
    """[quad, side, point]: the current, times the Jacobian, that carries 1 A out through that side.

    A bubble makes the divergence uniform on a trapezoid too (Boffi, Kikuchi and Schoeberl, 2006).
    """
    slope = jacobian / jacobian.mean(axis=1, keepdims=True) / (_HIGH - _LOW)
    bubble = (slope[:, [1]] - slope[:, [0]]) * _U * (_U - 1) / 2 * along_u
    bubble += (slope[:, [3]] - slope[:, [0]]) * _V * (_V - 1) / 2 * along_v
    flows = np.stack([(_V - 1) * along_v, _U * along_u, _V * along_v, (_U - 1) * along_u], axis=1)
    return np.asarray(flows + bubble[:, None])


def shared_edges(midpoints: Floats, extent_mm: float) -> Ints:
    """[rooftop, 2]: the pairs of edges whose midpoints [edge, axis] coincide, in the order of the first."""
    shared = KDTree(midpoints).query_pairs(1e-9 * extent_mm, output_type="ndarray")
    return np.asarray(shared[np.argsort(shared[:, 0])])


def symmetric_rooftops(mirrors: list[Sparse], sign: tuple[int, ...]) -> Sparse:
    """[rooftop, function]: the sums of images that have these signs under these signed permutations of the rooftops."""
    same = sparse.eye_array(mirrors[0].shape[0], format="csc")
    sums = same
    for mirror, own_sign in zip(mirrors, sign, strict=True):
        sums = sums @ (same + own_sign * mirror)
    sums = sums.tocsc()
    sums.eliminate_zeros()
    sums.sort_indices()
    # Each sum stands once for every rooftop in it, and is kept for the first.
    kept = np.flatnonzero(np.diff(sums.indptr))
    return sums[:, kept[sums.indices[sums.indptr[kept]] == kept]]
