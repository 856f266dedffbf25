"""A few dozen macro basis functions that stand for the thousand rooftops at any frequency and incidence.

They are the element's responses to smooth fields at an imaginary frequency, where the problem is real and
has no resonance, and a few Krylov steps from those, which bring in its lowest natural modes. Each is even or
odd in x and in y, so the four kinds are found apart.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, lu_factor, lu_solve
from scipy.spatial import KDTree

from ra_layout.solver.coupling import Functions, Near
from ra_layout.solver.mesh import Mesh, Sparse, symmetric_rooftops
from ra_layout.solver.periodic.floquet import Lattice
from ra_layout.units import Floats, Ints

_NO_CHARGE = 1e4
_Transposed: TypeAlias = dict[tuple[int, int], list[tuple[tuple[int, int], Ints, Floats, Floats]]]
_SIGNS = tuple(product((1, -1), repeat=2))


def macro_basis(meshes: Sequence[Mesh], near: Near, lattice: Lattice, depth: int) -> list[Functions]:
    """For each sheet. Sheets close enough to shape each other's currents are solved together."""
    mirrors = [[_mirror(mesh, flip) for flip in (-1.0, 1.0)] for mesh in meshes]
    kappa, sheets = np.pi / 2 / lattice.cell.pitch_mm, list(range(len(meshes)))
    groups = [sheets] if len(near) > len(meshes) else [[sheet] for sheet in sheets]
    # Neighbours in phase and in antiphase bracket what oblique incidence does to the gap between them.
    far = {way: _SmoothPart(meshes, lattice, kappa, half) for way, half in ((1, 0.0), (-1, 0.5))}
    transposed, fields = _transposed(near), [_polynomial_fields(mesh, depth) for mesh in meshes]
    found: list[list[Floats]] = [[] for _ in meshes]
    for sign, group in product(_SIGNS, groups):
        kinds = {sheet: symmetric_rooftops(mirrors[sheet], sign) for sheet in group}
        columns = [np.eye(kind.shape[1]) for kind in kinds.values()]
        if depth:
            drives = [kinds[s].T @ fields[s][0][:, (fields[s][1] == sign).all(axis=1)] for s in group]
            columns = []
            for sheet, (vectors, energy) in _responses(
                kinds, block_diag(*drives), transposed, far, kappa, depth
            ).items():
                own = _orthonormal(vectors / np.sqrt(np.abs((vectors * (energy @ vectors)).sum(axis=0))), energy, depth)
                if len(meshes) > 1:
                    own = _with_loops_apart(own, energy, meshes[sheet].outflow @ kinds[sheet], depth)
                columns.append(own)
        for sheet, weights in zip(group, columns, strict=True):
            found[sheet].append(kinds[sheet] @ weights)
    return [Functions(np.hstack(own), np.repeat(_SIGNS, [part.shape[1] for part in own], axis=0)) for own in found]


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


class _SmoothPart:
    """Over one quadrant of the Floquet orders, with a TE and a TM term for each."""

    def __init__(self, meshes: Sequence[Mesh], lattice: Lattice, kappa: float, half: float) -> None:
        order = np.arange(lattice.orders + 1) + half
        k = 2 * np.pi / lattice.cell.pitch_mm * order
        kx, ky = (axis.ravel() for axis in np.meshgrid(k, k, indexing="ij"))
        copies, angle = np.outer(1 + (order > 0), 1 + (order > 0)).ravel(), np.arctan2(ky, kx)
        te, tm = copies * lattice.remainder(np.array(-1j * kappa), np.hypot(kx, ky)).real
        self.inductive, self.whole = np.concatenate([te, te], axis=2), np.concatenate([te, tm], axis=2)
        """[sheet, sheet, term]."""
        self.spectra: list[Floats] = []
        """[rooftop, term] of each sheet."""
        for mesh in meshes:
            points = mesh.points.reshape(-1, 1)
            waves = np.exp(1j * k * points.real)[:, :, None] * np.exp(1j * k * points.imag)[:, None, :]
            # Within one symmetry a spectrum is wholly real or wholly imaginary, alike in x and y.
            waves = (waves.real + waves.imag).reshape(len(points), -1)
            jx, jy = (flow.T @ waves for flow in mesh.current)
            cos, sin = np.cos(angle), np.sin(angle)
            self.spectra.append(np.hstack([jy * cos - jx * sin, jx * cos + jy * sin]))


