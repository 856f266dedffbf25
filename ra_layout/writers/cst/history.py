"""History text: the statements that CST stores and replays. Numbers are formatted here, never in Basic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from ra_layout.solids.bodies import VACUUM
from ra_layout.solids.cell import CellModel

Value: TypeAlias = str | float | bool
Call: TypeAlias = tuple[Value, ...]
Lines: TypeAlias = list[str]


@lru_cache(maxsize=4096)
def number(value: float) -> str:
    """With a decimal point whatever the locale, to a nanometre."""
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".")


def call(name: str, *values: Value) -> str:
    words = (f'"{value if isinstance(value, str | bool) else number(value)}"' for value in values)
    return f"{name} {', '.join(words)}".rstrip()


def block(target: str, *calls: str | Call) -> Lines:
    """A With block; each call is a method's name, or a tuple of the name and its arguments."""
    rows = (call(f".{c}") if isinstance(c, str) else call(f".{c[0]}", *c[1:]) for c in calls)
    return [f"With {target}", *rows, "End With"]


def _solid(kind: str, solid: str, material: str, *calls: Call) -> Lines:
    component, name = solid.split(":")
    return block(kind, "Reset", ("Name", name), ("Component", component), ("Material", material), *calls, "Create")


def brick(solid: str, material: str, x: Sequence[Value], y: Sequence[Value], z: Sequence[Value]) -> Lines:
    return _solid("Brick", solid, material, ("Xrange", *x), ("Yrange", *y), ("Zrange", *z))


def cylinder(solid: str, material: str, centre: Sequence[Value], radii: Sequence[Value], z: Sequence[Value]) -> Lines:
    """The outer radius, and any inner one."""
    place: tuple[Call, ...] = (
        ("Axis", "z"),
        ("Zrange", *z),
        ("Xcenter", centre[0]),
        ("Ycenter", centre[1]),
        ("Segments", 0),
    )
    return _solid("Cylinder", solid, material, ("OuterRadius", radii[0]), ("InnerRadius", (*radii, 0)[1]), *place)


def prism(
    solid: str, material: str, corners: Sequence[Sequence[Value]], origin: Sequence[Value], height: Value
) -> Lines:
    """An outline about `origin`, extruded upwards."""
    frame = (("Origin", *origin), ("Uvector", 1, 0, 0), ("Vvector", 0, 1, 0))
    outline = [("Point", *corners[0]), *(("LineTo", *corner) for corner in (*corners[1:], corners[0]))]
    shape = (("Mode", "Pointlist"), ("Height", height), ("Twist", 0), ("Taper", 0))
    return _solid("Extrude", solid, material, *shape, *frame, *outline)


def _profile(curve: str, corners: Sequence[Sequence[Value]]) -> Lines:
    points: list[Call] = [("Point", *corner) for corner in (*corners, corners[0])]
    polygon = block("Polygon3D", "Reset", ("Name", "profile"), ("Curve", curve), *points, "Create")
    return [call("Curve.NewCurve", curve), *polygon]


def sheet(solid: str, material: str, corners: Sequence[Sequence[Value]]) -> Lines:
    """A flat face of no thickness, through corners (x, y, z)."""
    curve = solid.split(":")[1]
    cover = _solid("CoverCurve", solid, material, ("Curve", f"{curve}:profile"), ("DeleteCurve", True))
    return _profile(curve, corners) + cover


@dataclass(frozen=True)
class EdgeText:
    """Of an outline. It ends where the next starts."""

    start: tuple[str, str]
    centre: tuple[str, str] | None
    """Of an arc."""
    is_clockwise: bool


