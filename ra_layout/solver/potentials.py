"""The short-range potentials that a mesh's quads lay on points in their plane."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from ra_layout.element.parts.contour import as_pairs
from ra_layout.solver.green import KernelPair
from ra_layout.solver.mesh import POINTS_PER_QUAD, Mesh
from ra_layout.units import Complexes, Floats, Ints

# Within this many of its radii a quad is integrated along its edges, and beyond by its Gauss points.
_NEAR_RADII = 3.0
_PAIRS_AT_ONCE = 4096
"""Of a quad and a point. So few stay in the processor's cache."""
_gauss_rule = cache(np.polynomial.legendre.leggauss)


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
    reach_mm = kernels.magnetic.reach_mm
    places_mm = as_pairs(points)
    centres_mm = as_pairs(mesh.centres)
    # Boxes leave out most of a neighbour, before any pair is measured.
    reached = np.flatnonzero(_beyond_box_mm(places_mm, -mesh.reach_mm, mesh.reach_mm) <= reach_mm)
    if not reached.size:
        return None
    places_mm = places_mm[reached]
    limits_mm = reach_mm + mesh.radii_mm
    quads = np.flatnonzero(_beyond_box_mm(centres_mm, places_mm.min(axis=0), places_mm.max(axis=0)) < limits_mm)
    squares_mm2 = cdist(centres_mm[quads], places_mm, "sqeuclidean")
    is_reached = squares_mm2 < limits_mm[quads, None] ** 2
    if not is_reached.any():
        return None
    is_near = squares_mm2 < (_NEAR_RADII * mesh.radii_mm[quads, None]) ** 2
    reaches = is_reached.any(axis=1)
    is_seen = is_reached.any(axis=0)
    quads = quads[reaches]
    reached = reached[is_seen]
    vector, scalar = _by_points(mesh, quads, points[reached], kernels)
    if is_near.any():
        quad, point = np.nonzero(is_near[reaches][:, is_seen])
        vector[quad, :, point], scalar[quad, point] = _by_edges(mesh, quads[quad], points[reached[point]], kernels)
    return Potentials(quads, reached, vector, scalar)


def _beyond_box_mm(places_mm: Floats, low_mm: Floats, high_mm: Floats) -> Floats:
    """How far each place [place, x or y] lies outside the box with these corners."""
    x_mm, y_mm = (
        np.maximum(np.maximum(low - along_mm, along_mm - high), 0)
        for along_mm, low, high in zip(places_mm.T, low_mm, high_mm, strict=True)
    )
    return np.asarray(np.sqrt(x_mm**2 + y_mm**2))


