"""The reflection of one element in an endless array, for many incident waves at once.

It solves E_bare + E[J] = Zs J on the copper. A wave *from* (theta, phi) has the transverse wave vector
-k0 sin(theta) (cos phi, sin phi). Only copper without a half turn's symmetry tells that from its opposite.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.variables import Values, spanning
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.coupling import Functions, condense, couplings
from ra_layout.solver.green import from_the_air, sheet_impedance
from ra_layout.solver.mesh import Mesh, Sparse
from ra_layout.solver.meshing.mesher import Mesher
from ra_layout.solver.periodic.floquet import SplitGreen, Waves, floquet_waves
from ra_layout.solver.periodic.matrix import equations, operators_of
from ra_layout.solver.periodic.modes import macro_basis
from ra_layout.solver.symmetry import Symmetry
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, Ints

# Orders are summed exactly out to this many times the wavenumber in the board.
_DYNAMIC_MARGIN = 1.6


@dataclass(frozen=True, eq=False)
class Problem:
    """A cell under every combination of incidence and frequency, ready for any values of its variables."""

    green: SplitGreen
    accuracy: Accuracy
    waves: Waves
    """The distinct waves: normal incidence is one wave whatever its phi."""
    wave: Ints
    """[theta, phi, frequency]: index into `waves`."""
    theta_rad: Floats
    phi_rad: Floats
    """Shaped like `wave`."""

    @property
    def cell(self) -> UnitCell:
        return self.green.cell

    def part(self, thetas: Ints, phis: Ints, frequencies: Ints) -> "Problem":
        """For the angles and frequencies of these indices, with the same Floquet orders."""
        where = np.ix_(thetas, phis, frequencies)
        kept, wave = np.unique(self.wave[where], return_inverse=True)
        theta_rad = self.theta_rad[where]
        waves = self.waves.take(kept)
        return Problem(self.green, self.accuracy, waves, wave.reshape(theta_rad.shape), theta_rad, self.phi_rad[where])


@dataclass(frozen=True, eq=False)
class CellCurrents:
    """For each of a problem's waves, and a unit field along x or y on each sheet."""

    bases: list[Functions]
    weights: Complexes
    """[wave, function, x or y on each sheet]. Those of one kind may share a factor j."""
    admittance: Complexes
    """[wave, x or y on each sheet, the same]: the mean sheet currents."""


def pose(cell: UnitCell, frequencies_ghz: Floats, theta_deg: Floats, phi_deg: Floats, accuracy: Accuracy) -> Problem:
    theta, phi, frequency = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), frequencies_ghz, indexing="ij")
    return pose_waves(cell, frequency, theta, phi, accuracy)


def pose_waves(cell: UnitCell, frequency_ghz: Floats, theta: Floats, phi: Floats, accuracy: Accuracy) -> Problem:
    """For arrays of one shape, with the angles in radians."""
    k0 = 2 * np.pi * frequency_ghz / LIGHT_MM_GHZ
    kt = -k0 * np.sin(theta)
    vectors = np.stack([k0, kt * np.cos(phi), kt * np.sin(phi)], axis=-1) + 0.0
    distinct, wave = np.unique(vectors.reshape(-1, 3), axis=0, return_inverse=True)
    periods = cell.refractive_index * k0.max() * cell.lattice.mean_pitch_mm / (2 * np.pi)
    orders = int(accuracy.orders * max(1.0, _DYNAMIC_MARGIN * periods))
    green = SplitGreen(cell, accuracy.orders)
    waves = floquet_waves(green, distinct[:, 0], distinct[:, 1:], orders)
    return Problem(green, accuracy, waves, wave.reshape(theta.shape), theta, phi)


def solve(problem: Problem, values: Values) -> Complexes:
    """Power-normalised reflection, indexed [theta, phi, frequency, reflected, incident], TE first."""
    cell = problem.cell
    only_these = spanning(cell.names, np.atleast_2d(np.asarray(values, float)))
    meshes = Mesher(cell, only_these, problem.accuracy, problem.green.longest_quad_mm).meshes(values)
    return reflection(problem, respond(problem, meshes, Symmetry.of(meshes)).admittance)


def respond(
    problem: Problem, meshes: Sequence[Mesh], symmetry: Symmetry, rooftops: Sequence[Sequence[Sparse]] = ()
) -> CellCurrents:
    """`rooftops` has each sheet's `Symmetry.rooftops_by_kind`, if they are known from a mesh of other values."""
    rooftops = rooftops or [symmetry.rooftops_by_kind(mesh) for mesh in meshes]
    cell = problem.cell
    near = couplings(meshes, problem.green.kernels, cell.lattice, symmetry)
    bases = macro_basis(meshes, near, rooftops, problem.green, problem.accuracy.depth)
    operators = operators_of(cell, problem.waves, meshes, symmetry, bases, condense(near, bases))
    weights = []
    admittances = []
    for some in equations(cell, problem.waves, operators):
        weights.append(some.currents())
        admittances.append(some.specular.swapaxes(1, 2) @ weights[-1] / cell.lattice.area_mm2)
    return CellCurrents(bases, np.concatenate(weights), np.concatenate(admittances))


def reflection(problem: Problem, admittance: Complexes) -> Complexes:
    """[.., theta, phi, frequency, reflected, incident], from `CellCurrents.admittance` with any axes before it.

    It is R = R_bare - 2 B Y B^T, where B carries a power-normalised TE or TM wave to the field on each sheet.
    """
    cell = problem.cell
    k0 = problem.waves.k0[problem.wave]
    kt2 = (k0 * np.sin(problem.theta_rad)) ** 2
    cosine = np.cos(problem.theta_rad)
    air = np.stack([cosine, 1 / cosine], axis=-1)
    top = np.moveaxis(sheet_impedance(cell.stack, cell.grounded, k0, kt2), 0, -1)
    bare = (2 * top * air - 1)[..., None] * np.eye(2)
    to_sheets = np.moveaxis(from_the_air(cell, k0, kt2), (0, 1), (-2, -1)) * np.sqrt(air)[..., None]
    te_axis = np.stack([-np.sin(problem.phi_rad), np.cos(problem.phi_rad)], axis=-1)
    tm_axis = np.stack([np.cos(problem.phi_rad), np.sin(problem.phi_rad)], axis=-1)
    launch = (to_sheets[..., None] * np.stack([te_axis, tm_axis], axis=-2)[..., None, :]).reshape(*top.shape, -1)
    return np.asarray(bare - 2 * launch @ admittance[..., problem.wave, :, :] @ launch.swapaxes(-1, -2))
