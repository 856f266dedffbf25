"""Our files as other people's programs read them."""

import warnings
import zipfile

import klayout.db as db
import numpy as np
import shapely
from gerbonara import ExcellonFile, GerberFile

NM = 1e-6


def klayout_read(path):
    """On a grid of 1 nm, with DXF taken as mm and its closed polylines filled even-odd."""
    options = db.LoadLayoutOptions()
    options.dxf_unit, options.dxf_dbu, options.dxf_circle_points = 1000.0, 0.001, 256
    options.dxf_polyline_mode = 3 if path.name == "layout.dxf" else 2
    layout = db.Layout()
    layout.read(str(path), options)
    return layout


def klayout_region(layout, *names):
    index = next(i for i in layout.layer_indexes() if str(layout.get_info(i)).split()[0] in names)
    region = db.Region()
    region.insert(layout.top_cell().begin_shapes_rec(index))
    return region.transformed(db.ICplxTrans(layout.dbu / 0.001)).merged()


def klayout_area(path, *names):
    def loop(points):
        return [(point.x * NM, point.y * NM) for point in points]

    layout = klayout_read(path)
    return shapely.MultiPolygon(
        [
            shapely.Polygon(loop(p.each_point_hull()), [loop(p.each_point_hole(i)) for i in range(p.holes())])
            for p in klayout_region(layout, *names).each()
        ]
    )


def gerbonara_read(path, member):
    with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (ExcellonFile if member.endswith(".drl") else GerberFile).from_string(archive.read(member).decode())


def gerbonara_area(path, member="copper_top.gtl"):
    regions = (next(region.to_primitives()) for region in gerbonara_read(path, member).objects)
    return shapely.union_all([shapely.Polygon(np.vstack([_edge(*edge) for edge in r.segments])) for r in regions])


def _edge(start, end, arc):
    clockwise, centre = arc
    if clockwise is None:
        return [start]
    first, last = (complex(*point) - complex(*centre) for point in (start, end))
    turn = -(np.angle(first / last) % (2 * np.pi)) if clockwise else np.angle(last / first) % (2 * np.pi)
    points = complex(*centre) + first * np.exp(1j * np.linspace(0, turn, 100, endpoint=False))
    return np.column_stack([points.real, points.imag])


def assert_same_area(a, b, within_mm=1e-3):
    assert a.area > 0
    for one, other in ((a, b), (b, a)):
        assert one.buffer(within_mm, join_style="mitre").covers(other)
