"""Short-range inductance and elastance between rooftops, integrated in space."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ra_layout.solver.green import Kernel, ShortRange
from ra_layout.solver.mesh import Mesh
from ra_layout.units import Complexes, Floats, Ints

# Within this many of its radii a quad is integrated along its edges, and beyond by its Gauss points.
_NEAR_RADII = 3.0
_BATCH = 16
_BESIDE = ((1, 0), (0, 1), (1, 1))


@dataclass(frozen=True, eq=False)
class Coupling:
    """From the copy of the element `shift` pitches away, tested in the first quadrant; mirrors give the rest."""

    shift: tuple[int, int]
    rooftops: Ints
    """Those tested: the matrices' rows. Every rooftop has a column."""
    inductance: Floats
    elastance: Complexes


Near: TypeAlias = dict[tuple[int, int], list[Coupling]]
"""By the tested sheet and the source's. Between twins, reciprocity gives the pairs that are left out."""


@dataclass(frozen=True, eq=False)
class Functions:
    """The basis functions on one sheet."""

    weights: Floats
    """[rooftop, function]."""
    signs: Ints
    """[function, 2]: under the x and y mirrors."""


def spans(bases: Sequence[Functions]) -> list[slice]:
    """Where each sheet's functions stand among those of the whole cell."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(basis.signs) for basis in bases)]).tolist())]


def couplings(
    meshes: Sequence[Mesh], kernels: ShortRange, pitch_mm: float, neighbour: Sequence[Mesh] | None = None
) -> Near:
    """Of an element with itself and with its twins round it or, given a `neighbour`, with copies of that alone."""
    shifts = _BESIDE if neighbour else ((0, 0), *_BESIDE)
    return {
        (tested, source): _of_two_sheets(meshes[tested], (neighbour or meshes)[source], *pair, pitch_mm, shifts)
        for (tested, source), pair in kernels.items()
        if neighbour or tested <= source
    }


def _of_two_sheets(
    mesh: Mesh, source: Mesh, magnetic: Kernel, electric: Kernel, pitch_mm: float, shifts: Sequence[tuple[int, int]]
) -> list[Coupling]:
    points, share = mesh.points.ravel(), mesh.quadrant
    area = mesh.weights.sum(axis=1)
    centres = (source.points * source.weights).sum(axis=1) / source.weights.sum(axis=1)
    radii = np.abs(source.quads - centres[:, None]).max(axis=1)
    quadrant = np.flatnonzero(share)
    found = []
    for shift in shifts:
        seen = points[quadrant] - pitch_mm * complex(*shift)
        distance = np.abs(seen[:, None] - centres)
        reached = distance < magnetic.reach_mm + radii
        if not reached.any():
            continue
        rows, quads = np.flatnonzero(reached.any(axis=1)), np.flatnonzero(reached.any(axis=0))
        seen, tested = seen[rows], quadrant[rows]

        vector, scalar = _by_points(source, quads, seen, magnetic, electric)
        i, j = np.nonzero(distance[np.ix_(rows, quads)] < _NEAR_RADII * radii[quads])
        if i.size:
            vector[j, :, i], scalar[j, i] = _by_edges(source, quads[j], seen[i], magnetic, electric)

        sources = (4 * quads[:, None] + np.arange(4)).ravel()
        rooftops = np.unique(mesh.outflow[tested // 4].indices)
        weight = sparse.diags_array(share[tested])
        charge = sparse.diags_array(mesh.weights.ravel()[tested] / area[tested // 4]) @ mesh.outflow[tested // 4]
        inductance = sum(
            (weight @ flow[tested])[:, rooftops].T @ (theirs[sources].T @ vector.reshape(sources.size, -1)).T
            for flow, theirs in zip(mesh.current, source.current, strict=True)
        )
        elastance = (weight @ charge)[:, rooftops].T @ (source.outflow[quads].T @ scalar).T
        found.append(Coupling(shift, rooftops, np.asarray(inductance), elastance))
    return found


def condense(near: Near, bases: Sequence[Functions]) -> Complexes:
    """[inductance or elastance, shift x + 1, shift y + 1, tested, source], for these functions."""
    where = spans(bases)
    total = np.zeros((2, 3, 3, where[-1].stop, where[-1].stop), complex)
    for (first, second), found in near.items():
        block, pair = total[..., where[first], where[second]], (bases[first], bases[second])
        for coupling in found:
            tested = pair[0].weights[coupling.rooftops].T
            matrices = (coupling.inductance, coupling.elastance)
            quadrant = np.stack([(tested @ m.view(float)).view(m.dtype) @ pair[1].weights for m in matrices])
            for flip in product((1, -1), repeat=2):
                rows, columns = (np.where(np.array(flip) < 0, basis.signs, 1).prod(axis=1) for basis in pair)
                x, y = np.multiply(flip, coupling.shift) + 1
                block[:, x, y] += quadrant * np.outer(rows, columns)
        if (second, first) not in near:
            total[..., where[second], where[first]] = block[:, ::-1, ::-1].swapaxes(-1, -2)
    return total


def _by_points(
    mesh: Mesh, quads: Ints, seen: Complexes, magnetic: Kernel, electric: Kernel
) -> tuple[Floats, Complexes]:
    """Potentials at every point `seen`: of unit current at each point of each quad, and of unit charge on each."""
    vector, scalar = np.empty((quads.size, 4, seen.size)), np.empty((quads.size, seen.size), complex)
    portions = (mesh.weights / mesh.weights.sum(axis=1, keepdims=True))[quads, None]
    points = mesh.points[quads]
    # Squared distances as one matrix product; the pairs too close for that are replaced afterwards.
    left = np.stack([points.real, points.imag, np.abs(points) ** 2, np.ones(points.shape)], axis=-1)
    right = np.stack(
        [-2 * seen.real, -2 * seen.imag, np.ones(seen.size), np.abs(seen) ** 2 + 1e-12 * magnetic.reach_mm**2]
    )
    for start in range(0, quads.size, _BATCH):
        batch = slice(start, start + _BATCH)
        r = np.sqrt(left[batch] @ right)
        slots, inverse = magnetic.slots(r), 1 / r
        np.multiply(magnetic.times_r.take(slots), inverse, out=vector[batch])
        scalar[batch] = (portions[batch] @ (electric.times_r.take(slots) * inverse).view(float)).view(complex)[:, 0]
    return vector, scalar


def _by_edges(mesh: Mesh, quads: Ints, seen: Complexes, magnetic: Kernel, electric: Kernel) -> tuple[Floats, Complexes]:
    """The same for pairs of a quad and a point close to it.

    Gauss's theorem turns area into edge integrals (Wilton et al., 1984).
    """
    sides = np.roll(mesh.quads, -1, axis=1) - mesh.quads
    length = np.abs(sides)[quads]
    tangent = (sides / np.abs(sides))[quads]
    local = (mesh.quads[quads] - seen[:, None]) * tangent.conj()
    start, end, offset = local.real, local.real + length, -local.imag
    height = np.maximum(np.abs(offset), 1e-12)
    over_r = np.arcsinh(end / height) - np.arcsinh(start / height)
    times_r = (height**2 * over_r + end * np.hypot(end, height) - start * np.hypot(start, height)) / 2

    # What is left of each kernel varies over the depth of the first image; sinh spacing follows that.
    detail_mm = min([*electric.depths_mm[1:2], electric.reach_mm])
    nodes, weights = np.polynomial.legendre.leggauss(2 + min(int(2 * np.abs(sides).max() / detail_mm), 8))
    scale = np.hypot(height, detail_mm)
    low, high = np.arcsinh(start / scale), np.arcsinh(end / scale)
    along = scale * np.sinh((high + low) / 2 + (high - low) / 2 * nodes[:, None, None])
    step = weights[:, None, None] * (high - low) / 2 * np.sqrt(along**2 + scale**2)
    r = np.sqrt(along**2 + height**2)
    slots = magnetic.slots(r)
    # Past the table's end the disc holds the whole kernel, so the integral stays as it is.
    inside = np.minimum(r, magnetic.reach_mm) / r
    rest_a, rest_g = (
        step * (kernel.disc[slots] * inside**2 + kernel.singular * (inside - 1) / r) for kernel in (magnetic, electric)
    )
    flat_a = (offset * (magnetic.singular * over_r + rest_a.sum(axis=0))).sum(axis=1)
    flat_g = (offset * (electric.singular * over_r + rest_g.sum(axis=0))).sum(axis=1)
    tilt_a = (-1j * tangent * (magnetic.singular * times_r + (rest_a * r * r).sum(axis=0))).sum(axis=1)

    # Share the integral among the quad's points so that any current linear in x and y comes out right.
    area = mesh.weights.sum(axis=1)
    centres = (mesh.points * mesh.weights).sum(axis=1) / area
    spread = mesh.points - centres[:, None]
    xy = np.stack([spread.real, spread.imag], axis=1)
    dual = np.linalg.solve((xy * mesh.weights[:, None]) @ xy.transpose(0, 2, 1), xy)[quads]
    moment = tilt_a + (seen - centres[quads]) * flat_a
    vector = (flat_a / area[quads])[:, None] + moment.real[:, None] * dual[:, 0] + moment.imag[:, None] * dual[:, 1]
    return vector, flat_g / area[quads]