def _transposed(near: Near) -> _Transposed:
    """A sparse product copies a matrix that is not in row order, so that is done once for the four symmetries."""
    return {
        pair: [(c.shift, c.rooftops, c.inductance.T.copy(), c.elastance.real.T.copy()) for c in found]
        for pair, found in near.items()
    }


def _responses(
    kinds: dict[int, Sparse], drive: Floats, near: _Transposed, far: dict[int, _SmoothPart], kappa: float, depth: int
) -> dict[int, tuple[Floats, Floats]]:
    """On each of these sheets, one symmetry's responses [function, response], and the matrix of stored energy."""
    ends = np.cumsum([0, *(kind.shape[1] for kind in kinds.values())])
    where = {sheet: slice(ends[i], ends[i + 1]) for i, sheet in enumerate(kinds)}
    spectra = [{sheet: kind.T @ smooth.spectra[sheet] for sheet, kind in kinds.items()} for smooth in far.values()]
    # [neighbours in phase or in antiphase, inductive or whole, tested, source]
    matrices = np.empty((2, 2, ends[-1], ends[-1]))
    for first, second in combinations_with_replacement(kinds, 2):
        block = np.empty((2, 2, kinds[first].shape[1], kinds[second].shape[1]))
        for into, smooth, own in zip(block, far.values(), spectra, strict=True):
            for part, terms in zip(into, (smooth.inductive, smooth.whole), strict=True):
                np.matmul(own[first] * terms[first, second], own[second].T, out=part)
        for shift, rooftops, inductance, elastance in near.get((first, second), ()):
            rows, columns = kinds[first][rooftops].T, kinds[second].T
            inductive = (4 * kappa * rows) @ (columns @ inductance).T
            whole = inductive + (4 / kappa * rows) @ (columns @ elastance).T
            for into, way in zip(block, far, strict=True):
                for part, term in zip(into, (inductive, whole), strict=True):
                    (np.add if way ** sum(shift) > 0 else np.subtract)(part, term, out=part)
        if first == second:
            block = (block + block.swapaxes(2, 3)) / 2
        else:
            matrices[..., where[second], where[first]] = block.swapaxes(2, 3)
        matrices[..., where[first], where[second]] = block
    snapshots = []
    for inductance, energy in matrices:
        factors, voltage = lu_factor(energy, check_finite=False), drive
        for _ in range(depth):
            snapshots.append(lu_solve(factors, voltage, check_finite=False))
            voltage = inductance @ snapshots[-1]
    return {sheet: (np.hstack(snapshots)[own], matrices[0, 1, own, own].copy()) for sheet, own in where.items()}


def _orthonormal(vectors: Floats, energy: Floats, depth: int) -> Floats:
    values, turns = np.linalg.eigh(vectors.T @ energy @ vectors)
    kept = values > 10.0 ** (-3 - depth)
    return np.asarray(vectors @ (turns[:, kept] / np.sqrt(values[kept])))


def _with_loops_apart(basis: Floats, energy: Floats, outflow: Sparse, depth: int) -> Floats:
    """A function that mixes a chargeless loop with a high mode can resonate in the band, where neither does.

    A smooth field hardly drives that false resonance, but the field of another sheet does.
    """
    stiff = energy + _NO_CHARGE * energy.diagonal().max() * (outflow.T @ outflow).toarray()
    loops = lu_solve(lu_factor(stiff, check_finite=False), energy @ basis, check_finite=False)
    return np.hstack([_orthonormal(part, energy, depth - 1) for part in (loops, basis - loops)])
