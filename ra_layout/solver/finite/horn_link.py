"""The horn's field on the board and, by reciprocity, the board's on the horn; and the horn's own far zone."""

from collections.abc import Sequence
from dataclasses import dataclass

import finufft
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ra_layout.solver.finite.grid import Grid
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.singles import joined, real_times
from ra_layout.solver.finite.splines import splines_at, splines_through
from ra_layout.solver.horn.body import HornBody
from ra_layout.solver.interpolation import chebyshev_nodes, polynomial_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_SPARE_NODES = 8
_PLACES_AT_ONCE = 16
"""So few keep the arrays in the processor's cache."""


class HornLink:
    """Less the spherical wave from the feed, the horn's field is smooth, so a few hundred nodes serve any board."""

    def __init__(self, model: Model, body: HornBody, frequency_ghz: float) -> None:
        k0 = wavenumber(frequency_ghz)
        feed_mm = np.array(model.horns[body])
        grids: list[Grid] = [model.grid, model.edge_grid] if model.edge_grid else [model.grid]
        axes = (grids[-1].x_mm, grids[-1].y_mm)

        def plane(counts: Sequence[int]) -> tuple[list[Floats], Floats]:
            nodes = [chebyshev_nodes(axis[0], axis[-1], count) for axis, count in zip(axes, counts, strict=True)]
            return nodes, np.stack(np.broadcast_arrays(nodes[0][:, None], nodes[1], 0.0), axis=-1).reshape(-1, 3)

        def unit(vectors: Floats) -> Floats:
            return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))

        def spherical(x_mm: Floats, y_mm: Floats) -> Complexes:
            distance = np.sqrt((x_mm - feed_mm[0]) ** 2 + (y_mm - feed_mm[1]) ** 2 + feed_mm[2] ** 2)
            return np.asarray(np.exp(-1j * k0 * distance) / distance)

        trial = plane((9, 9))[1]
        spread = np.abs(unit(trial[:, None] - body.points_mm[::7]) - unit(trial - feed_mm)[:, None]).max(axis=(0, 1))
        halves_mm = np.array([np.ptp(axis) / 2 for axis in axes])
        # A horn close to the board also gives its field detail as fine as that gap.
        counts = _SPARE_NODES + halves_mm * (k0 * spread[:2] + 2 / body.points_mm[:, 2].min())
        nodes, places = plane(np.minimum(counts.astype(int), [axis.size for axis in axes]).tolist())
        self._onto = [
            [
                part.astype(np.complex64)
                for part in (
                    polynomial_weights(nodes[0], grid.x_mm),
                    polynomial_weights(nodes[1], grid.y_mm),
                    spherical(*grid.points_mm),
                )
            ]
            for grid in grids
        ]

        self.fields = _fields_over_wave(body, places, np.linalg.norm(places - feed_mm, axis=1), k0)
        """[function of the horn, x or y at each of the few nodes]."""

    def incident(self, currents: Singles) -> list[list[Singles]]:
        """For each case of the horn's currents [function, case], the tangential field [x or y, node] on each grid."""
        return [self.spread(of_case @ self.fields) for of_case in np.ascontiguousarray(currents.T)]

    def spread(self, at_nodes: Singles) -> list[Singles]:
        """The field [x or y, node] on each grid, from that at the few nodes."""
        at_nodes = at_nodes.reshape(2, self._onto[0][0].shape[1], -1)
        return [(along_x @ at_nodes @ along_y.T).reshape(2, -1) * wave for along_x, along_y, wave in self._onto]

    def voltages(self, sources: Sequence[Singles]) -> Complexes:
        """For one case, the transpose of `incident`: from currents [x or y, node] in free space on the first grids."""
        at_nodes = [
            along_x.T @ (part * wave).astype(np.complex64).reshape(2, len(along_x), -1) @ along_y
            for part, (along_x, along_y, wave) in zip(sources, self._onto, strict=False)
        ]
        return np.asarray(self.fields @ np.sum(at_nodes, axis=0).ravel(), complex)


