"""Galerkin solution of one element size, for many incident waves at once.

It solves E_bare + E[J] = Zs J on the copper. docs/theory.md, "The periodic cell", gives the matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import block_diag

from ra_layout.element.cell import UnitCell
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.coupling import Functions, Near, condense, couplings, spans
from ra_layout.solver.green import from_the_air, sheet_impedance, surface_impedance
from ra_layout.solver.mesh import Mesh, mesh_sheets
from ra_layout.solver.periodic.floquet import Lattice, Waves, floquet_waves
from ra_layout.solver.periodic.modes import macro_basis
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, Ints

# Orders are summed exactly out to this many times the wavenumber in the board.
_DYNAMIC_MARGIN = 1.6
_BATCH = 8


@dataclass(frozen=True, eq=False)
class Problem:
    """A cell under every combination of incidence and frequency, ready for any size."""

    lattice: Lattice
    accuracy: Accuracy
    waves: Waves
    """The distinct waves: normal incidence is one wave whatever its phi."""
    wave: Ints
    """[theta, phi, frequency]: index into `waves`."""
    theta_rad: Floats
    phi_rad: Floats
    """Shaped like `wave`."""


@dataclass(frozen=True, eq=False)
class Response:
    """For each of a problem's waves."""

    bases: list[Functions]
    weights: Complexes
    """[wave, function, x or y on each sheet], for a unit field there. Those of one symmetry may share a factor j."""
    admittance: Complexes
    """[wave, x or y on each sheet, the same]: the mean sheet currents for such fields."""


def pose(cell: UnitCell, frequencies_ghz: Floats, theta_deg: Floats, phi_deg: Floats, accuracy: Accuracy) -> Problem:
    theta, phi, frequency = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), frequencies_ghz, indexing="ij")
    return pose_waves(cell, frequency, theta, phi, accuracy)


def pose_waves(cell: UnitCell, frequency_ghz: Floats, theta: Floats, phi: Floats, accuracy: Accuracy) -> Problem:
    """For arrays of one shape, with the angles in radians."""
    k0 = 2 * np.pi * frequency_ghz / LIGHT_MM_GHZ
    vectors = np.stack([k0, k0 * np.sin(theta) * np.cos(phi), k0 * np.sin(theta) * np.sin(phi)], axis=-1) + 0.0
    distinct, wave = np.unique(vectors.reshape(-1, 3), axis=0, return_inverse=True)
    periods = cell.refractive_index * k0.max() * cell.pitch_mm / (2 * np.pi)
    orders = int(accuracy.orders * max(1.0, _DYNAMIC_MARGIN * periods))
    lattice = Lattice(cell, accuracy.orders)
    waves = floquet_waves(lattice, distinct[:, 0], distinct[:, 1:], orders)
    return Problem(lattice, accuracy, waves, wave.reshape(theta.shape), theta, phi)


def solve(problem: Problem, size_mm: float) -> Complexes:
    """Power-normalised reflection, indexed [theta, phi, frequency, reflected, incident], TE first."""
    lattice = problem.lattice
    meshes = mesh_sheets(lattice.cell, size_mm, problem.accuracy, lattice.kernels[0, 0][0].longest_quad_mm)
    return _reflection(problem, respond(problem, meshes).admittance[problem.wave])


def respond(problem: Problem, meshes: Sequence[Mesh]) -> Response:
    cell, waves = problem.lattice.cell, problem.waves
    near = couplings(meshes, problem.lattice.kernels, cell.pitch_mm)
    bases = macro_basis(meshes, near, problem.lattice, problem.accuracy.depth)
    moments, overlaps, where = [], [], spans(bases)
    for mesh, basis in zip(meshes, bases, strict=True):
        currents = [flow @ basis.weights for flow in mesh.current]
        moments.append(_chebyshev_moments(mesh, currents, basis.signs, cell.pitch_mm, waves.from_chebyshev.shape[-1]))
        overlaps.append(sum(j.T @ (j / mesh.weights.reshape(-1, 1)) for j in currents))
    shifts, inductance, elastance = _reduce(near, bases)
    # With each function times j for every mirror that flips its sign, all spectra are real.
    turn = 1j ** (np.vstack([basis.signs for basis in bases]) < 0).sum(axis=1)
    static, overlap = np.concatenate([inductance, elastance]) * np.outer(turn.conj(), turn), block_diag(*overlaps)

    specular = np.zeros((waves.k0.size, turn.size, 2 * len(meshes)))
    weights = np.empty(specular.shape, complex)
    for start in range(0, waves.k0.size, _BATCH):
        batch = slice(start, start + _BATCH)
        k0 = waves.k0[batch, None]
        bloch = np.exp(-1j * cell.pitch_mm * waves.transverse[batch] @ shifts.T)
        matrix = np.tensordot(np.hstack([1j * k0 * bloch, bloch / (1j * k0)]), static, 1)
        matrix += surface_impedance(cell.conductivity_s_per_m, k0[..., None]) * overlap
        cos, sin, terms = waves.cos[batch, None], waves.sin[batch, None], []
        for sheet, basis in enumerate(bases):
            jx, jy = _spectra(moments[sheet], waves.from_chebyshev[batch], basis.signs)
            terms.append(np.stack([jy * cos - jx * sin, jx * cos + jy * sin], axis=2).reshape(*jx.shape[:2], -1))
            middle = jx.shape[-1] // 2
            specular[batch, where[sheet], 2 * sheet] = jx[..., middle, middle]
            specular[batch, where[sheet], 2 * sheet + 1] = jy[..., middle, middle]
        for first, second in combinations_with_replacement(range(len(bases)), 2):
            remainder = waves.remainder[batch, first, second].reshape(len(k0), 1, -1)
            for part, factors in ((matrix.real, remainder.real), (matrix.imag, remainder.imag)):
                block = (terms[first] * factors) @ terms[second].swapaxes(1, 2)
                part[:, where[first], where[second]] += block
                if first != second:
                    part[:, where[second], where[first]] += block.swapaxes(1, 2)
        weights[batch] = np.linalg.solve(matrix, specular[batch])
    return Response(bases, weights, specular.swapaxes(1, 2) @ weights / cell.pitch_mm**2)


