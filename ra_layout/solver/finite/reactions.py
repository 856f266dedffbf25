"""The reactions among a board's cells at one frequency, for any values that the cells may take."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ra_layout.solver.finite.far_reactions import FarReactions, GridKernels
from ra_layout.solver.finite.kernels import smooth_kernels
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.moments import Kernels, by_sheet, fitted_onto, reactions_of
from ra_layout.solver.finite.nesting import Nesting, nest_cells
from ra_layout.solver.finite.places import Places, is_at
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
class LatticeSpectrum:
    """K between all other cells. It depends only on their shift, so its product is a convolution over the lattice."""

    modes: Reals
    """[far mode, coupling mode]: the twenty or so mixes of the modes that reach beyond the near cells."""
    spectrum: Singles
    """[along, across, tested far mode, source far mode], padded so that nothing wraps round."""
    places: Places

    def fields(self, far_modes: Singles) -> Singles:
        """K q, for far modes q [cell, far mode, case]."""
        along, across = self.places.extent
        lattice = np.zeros((along, across, *far_modes.shape[1:]), np.complex64)
        lattice[*self.places.strides] = far_modes
        # One axis at a time, so that the padding's empty rows are not transformed.
        sources = fft.fft(fft.fft(lattice, self.spectrum.shape[1], axis=1), self.spectrum.shape[0], axis=0)
        fields = fft.ifft(self.spectrum @ sources, axis=0, overwrite_x=True)[:along]
        return np.asarray(fft.ifft(fields, axis=1, overwrite_x=True)[*self.places.strides])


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
    nesting, spectrum = side_by_side(
        lambda: nest_cells(model, places, own, near, sources, on_grid, may_be_rough),
        lambda: _far_spectrum(far, places, stencil.near_shifts),
    )
    return Reactions(
        own=own,
        modes=tables.modes.of_functions,
        near=NearReactions.of(near, places, stencil.near_shifts),
        nesting=nesting,
        far=LatticeSpectrum(far_modes, spectrum, places),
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


def _far_spectrum(far: FarReactions, places: Places, near_shifts: Ints) -> Singles:
    lengths = [fft.next_fast_len(2 * int(count) - 1) for count in places.extent]
    shifts = places.shifts_of(*(np.rint(fft.fftfreq(length) * length).astype(int) for length in lengths))
    blocks = np.empty((*lengths, far.count, far.count), np.complex64)
    ahead = lengths[0] // 2 + 1
    far.fill(blocks[:ahead], shifts[:ahead])
    opposite = -np.arange(lengths[1])
    for row in range(ahead, lengths[0]):  # by reciprocity
        blocks[row] = blocks[-row, opposite].swapaxes(1, 2)
    for shift in (np.zeros(2, int), *near_shifts, *-near_shifts):
        blocks[is_at(shifts, shift)] = 0
    return np.asarray(fft.fft2(blocks, axes=(0, 1), overwrite_x=True))
