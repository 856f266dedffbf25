"""The electric-field integral equation on the horn's walls, factored once a frequency for any field that meets them.

Each mode of the guide is matched by a rule, not by a load: its source takes whatever strength makes the forward wave
between its probes what it should be. So a wave that comes back is measured, and nothing of it is sent forward again.
See docs/theory.md, "The whole antenna".
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ra_layout.feed.horn import Horn
from ra_layout.solver.finite.singles import real_times
from ra_layout.solver.horn.factors import SymmetricFactors
from ra_layout.solver.horn.matrix import IMAGES, Missed, PointSources, with_images
from ra_layout.solver.horn.mesh import PORT_FUNCTIONS, PROBES_AT, HornMesh, mesh_horn
from ra_layout.solver.horn.singular import static_correction
from ra_layout.solver.mesh import Sparse, symmetric_rooftops
from ra_layout.units import Complexes, Floats, Ints, Singles, wavenumber

_KIND_SIGNS = tuple(product((1, -1), (-1, 1)))
"""[kind, mirror in x or in y]: the sign with which that mirror carries a current into itself."""
_MODE_KINDS = (0, 3)
"""Among `HornBody.kinds`, the symmetry of the mode with E along y, and of that with E along x."""
PORT_CUTOFFS = (1.02, 2.8)
"""The frequencies, over the guide's cut-off, between which the probes tell the two waves of a mode apart."""


@dataclass(frozen=True, eq=False)
class _Kind:
    """The functions of one symmetry: each is a function of the quadrant, with its images."""

    rooftops: Sparse
    """[rooftop, function], for those on the walls."""
    members: Ints
    """Which of the quadrant's functions they are. Those on the walls come first, and then any of the port."""
    image_signs: Ints
    """[image], as in `IMAGES`."""
    missed: Missed


@dataclass(frozen=True, eq=False)
class HornBody:
    """A horn in its place."""

    horn: Horn
    mesh: HornMesh
    axes: Floats
    """Rows x, y and z of its own frame, in which E is along y."""
    mouth_mm: Floats
    quadrant: PointSources
    """In its own frame, with the functions that reach into it. The two mirror planes give the rest of the matrix."""
    kinds: tuple[_Kind, ...]

    @cached_property
    def points_mm(self) -> Floats:
        return np.asarray(self.mouth_mm + self.mesh.points @ self.axes)

    @property
    def functions(self) -> int:
        return int(self.mesh.flows[0].shape[1])

    def flow(self, axis: int) -> Sparse:
        """[point, function]: the current along one of the board's axes."""
        return self._flows[axis]

    @cached_property
    def _flows(self) -> list[Sparse]:
        return [sum(self.axes[own, axis] * self.mesh.flows[own] for own in range(3)) for axis in range(3)]


def place_horn(horn: Horn, axes: Floats, mouth_mm: Floats, longest_mm: float) -> HornBody:
    mesh = mesh_horn(horn, longest_mm)
    tested = np.flatnonzero((mesh.points[:, :2] > 0).all(axis=1))
    reaching = np.unique(np.concatenate([flow[tested].indices for flow in mesh.flows]))
    quadrant = PointSources(mesh.points[tested], [flow[tested][:, reaching] for flow in mesh.flows])
    missed = Missed.of(quadrant.flows, static_correction(mesh, tested, mesh).tocsr(), mesh.flows)
    mirrors = _mirrors(mesh)
    port_kinds = np.repeat(_MODE_KINDS[: horn.modes], PORT_FUNCTIONS)
    kinds = []
    for index, signs in enumerate(_KIND_SIGNS):
        rooftops = symmetric_rooftops(mirrors, signs)
        in_port = np.eye(port_kinds.size)[:, port_kinds == index]
        functions = sparse.block_diag([rooftops, in_port], "csr")
        functions.eliminate_zeros()
        # Each function has just one member in the quadrant, and is scaled to be that member there.
        in_quadrant = functions[reaching].tocsc()
        members = in_quadrant.indices
        functions = functions @ sparse.diags_array(1 / in_quadrant.data)
        kind = _Kind(
            rooftops=functions[: rooftops.shape[0], : rooftops.shape[1]].astype(np.float32),
            members=members,
            image_signs=np.where(IMAGES[:, :2] < 0, signs, 1).prod(axis=1),
            missed=missed.of_kind(members, functions),
        )
        kinds.append(kind)
    return HornBody(horn, mesh, axes, mouth_mm, quadrant, tuple(kinds))


def _mirrors(mesh: HornMesh) -> list[Sparse]:
    """[rooftop, rooftop], signed: what the mirror in x makes of each, and what the mirror in y does."""
    tree = KDTree(mesh.midpoints)
    mirrors = []
    for flip in ([-1, 1, 1], [1, -1, 1]):
        twin = tree.query(mesh.midpoints * flip)[1]
        sign = np.sign((mesh.crossings * flip * mesh.crossings[twin]).sum(axis=1))
        mirrors.append(sparse.csc_array((sign, (twin, np.arange(twin.size)))))
    return mirrors


