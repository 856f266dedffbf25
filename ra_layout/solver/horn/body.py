"""The electric-field integral equation on the horn's walls, inverted once a frequency for any field that meets them.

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

_POINTS = 64
_PORT_FUNCTIONS = 1 + len(PROBES_AT)
"""The source and the probes, which come last among the mesh's functions."""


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
    tree = KDTree(mesh.midpoints)
    mirrors = []
    for flip in ([-1, 1, 1], [1, -1, 1]):
        twin = tree.query(mesh.midpoints * flip)[1]
        sign = np.sign((mesh.crossings * flip * mesh.crossings[twin]).sum(axis=1))
        mirrors.append(sparse.csc_array((sign, (twin, np.arange(twin.size)))))
    kinds = tuple(symmetric_rooftops(mirrors, sign) for sign in product((1, -1), (-1, 1)))
    return HornBody(horn, mesh, axes, mouth_mm, tested, static_correction(mesh, tested).tocsc(), kinds)


def free_space(k0: float, distance: Floats) -> Singles:
    """exp(-jkR) / R, and at R = 0 what is left of that without 1 / R."""
    r = distance.astype(np.float32)
    inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
    phase = np.float32(k0) * r
    green = np.empty(r.shape, np.complex64)
    green.real = np.cos(phase) * inverse
    green.imag = -np.sin(phase) * inverse
    green[r == 0] = -1j * k0
    return green


class HornResponse:
    """At one frequency. Vectors run over the mesh's functions. Waves are scaled to the root of their power."""

    def __init__(self, body: HornBody, frequency_ghz: float) -> None:
        k0 = wavenumber(frequency_ghz)
        broad, narrow = body.horn.waveguide_mm
        rows, quadrant = _quadrant(body, k0)
        self._kinds = body.kinds
        self._inverses = []
        for index, kind in enumerate(body.kinds):
            functions = sparse.block_diag([kind, np.eye(_PORT_FUNCTIONS)[:, : 0 if index else _PORT_FUNCTIONS]], "csr")
            functions = functions.astype(np.float32)
            matrix = 4 * functions[rows].T @ (functions.T @ quadrant).T
            matrix = (matrix + matrix.T) / 2
            count = kind.shape[1]
            self._inverses.append(_inverse(matrix[:count, :count]))
            if not index:
                self._by_source = -self._inverses[0] @ matrix[:count, count]
                self._probes = matrix[count + 1 :, :count]
                probe_source = matrix[count + 1 :, count]
        beta = np.sqrt(k0**2 - (np.pi / broad) ** 2)
        field = np.cos(np.pi / 6) / np.sqrt(broad * narrow / 2 * beta / k0)  # at a probe, for a wave of unit power
        self._to_waves = np.linalg.inv(field * np.exp(1j * beta * broad * np.outer(PROBES_AT, [-1, 1])))
        self._source_waves = self._to_waves @ (-self._probes @ self._by_source - probe_source)

    def __call__(self, voltages: Complexes, forward: float) -> tuple[Complexes, complex]:
        """The currents, and the wave that comes back, under an outside field's `voltages` and a `forward` wave."""
        currents, returned = self.to_each(voltages[:, None], forward)
        return currents[:, 0], complex(returned[0])

    def to_each(self, voltages: Complexes | Singles, forward: float = 0.0) -> tuple[Complexes, Complexes]:
        """The currents [function, case] and the returned waves [case], for voltages [function, case]."""
        parts = [
            inverse @ (kind.T @ voltages[:-_PORT_FUNCTIONS]).astype(np.complex64)
            for kind, inverse in zip(self._kinds, self._inverses, strict=True)
        ]
        waves = self._to_waves @ (voltages[-len(PROBES_AT) :] - self._probes @ parts[0])
        strength = (forward - waves[0]) / self._source_waves[0]
        parts[0] = parts[0] + np.outer(self._by_source, strength)
        walls = sum(kind @ part for kind, part in zip(self._kinds, parts, strict=True))
        return np.vstack([walls, np.outer([1, 0, 0], strength)]), waves[1] + strength * self._source_waves[1]


def _inverse(matrix: Singles) -> Singles:
    """Applied a hundred times, this is quicker than the factors, and exactly linear in single precision."""
    return np.asarray(
        lu_solve(lu_factor(matrix, check_finite=False), np.eye(len(matrix), dtype=np.complex64), check_finite=False)
    )


def _quadrant(body: HornBody, k0: float) -> tuple[Ints, Singles]:
    """The functions that reach into the tested quadrant, and the matrix [function, one of those] as tested there."""
    mesh = body.mesh
    rows = np.unique(np.concatenate([flow[body.tested].indices for flow in mesh.flows]))
    sources = [flow.astype(np.float32) for flow in mesh.flows]
    testing = sparse.vstack([flow[body.tested][:, rows].T for flow in sources], "csr")
    potentials = np.empty((len(sources), len(mesh.points), rows.size), np.complex64)
    for start in range(0, len(mesh.points), _POINTS):  # a few at a time, to stay in the processor's cache
        some = slice(start, start + _POINTS)
        green = free_space(k0, cdist(mesh.points[body.tested], mesh.points[some]))
        near = body.correction[:, some].tocoo()
        green[near.row, near.col] += near.data
        tested = (testing @ green.view(np.float32)).view(np.complex64)
        potentials[:, some] = tested.reshape(len(sources), rows.size, -1).swapaxes(1, 2)
    # The charge's term has 1 / jk where the currents' have jk.
    weighted = sparse.vstack([*sources[:3], sources[3] * np.float32(-1 / k0**2)]).T.tocsr()
    matrix = (weighted @ potentials.reshape(-1, rows.size).view(np.float32)).view(np.complex64)
    return rows, matrix * np.complex64(1j * k0 / (4 * np.pi))
