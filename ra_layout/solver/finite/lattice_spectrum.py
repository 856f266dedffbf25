"""K between all cells that are not near each other. It depends only on their shift, so its product is a convolution.

By reciprocity K(-shift) is the transpose of K(shift), and so it is with its spectrum. Only half of each is worked out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ra_layout.solver.finite.far_reactions import FarReactions
from ra_layout.solver.finite.places import Places, is_at
from ra_layout.solver.finite.singles import Reals
from ra_layout.units import Ints, Singles


@dataclass(frozen=True, eq=False)
class LatticeSpectrum:
    modes: Reals
    """[far mode, coupling mode]: the twenty or so mixes of the modes that reach beyond the near cells."""
    spectrum: Singles
    """[along, across, tested far mode, source far mode], for the wavenumbers along the rows that are 0 or more."""
    places: Places

    @classmethod
    def of(cls, modes: Reals, far: FarReactions, places: Places, near_shifts: Ints) -> "LatticeSpectrum":
        rows, columns = padded_lattice(places)
        across = places.extent[1]
        spectrum = np.zeros((rows // 2 + 1, columns, far.count, far.count), np.complex64)
        blocks = np.empty((rows, far.count, far.count), np.complex64)
        opposite = -np.arange(len(spectrum))
        all_shifts = places.shifts_of(np.rint(fft.fftfreq(rows) * rows).astype(int), np.arange(across)).swapaxes(0, 1)
        is_near = np.any(
            [is_at(all_shifts, shift) for shift in (np.zeros(2, int), *near_shifts, *-near_shifts)], axis=0
        )
        for column, shifts in enumerate(all_shifts):
            far.fill(blocks, shifts)
            blocks[is_near[column]] = 0
            along_rows = fft.fft(blocks, axis=0)
            spectrum[:, -column] = along_rows[opposite].swapaxes(1, 2)
            spectrum[:, column] = along_rows[: len(spectrum)]
        return cls(modes, fft.fft(spectrum, axis=1, overwrite_x=True), places)

    def fields(self, far_modes: Singles) -> Singles:
        """K q, for far modes q [cell, far mode, case]."""
        along, across = self.places.extent
        rows, columns = padded_lattice(self.places)
        lattice = np.zeros((along, across, *far_modes.shape[1:]), np.complex64)
        lattice[*self.places.strides] = far_modes
        # One axis at a time, so that the padding's empty rows are not transformed.
        waves = fft.fft(fft.fft(lattice, columns, axis=1), rows, axis=0)
        kept = len(self.spectrum)
        waves[:kept] = self.spectrum @ waves[:kept]
        # The other rows, last first, meet the transposes at the opposite wavenumbers across.
        others = waves[: kept - 1 : -1]
        transposes = self.spectrum[1 : 1 + len(others)].swapaxes(2, 3)
        others[:, 0] = transposes[:, 0] @ others[:, 0]
        others[:, :0:-1] = transposes[:, 1:] @ others[:, :0:-1]
        fields = fft.ifft(waves, axis=0, overwrite_x=True)[:along]
        return np.asarray(fft.ifft(fields, axis=1, overwrite_x=True)[*self.places.strides])


def padded_lattice(places: Places) -> tuple[int, int]:
    """So many places along and across the rows that nothing wraps round."""
    rows, columns = (fft.next_fast_len(2 * int(count) - 1) for count in places.extent)
    return rows, columns
