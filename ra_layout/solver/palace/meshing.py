"""How finely the cell is cut into tetrahedra, and what solving such a mesh costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ra_layout.solids.bodies import VACUUM, Body, curve_lengths_mm
from ra_layout.solids.cell import CellModel
from ra_layout.solver.palace.period import PeriodCopper, period_copper
from ra_layout.units import LIGHT_MM_GHZ

Fineness: TypeAlias = Literal["coarse", "fine"]
Point: TypeAlias = tuple[float, ...]
"""One cell's values."""
GROWTH = 0.6
"""A tetrahedron grows by this share of its distance from the copper's edges. Halving those at the edges does not
remove the error of the ones farther off, which is a degree or two with a growth of 1, and about half that here."""

_COARSE_EDGES_A_PITCH = 60
# With a single tetrahedron across a trace or a gap, the error is not yet of first order, and extrapolation falls short.
_SHARE_OF_NARROWEST = 0.75
_BY_ACCURACY = {"draft": 2.0, "normal": 1.0, "fine": 0.5}
# With about three to a pitch, Palace joins the walls wrongly, and gives a wrong answer without a word.
_LEAST_A_PITCH = 6
_LEAST_A_WAVELENGTH = 8

# Fitted to runs of Palace 0.18 on one core, with second-order elements.
_TETRAHEDRA_AN_EDGE_STEP = 48
_TETRAHEDRA_A_CUBE = 6.0
_TETRAHEDRA_A_SQUARE = 7.0
_START_S = 1.0
_SOLVE_S_A_TETRAHEDRON = 1.05e-3
_START_GB = 0.1
_GB_A_TETRAHEDRON = 5.3e-5
_TWICE_AS_DEAR_AT = 300_000


@dataclass(frozen=True)
class CellMesh:
    model: CellModel
    values: Point | None
    """None is the bare stack, with no copper."""
    edge_mm: float
    """The tetrahedra's size at the copper's edges."""
    highest_ghz: float

    @cached_property
    def own_copper(self) -> tuple[Body, ...]:
        return () if self.values is None else self.model.copper(self.values)

    @cached_property
    def copper(self) -> PeriodCopper:
        """As it is meshed."""
        return period_copper(self.model, self.own_copper) if self.own_copper else PeriodCopper((), crosses_walls=False)

    @property
    def has_thick_copper(self) -> bool:
        return any(body.thickness_mm for body in self.own_copper)

    @property
    def volumes(self) -> tuple[Body, ...]:
        """From the port down to the ground: the air, and then the layers."""
        layers = self.model.layers
        return Body("air", VACUUM, layers[0].outline, (), 0.0, self.model.port_z_mm), *layers

    def largest_mm(self, volume: Body) -> float:
        """The size of the tetrahedra that are far from any copper."""
        wavelength_mm = LIGHT_MM_GHZ / self.highest_ghz / np.sqrt(volume.material.permittivity)
        return float(min(_width_mm(self.model) / _LEAST_A_PITCH, wavelength_mm / _LEAST_A_WAVELENGTH))

    @cached_property
    def tetrahedra(self) -> float:
        """A forecast: those that fill each volume or line its faces, and those along the copper's edges."""
        count = 0.0
        for volume in self.volumes:
            squares = self.model.cell.lattice.area_mm2 / self.largest_mm(volume) ** 2
            cubes = squares * volume.thickness_mm / self.largest_mm(volume)
            count += _TETRAHEDRA_A_CUBE * cubes + _TETRAHEDRA_A_SQUARE * squares
        edges_mm = sum(float(curve_lengths_mm(loop).sum()) for body in self.own_copper for loop in body.loops)
        return count + _TETRAHEDRA_AN_EDGE_STEP * edges_mm / self.edge_mm

    @property
    def run_s(self) -> float:
        """A forecast for one frequency and one polarisation, on one core."""
        return _START_S + _SOLVE_S_A_TETRAHEDRON * self._load

    @property
    def memory_gb(self) -> float:
        """A forecast."""
        return _START_GB + _GB_A_TETRAHEDRON * self._load

    @property
    def _load(self) -> float:
        """The sparse factorisation within each step grows faster than the mesh."""
        return self.tetrahedra * (1 + self.tetrahedra / _TWICE_AS_DEAR_AT)


def mesh_for(model: CellModel, values: Point | None, fineness: Fineness, accuracy: str, highest_ghz: float) -> CellMesh:
    """The fine mesh is half the coarse one at the copper's edges, and both are like the bare stack's far from them."""
    period_mm = min(model.cell.lattice.mean_pitch_mm, 0.7 * LIGHT_MM_GHZ / highest_ghz)
    edge_mm = period_mm / _COARSE_EDGES_A_PITCH
    if values is not None:
        edge_mm = min(edge_mm, _SHARE_OF_NARROWEST * min(model.cell.narrowest_mm(values)))
    edge_mm = float(f"{edge_mm * _BY_ACCURACY[accuracy]:.3g}")
    return CellMesh(model, values, edge_mm / 2 if fineness == "fine" else edge_mm, highest_ghz)


def _width_mm(model: CellModel) -> float:
    """The least distance between two opposite walls."""
    lattice = model.cell.lattice
    slant = lattice.y_mm / float(np.linalg.norm(lattice.vectors_mm[1]))
    return min(lattice.x_mm * slant, lattice.y_mm)
