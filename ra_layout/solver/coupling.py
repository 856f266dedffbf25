"""Short-range inductance and elastance between rooftops, integrated in space.

With a and g the short-range kernels of `green.py`, between currents f_m and f_n,

    inductance = double integral of f_m . f_n a(R),    elastance = double integral of div f_m div f_n g(R).
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ra_layout.element.lattice import Lattice
from ra_layout.solver.green import KernelPair, ShortRange
from ra_layout.solver.mesh import POINTS_PER_QUAD, Mesh
from ra_layout.solver.potentials import potentials
from ra_layout.solver.symmetry import Symmetry
from ra_layout.units import Complexes, Floats, Ints

Shift: TypeAlias = tuple[int, int]
"""From the tested cell to the source's, in the lattice's steps."""
OWN: Shift = (0, 0)


@dataclass(frozen=True, eq=False)
class Coupling:
    """From the copper of the cell at `shift`, tested on one part of the mesh. The symmetry gives the rest."""

    shift: Shift
    rooftops: Ints
    """Those tested: the matrices' rows. Every rooftop has a column."""
    inductance: Floats
    elastance: Complexes


@dataclass(frozen=True, eq=False)
class Near:
    """All that lies within the short-range kernels' reach."""

    symmetry: Symmetry
    between: dict[tuple[int, int], list[Coupling]]
    """By the tested sheet and the source's. Between twins, reciprocity gives the pairs that are left out."""


@dataclass(frozen=True, eq=False)
class Functions:
    """The basis functions on one sheet."""

    weights: Floats
    """[rooftop, function]."""
    signs: Ints
    """[function, generator]: its kind, under the symmetry that it was found with."""


def spans(bases: Sequence[Functions]) -> list[slice]:
    """Where each sheet's functions stand among those of the whole cell."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(basis.signs) for basis in bases)]).tolist())]


def couplings(
    meshes: Sequence[Mesh],
    kernels: ShortRange,
    lattice: Lattice,
    symmetry: Symmetry,
    neighbour: Sequence[Mesh] | None = None,
    only: Collection[Shift] | None = None,
) -> Near:
    """Of an element with itself and with its twins round it or, given a `neighbour`, with copies of that alone.

    The neighbour must have the symmetry too. With `only`, other shifts are left out; list every image of those wanted.
    """
    between = {}
    for (tested, source), pair in kernels.items():
        if not neighbour and tested > source:
            continue
        mesh = meshes[tested]
        source_mesh = (neighbour or meshes)[source]
        in_reach = lattice.shifts_within(mesh.reach_mm + source_mesh.reach_mm + pair.magnetic.reach_mm)
        shifts = ([] if neighbour else [OWN]) + [(column, row) for column, row in in_reach.tolist()]
        shares = symmetry.shares(mesh)
        wanted = shifts if only is None else [shift for shift in shifts if shift in only]
        found = (_coupling(mesh, shares, source_mesh, pair, lattice, shift) for shift in wanted)
        between[tested, source] = [coupling for coupling in found if coupling]
    return Near(symmetry, between)


def _coupling(
    mesh: Mesh, shares: Floats, source: Mesh, kernels: KernelPair, lattice: Lattice, shift: Shift
) -> Coupling | None:
    """None if nothing is within reach."""
    tested = np.flatnonzero(shares)
    found = potentials(source, mesh.points.ravel()[tested] - complex(*(shift * lattice.steps_mm)), kernels)
    if found is None:
        return None
    tested = tested[found.points]
    tested_quads = tested // POINTS_PER_QUAD
    rooftops = np.unique(mesh.outflow[tested_quads].indices)
    source_points = (POINTS_PER_QUAD * found.quads[:, None] + np.arange(POINTS_PER_QUAD)).ravel()
    vector = found.vector.reshape(source_points.size, -1)
    by_share = sparse.diags_array(shares[tested])
    inductance = sum(
        (by_share @ flow[tested])[:, rooftops].T @ (source_flow[source_points].T @ vector).T
        for flow, source_flow in zip(mesh.current, source.current, strict=True)
    )
    charges = sparse.diags_array(mesh.weights.ravel()[tested] / mesh.areas[tested_quads]) @ mesh.outflow[tested_quads]
    elastance = (by_share @ charges)[:, rooftops].T @ (source.outflow[found.quads].T @ found.scalar).T
    return Coupling(shift, rooftops, np.asarray(inductance), elastance)


def condense(near: Near, bases: Sequence[Functions]) -> dict[Shift, Complexes]:
    """By shift, [inductance or elastance, tested, source] for these functions. A shift out of reach is left out."""
    where = spans(bases)
    totals: dict[Shift, Complexes] = {}

    def total(column: int, row: int) -> Complexes:
        if (column, row) not in totals:
            totals[column, row] = np.zeros((2, where[-1].stop, where[-1].stop), complex)
        return totals[column, row]

    for (first, second), found in near.between.items():
        for coupling in found:
            tested = bases[first].weights[coupling.rooftops].T
            matrices = (coupling.inductance, coupling.elastance)
            part = np.stack([(tested @ one.view(float)).view(one.dtype) @ bases[second].weights for one in matrices])
            for flip, generators in near.symmetry.images():
                tested_signs, source_signs = (
                    bases[sheet].signs[:, generators].prod(axis=1) for sheet in (first, second)
                )
                image = part * np.outer(tested_signs, source_signs)
                column, row = (flip * coupling.shift).tolist()
                total(column, row)[:, where[first], where[second]] += image
                if (second, first) not in near.between:
                    total(-column, -row)[:, where[second], where[first]] += image.swapaxes(1, 2)
    return totals


def reciprocal(blocks: dict[Shift, Complexes]) -> dict[Shift, Complexes]:
    """For a cell among its twins, each block as the transpose of its opposite. The quadrature has that only nearly."""
    shifts = sorted({*blocks, *((-column, -row) for column, row in blocks)})
    none = np.zeros_like(blocks[OWN])
    return {
        (column, row): (blocks.get((column, row), none) + blocks.get((-column, -row), none).swapaxes(1, 2)) / 2
        for column, row in shifts
    }
