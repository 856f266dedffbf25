"""The nodes of the board's grid that belong to one cell, and which neighbours lie too close for them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.family import Family
from ra_layout.solver.finite.moments import Nodes
from ra_layout.units import LIGHT_MM_GHZ, Floats, Ints

_NODES_PER_WAVELENGTH = 8
_OVERHANG_STEPS = 0.05
"""By how much copper may pass the stencil's edge without calling for more nodes."""
_LEAST_FAR_GAP = 0.8
"""Between two stencils, as a share of their longer side. From there on, their nodes give the cells' reaction."""


@dataclass(frozen=True, eq=False)
class Stencil:
    """A block of nodes round a cell's centre. It covers the cell, and any copper that passes the cell's walls."""

    lattice: Lattice
    per_pitch: Ints
    """[x or y]: the grid's steps from one cell to the next in its row, and from one row to the next."""
    counts: Ints
    """[x or y]. Where they are more than `per_pitch`, the stencils of neighbours overlap."""
    reach_mm: float
    """Of the short-range kernels."""

    @property
    def steps_mm(self) -> Floats:
        return np.asarray(self.lattice.pitches_mm / self.per_pitch)

    def nodes(self, margin: int = 0) -> Nodes:
        """With so many more on each side."""
        x_mm, y_mm = (
            step_mm * (np.arange(-margin, count + margin) - (count - 1) / 2)
            for count, step_mm in zip(self.counts, self.steps_mm, strict=True)
        )
        return Nodes(x_mm, y_mm)

    @cached_property
    def near_shifts(self) -> Ints:
        """[shift, column or row]: to half of the cells whose reaction is worked out exactly. The rest lie opposite.

        On a square lattice, with the copper inside its cell, those are the eight neighbours.
        """
        return self._shifts_between(-np.inf, self._least_far_gap_mm)

    @cached_property
    def first_far_shifts(self) -> Ints:
        """The same for the ring of cells that lies round those."""
        return self._shifts_between(
            self._least_far_gap_mm, self._least_far_gap_mm + float(self.lattice.pitches_mm.max())
        )

    @property
    def _least_far_gap_mm(self) -> float:
        return max(_LEAST_FAR_GAP * float((self.counts * self.steps_mm).max()), self.reach_mm)

    def _shifts_between(self, least_gap_mm: float, most_gap_mm: float) -> Ints:
        """By the gap between the two stencils' boxes."""
        sides_mm = self.counts * self.steps_mm
        shifts = self.lattice.shifts_within(sides_mm + most_gap_mm)
        columns, rows = shifts.T
        is_ahead = (columns > 0) | ((columns == 0) & (rows > 0))
        gaps_mm = np.hypot(*np.maximum(np.abs(shifts) * self.lattice.steps_mm - sides_mm, 0).T)
        return np.asarray(shifts[is_ahead & (gaps_mm >= least_gap_mm) & (gaps_mm < most_gap_mm)])


@lru_cache(maxsize=16)
def stencil_of(family: Family) -> Stencil:
    lattice = family.cell.lattice
    index = np.sqrt((1 + max(layer.permittivity for layer in family.cell.stack)) / 2)
    wavelengths = index * lattice.pitches_mm * family.band_ghz[1] / LIGHT_MM_GHZ
    per_pitch = np.ceil(_NODES_PER_WAVELENGTH * wavelengths).astype(int)
    per_pitch = np.maximum(per_pitch, BOARD_PRESETS[family.accuracy].grid_nodes)
    if lattice.is_triangular:  # so that half a pitch is a whole number of steps
        per_pitch[0] += per_pitch[0] % 2
    past_walls = (copper_reach_mm(family) / lattice.pitches_mm - 0.5) * per_pitch
    beyond = np.maximum(np.ceil(past_walls - _OVERHANG_STEPS), 0).astype(int)
    return Stencil(lattice, per_pitch, per_pitch + 2 * beyond, family.kernels[0, 0].magnetic.reach_mm)


def copper_reach_mm(family: Family) -> Floats:
    """[x or y]: the farthest that any of the family's copper lies from its cell's centre."""
    return np.asarray(np.abs(family.cell.hull_mm(family.variables)).max(axis=0))
