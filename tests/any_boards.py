"""Small boards of any cell, their copper worked out from the manual's words alone, and files of it by other writers."""

import zipfile
from dataclasses import replace

import ezdxf
import gdstk
import numpy as np
import shapely
from shapely import affinity

from tests.any_cells import tables_of
from tests.layouts import random_layout


def with_empty_cells(layout, cells):
    names = ("x_mm", "y_mm", "values", "required_phase_deg", "achieved_phase_deg")
    kept = {name: np.delete(getattr(layout, name), cells, axis=0) for name in names}
    return replace(layout, empty_mm=np.column_stack([layout.x_mm, layout.y_mm])[cells], **kept)


def small_board(name, size_mm=(62, 50), lattice=None, **tables):
    aperture = {"shape": "rectangle", "size_mm": size_mm} | (lattice or {})
    return random_layout(**tables_of(name, aperture=aperture, **tables))


def box(x_mm, y_mm, at=(0, 0)):
    return affinity.translate(shapely.box(-x_mm / 2, -y_mm / 2, x_mm / 2, y_mm / 2), *at)


def turned(shape, turn_deg, about=(0, 0)):
    return affinity.rotate(shape, turn_deg, about)


def ring(outer_mm, width_mm):
    return shapely.Point(0, 0).buffer(outer_mm, 90) - shapely.Point(0, 0).buffer(outer_mm - width_mm, 90)


def arc(outer_mm, width_mm, from_deg, to_deg):
    rim = np.exp(1j * np.radians(np.linspace(from_deg, to_deg, 320)))
    corners = np.append(outer_mm * rim, (outer_mm - width_mm) * rim[::-1])
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


def barred(size_mm):
    return box(size_mm, 0.5) | shapely.union_all(
        [box(0.5, 0.4 * size_mm, (x * (size_mm - 0.5) / 2, 0)) for x in (-1, 1)]
    )


def strips(size_mm):
    return box(1, size_mm) | box(1, 0.6 * size_mm, (-2.5, 0)) | box(1, 0.6 * size_mm, (2.5, 0))


def keyhole(size_mm, tilt_deg):
    at = (-0.8, 0.5)
    return (shapely.Point(at).buffer(size_mm, 90) - turned(box(2.6, 0.7, at), tilt_deg, at)) | arc(5.6, 0.5, -65, 5)


SHEETS = {
    "rectangle": lambda x, y: [box(x, y)],
    "triangular": lambda x, y: [box(x, y)],
    "honeycomb": lambda size: [ring(size, 0.4) | ring(0.7 * size, 0.6)],
    "turned": lambda y, turn: [turned(box(4, y), turn)],
    "dipoles": lambda x, y: [strips(y), turned(strips(x), 90)],
    "split-ring": lambda size, turn: [arc(size, 0.8, turn + 20, turn + 340)],
    "split-rings": lambda size, inner: [arc(size, 0.5, 20, 340) | arc(inner, 0.5, 80, 400)],
    "jerusalem-cross": lambda x, y: [barred(x) | affinity.affine_transform(barred(y), [0, 1, 1, 0, 0, 0])],
    "slotted-patch": lambda size, slot: [box(size, size) - box(slot, 0.5)],
    "phoenix": lambda s: [(box(11.7, 11.7) - box(11.1, 11.1)) | (box(s, s) - box(s - 0.4, s - 0.4)) | box(2.5, 2.5)],
    "ell": lambda x, y: [box(x, y) - box(x, y, (1.5, 1.5))],
    "keyhole": lambda size, tilt: [keyhole(size, tilt)],
    "kite": lambda s: [shapely.Polygon([(-0.7 * s, -2), (0, -0.5), (s, -1.5), (1, 0.9 * s), (-1, 2)])],
}
"""For each of `CELLS`, from its values to the copper of each sheet."""


def board_copper(layout, sheets_of, changed=None):
    """For each sheet, a list of shapes with the mark. `changed` maps a cell's number to what it does to its sheets."""
    cells = []
    for number, (x, y, values) in enumerate(zip(layout.x_mm, layout.y_mm, layout.values, strict=True)):
        change = (changed or {}).get(number, lambda shape: shape)
        cells.append([affinity.translate(change(shape), x, y) for shape in sheets_of(*values)])
    mark = [] if layout.board.mark_mm is None else [shapely.Polygon(layout.board.mark_mm)]
    return [[*sheet, *mark] for sheet in zip(*cells, strict=True)]


def save(path, sheets, matrix=((1, 0), (0, 1)), origin=(0, 0)):
    """The copper alone, by ezdxf, gdstk or by hand: never by the writers under test."""

    def loops(shapes):
        """Each with whether it is a hole, the largest island first."""
        islands = [island for island in shapely.get_parts(shapes) if not island.is_empty]
        for island in sorted(islands, key=lambda island: -shapely.Polygon(island.exterior).area):
            for number, loop in enumerate(shapely.get_rings(island)):
                yield shapely.get_coordinates(loop)[:-1] @ matrix + origin, number > 0

    if path.suffix == ".dxf":
        document = ezdxf.new(units=4)
        for layer, shapes in zip(("COPPER", "COPPER2"), sheets, strict=False):
            for loop, _ in loops(shapes):
                document.modelspace().add_lwpolyline(loop.tolist(), close=True, dxfattribs={"layer": layer})
        document.saveas(path)
    elif path.suffix == ".gds":
        library = gdstk.Library(unit=1e-3, precision=1e-9)
        top = library.new_cell("TOP")
        for layer, shapes in zip((1, 12), sheets, strict=False):
            for island in shapely.get_parts(shapes):
                outline, *holes = [loop for loop, _ in loops([island])] or [[]]
                top.add(*gdstk.boolean([outline], holes, "not", 1e-6, layer) if len(outline) else ())
        library.write_gds(path, max_points=8000)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            for name, shapes in zip(("copper_top.gtl", "copper_sheet2.gbr"), sheets, strict=False):
                text = "%FSLAX66Y66*%\n%MOMM*%\n%ADD10C,0.1*%\nD10*\n"
                for loop, is_hole in loops(shapes):
                    points = np.rint(np.vstack([loop, loop[:1]]) * 1e6).astype(int).tolist()
                    edges = "".join(f"X{x}Y{y}D0{1 if i else 2}*\n" for i, (x, y) in enumerate(points))
                    text += f"%LP{'C' if is_hole else 'D'}*%\nG36*\n{edges}G37*\n"
                archive.writestr(name, text + "M02*\n")
    return path
