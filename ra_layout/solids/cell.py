"""One period of the endless array: its layers over a ground, its copper for any values, and its port."""

from dataclasses import dataclass

import numpy as np

from ra_layout.design import Design
from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import Circular, Contour, Part
from ra_layout.element.variables import Values, describe
from ra_layout.errors import InputError
from ra_layout.solids.bodies import PERFECT_CONDUCTOR, VACUUM, Body, Circle, Loop, Material
from ra_layout.units import LIGHT_MM_GHZ


@dataclass(frozen=True)
class CellModel:
    """The walls are periodic, and the floor is a perfect conductor. Reflections refer to z = 0."""

    cell: UnitCell
    """As it comes from the fab, with its etch bias."""
    copper_thickness_mm: float
    """Copper stands on its sheet's plane. 0 makes it a sheet."""
    headroom_mm: float
    """The air between the highest body and the port."""

    @property
    def walls(self) -> Contour:
        """About the origin, with the lattice's vectors for sides. A triangular lattice makes them slant."""
        shares = np.array([[0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]])
        return Contour.straight(shares @ self.cell.lattice.vectors_mm)

    @property
    def layers(self) -> tuple[Body, ...]:
        """From the top, the cover's among them."""
        bodies = []
        top_mm = 0.0
        for number, layer in enumerate(self.cell.stack, 1):
            is_air = layer.permittivity == 1 and not layer.loss_tangent
            material = VACUUM if is_air else Material(f"Dielectric{number}", layer.permittivity, layer.loss_tangent)
            bottom_mm = top_mm - layer.thickness_mm
            bodies.append(Body(f"layer{number}", material, self.walls, (), bottom_mm, top_mm))
            top_mm = bottom_mm
        return tuple(bodies)

    @property
    def metal(self) -> Material:
        """The copper's, as the curve was simulated."""
        conductivity = self.cell.conductivity_s_per_m
        return Material("EtchedCopper", conductivity_s_per_m=conductivity) if conductivity else PERFECT_CONDUCTOR

    @property
    def port_z_mm(self) -> float:
        """The height of the Floquet port, and so its distance from the plane that reflections refer to."""
        return self.headroom_mm + max(self.cell.heights_mm[0] + self.copper_thickness_mm, 0.0)

    def copper(self, values: Values) -> tuple[Body, ...]:
        """About the cell's centre, and whole where it passes a wall. Thick copper within a layer takes its place."""
        parts = self.cell.parts(values)
        if not all(part.drawable for part in parts):
            raise InputError(
                f"element: at {describe(self.cell.names, values)} the etched copper loses an edge, and cannot be "
                "drawn. Change the ranges or the parts, so that no edge is as short as fabrication.etch_bias_mm."
            )
        return tuple(self.on_sheet(f"part{number}", part.sheet, loops_of(part)) for number, part in enumerate(parts, 1))

    def sheet_z_mm(self, sheet: int) -> float:
        return self.cell.heights_mm[self.cell.sheets.index(sheet)]

    def on_sheet(self, name: str, sheet: int, loops: tuple[Loop, ...]) -> Body:
        """Copper of any shape: its outline, and then its holes."""
        z_mm = self.sheet_z_mm(sheet)
        return Body(name, self.metal, loops[0], loops[1:], z_mm, z_mm + self.copper_thickness_mm)


def cell_model(design: Design) -> CellModel:
    thickness_mm = design.fabrication.copper_thickness_mm if design.cst.copper == "thick" else 0.0
    # Far enough for the evanescent orders to die before the port.
    headroom_mm = round(max(design.lattice.x_mm, design.lattice.y_mm, LIGHT_MM_GHZ / design.frequency_ghz / 2), 2)
    return CellModel(design.etched_cell, thickness_mm, headroom_mm)


def loops_of(part: Part) -> tuple[Loop, ...]:
    """Its outline, and then its holes."""
    if isinstance(part, Circular):
        return tuple(Circle(radius_mm, part.centre_mm) for radius_mm in part.radii_mm)
    return part.contours
