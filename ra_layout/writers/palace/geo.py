"""The cell as a gmsh script: its bodies, the numbers by which Palace knows them, and the size of the tetrahedra."""

from enum import IntEnum

import numpy as np

from ra_layout.solids.bodies import Body, Circle, Loop, curve_lengths_mm
from ra_layout.solver.palace.meshing import GROWTH, CellMesh
from ra_layout.units import Floats

_SLACK_MM = 1e-4
"""Round a box that picks faces: far above OpenCASCADE's tolerance, and far below the thinnest layer."""


class Face(IntEnum):
    """The boundaries' numbers in the mesh."""

    X_LOW = 1
    X_HIGH = 2
    Y_LOW = 3
    Y_HIGH = 4
    PORT = 5
    GROUND = 6
    COPPER = 7


_WALLS = (Face.X_LOW, Face.X_HIGH, Face.Y_LOW, Face.Y_HIGH)


def geo_text(mesh: CellMesh) -> str:
    """Volume n of the mesh is `mesh.volumes[n - 1]`."""
    lines = [
        "// One cell of a reflectarray, from ra-layout, in mm. Mesh it with: gmsh -3 FILE.geo",
        'SetFactory("OpenCASCADE");',
        "copper() = {};",
    ]
    for body in mesh.copper.bodies:
        lines += _copper(body)
    lines += _volumes(mesh)
    lines += _boundaries(mesh)
    lines += _sizes(mesh)
    return "\n".join(lines) + "\n"


def _numbers(*values: float) -> str:
    return ", ".join(f"{round(value, 9) + 0.0:.12g}" for value in values)


def _copper(body: Body) -> list[str]:
    """Adds its face, or its volume if it is thick, to `copper()`."""
    lines = [f"// Copper {body.name}", "loops() = {};"]
    for loop in body.loops:
        lines += [*_curve_loop(loop, body.bottom_mm), "loops() += {loop};"]
    lines.append("face = news; Plane Surface(face) = {loops()};")
    if not body.thickness_mm:
        return [*lines, "copper() += {face};"]
    return [*lines, _raised(body.thickness_mm), "copper() += {raised(1)};"]


def _curve_loop(loop: Loop, z_mm: float) -> list[str]:
    """Leaves its number in `loop`."""
    if isinstance(loop, Circle):
        circle = _numbers(*loop.centre_mm, z_mm, loop.radius_mm)
        return [f"c = newc; Circle(c) = {{{circle}}};", "loop = newcl; Curve Loop(loop) = {c};"]
    contour = loop.divided()  # gmsh takes no arc of half a turn or more
    edges = contour.edges
    count = len(contour.corners_mm)
    lines = ["p = newp;"]
    for index, (x, y) in enumerate(contour.corners_mm.tolist()):
        lines.append(f"Point(p + {index}) = {{{_numbers(x, y, z_mm)}}};")
    lines.append("c = newc;")
    for index, centre in enumerate(edges.centres.tolist()):
        start = f"p + {index}"
        end = f"p + {(index + 1) % count}"
        if edges.is_arc[index]:
            lines.append(f"centre = newp; Point(centre) = {{{_numbers(centre.real, centre.imag, z_mm)}}};")
            lines.append(f"Circle(c + {index}) = {{{start}, centre, {end}}}; Delete{{Point{{centre}};}}")
        else:
            lines.append(f"Line(c + {index}) = {{{start}, {end}}};")
    return [*lines, f"loop = newcl; Curve Loop(loop) = {{c:c + {count - 1}}};"]


def _volumes(mesh: CellMesh) -> list[str]:
    lines = []
    if mesh.copper.crosses_walls and not mesh.has_thick_copper:
        lines.append("// Only the copper between the walls is kept")
        lines.append(_slab(mesh, mesh.volumes[-1].bottom_mm, mesh.volumes[0].top_mm))
        lines.append("copper() = BooleanIntersection{Surface{copper()}; Delete;}{Volume{v}; Delete;};")
    lines += ["// The air and the layers", "media() = {};"]
    lines += [f"{_slab(mesh, body.bottom_mm, body.top_mm)} media() += {{v}};" for body in mesh.volumes]
    if mesh.has_thick_copper:
        lines.append("media() = BooleanDifference{Volume{media()}; Delete;}{Volume{copper()}; Delete;};")
        lines.append("BooleanFragments{Volume{media()}; Delete;}{}")
    else:  # the copper's faces are not cut by this, and so keep their numbers
        lines.append("BooleanFragments{Volume{media()}; Delete;}{Surface{copper()}; Delete;}")
    for number, body in enumerate(mesh.volumes, 1):
        within = _numbers(*_box_mm(mesh.model.walls.corners_mm, body.bottom_mm, body.top_mm))
        lines.append(f'Physical Volume("{body.name}", {number}) = {{Volume In BoundingBox{{{within}}}}};')
    return lines


