"""A few dozen macro basis functions that stand for the thousand rooftops at any frequency and incidence.

They are the element's responses to smooth fields at an imaginary frequency, k0 = -j kappa, where the problem is real
and has no resonance, and a few Krylov steps from those, which bring in its lowest natural modes. Each kind of symmetry
is found apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lu_factor, lu_solve

from ra_layout.element.cell import UnitCell
from ra_layout.solver.coupling import Functions, Near, Shift
from ra_layout.solver.mesh import Mesh, Sparse
from ra_layout.solver.periodic.floquet import SplitGreen, most_orders
from ra_layout.solver.symmetry import Symmetry
from ra_layout.units import Floats, Ints

_NO_CHARGE = 1e4
# Neighbours in phase and in antiphase bracket what oblique incidence does to the gaps between them. Each entry is an
# incident wave vector, in steps between orders. On a triangular lattice no one wave puts all neighbours in antiphase.
_PHASINGS = {False: ((0.0, 0.0), (0.5, 0.5)), True: ((0.0, 0.0), (0.0, 1.0), (0.5, 0.5))}


class _Transposed(NamedTuple):
    """A `Coupling` as [source, tested]. A sparse product copies a matrix that is not in row order."""

    shift: Shift
    rooftops: Ints
    inductance: Floats
    elastance: Floats


@dataclass(frozen=True, eq=False)
class _Responses:
    """Of one kind, on one sheet."""

    currents: Floats
    """[function, response]."""
    energy: Floats
    """[function, function]: what they store, with all neighbours in phase."""


def imaginary_wavenumber(cell: UnitCell) -> float:
    """Kappa, in rad/mm: that at which a current's stored energy, kappa L + S / kappa, is measured."""
    return np.pi / 2 / cell.lattice.mean_pitch_mm


def macro_basis(
    meshes: Sequence[Mesh], near: Near, rooftops: Sequence[Sequence[Sparse]], green: SplitGreen, depth: int
) -> list[Functions]:
    """For each sheet, kind after kind. Sheets close enough to shape each other's currents are solved together.

    `rooftops` has each sheet's `Symmetry.rooftops_by_kind`.
    """
    symmetry = near.symmetry
    sheets = list(range(len(meshes)))
    groups = [sheets] if len(near.between) > len(meshes) else [[sheet] for sheet in sheets]
    phasings = [_Phasing(meshes, green, symmetry, wave) for wave in _PHASINGS[green.cell.lattice.is_triangular]]
    transposed = {
        pair: [
            _Transposed(one.shift, one.rooftops, one.inductance.T.copy(), one.elastance.real.T.copy()) for one in own
        ]
        for pair, own in near.between.items()
    }
    fields = [_polynomial_fields(mesh, depth, symmetry) for mesh in meshes]
    found: list[list[Floats]] = [[] for _ in meshes]
    for (kind, signs), group in product(enumerate(symmetry.kinds), groups):
        sums = {sheet: rooftops[sheet][kind] for sheet in group}
        if not depth:
            for sheet in group:
                found[sheet].append(sums[sheet].toarray())
            continue
        drives = []
        for sheet in group:
            voltages, field_signs = fields[sheet]
            drives.append(sums[sheet].T @ voltages[:, (field_signs == signs).all(axis=1)])
        matrices = _matrices(sums, transposed, phasings, symmetry.order, imaginary_wavenumber(green.cell))
        for sheet, responses in _responses(sums, matrices, block_diag(*drives), depth).items():
            energy = responses.energy
            norms = np.sqrt(np.abs((responses.currents * (energy @ responses.currents)).sum(axis=0)))
            own = leading_modes(responses.currents / norms, energy, 10.0 ** (-3 - depth))
            if len(meshes) > 1:  # a smooth field hardly drives a false resonance, but the field of another sheet does
                parts = loops_and_rest(own, energy, meshes[sheet].outflow @ sums[sheet])
                own = np.hstack([leading_modes(part, energy, 10.0 ** (-2 - depth)) for part in parts])
            found[sheet].append(sums[sheet] @ own)
    return [by_kind(own, symmetry) for own in found]


