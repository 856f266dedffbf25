"""The board in `antenna.mcr`: its layers, ground, holes and rim. The spacers are left out."""

from ra_layout.solids.antenna import AntennaModel
from ra_layout.solids.bodies import Body, Circle, Loop
from ra_layout.writers.cst import history
from ra_layout.writers.cst.history import Lines, call, number
from ra_layout.writers.cst.macro import Macro, emit


def define_board(macro: Macro, model: AntennaModel) -> None:
    slabs = (*model.layers, model.ground)
    any_slab = _slab(model.ground.outline, "board:{slabName}", "{medium}")
    macro.define("Slab", emit(any_slab), "slabName", "medium", "z", "depth")
    statements = [_slab_call(slab.name, slab) for slab in slabs]
    macro.step("stack and ground", [*emit([call("Component.New", "board")]), *statements, 'Commit "stack and ground"'])
    if holes := [hole for hole in model.ground.holes if isinstance(hole, Circle)]:
        _drill(macro, holes, [slab for slab in slabs if slab.holes])
    if rim := model.rim:
        belt = _slab(rim.outline, "board:rim", rim.material.name)
        belt = [line.format(z=number(rim.bottom_mm), depth=number(rim.thickness_mm)) for line in belt]
        cut = call("Solid.Subtract", "board:rim", "board:rim_hole")
        macro.step("rim", [*emit(belt), _slab_call("rim_hole", rim), *emit([cut]), 'Commit "rim"'])


def _slab(outline: Loop, solid: str, material: str) -> Lines:
    """From {z} up by {depth}."""
    if isinstance(outline, Circle):
        return history.cylinder(solid, material, outline.centre_mm, [outline.radius_mm], ("{z}", "{z}+{depth}"))
    return history.prism(solid, material, outline.corners_mm.tolist(), (0, 0, "{z}"), "{depth}")


def _slab_call(name: str, like: Body) -> str:
    """A slab of the board's outline, with this body's material and heights."""
    return f'Slab "{name}", "{like.material.name}", "{number(like.bottom_mm)}", "{number(like.thickness_mm)}"'


def _drill(macro: Macro, holes: list[Circle], slabs: list[Body]) -> None:
    """The holes are all of one size."""
    lines = []
    for slab in slabs:
        heights_mm = (slab.bottom_mm, slab.top_mm)
        lines += history.cylinder("board:hole", "Vacuum", ("{x}", "{y}"), [holes[0].radius_mm], heights_mm)
        lines.append(call("Solid.Subtract", f"board:{slab.name}", "board:hole"))
    macro.define("Hole", emit(lines), "x", "y")
    calls = ['Hole "{}", "{}"'.format(*map(number, hole.centre_mm)) for hole in holes]
    macro.step("holes", [*calls, 'Commit "holes"'])
