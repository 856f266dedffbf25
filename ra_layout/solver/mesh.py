"""Structured quadrilateral meshes of the parts, and the rooftop currents on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import Part, Star
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.mesh_blocks import blocks_of
from ra_layout.units import Complexes, Floats, Ints

Sparse: TypeAlias = Any

_LOW, _HIGH = 0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3)
_U, _V = np.array([_LOW, _HIGH, _HIGH, _LOW]), np.array([_LOW, _LOW, _HIGH, _HIGH])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Plane positions are complex numbers, x + jy. A rooftop carries 1 A across one inner edge."""

    quads: Complexes
    """[quad, corner], anticlockwise."""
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
    def quadrant(self) -> Floats:
        """Each point's share in the first quadrant, which is a half on an axis."""
        points = self.points.ravel()
        on_axis = 1e-9 * np.abs(points).max()
        shares = [(axis > on_axis) + 0.5 * (np.abs(axis) <= on_axis) for axis in (points.real, points.imag)]
        return np.asarray(shares[0] * shares[1])


def mesh_sheets(
    cell: UnitCell, size_mm: float, accuracy: Accuracy, longest_mm: float, like_mm: float | None = None
) -> tuple[Mesh, ...]:
    """With `like_mm`, that size's meshes stretched onto this one, so that the two number their rooftops alike."""
    # The work goes as the square of all the sheets' rooftops together, so sheets of like size each take fewer.
    reaches_mm = np.array([cell.reach_mm(like_mm or size_mm, sheet).max() for sheet in cell.sheets])
    if (reaches_mm > reaches_mm.max() / 4).sum() > 1:
        accuracy = replace(accuracy, round_ring=2 * accuracy.round_ring // 3)
    return tuple(
        _mesh(cell.parts(size_mm, sheet), cell.parts(like_mm or size_mm, sheet), accuracy, longest_mm)
        for sheet in cell.sheets
    )


def _mesh(parts: Sequence[Part], like: Sequence[Part], accuracy: Accuracy, longest_mm: float) -> Mesh:
    # A star inside rings is screened by them and carries little current.
    coarser = replace(accuracy, round_ring=accuracy.round_ring // 2, across=accuracy.across - 2)
    densities = [coarser if len(parts) > 1 and isinstance(part, Star) else accuracy for part in parts]
    quads = np.concatenate(
        [
            _cut(*block)
            for part, model, density in zip(parts, like, densities, strict=True)
            for block in blocks_of(part, model, density, longest_mm)
        ]
    )
    following = np.roll(quads, -1, axis=1)
    midpoints = ((quads + following) / 2).ravel()
    shared = shared_edges(np.column_stack([midpoints.real, midpoints.imag]), np.abs(quads).max())
    count = len(shared)
    quad, edge = np.divmod(shared.ravel(), 4)
    rooftop, sign = np.repeat(np.arange(count), 2), np.tile([1.0, -1.0], count)

    a, b, c, d = (quads[:, [i]] for i in range(4))
    along_u, along_v = (b - a) * (1 - _V) + (c - d) * _V, (d - a) * (1 - _U) + (c - b) * _U
    jacobian = (along_u.conj() * along_v).imag
    # A bubble makes the divergence uniform on a trapezoid too (Boffi, Kikuchi and Schoeberl, 2006).
    slope = jacobian / jacobian.mean(axis=1, keepdims=True) / (_HIGH - _LOW)
    bubble = (slope[:, [1]] - slope[:, [0]]) * _U * (_U - 1) / 2 * along_u
    bubble += (slope[:, [3]] - slope[:, [0]]) * _V * (_V - 1) / 2 * along_v
    flow = np.stack([(_V - 1) * along_v, _U * along_u, _V * along_v, (_U - 1) * along_u], axis=1) + bubble[:, None]
    values = (sign[:, None] * flow[quad, edge] / 4).ravel()
    where = ((4 * quad[:, None] + np.arange(4)).ravel(), np.repeat(rooftop, 4))
    current_x, current_y = (sparse.csr_array((v, where), (quads.size, count)) for v in (values.real, values.imag))
    return Mesh(
        quads,
        _bilinear(a, b, c, d, _U, _V),
        jacobian / 4,
        (current_x, current_y),
        sparse.csr_array((sign, (quad, rooftop)), (len(quads), count)),
        midpoints[shared[:, 0]],
        -1j * (following - quads).ravel()[shared[:, 0]],
    )


def shared_edges(midpoints: Floats, extent_mm: float) -> Ints:
    """[rooftop, 2]: the pairs of edges whose midpoints [edge, axis] coincide, in the order of the first."""
    shared = KDTree(midpoints).query_pairs(1e-9 * extent_mm, output_type="ndarray")
    return np.asarray(shared[np.argsort(shared[:, 0])])


def _bilinear(a: Complexes, b: Complexes, c: Complexes, d: Complexes, u: Floats, v: Floats) -> Complexes:
    return np.asarray((a * (1 - u) + b * u) * (1 - v) + (d * (1 - u) + c * u) * v)


def _cut(corners: Complexes, u: Floats, v: Floats) -> Complexes:
    """Of blocks [block, corner]."""
    a, b, c, d = corners.T[..., None, None]
    nodes = _bilinear(a, b, c, d, u[:, None], v)
    return np.stack([nodes[:, :-1, :-1], nodes[:, 1:, :-1], nodes[:, 1:, 1:], nodes[:, :-1, 1:]], -1).reshape(-1, 4)


def symmetric_rooftops(mirrors: list[Sparse], sign: tuple[int, ...]) -> Sparse:
    """[rooftop, function]: the sums of mirror images that have these signs under the two mirrors."""
    same = sparse.eye_array(mirrors[0].shape[0], format="csc")
    sums = ((same + sign[0] * mirrors[0]) @ (same + sign[1] * mirrors[1])).tocsc()
    sums.eliminate_zeros()
    sums.sort_indices()
    kept = np.flatnonzero(np.diff(sums.indptr))
    return sums[:, kept[sums.indices[sums.indptr[kept]] == kept]]
