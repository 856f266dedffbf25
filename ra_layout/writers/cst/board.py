"""The board in `antenna.mcr`: its layers, ground, holes and rim."""

import shapely

from ra_layout.element.stackup import has_ground_plate
from ra_layout.layout.model import Layout
from ra_layout.units import LIGHT_MM_GHZ
from ra_layout.writers.cst import history
from ra_layout.writers.cst.copper import thickness_mm
from ra_layout.writers.cst.history import Lines, call, number
from ra_layout.writers.cst.macro import Macro, emit

_PLATE_MM = 1.0


def define_board(macro: Macro, layout: Layout) -> None:
    design, board = layout.design, layout.board
    layers = enumerate(design.cell.stack, 1)
    slabs = [(f"layer{i}", history.layer_material(i, layer), layer.thickness_mm) for i, layer in layers]
    # A ground as thin as its foil would only fill the mesh with slivers.
    solid_mm = min(_PLATE_MM, round(LIGHT_MM_GHZ / design.frequency_ghz / 30, 2))
    slabs.append(("ground", "PEC", _PLATE_MM if has_ground_plate(design.cell) else thickness_mm(design) or solid_mm))

    macro.define("Slab", emit(_slab(layout, "board:{slabName}", "{medium}", 0.0)), "slabName", "medium", "z", "depth")
    statements, drill, z = emit([call("Component.New", "board")]), list[str](), 0.0
    for name, material, depth_mm in slabs:
        z -= depth_mm
        statements.append(f'Slab "{name}", "{material}", "{number(z)}", "{number(depth_mm)}"')
        if material != "Vacuum":
            radii = [board.hole_diameter_mm / 2]
            drill += history.cylinder("board:hole", "Vacuum", ("{x}", "{y}"), radii, (z, z + depth_mm))
            drill.append(call("Solid.Subtract", f"board:{name}", "board:hole"))
    macro.step("stack and ground", [*statements, 'Commit "stack and ground"'])
    if len(board.holes_mm):
        macro.define("Hole", emit(drill), "x", "y")
        holes = [f'Hole "{number(x)}", "{number(y)}"' for x, y in board.holes_mm.tolist()]
        macro.step("holes", [*holes, 'Commit "holes"'])
    if design.cst.rim_height_mm:
        place, outer = (number(z), number(design.cst.rim_height_mm - z)), design.cst.rim_thickness_mm
        belt = [line.format(z=place[0], depth=place[1]) for line in _slab(layout, "board:rim", "PEC", outer)]
        bore = f'Slab "rim_hole", "PEC", "{place[0]}", "{place[1]}"'
        cut = call("Solid.Subtract", "board:rim", "board:rim_hole")
        macro.step("rim", [*emit(belt), bore, *emit([cut]), 'Commit "rim"'])


def _slab(layout: Layout, solid: str, material: str, margin_mm: float) -> Lines:
    """From {z} up by {depth}. A round board is a true cylinder: its hundreds of facets would each need meshing."""
    if layout.design.aperture.shape == "circle":
        radius_mm = layout.board.size_mm[0] / 2 + margin_mm
        return history.cylinder(solid, material, (0, 0), [radius_mm], ("{z}", "{z}+{depth}"))
    outline = shapely.Polygon(layout.board.outline_mm)
    outline = shapely.orient_polygons(outline.buffer(margin_mm, join_style="mitre")) if margin_mm else outline
    return history.prism(solid, material, shapely.get_coordinates(outline)[:-1].tolist(), (0, 0, "{z}"), "{depth}")
