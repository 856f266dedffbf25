"""The short-range potentials that a mesh's quads lay on points in their plane."""

from dataclasses import dataclass

import numpy as np

from ra_layout.solver.green import Kernel, KernelPair
from ra_layout.solver.mesh import POINTS_PER_QUAD, Mesh
from ra_layout.units import Complexes, Floats, Ints

# Within this many of its radii a quad is integrated along its edges, and beyond by its Gauss points.
_NEAR_RADII = 3.0
_QUADS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class Potentials:
    quads: Ints
    points: Ints
    """Those that lie within reach of each other."""
    vector: Floats
    """[quad, its Gauss point, point]: of a unit current at that Gauss point."""
    scalar: Complexes
    """[quad, point]: of a unit charge spread evenly over the quad."""


def potentials(mesh: Mesh, points: Complexes, kernels: KernelPair) -> Potentials | None:
    """None if no point is within reach."""
    beyond_box_mm = np.maximum(np.abs([points.real, points.imag]) - mesh.reach_mm[:, None], 0)
    if np.hypot(*beyond_box_mm).min(initial=np.inf) > kernels.magnetic.reach_mm:
        return None
    radii_mm = np.abs(mesh.quads - mesh.centres[:, None]).max(axis=1)
    distances_mm = np.abs(points[:, None] - mesh.centres)
    is_reached = distances_mm < kernels.magnetic.reach_mm + radii_mm
    if not is_reached.any():
        return None
    reached = np.flatnonzero(is_reached.any(axis=1))
    quads = np.flatnonzero(is_reached.any(axis=0))
    vector, scalar = _by_points(mesh, quads, points[reached], kernels)
    point, quad = np.nonzero(distances_mm[np.ix_(reached, quads)] < _NEAR_RADII * radii_mm[quads])
    if point.size:
        vector[quad, :, point], scalar[quad, point] = _by_edges(mesh, quads[quad], points[reached[point]], kernels)
    return Potentials(quads, reached, vector, scalar)


def _by_points(mesh: Mesh, quads: Ints, seen: Complexes, kernels: KernelPair) -> tuple[Floats, Complexes]:
    """The two potentials of every quad at every point `seen`, by the Gauss rule."""
    magnetic, electric = kernels
    vector = np.empty((quads.size, POINTS_PER_QUAD, seen.size))
    scalar = np.empty((quads.size, seen.size), complex)
    portions = (mesh.weights / mesh.areas[:, None])[quads, None]
    sources = mesh.points[quads]
    # Squared distances as one matrix product; the pairs too close for that are replaced afterwards.
    left = np.stack([sources.real, sources.imag, np.abs(sources) ** 2, np.ones(sources.shape)], axis=-1)
    never_zero = 1e-12 * magnetic.reach_mm**2
    right = np.stack([-2 * seen.real, -2 * seen.imag, np.ones(seen.size), np.abs(seen) ** 2 + never_zero])
    for start in range(0, quads.size, _QUADS_AT_ONCE):
        some = slice(start, start + _QUADS_AT_ONCE)
        r = np.sqrt(left[some] @ right)
        slots = magnetic.slots(r)
        inverse = 1 / r
        np.multiply(magnetic.times_r.take(slots), inverse, out=vector[some])
        scalar[some] = (portions[some] @ (electric.times_r.take(slots) * inverse).view(float)).view(complex)[:, 0]
    return vector, scalar


def _by_edges(mesh: Mesh, quads: Ints, seen: Complexes, kernels: KernelPair) -> tuple[Floats, Complexes]:
    """The same for pairs of a quad and a point close to it: [pair, Gauss point] and [pair].

    Gauss's theorem turns each integral over the area into one along the sides (Wilton et al., 1984). Arrays are
    [pair, side], and each side is measured along itself from the foot of the point's perpendicular.
    """
    magnetic, electric = kernels
    sides = np.roll(mesh.quads, -1, axis=1) - mesh.quads
    tangent = (sides / np.where(sides == 0, 1, np.abs(sides)))[quads]
    first_corner = (mesh.quads[quads] - seen[:, None]) * tangent.conj()
    start = first_corner.real
    end = start + np.abs(sides)[quads]
    offset = -first_corner.imag
    height = np.maximum(np.abs(offset), 1e-12)
    # The integrals of 1 / r and of r along the side, which the kernels' singular part needs.
    over_r = np.arcsinh(end / height) - np.arcsinh(start / height)
    times_r = (height**2 * over_r + end * np.hypot(end, height) - start * np.hypot(start, height)) / 2

    # What is left of each kernel varies over the depth of the first image; sinh spacing follows that.
    detail_mm = min([*electric.depths_mm[1:2], electric.reach_mm])
    nodes, weights = np.polynomial.legendre.leggauss(2 + min(int(2 * np.abs(sides).max() / detail_mm), 8))
    scale = np.hypot(height, detail_mm)
    low = np.arcsinh(start / scale)
    high = np.arcsinh(end / scale)
    along = scale * np.sinh((high + low) / 2 + (high - low) / 2 * nodes[:, None, None])
    step = weights[:, None, None] * (high - low) / 2 * np.sqrt(along**2 + scale**2)
    r = np.sqrt(along**2 + height**2)
    slots = magnetic.slots(r)
    # Past the table's end the disc holds the whole kernel, so the integral stays as it is.
    inside = np.minimum(r, magnetic.reach_mm) / r

    def rest(kernel: Kernel) -> Complexes:
        """[node, pair, side]."""
        return np.asarray(step * (kernel.disc[slots] * inside**2 + kernel.singular * (inside - 1) / r))

    magnetic_rest = rest(magnetic)
    of_even_current = (offset * (magnetic.singular * over_r + magnetic_rest.sum(axis=0))).sum(axis=1)
    of_even_charge = (offset * (electric.singular * over_r + rest(electric).sum(axis=0))).sum(axis=1)
    about_point = (-1j * tangent * (magnetic.singular * times_r + (magnetic_rest * r * r).sum(axis=0))).sum(axis=1)
    about_centre = about_point + (seen - mesh.centres[quads]) * of_even_current

    # Share the integral among the quad's Gauss points so that any current linear in x and y comes out right.
    spread = mesh.points - mesh.centres[:, None]
    xy = np.stack([spread.real, spread.imag], axis=1)
    by_x, by_y = np.linalg.solve((xy * mesh.weights[:, None]) @ xy.transpose(0, 2, 1), xy)[quads].swapaxes(0, 1)
    areas = mesh.areas[quads]
    vector = (of_even_current / areas)[:, None] + about_centre.real[:, None] * by_x + about_centre.imag[:, None] * by_y
    return vector, of_even_charge / areas