def _by_points(mesh: Mesh, quads: Ints, seen: Complexes, kernels: KernelPair) -> tuple[Floats, Complexes]:
    """The two potentials of every quad at every point `seen`, by the Gauss rule."""
    magnetic, electric = kernels
    vector = np.empty((quads.size, POINTS_PER_QUAD, seen.size))
    scalar = np.empty((quads.size, seen.size), complex)
    portions = (mesh.weights[quads] / mesh.areas[quads, None])[:, None]
    sources = mesh.points[quads]
    # Squared distances as one matrix product; the pairs too close for that are replaced afterwards.
    left = np.stack([sources.real, sources.imag, np.abs(sources) ** 2, np.ones(sources.shape)], axis=-1)
    never_zero = 1e-12 * magnetic.reach_mm**2
    right = np.stack([-2 * seen.real, -2 * seen.imag, np.ones(seen.size), np.abs(seen) ** 2 + never_zero])
    at_once = max(_PAIRS_AT_ONCE // seen.size, 1)
    for start in range(0, quads.size, at_once):
        some = slice(start, start + at_once)
        r = np.sqrt(left[some].reshape(-1, len(right)) @ right).reshape(-1, POINTS_PER_QUAD, seen.size)
        slots = magnetic.slots(r)
        inverse = np.reciprocal(r, out=r)
        np.multiply(magnetic.times_r.take(slots), inverse, out=vector[some])
        for part, table in zip((scalar.real, scalar.imag), electric.parts_of_times_r, strict=True):
            values = table.take(slots)
            values *= inverse
            part[some] = (portions[some] @ values)[:, 0]
    return vector, scalar


def _by_edges(mesh: Mesh, quads: Ints, seen: Complexes, kernels: KernelPair) -> tuple[Floats, Complexes]:
    """The same for pairs of a quad and a point close to it: [pair, Gauss point] and [pair].

    Gauss's theorem turns each integral over the area into one along the sides (Wilton et al., 1984). Arrays are
    [side, pair], and each side is measured along itself from the foot of the point's perpendicular.
    """
    magnetic, electric = kernels
    corners = mesh.quads.T
    sides = np.roll(corners, -1, axis=0) - corners
    lengths_mm = np.abs(sides)
    tangent = (sides / np.where(sides == 0, 1, lengths_mm)).take(quads, axis=1)
    first_corner = (corners.take(quads, axis=1) - seen) * tangent.conj()
    start = first_corner.real.copy()
    end = start + lengths_mm.take(quads, axis=1)
    offset = -first_corner.imag
    height = np.maximum(np.abs(offset), 1e-12)
    height2 = height**2
    # The integrals of 1 / r and of r along the side, which the kernels' singular part needs.
    over_r = np.arcsinh(end / height) - np.arcsinh(start / height)
    times_r = (height2 * over_r + end * np.sqrt(end**2 + height2) - start * np.sqrt(start**2 + height2)) / 2
    of_current = magnetic.singular * over_r
    of_moment = magnetic.singular * times_r
    of_charge = [singular * over_r for singular in (electric.singular.real, electric.singular.imag)]

    # What is left of each kernel varies over the depth of the first image; sinh spacing follows that.
    detail_mm = min([*electric.depths_mm[1:2], electric.reach_mm])
    scale2 = height2 + detail_mm**2
    scale = np.sqrt(scale2)
    low = np.arcsinh(start / scale)
    half = (np.arcsinh(end / scale) - low) / 2
    for node, weight in zip(*_gauss_rule(2 + min(int(2 * lengths_mm.max() / detail_mm), 8)), strict=True):
        along2 = scale2 * np.sinh(low + half * (1 + node)) ** 2
        step = weight * half * np.sqrt(along2 + scale2)
        r2 = along2 + height2
        r = np.sqrt(r2)
        slots = magnetic.slots(r)
        # Past the table's end the disc holds the whole kernel, so the integral stays as it is.
        inside = np.minimum(r, magnetic.reach_mm) / r
        of_disc = step * inside**2
        of_singular = step * (inside - 1) / r
        rest = magnetic.disc.take(slots) * of_disc + magnetic.singular * of_singular
        of_current += rest
        of_moment += rest * r2
        singulars = (electric.singular.real, electric.singular.imag)
        for part, disc, singular in zip(of_charge, electric.parts_of_disc, singulars, strict=True):
            part += disc.take(slots) * of_disc + singular * of_singular

    of_even_current = (offset * of_current).sum(axis=0)
    real, imaginary = ((offset * part).sum(axis=0) for part in of_charge)
    about_point = -1j * (tangent * of_moment).sum(axis=0)
    about_centre = about_point + (seen - mesh.centres[quads]) * of_even_current

    # Share the integral among the quad's Gauss points so that any current linear in x and y comes out right.
    spread = mesh.points - mesh.centres[:, None]
    xy = np.stack([spread.real, spread.imag], axis=1)
    shares = np.linalg.solve((xy * mesh.weights[:, None]) @ xy.transpose(0, 2, 1), xy)
    by_x, by_y = shares.transpose(1, 2, 0).take(quads, axis=2)
    areas = mesh.areas[quads]
    vector = of_even_current / areas + about_centre.real * by_x + about_centre.imag * by_y
    return vector.T, (real + 1j * imaginary) / areas
