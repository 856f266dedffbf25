"""DXF in mm: true outlines for CAM, and hole-free R12 for EM importers.

Copper is streamed as text, because half a million ezdxf entities would take minutes and gigabytes.
"""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ra_layout.artwork.sheet_names import COUPON_LAYER, dxf_layer
from ra_layout.element.parts import Contour
from ra_layout.layout.board import Board
from ra_layout.layout.model import Layout
from ra_layout.units import Floats
from ra_layout.writers.drawings.polygons import copper_runs

_COPPER_COLOURS = (30, 3, 5, 6)
_FIRST_HANDLE = 0x100000


def write_dxf(layout: Layout, path: Path) -> None:
    head, tail, owner = _r2000_frame(layout)
    handle = _FIRST_HANDLE
    with path.open("w", encoding="ascii", newline="\r\n") as file:
        file.write(head)
        for layer, contours, corners in _runs(layout, hole_free=False):
            counts = [len(contour.corners_mm) for contour in contours]
            form = "".join(
                f"  0\nLWPOLYLINE\n  5\n%d\n330\n{owner}\n100\nAcDbEntity\n  8\n{layer}\n100\nAcDbPolyline\n"
                f" 90\n{len(contour.corners_mm)}\n 70\n1\n" + _vertices(" 10\n%.6f\n 20\n%.6f\n", contour)
                for contour in contours
            )
            # A handle is any hexadecimal number; decimal digits serve, and share the floats' array.
            handles = handle + np.arange(len(corners) * len(counts)).reshape(len(corners), -1)
            rows = np.insert(corners.reshape(len(corners), -1), 2 * np.cumsum([0, *counts[:-1]]), handles, axis=1)
            file.writelines(form % tuple(row) for row in rows.tolist())
            handle += handles.size
        file.write(tail)


def write_em_dxf(layout: Layout, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\r\n") as file:
        file.write(_r12_head(layout.design.cell.sheets))
        for layer, contours, corners in _runs(layout, hole_free=True):
            form = "".join(_r12_polyline(layer, contour) for contour in contours)
            file.writelines(form % tuple(row) for row in corners.reshape(len(corners), -1).tolist())
        file.write(_r12_board(layout.board))


def plate_dxf(board: Board) -> str:
    """The ground plate: the board's outline and holes."""
    return (_r12_head([1]) + _r12_board(board)).replace("\n", "\r\n")


def _runs(layout: Layout, hole_free: bool) -> Iterator[tuple[str, list[Contour], Floats]]:
    return ((dxf_layer(n), *run) for n in layout.design.cell.sheets for run in copper_runs(layout, n, hole_free))


def _vertices(form: str, contour: Contour) -> str:
    """An arc is given by its bulge, the tangent of a quarter of the angle that it turns through."""
    bulges = np.tan(contour.sweeps_rad / 4).tolist()
    return "".join(f"{form} 42\n{bulge:.12f}\n" if bulge else form for bulge in bulges)


def _colours(sheets: Sequence[int]) -> dict[str, int]:
    copper = {dxf_layer(sheet): colour for sheet, colour in zip(sheets, _COPPER_COLOURS, strict=False)}
    return copper | {"OUTLINE": 7, "HOLES": 4}


def _r2000_frame(layout: Layout) -> tuple[str, str, str]:
    """A document with the board in it, cut open at the end of its entities, and model space's handle."""
    import ezdxf
    from ezdxf.filemanagement import new

    options = ezdxf.options  # type: ignore[attr-defined]
    before, options.write_fixed_meta_data_for_testing = options.write_fixed_meta_data_for_testing, True  # no dates
    try:
        document, board = new("R2000", units=4), layout.board
        for name, colour in _colours(layout.design.cell.sheets).items():
            document.layers.add(name, color=colour)
        space = document.modelspace()
        space.add_lwpolyline(board.outline_mm.tolist(), close=True, dxfattribs={"layer": "OUTLINE"})
        if board.pieces_mm:
            document.layers.add(COUPON_LAYER, color=1)
        for piece in board.pieces_mm:
            for layer in ("OUTLINE", COUPON_LAYER):
                space.add_lwpolyline(piece.tolist(), close=True, dxfattribs={"layer": layer})
        for centre in board.holes_mm.tolist():
            space.add_circle(centre, board.hole_diameter_mm / 2, dxfattribs={"layer": "HOLES"})
        document.set_modelspace_vport(1.1 * max(board.size_mm))
        # Classes are otherwise added in the order of a set, which changes from run to run.
        for name in sorted(document.entitydb.dxf_types_in_use()):
            document.classes.add_class(name)
        document.entitydb.handles.reset("A0000000")
        stream = io.StringIO()
        document.write(stream)
    finally:
        options.write_fixed_meta_data_for_testing = before
    text = stream.getvalue()
    end = text.index("  0\nENDSEC\n", text.index("\nENTITIES\n"))
    return text[:end], text[end:], space.block_record_handle


def _r12_head(sheets: Sequence[int]) -> str:
    colours = _colours(sheets)
    layers = "".join(f"0\nLAYER\n2\n{name}\n70\n0\n62\n{colour}\n6\nCONTINUOUS\n" for name, colour in colours.items())
    return (
        "999\nUnits: mm\n0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n"
        "0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLTYPE\n70\n1\n"
        "0\nLTYPE\n2\nCONTINUOUS\n70\n0\n3\nSolid line\n72\n65\n73\n0\n40\n0.0\n0\nENDTAB\n"
        f"0\nTABLE\n2\nLAYER\n70\n{len(colours)}\n{layers}0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
    )


def _r12_polyline(layer: str, contour: Contour) -> str:
    vertices = _vertices(f"0\nVERTEX\n8\n{layer}\n10\n%.6f\n20\n%.6f\n", contour)
    return f"0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n1\n{vertices}0\nSEQEND\n8\n{layer}\n"


def _r12_board(board: Board) -> str:
    outline: Floats = board.outline_mm
    holes = "".join(f"0\nCIRCLE\n8\nHOLES\n10\n{x:.6f}\n20\n{y:.6f}\n40\n{d / 2:.6f}\n" for x, y, d in board.drills_mm)
    return _r12_polyline("OUTLINE", Contour.straight(outline)) % tuple(outline.ravel()) + holes + "0\nENDSEC\n0\nEOF\n"