def curved(solid: str, material: str, edges: Sequence[EdgeText], bottom_mm: float, thickness_mm: float) -> Lines:
    """An outline of lines and true arcs, filled. CST draws those on z = 0, so it is moved to its height afterwards."""
    curve = solid.split(":")[1]
    lines = [call("Curve.NewCurve", curve)]
    for count, (edge, following) in enumerate(zip(edges, (*edges[1:], edges[0]), strict=True), 1):
        head = (("Name", f"edge{count}"), ("Curve", curve))
        ends = zip(("X1", "Y1", "X2", "Y2"), (*edge.start, *following.start), strict=True)
        if edge.centre is None:
            lines += block("Line", "Reset", *head, *ends, "Create")
            continue
        way = ("Orientation", "Clockwise" if edge.is_clockwise else "CounterClockwise")
        centre = zip(("Xcenter", "Ycenter"), edge.centre, strict=True)
        lines += block("Arc", "Reset", *head, way, *centre, *ends, ("UseAngle", False), ("Segments", 0), "Create")
    lines += _solid("CoverCurve", solid, material, ("Curve", f"{curve}:edge1"), ("DeleteCurve", True))
    if thickness_mm:  # on both faces, as CST's help does not say which face of a sheet is its outside
        lines.append(call("Solid.ThickenSheetAdvanced", solid, "Centered", thickness_mm, True))
    if middle_mm := bottom_mm + thickness_mm / 2:
        lines += _transformed(solid, "Shape", "Translate", ("Vector", 0, 0, middle_mm))
    return lines


def turned(name: str, centre: Sequence[Value], angles_deg: Sequence[Value], what: str = "Shape") -> Lines:
    """About a point on z = 0. The angles are right-handed about x, y and z, and all but one must be 0."""
    return _transformed(name, what, "Rotate", ("Origin", "Free"), ("Center", *centre, 0), ("Angle", *angles_deg))


def _transformed(name: str, what: str, how: str, *calls: Call) -> Lines:
    """`what` is the kind of thing that has this name."""
    once = (("MultipleObjects", False), ("GroupObjects", False), ("Repetitions", 1), ("MultipleSelection", False))
    return block("Transform", "Reset", ("Name", name), *calls, *once, ("Transform", what, how))


def loft(solid: str, profiles: Iterable[Sequence[Sequence[float]]]) -> Lines:
    """A solid through closed profiles, each on a curve of its own."""
    lines, items = [], []
    for index, corners in enumerate(profiles, 1):
        curve = f"{solid.split(':')[1]}_{index}"
        lines += _profile(curve, corners)
        items.append(("AddCurve", f"{curve}:profile"))
    return lines + _solid("LoftCurves", solid, "PEC", ("Solid", True), ("MinimizeTwist", True), *items)


def units() -> tuple[Lines, Lines]:
    """An empty project has metres and hertz. Versions up to 2024 take the first form, and later ones the second."""
    wanted = {"Length": "mm", "Frequency": "GHz", "Time": "ns"}
    older = block("Units", *((kind.replace("Length", "Geometry"), unit) for kind, unit in wanted.items()))
    return older, block("Units", *(("SetUnit", kind, unit) for kind, unit in wanted.items()))


def project(band_ghz: Sequence[float], headroom_mm: float = 0.0) -> Lines:
    """An empty project has a metal background."""
    spaces = [(f"{side}Space", 0) for side in ("Xmin", "Xmax", "Ymin", "Ymax", "Zmin")]
    return [
        *block("Background", ("Type", "Normal"), ("Epsilon", 1), ("Mu", 1), *spaces, ("ZmaxSpace", headroom_mm)),
        call("Solver.FrequencyRange", *band_ghz),
    ]


def materials(model: CellModel, frequency_ghz: float) -> Lines:
    """Those that CST does not bring. Loss tangents hold at this frequency."""

    def define(name: str, kind: str, *calls: Call) -> Lines:
        units = (("MaterialUnit", "Frequency", "GHz"), ("MaterialUnit", "Geometry", "mm"))
        head = (("Name", name), ("Folder", ""), ("FrqType", "all"), ("Type", kind))
        return block("Material", "Reset", *head, *units, ("Mu", 1), *calls, "Create")

    lines = []
    for medium in (layer.material for layer in model.layers):
        if medium != VACUUM:
            loss = (("TanD", medium.loss_tangent), ("TanDFreq", frequency_ghz), ("TanDGiven", True))
            rest = (("TanDModel", "ConstTanD"), ("Colour", 0.94, 0.9, 0.76))
            lines += define(medium.name, "Normal", ("Epsilon", medium.permittivity), ("Sigma", 0), *loss, *rest)
    if conductivity := model.metal.conductivity_s_per_m:
        lines += define(model.metal.name, "Lossy metal", ("Sigma", conductivity), ("Colour", 0.8, 0.5, 0.2))
    return lines


def solver_band_ghz(band_ghz: tuple[float, float]) -> tuple[float, float]:
    low, high = band_ghz
    return (low, high) if high > low else (round(0.98 * low, 6), round(1.02 * high, 6))
