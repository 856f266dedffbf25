"""The Galerkin matrix of one element under many incident waves. docs/theory.md, "The periodic cell", derives it:

    Z = sum over shifts s of (j k0 L_s + S_s / (j k0)) exp(-j k . s)  +  Zs O
      + sum over orders, TE and TM, of conj(F_m) (remainder) F_n,

with L and S the short-range inductance and elastance, O the functions' overlap, and F their Fourier transforms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import block_diag

from ra_layout.element.cell import UnitCell
from ra_layout.solver.coupling import Functions, Shift, reciprocal, spans
from ra_layout.solver.green import surface_impedance
from ra_layout.solver.mesh import Mesh
from ra_layout.solver.periodic.floquet import Waves
from ra_layout.solver.symmetry import Symmetry
from ra_layout.units import Complexes, Floats, Ints

_WAVES_AT_ONCE = 8
_PARITIES = np.array(list(product((0, 1), repeat=2)))


@dataclass(frozen=True, eq=False)
class _Moments:
    """Integrals of T_m(x / a) T_n(y / b) J over the copper, for one component of J and one parity of m and of n.

    They are kept for a run of functions of one kind. Symmetry makes most parities vanish.
    """

    functions: slice
    axis: int
    odd: Ints
    """[m or n]: 1 where the degrees are the odd ones."""
    factor: complex
    """The j of each odd degree, over the function's own factor."""
    values: Floats
    """[function, m // 2, n // 2]."""


@dataclass(frozen=True, eq=False)
class Operators:
    """All of the matrix that depends on the copper. None of it depends on the wave.

    Where the copper has a half turn's symmetry, each function is taken times 1 or j so that all spectra are real.
    """

    spans: list[slice]
    shifts_mm: Floats
    """[shift, x or y]: to the cell itself and to its neighbours within reach."""
    static: Complexes
    """[the shifts' inductances and then their elastances, tested, source]."""
    overlap: Floats
    half_mm: tuple[float, float]
    """The box of the Chebyshev polynomials, a and b."""
    moments: list[_Moments]
    are_spectra_real: bool

    def in_single_precision(self) -> "Operators":
        """At half the size, for keeping many."""
        moments = [replace(one, values=one.values.astype(np.float32)) for one in self.moments]
        return replace(self, static=self.static.astype(np.complex64), moments=moments)


@dataclass(frozen=True, eq=False)
class Equations:
    """Z I = conj(specular) E for a field E on the sheets, whose mean currents are then specular^T I / area."""

    matrix: np.ndarray
    """[.., tested, source]."""
    specular: np.ndarray
    """[.., function, x or y on each sheet]: the spectrum of order (0, 0)."""

    def currents(self) -> Complexes:
        """[.., function, x or y on each sheet], for a unit field there."""
        return np.asarray(np.linalg.solve(self.matrix, self.specular.conj().astype(self.matrix.dtype)))


def operators_of(
    cell: UnitCell,
    waves: Waves,
    meshes: Sequence[Mesh],
    symmetry: Symmetry,
    bases: Sequence[Functions],
    short_range: dict[Shift, Complexes],
) -> Operators:
    """`short_range` has these functions' couplings, as `condense` gives them."""
    half_mm = _box_mm(cell, meshes)
    where = spans(bases)
    signs = np.vstack([basis.signs for basis in bases])
    # Under the half turn a current whose spectrum is real changes its sign, as a uniform one does.
    factors = np.where(symmetry.has_half_turn & (signs.prod(axis=1) > 0), 1j, 1)
    moments: list[_Moments] = []
    overlaps = []
    for mesh, basis, span in zip(meshes, bases, where, strict=True):
        currents = [flow @ basis.weights for flow in mesh.current]
        overlaps.append(mesh.overlap(basis.weights))
        moments += _moments(mesh, currents, basis.signs, factors[span], span.start, symmetry, half_mm, waves)
    blocks = reciprocal(short_range)
    static = np.concatenate(np.stack(list(blocks.values()), axis=1)) * np.outer(factors, factors.conj())
    shifts_mm = np.array(list(blocks)) * cell.lattice.steps_mm
    return Operators(where, shifts_mm, static, block_diag(*overlaps), half_mm, moments, symmetry.has_half_turn)