def _fields_over_wave(body: HornBody, places_mm: Floats, paths_mm: Floats, k0: float) -> Singles:
    """[function, x or y at each place]: its field E, over the wave exp(-j k0 path) / path that comes from the feed.

    With G = exp(-j k0 R) / (4 pi R), and sums over the horn's points r',

        E = -j k0 sum of f G + sum of div f (r' - r) S,    S = (1 + 1 / (j k0 R)) G / R.
    """
    # The horn is small beside its distance from the board, so positions are measured from its mouth.
    points_mm = body.points_mm - body.mouth_mm
    places_mm = places_mm - body.mouth_mm
    charges = body.mesh.flows[3].T
    of_green = (k0 * sparse.vstack([body.flow(axis).T for axis in (0, 1)], "csr")).astype(np.float32)
    moments = [charges @ sparse.diags_array(points_mm[:, axis]) for axis in (0, 1)]
    of_slope = sparse.vstack([*moments, charges], "csr").astype(np.float32)
    fields = np.empty((body.functions, 2, len(places_mm)), np.complex64)
    for start in range(0, len(places_mm), _PLACES_AT_ONCE):
        some = slice(start, start + _PLACES_AT_ONCE)
        distance_mm = np.sqrt(cdist(points_mm, places_mm[some], "sqeuclidean"))
        phase = (k0 * (paths_mm[some] - distance_mm)).astype(np.float32)
        inverse = 1 / distance_mm.astype(np.float32)
        cosine = np.cos(phase) * inverse
        sine = np.sin(phase) * inverse
        near = inverse / np.float32(k0)
        slope = joined((cosine + sine * near) * inverse, (sine - cosine * near) * inverse)
        by_currents = real_times(of_green, joined(sine, -cosine)).reshape(2, body.functions, -1)
        *by_moments, by_charges = real_times(of_slope, slope).reshape(3, body.functions, -1)
        for axis in (0, 1):
            along_mm = places_mm[some, axis].astype(np.float32)
            fields[:, axis, some] = by_currents[axis] + by_moments[axis] - along_mm * by_charges
    fields *= (paths_mm / (4 * np.pi)).astype(np.float32)
    return fields.reshape(body.functions, -1)


@dataclass(frozen=True, eq=False)
class HornPatternTable:
    """The horn's radiation vector about its middle, over theta and phi, each all the way round."""

    k0: float
    middle_mm: Floats
    splines: Singles
    """[theta, phi, axis]."""

    def vector(self, directions: Floats) -> Complexes:
        u, v, w = directions
        at = np.stack([np.arctan2(np.hypot(u, v), w), np.arctan2(v, u)]) / (2 * np.pi) * self.splines.shape[1]
        about_middle = splines_at(self.splines, at)
        return np.asarray(about_middle * np.exp(1j * self.k0 * (self.middle_mm @ directions)))


def horn_pattern(body: HornBody, frequency_ghz: float, currents: Complexes) -> HornPatternTable:
    k0 = wavenumber(frequency_ghz)
    middle_mm = (body.points_mm.min(axis=0) + body.points_mm.max(axis=0)) / 2
    x, y, z = places = np.ascontiguousarray(k0 * (body.points_mm - middle_mm).T)
    count = 24 + 5 * int(np.linalg.norm(places, axis=0).max())
    count += count % 2
    theta, phi = (angle.ravel() for angle in 2 * np.pi / count * np.indices((count // 2 + 1, count)))
    u = np.sin(theta) * np.cos(phi)
    v = np.sin(theta) * np.sin(phi)
    w = np.cos(theta)
    moments = np.array([body.flow(axis) @ currents for axis in range(3)])
    sphere = finufft.nufft3d3(x, y, z, moments, u, v, w, isign=1, eps=1e-6, nthreads=1).reshape(3, -1, count)
    # Past the far pole, theta meets the same directions again, half a turn round in phi.
    samples = np.concatenate([sphere, np.roll(sphere[:, -2:0:-1], count // 2, axis=2)], axis=1)
    return HornPatternTable(k0, middle_mm, splines_through(samples, "grid-wrap"))