class HornResponse:
    """At one frequency. Waves are scaled to the root of their power. The first mode has E along y, a second along x.

    Outside `PORT_CUTOFFS`, as when the horn is another band's, its guide is merely closed and no wave leaves it.
    """

    def __init__(self, body: HornBody, frequency_ghz: float) -> None:
        k0 = wavenumber(frequency_ghz)
        halves = with_images(body.quadrant, k0)
        self._modes = body.horn.modes
        self._rooftops = sparse.hstack([kind.rooftops for kind in body.kinds], "csr")
        self._onto_kinds = self._rooftops.T.tocsr()
        self._kind_ends = np.cumsum([kind.rooftops.shape[1] for kind in body.kinds])
        self._walls = []
        self._ports = []
        low, high = PORT_CUTOFFS
        is_matched = low * body.horn.cutoff_ghz <= frequency_ghz <= high * body.horn.cutoff_ghz
        for kind in body.kinds:
            matrix = _matrix_of(kind, halves, k0)
            count = kind.rooftops.shape[1]
            self._walls.append(SymmetricFactors(matrix[:count, :count]))
            if count < len(matrix) and is_matched:
                self._ports.append(_MatchedMode(body.horn, k0, matrix, self._walls[-1]))

    def to_each(self, voltages: Complexes | Singles, forward: Complexes) -> tuple[Complexes, Complexes]:
        """The currents [function, case] and the returned waves [mode, case].

        They answer an outside field's voltages [function, case], and forward waves [mode, case].
        """
        cases = voltages.shape[1]
        on_walls, on_ports = np.split(voltages, [len(voltages) - PORT_FUNCTIONS * self._modes])
        on_probes = on_ports.reshape(self._modes, PORT_FUNCTIONS, cases)[:, 1:]
        by_kind = np.split(real_times(self._onto_kinds, on_walls.astype(np.complex64)), self._kind_ends[:-1])
        parts = [walls.solve(own) for walls, own in zip(self._walls, by_kind, strict=True)]
        in_ports = np.zeros((self._modes, PORT_FUNCTIONS, cases), complex)
        returned = np.zeros((self._modes, cases), complex)
        for mode, (port, kind) in enumerate(zip(self._ports, _MODE_KINDS, strict=False)):
            strength, returned[mode] = port.matched(on_probes[mode], parts[kind], forward[mode])
            parts[kind] = parts[kind] + np.outer(port.by_source, strength)
            in_ports[mode, 0] = strength
        return np.vstack([real_times(self._rooftops, np.vstack(parts)), *in_ports]), returned


def _matrix_of(kind: _Kind, halves: Singles, k0: float) -> Singles:
    """[tested, source] for one kind's functions, from what `with_images` gives. Each quadrant tests alike."""
    weights = (len(IMAGES) * kind.image_signs).astype(np.float32)
    half = real_times(weights, halves.reshape(len(IMAGES), -1)).reshape(halves.shape[1:])
    half = half.take(kind.members, axis=0).take(kind.members, axis=1)
    matrix: Singles = half + half.T
    kind.missed.add_to(matrix, k0)
    return matrix


class _MatchedMode:
    """The source and the probes of one mode, among the walls' functions of its symmetry."""

    def __init__(self, horn: Horn, k0: float, matrix: Singles, walls: SymmetricFactors) -> None:
        """`matrix` runs over those functions, the source and the probes."""
        broad, narrow = horn.waveguide_mm
        source = walls.size
        self.by_source = -walls.solve(matrix[:source, [source]])[:, 0]
        """The walls' currents for a unit strength of the source."""
        self._probes = matrix[source + 1 :, :source].copy()
        beta = np.sqrt(k0**2 - (np.pi / broad) ** 2)
        field = np.cos(np.pi / 6) / np.sqrt(broad * narrow / 2 * beta / k0)  # at a probe, for a wave of unit power
        self._to_waves = np.linalg.inv(field * np.exp(1j * beta * broad * np.outer(PROBES_AT, [-1, 1])))
        self._source_waves = self._to_waves @ (-self._probes @ self.by_source - matrix[source + 1 :, source])

    def matched(
        self, on_probes: Complexes | Singles, currents: Singles, forward: Complexes
    ) -> tuple[Complexes, Complexes]:
        """The source's strength and the returned wave [case], from the probes' voltages and the walls' currents."""
        ahead, back = self._to_waves @ (on_probes - self._probes @ currents)
        strength = (forward - ahead) / self._source_waves[0]
        return strength, back + strength * self._source_waves[1]
