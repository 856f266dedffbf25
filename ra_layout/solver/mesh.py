"""Structured quadrilateral meshes of the parts, and the rooftop currents on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ra_layout.element.parts import Part, Patch, Ring, Star
from ra_layout.solver.accuracy import Accuracy
from ra_layout.units import Complexes, Floats, Ints

Sparse: TypeAlias = Any

_LOW, _HIGH = 0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3)
_U, _V = np.array([_LOW, _HIGH, _HIGH, _LOW]), np.array([_LOW, _LOW, _HIGH, _HIGH])
# Current and charge go as the inverse root of the distance to an edge, so cells shrink towards it.
_EDGE_RATIO = 6.0
_CORNER_RATIO = 3.0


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


def mesh_parts(
    parts: Sequence[Part], accuracy: Accuracy, longest_mm: float, like: Sequence[Part] | None = None
) -> Mesh:
    """With `like`, the mesh of those parts stretched onto these, so that the two number their rooftops alike."""
    # A star inside rings is screened by them and carries little current.
    coarser = replace(accuracy, round_ring=accuracy.round_ring // 2, across=accuracy.across - 2)
    densities = [coarser if index and isinstance(part, Star) else accuracy for index, part in enumerate(parts)]
    quads = np.concatenate(
        [
            _cut(corners, u, v)
            for part, model, density in zip(parts, like or parts, densities, strict=True)
            for (corners, _, _), (_, u, v) in zip(
                *(_blocks(p, density, longest_mm) for p in (part, model)), strict=True
            )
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


def _blocks(part: Part, accuracy: Accuracy, longest_mm: float) -> Iterator[tuple[Complexes, Floats, Floats]]:
    """Four corners, and where to cut along the first side and the second."""
    loops = [loop @ np.array([1, 1j]) for loop in part.loops]
    layers = accuracy.across // 2 - 1

    def graded(length_mm: float, count: int, layers: int, ratio: float) -> Floats:
        """Cuts of [0, 1], even but for `layers` cells at each end that shrink by `ratio`.

        The count grows only if a cell would be too long, so most curves come from one mesh, stretched.
        """
        while True:
            from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
            widths = ratio ** np.minimum(from_end - layers, 0)
            if length_mm * widths.max() <= longest_mm * widths.sum():
                return np.concatenate([[0.0], np.cumsum(widths) / widths.sum()])
            count += 2

    match part:
        case Ring():
            outer, inner = loops
            across = graded(part.outer_mm - part.inner_mm, accuracy.across, layers, _EDGE_RATIO)
            count = 2 * -(-accuracy.round_ring // (2 * part.sides))
            along = graded(abs(outer[1] - outer[0]), count, layers, _CORNER_RATIO)
            for i in range(part.sides):
                yield np.array([inner[i - 1], outer[i - 1], outer[i], inner[i]]), across, along
        case Patch():
            cuts = graded(max(part.x_mm, part.y_mm), 2 * (accuracy.round_ring // 6 + 3), layers + 2, _EDGE_RATIO - 2)
            yield loops[0], cuts, cuts
        case Star():
            right, left, notch = loops[0].reshape(-1, 3).T
            root = (notch + np.roll(notch, 1)) / 2
            across = graded(2 * max(part.width_mm / 2, part.hub_mm), accuracy.across, layers, _EDGE_RATIO)
            count = max(accuracy.round_ring // part.arms, 2 * layers + 3)
            along = graded(part.length_mm - part.hub_mm, count, layers + 1, 1.5 * _CORNER_RATIO)
            half = 2 * across[across.size // 2 :] - 1
            for i in range(part.arms):
                yield np.array([notch[i - 1], right[i], left[i], notch[i]]), along, across
                yield np.array([0, root[i - 1], notch[i - 1], root[i]]), half, half


def _bilinear(a: Complexes, b: Complexes, c: Complexes, d: Complexes, u: Floats, v: Floats) -> Complexes:
    return np.asarray((a * (1 - u) + b * u) * (1 - v) + (d * (1 - u) + c * u) * v)


def _cut(corners: Complexes, u: Floats, v: Floats) -> Complexes:
    a, b, c, d = corners
    nodes = _bilinear(a, b, c, d, u[:, None], v)
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1).reshape(-1, 4)


def symmetric_rooftops(mirrors: list[Sparse], sign: tuple[int, ...]) -> Sparse:
    """[rooftop, function]: the sums of mirror images that have these signs under the two mirrors."""
    same = sparse.eye_array(mirrors[0].shape[0], format="csc")
    sums = ((same + sign[0] * mirrors[0]) @ (same + sign[1] * mirrors[1])).tocsc()
    sums.eliminate_zeros()
    sums.sort_indices()
    kept = np.flatnonzero(np.diff(sums.indptr))
    return sums[:, kept[sums.indices[sums.indptr[kept]] == kept]]