def _reduce(near: Near, bases: Sequence[Functions]) -> tuple[Ints, Complexes, Complexes]:
    """Shifts [9, 2] to the cell itself and its neighbours, and the macro functions' couplings over each."""
    total = condense(near, bases)
    # Reciprocity, which the quadrature keeps only nearly.
    total = (total + total[:, ::-1, ::-1].swapaxes(-1, -2)).reshape(2, 9, *total.shape[-2:]) / 2
    return np.array(list(product((-1, 0, 1), repeat=2))), total[0], total[1]


def _chebyshev_moments(mesh: Mesh, currents: list[Floats], signs: Ints, pitch_mm: float, count: int) -> Floats:
    """Integrals of T_m(2x/p) T_n(2y/p) J, indexed [x or y current, function, m // 2, n // 2].

    Only degrees of the current's own parity are kept: the others vanish. Those kept are alike in every quadrant.
    """
    used = np.flatnonzero(mesh.quadrant)
    points, currents = (
        mesh.points.ravel()[used] * 2 / pitch_mm,
        [4 * mesh.quadrant[used, None] * j[used] for j in currents],
    )
    along_x, along_y = chebvander(points.real, count - 1), chebvander(points.imag, count - 1)
    moments = np.empty((2, len(signs), count // 2, count // 2))
    for odd in product((0, 1), repeat=2):
        products = (along_x[:, odd[0] :: 2, None] * along_y[:, None, odd[1] :: 2]).reshape(points.size, -1)
        for axis, current in enumerate(currents):
            these = (_odd(signs, axis) == odd).all(axis=1)
            moments[axis, these] = (current[:, these].T @ products).reshape(-1, count // 2, count // 2)
    return moments


def _odd(signs: Ints, axis: int) -> Ints:
    """Whether each function's current along `axis` is odd in x and in y. A mirror turns the current across it."""
    return np.asarray((signs < 0) ^ (np.arange(2) == axis), dtype=np.intp)


def _spectra(moments: Floats, bessel: Floats, signs: Ints) -> Floats:
    """Fourier transforms [x or y current, wave, function, order x, order y], less a j common to all."""
    orders = bessel.shape[2]
    spectra = np.empty((2, len(bessel), len(signs), orders, orders))
    _, starts = np.unique(signs, axis=0, return_index=True)
    for start in starts:
        kind = slice(start, start + int((signs == signs[start]).all(axis=1).sum()))
        for axis in (0, 1):
            odd_x, odd_y = _odd(signs[start], axis)
            sign = (1j ** (odd_x + odd_y + (signs[start] < 0).sum() - 1)).real
            left, right = (np.ascontiguousarray(bessel[:, i, :, odd::2]) for i, odd in enumerate((odd_x, odd_y)))
            spectra[axis, :, kind] = (sign * left)[:, None] @ moments[axis, kind] @ right.swapaxes(1, 2)[:, None]
    return spectra


def _reflection(problem: Problem, admittance: Complexes) -> Complexes:
    """From the mean sheet currents for a unit field on each sheet."""
    cell = problem.lattice.cell
    k0, cosine = problem.waves.k0[problem.wave], np.cos(problem.theta_rad)
    kt2, root_air = (k0 * np.sin(problem.theta_rad)) ** 2, np.sqrt(np.stack([cosine, 1 / cosine], axis=-1))
    top = np.moveaxis(sheet_impedance(cell.stack, cell.grounded, k0, kt2), 0, -1)
    to_sheets = np.moveaxis(from_the_air(cell, k0, kt2), (0, 1), (-2, -1)) * root_air[..., None]
    cos, sin = np.cos(problem.phi_rad), np.sin(problem.phi_rad)
    axes = np.stack([np.stack([-sin, cos], axis=-1), np.stack([cos, sin], axis=-1)], axis=-2)
    launch = (to_sheets[..., None] * axes[..., None, :]).reshape(*top.shape, -1)
    bare = (2 * top * root_air**2 - 1)[..., None] * np.eye(2)
    return np.asarray(bare - 2 * launch @ admittance @ launch.swapaxes(-1, -2))
