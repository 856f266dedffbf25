"""The model's bodies as OpenCASCADE's shapes."""

from collections.abc import Sequence

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_Transform,
)
from OCP.BRepOffsetAPI import BRepOffsetAPI_ThruSections
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
from OCP.GC import GC_MakeArcOfCircle
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Pln, gp_Pnt, gp_Trsf, gp_Vec
from OCP.TopoDS import TopoDS_Iterator, TopoDS_Shape, TopoDS_Wire

from ra_layout.solids.bodies import Body, Circle, Loop
from ra_layout.solids.horn import Funnel, HornModel


def body_shape(body: Body) -> TopoDS_Shape:
    """A solid or, for a sheet, a face that looks along +z."""
    plane = gp_Pln(gp_Pnt(0, 0, body.bottom_mm), gp_Dir(0, 0, 1))
    face = BRepBuilderAPI_MakeFace(plane, _wire(body.outline, body.bottom_mm, is_hole=False))
    for hole in body.holes:
        face.Add(_wire(hole, body.bottom_mm, is_hole=True))
    if not body.thickness_mm:
        return face.Face()
    return BRepPrimAPI_MakePrism(face.Face(), gp_Vec(0, 0, body.thickness_mm)).Shape()


def horn_shape(horn: HornModel) -> TopoDS_Shape:
    hollow = BRepAlgoAPI_Cut(_funnel(horn.outside), _funnel(horn.bore)).Shape()
    return _turned(TopoDS_Iterator(hollow).Value(), horn)  # the one solid, out of its compound


def port_shape(horn: HornModel) -> TopoDS_Shape:
    return _turned(BRepBuilderAPI_MakeFace(_polygon(horn.port.corners_mm)).Face(), horn)


def _wire(loop: Loop, z_mm: float, is_hole: bool) -> TopoDS_Wire:
    """A hole runs clockwise."""
    way = -1 if is_hole else 1
    if isinstance(loop, Circle):
        circle = gp_Circ(gp_Ax2(gp_Pnt(*loop.centre_mm, z_mm), gp_Dir(0, 0, way)), loop.radius_mm)
        return BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(circle).Edge()).Wire()
    if not loop.has_arcs:
        return _polygon([(x, y, z_mm) for x, y in loop.corners_mm[::way].tolist()])
    edges = (loop.backwards() if is_hole else loop).edges
    points = np.column_stack([edges.starts, edges.at(np.array(0.5)), edges.ends])
    wire = BRepBuilderAPI_MakeWire()
    for is_arc, row in zip(edges.is_arc.tolist(), points.tolist(), strict=True):
        start, middle, end = (gp_Pnt(point.real, point.imag, z_mm) for point in row)
        if is_arc:
            wire.Add(BRepBuilderAPI_MakeEdge(GC_MakeArcOfCircle(start, middle, end).Value()).Edge())
        else:
            wire.Add(BRepBuilderAPI_MakeEdge(start, end).Edge())
    return wire.Wire()


def _polygon(corners_mm: Sequence[tuple[float, float, float]]) -> TopoDS_Wire:
    polygon = BRepBuilderAPI_MakePolygon()
    for corner in corners_mm:
        polygon.Add(gp_Pnt(*corner))
    polygon.Close()
    return polygon.Wire()


def _funnel(funnel: Funnel) -> TopoDS_Shape:
    loft = BRepOffsetAPI_ThruSections(isSolid=True, ruled=True)
    for section in (funnel.mouth, funnel.throat, funnel.back):
        loft.AddWire(_polygon(section.corners_mm))
    return loft.Shape()


def _turned(shape: TopoDS_Shape, horn: HornModel) -> TopoDS_Shape:
    whole = gp_Trsf()
    for angles_deg in horn.turns_deg:
        for axis, angle_deg in zip(np.eye(3).tolist(), angles_deg, strict=True):
            turn = gp_Trsf()
            turn.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(*axis)), np.radians(angle_deg))
            whole.PreMultiply(turn)
    return BRepBuilderAPI_Transform(shape, whole, True).Shape()
