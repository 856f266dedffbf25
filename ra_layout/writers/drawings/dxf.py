"""DXF in mm: true outlines for CAM, and hole-free R12 for EM importers.

Copper is streamed as text, because half a million ezdxf entities would take minutes and gigabytes.
"""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ra_layout.artwork.sheet_names import COUPON_LAYER, dxf_layer
from ra_layout.layout.board import Board
from ra_layout.layout.model import Layout
from ra_layout.writers.drawings.forms import Words, as_words, filled, millionths, whole_numbers
from ra_layout.writers.drawings.polygons import Bends, CellRun, copper_runs

_COPPER_COLOURS = (30, 3, 5, 6)
_FIRST_HANDLE = 0x100000


def write_dxf(layout: Layout, path: Path) -> None:
    head, tail, owner = _r2000_frame(layout)
    handle = _FIRST_HANDLE
    with path.open("wb") as file:
        file.write(_with_crlf(head).encode("ascii"))
        for layer, run in _runs(layout, hole_free=False):
            form = "".join(_light_polyline(layer, owner, bends) for bends in run.bends)
            # A handle is any hexadecimal number, and decimal digits serve.
            handles = handle + np.arange(len(run.corners_nm) * len(run.bends)).reshape(-1, len(run.bends))
            file.write(filled(_with_crlf(form), handle=whole_numbers(handles), **_fields(run)))
            handle += handles.size
        file.write(_with_crlf(tail).encode("ascii"))


def write_em_dxf(layout: Layout, path: Path) -> None:
    with path.open("wb") as file:
        file.write(_with_crlf(_r12_head(layout.design.cell.sheets)).encode("ascii"))
        for layer, run in _runs(layout, hole_free=True):
            form = "".join(_r12_polyline(layer, bends) for bends in run.bends)
            file.write(filled(_with_crlf(form), **_fields(run)))
        file.write(_with_crlf(_r12_board(layout.board)).encode("ascii"))


def plate_dxf(board: Board) -> str:
    """The ground plate: the board's outline and holes."""
    return _with_crlf(_r12_head([1]) + _r12_board(board))


def _with_crlf(text: str) -> str:
    return text.replace("\n", "\r\n")


def _runs(layout: Layout, hole_free: bool) -> Iterator[tuple[str, CellRun]]:
    return ((dxf_layer(n), run) for n in layout.design.cell.sheets for run in copper_runs(layout, n, hole_free))


def _fields(run: CellRun) -> dict[str, Words]:
    """An arc is given by its bulge, the tangent of a quarter of the angle that it turns through."""
    bulges, index = np.unique(np.tan(run.sweeps_rad / 4), return_inverse=True)
    texts = as_words([f"{bulge:.12f}" for bulge in bulges.tolist()])
    return {"mm": millionths(run.corners_nm), "bulge": texts[index.reshape(run.sweeps_rad.shape)]}


def _vertices(form: str, bends: Bends) -> str:
    return "".join(form + " 42\n{bulge}\n" if bend else form for bend in bends)


def _light_polyline(layer: str, owner: str, bends: Bends) -> str:
    return (
        f"  0\nLWPOLYLINE\n  5\n{{handle}}\n330\n{owner}\n100\nAcDbEntity\n  8\n{layer}\n100\nAcDbPolyline\n"
        f" 90\n{len(bends)}\n 70\n1\n" + _vertices(" 10\n{mm}\n 20\n{mm}\n", bends)
    )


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


def _r12_polyline(layer: str, bends: Bends) -> str:
    vertices = _vertices(f"0\nVERTEX\n8\n{layer}\n10\n{{mm}}\n20\n{{mm}}\n", bends)
    return f"0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n1\n{vertices}0\nSEQEND\n8\n{layer}\n"


def _r12_board(board: Board) -> str:
    form = _r12_polyline("OUTLINE", (0,) * len(board.outline_mm)).replace("{mm}", "%.6f")
    holes = "".join(f"0\nCIRCLE\n8\nHOLES\n10\n{x:.6f}\n20\n{y:.6f}\n40\n{d / 2:.6f}\n" for x, y, d in board.drills_mm)
    return form % tuple(board.outline_mm.ravel()) + holes + "0\nENDSEC\n0\nEOF\n"
