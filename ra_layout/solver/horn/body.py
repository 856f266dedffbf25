"""The electric-field integral equation on the horn's walls, factored once a frequency for any field that meets them.

The port is matched by a rule, not by a load: the source takes whatever strength makes the forward TE10 wave between
the probes what it should be. So a wave that comes back is measured, and nothing of it is sent forward again.
See docs/theory.md, "The whole antenna".
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ra_layout.feed.horn import Horn
from ra_layout.solver.horn.mesh import PROBES_AT, HornMesh, mesh_horn
from ra_layout.solver.horn.singular import static_correction
from ra_layout.solver.mesh import Sparse, symmetric_rooftops
from ra_layout.units import Complexes, Floats, Ints, Singles, wavenumber


@dataclass(frozen=True, eq=False)
class HornBody:
    """A horn in its place."""

    horn: Horn
    mesh: HornMesh
    axes: Floats
    """Rows x, y and z of its own frame, in which E is along y."""
    mouth_mm: Floats
    tested: Ints
    """The points of one quadrant; the two mirror planes give the rest of the matrix."""
    correction: Sparse
    kinds: tuple[Sparse, ...]
    """[rooftop, function] for each of the four symmetries. The first is the port's."""

    @cached_property
    def points_mm(self) -> Floats:
        return np.asarray(self.mouth_mm + self.mesh.points @ self.axes)

    def flow(self, axis: int) -> Sparse:
        """[point, function]: the current along one of the board's axes."""
        return sum(self.axes[own, axis] * self.mesh.flows[own] for own in range(3))


def place_horn(horn: Horn, axes: Floats, mouth_mm: Floats, longest_mm: float) -> HornBody:
    mesh = mesh_horn(horn, longest_mm)
    tested = np.flatnonzero((mesh.points[:, :2] > 0).all(axis=1))
    tree, mirrors = KDTree(mesh.midpoints), []
    for flip in ([-1, 1, 1], [1, -1, 1]):
        twin = tree.query(mesh.midpoints * flip)[1]
        sign = np.sign((mesh.crossings * flip * mesh.crossings[twin]).sum(axis=1))
        mirrors.append(sparse.csc_array((sign, (twin, np.arange(twin.size)))))
    kinds = tuple(symmetric_rooftops(mirrors, sign) for sign in product((1, -1), (-1, 1)))
    return HornBody(horn, mesh, axes, mouth_mm, tested, static_correction(mesh, tested).tocsr(), kinds)


def free_space(k0: float, distance: Floats) -> Singles:
    """exp(-jkR) / R, and at R = 0 what is left of that without 1 / R."""
    r = distance.astype(np.float32)
    inverse, phase = np.divide(1, r, out=np.zeros_like(r), where=r > 0), np.float32(k0) * r
    green = np.empty(r.shape, np.complex64)
    green.real, green.imag = np.cos(phase) * inverse, -np.sin(phase) * inverse
    green[r == 0] = -1j * k0
    return green


class HornResponse:
    """At one frequency. Vectors run over the mesh's functions. Waves are scaled to the root of their power."""

    def __init__(self, body: HornBody, frequency_ghz: float) -> None:
        k0, (broad, narrow) = wavenumber(frequency_ghz), body.horn.waveguide_mm
        rows, quadrant = _quadrant(body, k0)
        self._kinds, self._factors = body.kinds, []
        for index, kind in enumerate(body.kinds):
            functions = sparse.block_diag([kind, np.eye(3)[:, : 0 if index else 3]], "csr")
            matrix = 4 * (functions.T @ (functions[rows].T @ quadrant).T).T
            matrix, count = (matrix + matrix.T) / 2, kind.shape[1]
            self._factors.append(lu_factor(matrix[:count, :count], check_finite=False))
            if not index:
                self._by_source = -lu_solve(self._factors[0], matrix[:count, count])
                self._probes, probe_source = matrix[count + 1 :, :count], matrix[count + 1 :, count]
        beta = np.sqrt(k0**2 - (np.pi / broad) ** 2)
        field = np.cos(np.pi / 6) / np.sqrt(broad * narrow / 2 * beta / k0)  # at a probe, for a wave of unit power
        self._to_waves = np.linalg.inv(field * np.exp(1j * beta * broad * np.outer(PROBES_AT, [-1, 1])))
        self._source_waves = self._to_waves @ (-self._probes @ self._by_source - probe_source)

    def __call__(self, voltages: Complexes, forward: float) -> tuple[Complexes, complex]:
        """The currents, and the wave that comes back, under an outside field's `voltages` and a `forward` wave."""
        parts = [
            lu_solve(factors, kind.T @ voltages[:-3], check_finite=False)
            for kind, factors in zip(self._kinds, self._factors, strict=True)
        ]
        waves = self._to_waves @ (voltages[-2:] - self._probes @ parts[0])
        strength = (forward - waves[0]) / self._source_waves[0]
        parts[0] = parts[0] + strength * self._by_source
        walls = sum(kind @ part for kind, part in zip(self._kinds, parts, strict=True))
        return np.append(walls, [strength, 0, 0]), complex(waves[1] + strength * self._source_waves[1])


def _quadrant(body: HornBody, k0: float) -> tuple[Ints, Complexes]:
    """The functions that reach into the tested quadrant, and their rows of the matrix as tested there."""
    mesh = body.mesh
    rows = np.unique(np.concatenate([flow[body.tested].indices for flow in mesh.flows]))
    green = free_space(k0, cdist(mesh.points[body.tested], mesh.points))
    near = body.correction.tocoo()
    green[near.row, near.col] += near.data
    matrix = np.zeros((mesh.flows[0].shape[1], rows.size), complex)
    for flow, scale in zip(mesh.flows, [1j * k0] * 3 + [1 / (1j * k0)], strict=True):
        single = flow.astype(np.float32)
        tested = (single[body.tested][:, rows].T @ green.view(np.float32)).view(np.complex64)
        matrix += scale / (4 * np.pi) * (single.T @ np.ascontiguousarray(tested.T).view(np.float32)).view(np.complex64)
    return rows, matrix.T