def equations(cell: UnitCell, waves: Waves, operators: Operators) -> Iterator[Equations]:
    """For a few waves at a time, which is their first axis."""
    where = operators.spans
    for start in range(0, waves.k0.size, _WAVES_AT_ONCE):
        some = slice(start, start + _WAVES_AT_ONCE)
        k0 = waves.k0[some, None]
        bloch = np.exp(-1j * waves.transverse[some] @ operators.shifts_mm.T)
        matrix = np.tensordot(np.hstack([1j * k0 * bloch, bloch / (1j * k0)]), operators.static, 1)
        matrix += surface_impedance(cell.conductivity_s_per_m, k0[..., None]) * operators.overlap

        spectra = _spectra(operators, waves, some)
        specular = np.zeros((len(k0), where[-1].stop, 2 * len(where)), spectra.dtype)
        for sheet, span in enumerate(where):
            specular[:, span, 2 * sheet : 2 * sheet + 2] = np.moveaxis(
                spectra[:, :, span, spectra.shape[-1] // 2], 0, -1
            )
        jx, jy = spectra[..., waves.held]
        cos = waves.cos[some, None]
        sin = waves.sin[some, None]
        terms = np.concatenate([jy * cos - jx * sin, jx * cos + jy * sin], axis=2)
        for first, second in combinations_with_replacement(range(len(where)), 2):
            remainder = waves.remainder[some, first, second].reshape(len(k0), 1, -1)
            tested = terms[:, where[first]].conj()
            sources = terms[:, where[second]].swapaxes(1, 2)
            resistive = (tested * remainder.real) @ sources
            reactive = (tested * remainder.imag) @ sources
            matrix[:, where[first], where[second]] += resistive + 1j * reactive
            if first != second:
                matrix[:, where[second], where[first]] += (resistive.conj() + 1j * reactive.conj()).swapaxes(1, 2)
        yield Equations(matrix, specular)


def _box_mm(cell: UnitCell, meshes: Sequence[Mesh]) -> tuple[float, float]:
    """Half sides: the cell's own, or larger in steps of a quarter where the copper passes its walls."""
    half_mm = cell.lattice.pitches_mm / 2
    reach_mm = np.max([mesh.reach_mm for mesh in meshes], axis=0)
    x_mm, y_mm = (half_mm * np.maximum(np.ceil(4 * reach_mm / half_mm - 0.01) / 4, 1)).tolist()
    return x_mm, y_mm


def _moments(
    mesh: Mesh,
    currents: Sequence[Floats],
    signs: Ints,
    factors: Complexes,
    first: int,
    symmetry: Symmetry,
    half_mm: tuple[float, float],
    waves: Waves,
) -> Iterator[_Moments]:
    """Of one sheet's functions, which are numbered from `first`. Those that do not vanish are alike in every image."""
    shares = symmetry.shares(mesh)
    used = np.flatnonzero(shares)
    points = mesh.points.ravel()[used]
    degrees = waves.degrees(half_mm)
    along_x = chebvander(points.real / half_mm[0], degrees - 1)
    along_y = chebvander(points.imag / half_mm[1], degrees - 1)
    weighted = [symmetry.order * shares[used, None] * current[used] for current in currents]
    for odd in _PARITIES:
        products = (along_x[:, odd[0] :: 2, None] * along_y[:, None, odd[1] :: 2]).reshape(points.size, -1)
        for axis, current in enumerate(weighted):
            own = np.flatnonzero((signs == symmetry.signs_of_fields(odd[None], axis)).all(axis=1))
            if own.size:
                values = (current[:, own].T @ products).reshape(-1, degrees // 2, degrees // 2)
                factor = complex(1j ** odd.sum() / factors[own[0]])
                yield _Moments(slice(first + own[0], first + own[-1] + 1), axis, odd, factor, values)


def _spectra(operators: Operators, waves: Waves, some: slice) -> Floats | Complexes:
    """Fourier transforms [x or y current, wave, function, order], over the whole grid of orders."""
    along_x, along_y = (factors[some] for factors in waves.from_chebyshev(operators.half_mm))
    shape = (2, len(along_x), operators.spans[-1].stop, along_x.shape[1], along_y.shape[1])
    spectra = np.zeros(shape, float if operators.are_spectra_real else complex)
    for moments in operators.moments:
        sign = moments.factor.real + moments.factor.imag  # the factor is 1, -1, j or -j
        left = sign * along_x[:, None, :, moments.odd[0] :: 2]
        right = np.ascontiguousarray(along_y[:, None, :, moments.odd[1] :: 2]).swapaxes(2, 3)
        part = spectra.imag if moments.factor.imag else spectra.real
        part[moments.axis, :, moments.functions] += left @ moments.values @ right
    return spectra.reshape(*shape[:3], -1)
