"""The matrix of the electric-field integral equation in free space, within one horn and between two.

    Z_mn = (j k0 / 4 pi) double integral of (f_m . f_n - div f_m div f_n / k0^2) exp(-j k0 R) / R

Each integral is a sum over the quads' Gauss points. What that misses of 1 / R does not depend on the frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.mesh import Sparse
from ra_layout.units import Floats, Ints, Singles

IMAGES = np.array([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]])
"""[image, axis]: the flips that carry one quadrant of a horn onto each of the four."""
_POINTS_AT_ONCE = 48
"""So few stay in the processor's cache, and belong to only a few dozen functions."""


@dataclass(frozen=True, eq=False)
class PointSources:
    """Functions as the sources that they have at some points."""

    points_mm: Floats
    """[point, axis]."""
    flows: Sequence[Sparse]
    """[point, function]: the current along x, y and z, and its divergence, each times the point's area."""

    @property
    def functions(self) -> int:
        return int(self.flows[0].shape[1])


@dataclass(frozen=True, eq=False)
class Missed:
    """What the Gauss rule misses of the integrals of 1 / R."""

    parts: Sparse
    """[tested, source]: the real part is that between currents, and the imaginary part that between charges."""

    @classmethod
    def of(cls, tested: Sequence[Sparse], correction: Sparse, source: Sequence[Sparse]) -> "Missed":
        """From two sets of flows, and the `static_correction` between their points."""
        x, y, z, charges = (ours.T @ correction @ theirs for ours, theirs in zip(tested, source, strict=True))
        return cls((x + y + z + 1j * charges).tocsr())

    def of_kind(self, members: Ints, functions: Sparse) -> "Missed":
        """Among functions [source, function] of one symmetry, from their `members` in the tested quadrant."""
        tested_once = self.parts[members] @ functions
        return Missed((len(IMAGES) / 2 * (tested_once + tested_once.T)).astype(np.complex64).tocsr())

    def add_to(self, matrix: Singles, k0: float) -> None:
        entries = self.parts.tocoo()
        matrix.imag[entries.row, entries.col] += (k0 * entries.data.real - entries.data.imag / k0) / (4 * np.pi)


def between(tested: PointSources, source: PointSources, k0: float) -> Singles:
    """[tested, source]: Z by the Gauss rule."""
    testing = _testing(tested, k0)
    by_source = np.zeros((source.functions, tested.functions), np.complex64)
    for run in _runs(source):
        run.add_reactions(by_source, testing, _free_space(k0, tested.points_mm, run.points_mm))
    return by_source.T


def with_images(quadrant: PointSources, k0: float) -> Singles:
    """[image, function, function]: by the Gauss rule, half of Z between these functions and each of their `IMAGES`.

    Z is symmetric, and is this plus its transpose. So each run of points is tested only from its own start onwards.
    """
    count = len(quadrant.points_mm)
    testing = _testing(quadrant, k0).tocsc()
    columns = np.arange(testing.shape[1]).reshape(-1, count)
    halves = np.zeros((len(IMAGES), quadrant.functions, quadrant.functions), np.complex64)
    for run in _runs(quadrant):
        onwards = testing[:, columns[:, run.start :].ravel()]
        for half, flip in zip(halves, IMAGES, strict=True):
            image = run.flipped(flip)
            green = _free_space(k0, quadrant.points_mm[run.start :], image.points_mm)
            green[: len(run.points_mm)] /= 2  # the transpose has these pairs too
            image.add_reactions(half, onwards, green)
    return halves


@dataclass(frozen=True, eq=False)
class _Run:
    """A few points that follow each other, with the functions that have sources there."""

    start: int
    points_mm: Floats
    functions: Ints
    flows: Reals
    """[component, point, function]."""

    def flipped(self, flip: Ints) -> "_Run":
        signs = np.append(flip, 1).astype(np.float32)  # the divergence stays as it is
        return replace(self, points_mm=self.points_mm * flip, flows=signs[:, None, None] * self.flows)

    def add_reactions(self, by_source: Singles, testing: Sparse, green: Reals) -> None:
        """Add its share to Z [source, tested], from what `_testing` and `_free_space` give for the tested points."""
        potentials = green.reshape(-1, len(self.points_mm)) @ self.flows
        reactions = testing @ potentials.reshape(-1, 2 * self.functions.size)
        real, imaginary = np.vsplit(reactions.T, 2)
        rows = by_source[self.functions]
        rows.real += real
        rows.imag += imaginary
        by_source[self.functions] = rows


def _runs(sources: PointSources) -> list[_Run]:
    by_point = sparse.hstack(sources.flows, "csr", np.float32)
    points = np.repeat(np.arange(by_point.shape[0]), np.diff(by_point.indptr))
    components, of_entry = np.divmod(by_point.indices, sources.functions)
    runs = []
    for start in range(0, len(sources.points_mm), _POINTS_AT_ONCE):
        points_mm = sources.points_mm[start : start + _POINTS_AT_ONCE]
        entries = slice(by_point.indptr[start], by_point.indptr[start + len(points_mm)])
        functions, slots = np.unique(of_entry[entries], return_inverse=True)
        flows = np.zeros((len(sources.flows), len(points_mm), functions.size), np.float32)
        flows[components[entries], points[entries] - start, slots] = by_point.data[entries]
        runs.append(_Run(start, points_mm, functions, flows))
    return runs


def _testing(tested: PointSources, k0: float) -> Sparse:
    """[function, component and point], with the factors of Z but its j."""
    *currents, divergence = tested.flows
    testing = (k0 / (4 * np.pi) * sparse.vstack([*currents, divergence * (-1 / k0**2)]).T).tocsr().astype(np.float32)
    testing.eliminate_zeros()
    return testing


def _free_space(k0: float, tested_mm: Floats, source_mm: Floats) -> Reals:
    """[tested point, real or imaginary part, source point]: j exp(-j k0 R) / R. At R = 0, j / R is left out."""
    distance_mm = np.sqrt(cdist(tested_mm, source_mm, "sqeuclidean").astype(np.float32))
    tested, source = np.divmod(np.flatnonzero(distance_mm == 0), len(source_mm))
    distance_mm[tested, source] = 1
    phase = np.float32(k0) * distance_mm
    green = np.empty((len(tested_mm), 2, len(source_mm)), np.float32)
    np.divide(np.sin(phase), distance_mm, out=green[:, 0])
    np.divide(np.cos(phase), distance_mm, out=green[:, 1])
    green[tested, :, source] = k0, 0
    return green
