"""The reactions among a board's cells at one frequency, for any values that the cells may take."""

from dataclasses import dataclass

import numpy as np

from ra_layout.solver.finite.far_reactions import FarReactions, GridKernels
from ra_layout.solver.finite.kernels import smooth_kernels
from ra_layout.solver.finite.lattice_spectrum import LatticeSpectrum
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.moments import Kernels, by_sheet, fitted_onto, reactions_of
from ra_layout.solver.finite.nesting import Nesting, nest_cells
from ra_layout.solver.finite.places import Places
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import Stencil
from ra_layout.solver.finite.tables import Tables
from ra_layout.solver.green import surface_impedance
from ra_layout.solver.iterative.skeletons import padded_extent
from ra_layout.solver.threads import side_by_side
from ra_layout.units import Ints, Singles, wavenumber

_CELLS_AT_ONCE = 256
_WEAKEST_FAR_MODE = 1e-3
"""Against the strongest, in its reaction with the first cells that are not near."""


@dataclass(frozen=True, eq=False)
class NearReactions:
    """K between cells that are near each other."""

    blocks: Singles
    """[near shift, tested mode, source mode], with the source at that shift from the tested cell."""
    neighbours: Ints
    """[near shift, ahead or behind, cell]: the cell at the shift and the one opposite, or -1 where there is none."""

    @classmethod
    def of(cls, blocks: Singles, places: Places, shifts: Ints) -> "NearReactions":
        return cls(blocks, np.array([[places.neighbours(shift), places.neighbours(-shift)] for shift in shifts]))

    def fields(self, modes: Singles) -> Singles:
        """K q, for modes q [cell, mode, case]."""
        cells, count, cases = modes.shape
        # The last row stands for a missing cell.
        padded = np.zeros((cases, cells + 1, count), np.complex64)
        padded[:, :-1] = modes.transpose(2, 0, 1)
        # With all its neighbours' modes in one row, each cell's field is one product.
        all_round = np.stack([self.blocks.swapaxes(1, 2), self.blocks], axis=1).reshape(-1, count)
        round_each = self.neighbours.reshape(-1, cells).T
        fields = np.empty((cases, cells, count), np.complex64)
        for first in range(0, cells, _CELLS_AT_ONCE):
            some = slice(first, first + _CELLS_AT_ONCE)
            rows = padded.take(round_each[some], axis=1).reshape(-1, len(all_round))
            fields[:, some] = (rows @ all_round).reshape(cases, -1, count)
        return fields.transpose(1, 2, 0)


@dataclass(frozen=True, eq=False)
class Reactions:
    own: Singles
    """[shape, tested, source]: D, of a cell with itself."""
    modes: Reals
    """[pose, mode, function]: U."""
    near: NearReactions
    far: LatticeSpectrum
    nesting: Nesting


def tabulate_reactions(model: Model, frequency_ghz: float, may_be_rough: bool = False) -> Reactions:
    """If `may_be_rough`, loosely coupled cells get a cheaper preconditioner. The reactions are the same."""
    tables = model.tables
    stencil = model.grid.stencil
    places = Places.of(stencil.lattice, model.x_mm, model.y_mm)
    # The elimination's last group may be larger than the board.
    widest_mm = (padded_extent(places.extent) - 1) @ stencil.lattice.vectors_mm
    grid_nodes = np.rint(widest_mm / stencil.steps_mm).astype(int) + stencil.counts
    kernels = smooth_kernels(model.family, frequency_ghz, float(np.hypot(*grid_nodes * stencil.steps_mm)))
    on_grid = GridKernels.of(stencil, kernels, grid_nodes)

    k0 = wavenumber(frequency_ghz)
    scales = np.array([1j * k0, 1 / (1j * k0), surface_impedance(model.family.cell.conductivity_s_per_m, np.array(k0))])
    scales = scales.astype(np.complex64)
    own = smooth_within_cells(tables, kernels) + np.tensordot(scales, tables.own, 1)
    near = smooth_between_near_cells(tables, stencil, kernels) + np.tensordot(scales[:2], tables.modes.short_range, 1)

    sources = fitted_onto(tables.modes.moments, tables.nodes, stencil.nodes())
    far_modes = _far_modes(model, sources, kernels)
    far = FarReactions(np.tensordot(far_modes, sources, 1), on_grid)
    nesting, over_lattice = side_by_side(
        lambda: nest_cells(model, places, own, near, sources, on_grid, may_be_rough),
        lambda: LatticeSpectrum.of(far_modes, far, places, stencil.near_shifts),
    )
    return Reactions(
        own=own,
        modes=tables.modes.of_functions,
        near=NearReactions.of(near, places, stencil.near_shifts),
        nesting=nesting,
        far=over_lattice,
    )


def smooth_within_cells(tables: Tables, kernels: Kernels) -> Singles:
    """[shape, tested, source]: the functions' reactions through these kernels."""
    parts = reactions_of(by_sheet(tables.moments, tables.spans), tables.nodes, kernels, np.zeros(2))
    return np.asarray(parts.sum(axis=1))


def smooth_between_near_cells(tables: Tables, stencil: Stencil, kernels: Kernels) -> Singles:
    """[near shift, tested mode, source mode]: the modes' reactions through these kernels."""
    shifts_mm = stencil.near_shifts * stencil.lattice.steps_mm
    return np.array([reactions_of(tables.modes.moments, tables.nodes, kernels, one).sum(axis=0) for one in shifts_mm])


def _far_modes(model: Model, sources: Reals, kernels: Kernels) -> Reals:
    """[far mode, coupling mode]: the leading singular vectors of the blocks with the first cells that are not near."""
    stencil = model.grid.stencil
    gram = np.zeros((len(sources), len(sources)))
    for shift_mm in stencil.first_far_shifts * stencil.lattice.steps_mm:
        block = reactions_of(sources, stencil.nodes(), kernels, shift_mm).sum(axis=0, dtype=complex)
        gram += (block @ block.conj().T + block.T @ block.conj()).real
    squares, turns = np.linalg.eigh(gram)
    return np.ascontiguousarray(turns[:, squares >= _WEAKEST_FAR_MODE**2 * squares[-1]].T, np.float32)
