"""A few dozen macro basis functions that stand for the thousand rooftops at any frequency and incidence.

They are the element's responses to smooth fields at an imaginary frequency, where the problem is real and
has no resonance, and a few Krylov steps from those, which bring in its lowest natural modes. Each is even or
odd in x and in y, so the four kinds are found apart.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial import KDTree

from ra_layout.solver.coupling import Coupling
from ra_layout.solver.mesh import Mesh, Sparse, symmetric_rooftops
from ra_layout.solver.periodic.floquet import Lattice
from ra_layout.units import Floats, Ints


def macro_basis(mesh: Mesh, near: Sequence[Coupling], lattice: Lattice, depth: int) -> tuple[Floats, Ints]:
    """Rooftop weights [rooftop, function], and each function's sign under the x and y mirrors [function, 2]."""
    mirrors = [_mirror(mesh, flip) for flip in (-1.0, 1.0)]
    kappa = np.pi / 2 / lattice.cell.pitch_mm
    # Neighbours in phase and in antiphase bracket what oblique incidence does to the gap between them.
    far = [_smooth_part(mesh, lattice, kappa, half) for half in (0.0, 0.5)]
    fields, field_signs = _polynomial_fields(mesh, depth)
    functions, signs = [], []
    for sign in product((1, -1), repeat=2):
        kind = symmetric_rooftops(mirrors, sign)
        columns = kind.toarray() if depth == 0 else None
        if columns is None:
            drive = kind.T @ fields[:, (field_signs == sign).all(axis=1)]
            columns = kind @ _responses(kind, drive, near, far, kappa, depth)
        functions.append(columns)
        signs += [sign] * columns.shape[1]
    return np.hstack(functions), np.array(signs)


def _mirror(mesh: Mesh, flip: float) -> Sparse:
    """The signed permutation of rooftops under x -> -x (flip -1) or y -> -y (flip 1)."""
    images = flip * mesh.midpoints.conj()
    tree = KDTree(np.column_stack([mesh.midpoints.real, mesh.midpoints.imag]))
    _, twin = tree.query(np.column_stack([images.real, images.imag]))
    sign = np.sign((flip * mesh.normals * mesh.normals[twin]).real)
    return sparse.csc_array((sign, (twin, np.arange(twin.size))))


def _polynomial_fields(mesh: Mesh, degree: int) -> tuple[Floats, Ints]:
    """Each rooftop's voltage in the fields x^i y^j along x and along y, and those fields' mirror signs."""
    points = mesh.points.ravel() / np.abs(mesh.points).max()
    powers = np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)])
    values = np.vander(points.real, degree + 1, True)[:, powers[:, 0]]
    values *= np.vander(points.imag, degree + 1, True)[:, powers[:, 1]]
    signs = [(-1) ** (powers + axis) for axis in np.eye(2, dtype=int)]
    return np.hstack([flow.T @ values for flow in mesh.current]), np.vstack(signs)


def _smooth_part(mesh: Mesh, lattice: Lattice, kappa: float, half: float) -> tuple[Floats, Floats, Floats]:
    """Spectra [rooftop, term] over one quadrant of orders, and the terms' inductances and whole impedances."""
    order = np.arange(lattice.orders + 1) + half
    k = 2 * np.pi / lattice.cell.pitch_mm * order
    kx, ky = (axis.ravel() for axis in np.meshgrid(k, k, indexing="ij"))
    copies = np.outer(1 + (order > 0), 1 + (order > 0)).ravel()
    te, tm = copies * lattice.remainder(np.array(-1j * kappa), np.hypot(kx, ky)).real
    points = mesh.points.reshape(-1, 1)
    waves = np.exp(1j * k * points.real)[:, :, None] * np.exp(1j * k * points.imag)[:, None, :]
    # Within one symmetry a spectrum is wholly real or wholly imaginary, alike in x and y.
    waves = (waves.real + waves.imag).reshape(len(points), -1)
    jx, jy = (flow.T @ waves for flow in mesh.current)
    angle = np.arctan2(ky, kx)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.hstack([jy * cos - jx * sin, jx * cos + jy * sin]), np.append(te, te), np.append(te, tm)


def _responses(
    kind: Sparse,
    drive: Floats,
    near: Sequence[Coupling],
    far: list[tuple[Floats, Floats, Floats]],
    kappa: float,
    depth: int,
) -> Floats:
    """An orthonormal basis, in stored energy, of one symmetry's responses."""
    folded = [
        [
            4 * (kind[c.rooftops].T @ (kind.T @ matrix.T).T)
            for matrix in (kappa * c.inductance, c.elastance.real / kappa)
        ]
        for c in near
    ]
    snapshots, energies = [], []
    for neighbour, (spectra, magnetic, whole) in zip((1, -1), far, strict=True):
        terms = kind.T @ spectra
        inductive, capacitive = (
            np.asarray(sum(neighbour ** sum(c.shift) * pair[i] for c, pair in zip(near, folded, strict=True)))
            for i in (0, 1)
        )
        energy = inductive + capacitive + (terms * whole) @ terms.T
        energies.append((energy + energy.T) / 2)
        factors = lu_factor(energies[-1], check_finite=False)
        voltage = drive
        for _ in range(depth):
            current = lu_solve(factors, voltage, check_finite=False)
            snapshots.append(current)
            voltage = (inductive + inductive.T) @ current / 2 + terms @ (magnetic[:, None] * (terms.T @ current))
    vectors = np.hstack(snapshots)
    gram = vectors.T @ energies[0] @ vectors
    norms = np.sqrt(np.abs(np.diag(gram)))
    values, turns = np.linalg.eigh(gram / np.outer(norms, norms))
    kept = values > 10.0 ** (-3 - depth)
    return np.asarray(vectors / norms @ (turns[:, kept] / np.sqrt(values[kept])))