def _slab(mesh: CellMesh, bottom_mm: float, top_mm: float) -> str:
    """All that is between the walls and these heights. Leaves its number in `v`."""
    lattice = mesh.model.cell.lattice
    if not lattice.is_triangular:
        box = _numbers(*-lattice.pitches_mm / 2, bottom_mm, *lattice.pitches_mm, top_mm - bottom_mm)
        return f"v = newv; Box(v) = {{{box}}};"
    floor = [*_curve_loop(mesh.model.walls, bottom_mm), "face = news; Plane Surface(face) = {loop};"]
    return "\n".join([*floor, _raised(top_mm - bottom_mm), "v = raised(1);"])


def _raised(height_mm: float) -> str:
    """Of `face`. The volume is `raised(1)`."""
    return f"raised() = Extrude {{0, 0, {_numbers(height_mm)}}} {{Surface{{face}};}};"


def _box_mm(corners_mm: Floats, bottom_mm: float, top_mm: float) -> Floats:
    """The least x, y and z, and then the greatest, of a box that holds these corners [corner, x or y] with slack."""
    low_mm = np.append(corners_mm.min(axis=0), bottom_mm)
    high_mm = np.append(corners_mm.max(axis=0), top_mm)
    return np.concatenate([low_mm - _SLACK_MM, high_mm + _SLACK_MM])


def _boundaries(mesh: CellMesh) -> list[str]:
    lattice = mesh.model.cell.lattice
    corners_mm = mesh.model.walls.corners_mm
    ends = {Face.X_HIGH: [0, 1], Face.Y_HIGH: [1, 2], Face.X_LOW: [2, 3], Face.Y_LOW: [3, 0]}
    slanted = (Face.X_LOW, Face.X_HIGH) if lattice.is_triangular else ()

    def faces(face: Face, bottom_mm: float, top_mm: float) -> str:
        if face in slanted:
            volumes = [body for body in mesh.volumes if bottom_mm <= body.bottom_mm < top_mm]
            return ", ".join(f"{face.name.lower()}_{body.name}()" for body in volumes)
        within_mm = _box_mm(corners_mm[ends[face]] if face in ends else corners_mm, bottom_mm, top_mm)
        return f"Surface In BoundingBox{{{_numbers(*within_mm)}}}"

    lines = []
    for wall in slanted:
        for body in mesh.volumes:
            lines += _slanted_faces(f"{wall.name.lower()}_{body.name}", corners_mm[ends[wall]], body)
    lines.append("// Opposite walls have the same mesh")
    pairs = ((Face.X_LOW, Face.X_HIGH), (Face.Y_LOW, Face.Y_HIGH))
    for body in mesh.volumes:
        for pair, shift_mm in zip(pairs, lattice.vectors_mm.tolist(), strict=True):
            source, copy = (faces(wall, body.bottom_mm, body.top_mm) for wall in pair)
            lines.append(f"Periodic Surface{{{copy}}} = {{{source}}} Translate{{{_numbers(*shift_mm, 0)}}};")

    port_mm = mesh.volumes[0].top_mm
    ground_mm = mesh.volumes[-1].bottom_mm
    outside = {wall: faces(wall, ground_mm, port_mm) for wall in _WALLS}
    outside[Face.PORT] = faces(Face.PORT, port_mm, port_mm)
    outside[Face.GROUND] = faces(Face.GROUND, ground_mm, ground_mm)
    lines += [
        f'Physical Surface("{face.name.lower()}", {face.value}) = {{{picked}}};' for face, picked in outside.items()
    ]
    if mesh.has_thick_copper:
        lines.append("// Thick copper is left hollow, so its faces are all the other boundaries")
        lines.append("copper() = Abs(CombinedBoundary{Volume{:};});")
        lines += [f"copper() -= {{Physical Surface{{{face.value}}}}};" for face in outside]
    if mesh.own_copper:
        lines.append(f'Physical Surface("copper", {Face.COPPER.value}) = {{copper()}};')
    return lines


