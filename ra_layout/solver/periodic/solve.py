"""Galerkin solution of one element size, for many incident waves at once.

It solves E_bare + E[J] = Zs J on the copper. docs/theory.md, "The periodic cell", gives the matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ra_layout.element.cell import UnitCell
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.coupling import Coupling, condense, couplings
from ra_layout.solver.green import sheet_impedance, surface_impedance
from ra_layout.solver.mesh import Mesh, mesh_parts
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
    """To a unit field along x and along y at the bare stack's surface, for each of a problem's waves."""

    basis: Floats
    signs: Ints
    """As `macro_basis` gives them."""
    weights: Complexes
    """[wave, function, x or y], up to a factor j that is common to the functions of one symmetry."""
    admittance: Complexes
    """[wave, 2, 2]: the mean sheet current."""


def pose(cell: UnitCell, frequencies_ghz: Floats, theta_deg: Floats, phi_deg: Floats, accuracy: Accuracy) -> Problem:
    wavenumbers = 2 * np.pi * frequencies_ghz / LIGHT_MM_GHZ
    theta, phi, k0 = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), wavenumbers, indexing="ij")
    vectors = np.stack([k0, k0 * np.sin(theta) * np.cos(phi), k0 * np.sin(theta) * np.sin(phi)], axis=-1) + 0.0
    distinct, wave = np.unique(vectors.reshape(-1, 3), axis=0, return_inverse=True)
    index = np.sqrt((1 + cell.layers[0].permittivity) / 2)
    periods = index * k0.max() * cell.pitch_mm / (2 * np.pi)
    orders = int(accuracy.orders * max(1.0, _DYNAMIC_MARGIN * periods))
    lattice = Lattice(cell, accuracy.orders)
    waves = floquet_waves(lattice, distinct[:, 0], distinct[:, 1:], orders)
    return Problem(lattice, accuracy, waves, wave.reshape(theta.shape), theta, phi)


def solve(problem: Problem, size_mm: float) -> Complexes:
    """Power-normalised reflection, indexed [theta, phi, frequency, reflected, incident], TE first."""
    mesh = mesh_parts(problem.lattice.cell.parts(size_mm), problem.accuracy, problem.lattice.kernels[0].longest_quad_mm)
    return _reflection(problem, respond(problem, mesh).admittance[problem.wave])


def respond(problem: Problem, mesh: Mesh) -> Response:
    cell, waves = problem.lattice.cell, problem.waves
    near = couplings(mesh, *problem.lattice.kernels, cell.pitch_mm)
    basis, signs = macro_basis(mesh, near, problem.lattice, problem.accuracy.depth)
    currents = [flow @ basis for flow in mesh.current]
    moments = _chebyshev_moments(mesh, currents, signs, cell.pitch_mm, waves.from_chebyshev.shape[-1])
    shifts, inductance, elastance = _reduce(near, basis, signs)
    # With each function times j for every mirror that flips its sign, all spectra are real.
    turn = 1j ** (signs < 0).sum(axis=1)
    static = np.concatenate([inductance, elastance]) * np.outer(turn.conj(), turn)
    overlap = sum(j.T @ (j / mesh.weights.reshape(-1, 1)) for j in currents)

    admittance, weights = np.empty((waves.k0.size, 2, 2), complex), np.empty((waves.k0.size, len(signs), 2), complex)
    for start in range(0, waves.k0.size, _BATCH):
        batch = slice(start, start + _BATCH)
        k0 = waves.k0[batch, None]
        bloch = np.exp(-1j * cell.pitch_mm * waves.transverse[batch] @ shifts.T)
        matrix = np.tensordot(np.hstack([1j * k0 * bloch, bloch / (1j * k0)]), static, 1)
        matrix += surface_impedance(cell.conductivity_s_per_m, k0[..., None]) * overlap
        jx, jy = _spectra(moments, waves.from_chebyshev[batch], signs)
        cos, sin = waves.cos[batch, None], waves.sin[batch, None]
        terms = np.stack([jy * cos - jx * sin, jx * cos + jy * sin], axis=2).reshape(*matrix.shape[:2], -1)
        remainder = waves.remainder[batch].reshape(len(k0), 1, -1)
        matrix.real += (terms * remainder.real) @ terms.swapaxes(1, 2)
        matrix.imag += (terms * remainder.imag) @ terms.swapaxes(1, 2)
        middle = jx.shape[-1] // 2
        specular = np.stack([jx[..., middle, middle], jy[..., middle, middle]], axis=-1)
        weights[batch] = np.linalg.solve(matrix, specular)
        admittance[batch] = specular.swapaxes(1, 2) @ weights[batch] / cell.pitch_mm**2
    return Response(basis, signs, weights, admittance)


def _reduce(near: Sequence[Coupling], basis: Floats, signs: Ints) -> tuple[Ints, Complexes, Complexes]:
    """Shifts [9, 2] to the cell itself and its neighbours, and the macro functions' couplings over each."""
    total = condense(near, basis, signs)
    # Reciprocity, which the quadrature keeps only nearly.
    total = (total + total[:, ::-1, ::-1].swapaxes(-1, -2)).reshape(2, 9, *total.shape[-2:]) / 2
    return np.array(list(product((-1, 0, 1), repeat=2))), total[0], total[1]


def _chebyshev_moments(mesh: Mesh, currents: list[Floats], signs: Ints, pitch_mm: float, count: int) -> Floats:
    """Integrals of T_m(2x/p) T_n(2y/p) J, indexed [x or y current, function, m // 2, n // 2].

    Only degrees of the current's own parity are kept: the others vanish.
    """
    points = mesh.points.ravel() * 2 / pitch_mm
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
    """From the mean sheet current, in x and y, for a unit field at the bare stack's surface."""
    cell = problem.lattice.cell
    k0, cosine = problem.waves.k0[problem.wave], np.cos(problem.theta_rad)
    sheet = np.moveaxis(sheet_impedance(cell.layers, cell.grounded, k0, (k0 * np.sin(problem.theta_rad)) ** 2), 0, -1)
    root_air = np.sqrt(np.stack([cosine, 1 / cosine], axis=-1))
    cos, sin = np.cos(problem.phi_rad), np.sin(problem.phi_rad)
    axes = np.stack([np.stack([-sin, cos], axis=-1), np.stack([cos, sin], axis=-1)], axis=-2)
    launch = (sheet * root_air)[..., None] * axes
    bare = (2 * sheet * root_air**2 - 1)[..., None] * np.eye(2)
    return np.asarray(bare - 2 * launch @ admittance @ launch.swapaxes(-1, -2))
