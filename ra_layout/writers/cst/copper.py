"""The element's copper with its variables left open, for both macros."""

from collections.abc import Sequence
from dataclasses import dataclass

from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import Contour
from ra_layout.element.variables import SIZE, TURN, Variables
from ra_layout.solids.bodies import Body
from ra_layout.solids.cell import CellModel
from ra_layout.writers.cst import history
from ra_layout.writers.cst.courses import Round
from ra_layout.writers.cst.expressions import FULL_DECIMALS, SampledValues, Vector, added
from ra_layout.writers.cst.history import Lines, call, number
from ra_layout.writers.cst.outlines import Outline, Piece, element_pieces, fixed_outline

CENTRE = ("0", "0")
_NANOMETRES = 6
"""Decimals. An outline with arcs has more, as each arc must end where the next edge starts."""


def parameter_names(cell: UnitCell) -> tuple[str, ...]:
    """CST's name for each variable. With its unit, no name that a design gives is a word of Basic's."""
    return tuple(cell.element.size_name if name == SIZE else name for name in cell.names)


@dataclass(frozen=True, eq=False)
class OpenElement:
    """CST works out each coordinate from the variables."""

    model: CellModel
    pieces: Sequence[Piece]
    turn_deg: str
    """Of the whole."""

    @classmethod
    def of(cls, model: CellModel, variables: Variables, symbols: tuple[str, ...]) -> "OpenElement":
        cell = model.cell
        pieces = element_pieces(cell, SampledValues.within(variables, symbols))
        turn_deg = symbols[cell.names.index(TURN)] if TURN in cell.names else number(cell.element.fixed[TURN])
        return cls(model, pieces, turn_deg)

    def lines(self, name: str, at: Sequence[str] = CENTRE) -> Lines:
        """Its pieces are numbered after this name."""
        lines = []
        for count, piece in enumerate(self.pieces, 1):
            solid = f"copper:{name}{count}"
            lines += [*self.shape(solid, piece, at), *settled(self.model, solid, piece.sheet)]
        return lines

    def shape(self, solid: str, piece: Piece, at: Sequence[str]) -> Lines:
        lines = _shape(self.model, solid, piece, at)
        if self.turn_deg != "0":
            lines += history.turned(solid, at, (0, 0, self.turn_deg))
        return lines


def fixed(model: CellModel, body: Body) -> Lines:
    """A polygon of copper that has one size, such as the mark."""
    assert isinstance(body.outline, Contour)
    sheet = model.cell.sheets[model.cell.heights_mm.index(body.bottom_mm)]
    solid = f"copper:{body.name}"
    return [*polygon(model, solid, body.outline, sheet), *settled(model, solid, sheet)]


def polygon(model: CellModel, solid: str, contour: Contour, sheet: int) -> Lines:
    return _shape(model, solid, Piece(sheet, (fixed_outline(contour.edges.starts),)), CENTRE)


def settled(model: CellModel, solid: str, sheet: int) -> Lines:
    """A finished solid joins the copper's mesh group. If it is thick and buried, the layers above it give way."""
    body = model.on_sheet(solid, sheet, (model.walls,))
    displaced = [layer for layer in reversed(model.layers) if layer.shares_height_with(body)]
    lines = [call("Solid.Insert", f"board:{layer.name}", solid) for layer in displaced]
    return [*lines, call("Group.AddItem", f"solid${solid}", "copper")]


def _shape(model: CellModel, solid: str, piece: Piece, at: Sequence[str]) -> Lines:
    material = model.metal.name
    bottom_mm = model.sheet_z_mm(piece.sheet)
    thickness_mm = model.copper_thickness_mm

    def placed(point: Vector, decimals: int = _NANOMETRES, origin: Sequence[str] = at) -> tuple[str, str]:
        return added(origin[0], point.x.text(decimals)), added(origin[1], point.y.text(decimals))

    def filled(name: str, outline: Outline, *bore: Round) -> Lines:
        if isinstance(outline, Round):
            radii = [circle.radius_mm.text(_NANOMETRES) for circle in (outline, *bore)]
            return history.cylinder(
                name, material, placed(outline.centre), radii, (bottom_mm, bottom_mm + thickness_mm)
            )
        if any(side.centre for side in outline):
            edges = [
                history.EdgeText(
                    placed(side.start, FULL_DECIMALS),
                    placed(side.centre, FULL_DECIMALS) if side.centre else None,
                    side.is_clockwise,
                )
                for side in outline
            ]
            return history.curved(name, material, edges, bottom_mm, thickness_mm)
        if thickness_mm:
            corners = [placed(side.start, origin=CENTRE) for side in outline]
            return history.prism(name, material, corners, (*at, bottom_mm), thickness_mm)
        return history.sheet(name, material, [(*placed(side.start), bottom_mm) for side in outline])

    match piece.outlines:
        case [Round() as outer, Round() as inner] if placed(outer.centre) == placed(inner.centre):
            return filled(solid, outer, inner)
    lines = filled(solid, piece.outlines[0])
    for count, hole in enumerate(piece.outlines[1:], 1):
        name = f"{solid}_hole{count if count > 1 else ''}"  # it also names a curve, which outlasts the solid
        lines += [*filled(name, hole), call("Solid.Subtract", solid, name)]
    return lines