def by_kind(weights: Sequence[Floats], symmetry: Symmetry) -> Functions:
    """From [rooftop, function] of each kind in turn."""
    return Functions(np.hstack(weights), np.repeat(symmetry.kinds, [own.shape[1] for own in weights], axis=0))


def _polynomial_fields(mesh: Mesh, degree: int, symmetry: Symmetry) -> tuple[Floats, Ints]:
    """[rooftop, field]: the voltages in the fields x^i y^j along x and along y; and those fields' kinds."""
    points = mesh.points.ravel()
    points = points - complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
    points = points / np.abs(points).max()
    powers = np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)])
    values = np.vander(points.real, degree + 1, True)[:, powers[:, 0]]
    values *= np.vander(points.imag, degree + 1, True)[:, powers[:, 1]]
    signs = [symmetry.signs_of_fields(powers, axis) for axis in (0, 1)]
    return np.hstack([flow.T @ values for flow in mesh.current]), np.vstack(signs)


class _Phasing:
    """The endless array under one incident wave vector, averaged over that vector's four mirror images.

    The average is real, and has the lattice's symmetries. Orders that those make alike are summed as one.
    """

    def __init__(
        self, meshes: Sequence[Mesh], green: SplitGreen, symmetry: Symmetry, wave: tuple[float, float]
    ) -> None:
        lattice = green.cell.lattice
        self._radians_per_step = wave * lattice.order_steps * lattice.steps_mm
        most = most_orders(green.cell, green.orders)
        m, n = np.mgrid[-most[0] - 1 : most[0] + 2, -most[1] - 1 : most[1] + 2].reshape(2, -1)
        orders = np.column_stack([m, n])[lattice.holds(m, n)]
        orders = np.concatenate([orders + np.multiply(wave, flip) for flip in product((1, -1), repeat=2)])
        orders = orders[(np.abs(orders) <= most + 0.5).all(axis=1)] @ [1, 1j]
        has_mirror = any(sum(generator) == 0 for generator in symmetry.generators)
        if has_mirror:
            orders = np.abs(orders.real) + 1j * np.abs(orders.imag)
        else:  # real currents have the same reaction through k and -k
            orders = np.where((orders.real < 0) | ((orders.real == 0) & (orders.imag < 0)), -orders, orders)
        orders, copies = np.unique(orders, return_counts=True)
        kx = orders.real * lattice.order_steps[0]
        ky = orders.imag * lattice.order_steps[1]
        k0 = np.array(-1j * imaginary_wavenumber(green.cell))
        te, tm = np.tile(copies / 4 * green.remainder(k0, np.hypot(kx, ky)).real, 1 if symmetry.has_half_turn else 2)
        self.inductive = np.concatenate([te, te], axis=2)
        self.whole = np.concatenate([te, tm], axis=2)
        """[sheet, sheet, term]: the impedance of each order's TE and TM terms, without the charges' part and with."""
        self.spectra = [_real_spectra(mesh, kx, ky, symmetry) for mesh in meshes]
        """[rooftop, term] of each sheet."""

    def factor(self, shift: Shift) -> float:
        """By which the current of the cell at this shift is multiplied."""
        return round(float(np.cos(self._radians_per_step * shift).prod()), 9)


def _real_spectra(mesh: Mesh, kx: Floats, ky: Floats, symmetry: Symmetry) -> Floats:
    """[rooftop, term]: TE and then TM, each with the real parts of these orders and then their imaginary parts."""
    points = mesh.points.reshape(-1, 1)
    distinct_x, slot_x = np.unique(kx, return_inverse=True)
    distinct_y, slot_y = np.unique(ky, return_inverse=True)
    waves = np.exp(1j * distinct_x * points.real).take(slot_x, axis=1)
    waves *= np.exp(1j * distinct_y * points.imag).take(slot_y, axis=1)
    angle = np.arctan2(ky, kx)
    if symmetry.has_half_turn:
        # Within one kind a spectrum is wholly real or wholly imaginary, alike in x and y. So one term holds both.
        parts = waves.real + waves.imag
    else:
        parts = np.hstack([waves.real, waves.imag])
        angle = np.tile(angle, 2)
    jx, jy = (flow.T @ parts for flow in mesh.current)
    return np.hstack([jy * np.cos(angle) - jx * np.sin(angle), jx * np.cos(angle) + jy * np.sin(angle)])


