"""An antenna as the solver takes it: all that does not change with frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ra_layout.layout.lattice import shifted_pairs
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.finite.basis import Family
from ra_layout.solver.finite.grid import Grid
from ra_layout.solver.finite.tables import SHIFTS, Tables
from ra_layout.solver.horn.body import HornBody
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, Ints

_NODES_PER_WAVELENGTH = 8


class Illumination(Protocol):
    """A feed that scatters nothing, for unit power."""

    def illuminate(self, frequency_ghz: float, x_mm: Floats, y_mm: Floats) -> tuple[Complexes, Complexes]:
        """The incident field [axis, point] comes first."""

    def far_vector(self, frequency_ghz: float, directions: Floats) -> Complexes:
        """Its own far field [axis, direction], times the distance from the origin."""


@dataclass(frozen=True, eq=False)
class Model:
    family: Family
    tables: Tables
    x_mm: Floats
    y_mm: Floats
    size_mm: Floats
    grid: Grid
    feed: Illumination | HornBody
    feed_mm: tuple[float, float, float]
    """The point that the feed's rays come from."""

    @cached_property
    def size_weights(self) -> Floats:
        """[cell, size of the tables]."""
        return polynomial_weights(self.tables.sizes_mm, self.size_mm)

    @cached_property
    def pairs(self) -> list[Ints]:
        """For each of `SHIFTS`, [2, pair]: a cell, and its neighbour that far away."""
        return [shifted_pairs(self.x_mm, self.y_mm, self.family.cell.pitch_mm, shift) for shift in SHIFTS]

    def rays(self, x_mm: Floats, y_mm: Floats) -> Floats:
        """[x or y, point]: the transverse part of the unit ray from the feed."""
        across = np.stack([x_mm - self.feed_mm[0], y_mm - self.feed_mm[1]])
        return np.asarray(across / np.sqrt((across**2).sum(axis=0) + self.feed_mm[2] ** 2))


def nodes_per_pitch(family: Family) -> int:
    index = np.sqrt((1 + max(layer.permittivity for layer in family.cell.layers)) / 2)
    wavelengths = index * family.cell.pitch_mm * family.band_ghz[1] / LIGHT_MM_GHZ
    return max(BOARD_PRESETS[family.accuracy].grid_nodes, int(np.ceil(_NODES_PER_WAVELENGTH * wavelengths)))


def horn_step_mm(family: Family) -> float:
    return LIGHT_MM_GHZ / family.band_ghz[1] / BOARD_PRESETS[family.accuracy].horn_quads