def _slanted_faces(name: str, ends_mm: Floats, volume: Body) -> list[str]:
    """Lists a volume's faces in the wall that has these ends [end, x or y].

    A box round a slanted wall also holds other faces, but none of those has its centre of mass in the wall.
    """
    along_mm = ends_mm[1] - ends_mm[0]
    normal = np.array([along_mm[1], -along_mm[0]]) / np.linalg.norm(along_mm)
    x, y, offset = (_numbers(value) for value in (*normal, normal @ ends_mm[0]))
    return [
        f"near() = Surface In BoundingBox{{{_numbers(*_box_mm(ends_mm, volume.bottom_mm, volume.top_mm))}}};",
        f"{name}() = {{}};",
        "For i In {0:#near() - 1}",
        "  middle() = CenterOfMass Surface{near(i)};",
        f"  If (Fabs(({x}) * middle(0) + ({y}) * middle(1) - ({offset})) < {_SLACK_MM:g})",
        f"    {name}() += {{near(i)}};",
        "  EndIf",
        "EndFor",
    ]


def _sizes(mesh: CellMesh) -> list[str]:
    lines = ["// The tetrahedra's largest size in each volume"]
    for number, body in enumerate(mesh.volumes, 1):
        box_mm = _box_mm(mesh.model.walls.corners_mm, body.bottom_mm, body.top_mm)
        keys = dict(zip(("XMin", "YMin", "ZMin", "XMax", "YMax", "ZMax"), box_mm, strict=True))
        keys["VIn"] = mesh.largest_mm(body)
        lines += _field(number, "Box", {key: _numbers(value) for key, value in keys.items()})
    limits = list(range(1, len(mesh.volumes) + 1))
    if mesh.own_copper:
        lines.append("// They are smallest at the copper's edges, and grow with the distance from them")
        measuring, distance = _distance_to_edges(mesh, limits[-1] + 1)
        limits.append(distance + 1)
        lines += measuring
        lines += _field(limits[-1], "MathEval", {"F": f'"{_numbers(mesh.edge_mm)} + {GROWTH:g} * F{distance}"'})
    least = limits[-1] + 1
    lines += _field(least, "Min", {"FieldsList": f"{{{_numbers(*limits)}}}"})
    return [
        *lines,
        f"Background Field = {least};",
        "Mesh.MeshSizeFromPoints = 0;",
        "Mesh.MeshSizeFromCurvature = 0;",
        "Mesh.MeshSizeExtendFromBoundary = 0;",
        "Mesh.MshFileVersion = 2.2;",
    ]


def _distance_to_edges(mesh: CellMesh, first: int) -> tuple[list[str], int]:
    """Fields that are numbered from `first`, and the last's number. That one is the distance to the copper's edges."""
    cell = mesh.model.cell
    lines = ["edges() = Unique(Abs(Boundary{Surface{copper()};}));"]
    if mesh.copper.crosses_walls:
        lines.append("// Where a wall cuts the copper, that has no edge")
        lines += [f"edges() -= {{Abs(Boundary{{Surface{{Physical Surface{{{wall.value}}}}};}})}};" for wall in _WALLS]
    # gmsh measures the distance to a number of points on each curve.
    longest_mm = max(curve_lengths_mm(loop).max() for body in mesh.own_copper for loop in body.loops)
    samples = int(2 * longest_mm / mesh.edge_mm) + 2
    lines += _field(first, "Distance", {"CurvesList": "{edges()}", "Sampling": str(samples)})
    if cell.is_mirrored and not cell.lattice.is_triangular:  # no neighbour's edge is then nearer than its own
        return lines, first

    lines.append("// An edge beyond a wall counts too")
    shifts_mm = np.vstack([cell.lattice.vectors_mm, -cell.lattice.vectors_mm])
    for number, (x_mm, y_mm) in enumerate(shifts_mm.tolist(), first + 1):
        place = {"FX": f'"x + ({_numbers(x_mm)})"', "FY": f'"y + ({_numbers(y_mm)})"', "FZ": '"z"'}
        lines += _field(number, "Param", {"InField": str(first), **place})
    nearest = first + len(shifts_mm) + 1
    return lines + _field(nearest, "Min", {"FieldsList": f"{{{first}:{nearest - 1}}}"}), nearest


def _field(number: int, kind: str, settings: dict[str, str]) -> list[str]:
    return [
        f"Field[{number}] = {kind};",
        " ".join(f"Field[{number}].{key} = {text};" for key, text in settings.items()),
    ]