def _places(sums: dict[int, Sparse]) -> dict[int, slice]:
    """Where each sheet's functions stand among those of its group."""
    ends = np.cumsum([0, *(own.shape[1] for own in sums.values())])
    return {sheet: slice(ends[index], ends[index + 1]) for index, sheet in enumerate(sums)}


def _matrices(
    sums: dict[int, Sparse],
    near: dict[tuple[int, int], list[_Transposed]],
    phasings: Sequence[_Phasing],
    images: int,
    kappa: float,
) -> Floats:
    """[phasing, inductive or whole, tested, source], for one kind's functions on a group of sheets."""
    where = _places(sums)
    count = max(place.stop for place in where.values())
    spectra = [{sheet: own.T @ phasing.spectra[sheet] for sheet, own in sums.items()} for phasing in phasings]
    matrices = np.empty((len(phasings), 2, count, count))
    for first, second in combinations_with_replacement(sums, 2):
        block = np.empty((len(phasings), 2, sums[first].shape[1], sums[second].shape[1]))
        for into, phasing, own in zip(block, phasings, spectra, strict=True):
            for part, terms in zip(into, (phasing.inductive, phasing.whole), strict=True):
                np.matmul(own[first] * terms[first, second], own[second].T, out=part)
        # Within one kind, every image of the tested part reacts alike.
        sources = images * sums[second].T
        for coupling in near.get((first, second), ()):
            rows = sums[first].T[:, coupling.rooftops]
            inductive = kappa * (rows @ (sources @ coupling.inductance).T)
            whole = inductive + rows @ (sources @ coupling.elastance).T / kappa
            for into, phasing in zip(block, phasings, strict=True):
                if factor := phasing.factor(coupling.shift):  # it is 1, -1 or 0
                    for part, term in zip(into, (inductive, whole), strict=True):
                        (np.add if factor > 0 else np.subtract)(part, term, out=part)
        if first == second:
            block = (block + block.swapaxes(2, 3)) / 2
        else:
            matrices[..., where[second], where[first]] = block.swapaxes(2, 3)
        matrices[..., where[first], where[second]] = block
    return matrices


def _responses(sums: dict[int, Sparse], matrices: Floats, drive: Floats, depth: int) -> dict[int, _Responses]:
    """For each phasing, I_1 = W^-1 V and I_(n+1) = W^-1 L I_n, with L the inductive matrix and W the whole."""
    snapshots = []
    for inductive, whole in matrices:
        factors = lu_factor(whole, check_finite=False)
        voltages = drive
        for _ in range(depth):
            snapshots.append(lu_solve(factors, voltages, check_finite=False))
            voltages = inductive @ snapshots[-1]
    currents = np.hstack(snapshots)
    in_phase = matrices[0, 1]
    return {sheet: _Responses(currents[own], in_phase[own, own].copy()) for sheet, own in _places(sums).items()}


def leading_modes(currents: Floats, energy: Floats, least_energy: float) -> Floats:
    """The combinations of these currents [function, current] that store more than this, each scaled to unit energy."""
    values, turns = np.linalg.eigh(currents.T @ energy @ currents)
    kept = values > least_energy
    return np.asarray(currents @ (turns[:, kept] / np.sqrt(values[kept])))


def loops_and_rest(currents: Floats, energy: Floats, outflow: Sparse) -> tuple[Floats, Floats]:
    """Each current's part that has no charge, and what is left of it.

    A function that mixes such a loop with a high mode can resonate in the band, where neither does.
    """
    stiff = energy + _NO_CHARGE * energy.diagonal().max() * (outflow.T @ outflow).toarray()
    loops = lu_solve(lu_factor(stiff, check_finite=False), energy @ currents, check_finite=False)
    return loops, currents - loops
