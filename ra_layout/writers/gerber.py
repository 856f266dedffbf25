"""The fabrication package: Gerber X2, Excellon, a job file, notes and the ground plate's drawing."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ra_layout import __version__
from ra_layout.artwork.sheet_names import gerber_file
from ra_layout.element.parts import Circular
from ra_layout.element.stack import Layer
from ra_layout.element.stackup import EtchedBoard, etched_boards, has_ground_plate, solder_mask
from ra_layout.layout.board import Board
from ra_layout.layout.model import Layout
from ra_layout.units import Floats
from ra_layout.writers.dxf import plate_dxf
from ra_layout.writers.fabrication_notes import fabrication_notes, folder_of
from ra_layout.writers.polygons import Contour, copper_runs

PLATE = "ground_plate.dxf"
_MODES = {0: "G01*\n", 1: "G03*\n", -1: "G02*\n"}


def write_gerber(layout: Layout, path: Path) -> None:
    cell, files = layout.design.cell, dict[str, Iterable[str]]()
    boards = etched_boards(cell)
    for number, made in enumerate(boards, 1):
        files |= {folder_of(number, boards) + name: text for name, text in _files_of(layout, made).items()}
    files["notes.txt"] = [fabrication_notes(layout).replace("\n", "\r\n")]
    if has_ground_plate(cell):
        files[PLATE] = [plate_dxf(layout.board)]
    with zipfile.ZipFile(path, "w") as archive:
        for name, pieces in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the same design gives the same bytes
            entry.compress_type, entry.create_system, entry.external_attr = zipfile.ZIP_DEFLATED, 3, 0o100644 << 16
            with archive.open(entry, "w") as file:
                for piece in pieces:
                    file.write(piece.encode())


def _files_of(layout: Layout, made: EtchedBoard) -> dict[str, Iterable[str]]:
    board, count = layout.board, len(made.sheets) + made.has_ground
    sides = {made.layers[0]: "Top", made.layers[-1] + 1: "Bot"}
    layers = {
        gerber_file(sheet): (f"Copper,L{index},{sides.get(sheet, 'Inr')}", _copper(layout, sheet))
        for index, sheet in enumerate(made.sheets, 1)
    }
    if made.has_ground:
        layers["copper_bottom.gbl"] = (f"Copper,L{count},Bot", _ground(layout))
    if 1 in made.sheets and solder_mask(layout.design.cell):
        layers["mask_top.gts"] = ("Soldermask,Top", _round_holes(layout, "D"))
    layers["outline.gko"] = ("Profile,NP", _profile(board))
    functions = {name: function for name, (function, _) in layers.items()}
    files: dict[str, Iterable[str]] = {name: _gerber(function, body) for name, (function, body) in layers.items()}
    if len(board.holes_mm):
        files["holes_npth.drl"] = [_excellon(board, f"NonPlated,1,{max(count, 2)},NPTH")]
    return files | {"board.gbrjob": [_job(layout, made, functions)]}


def _polarity(function: str) -> str:
    """A mask's file draws its openings."""
    return "Negative" if function.startswith("Soldermask") else "Positive"


def _gerber(function: str, body: Iterator[str]) -> Iterator[str]:
    yield f"%TF.GenerationSoftware,ra-layout,ra-layout,{__version__}*%\n%TF.SameCoordinates,Original*%\n"
    yield f"%TF.FileFunction,{function}*%\n%TF.FilePolarity,{_polarity(function)}*%\n%FSLAX46Y46*%\n%MOMM*%\n%LPD*%\n"
    use = {"Profile": "Profile", "Copper": "Conductor"}.get(function.partition(",")[0], "Material")
    yield f"%TA.AperFunction,{use}*%\n"
    # Regions need no aperture, but some readers refuse a file that defines none.
    yield "%ADD10C,0.100000*%\nD10*\nG01*\n"
    yield from body
    yield "%TD*%\nM02*\n"


def _edges(contour: Contour) -> str:
    """A form for the corners, the first again at the end. It leaves the plotter drawing straight."""
    form, mode = "X%dY%dD02*\n", 0
    for turn, (x, y) in zip(contour.turns, np.rint(-1e6 * contour.corners_mm.round(6)).astype(int), strict=True):
        if turn != mode:
            form, mode = form + _MODES[turn], turn
        form += f"X%dY%dI{x}J{y}D01*\n" if turn else "X%dY%dD01*\n"
    return form + _MODES[0] if mode else form


def _contours(contours: list[Contour], corners: Floats, form: str = "G36*\n{}G37*\n") -> str:
    """Closed contours for corners [cell, corner, 2]."""
    template, counts = "".join(form.format(_edges(one)) for one in contours), [len(one.turns) for one in contours]
    closed = np.concatenate(
        [start + np.arange(n + 1) % n for start, n in zip(np.cumsum([0, *counts]), counts, strict=False)]
    )
    rows = np.rint(corners[:, closed] * 1e6).astype(np.int64).reshape(len(corners), -1)
    return "".join(template % tuple(row) for row in rows.tolist())


def _copper(layout: Layout, sheet: int) -> Iterator[str]:
    if any(isinstance(part, Circular) for part in layout.stamps[0].parts):
        yield "G75*\n"
    for contours, corners in copper_runs(layout, sheet, hole_free=True):
        yield _contours(contours, corners)


def _profile(board: Board) -> Iterator[str]:
    yield _contours([Contour.straight(board.outline_mm)], board.outline_mm[None], "{}")


def _ground(layout: Layout) -> Iterator[str]:
    """Solid copper, held back from the edge and the holes as the rules ask."""
    board, rules = layout.board, layout.design.fabrication
    plane = shapely.Polygon(board.outline_mm).buffer(-rules.edge_clearance_mm, join_style="mitre")
    corners = shapely.get_coordinates(plane)[:-1]
    yield _contours([Contour.straight(corners)], corners[None])
    yield from _round_holes(layout, "C")


def _round_holes(layout: Layout, polarity: str) -> Iterator[str]:
    board, rules = layout.board, layout.design.fabrication
    if len(board.holes_mm):
        yield f"%ADD11C,{board.hole_diameter_mm + 2 * rules.hole_clearance_mm:.6f}*%\n%LP{polarity}*%\nD11*\n"
        yield "".join(f"X{round(x * 1e6)}Y{round(y * 1e6)}D03*\n" for x, y in board.holes_mm)


def _excellon(board: Board, function: str) -> str:
    hits = "".join(f"X{x:.3f}Y{y:.3f}\n" for x, y in board.holes_mm)
    head = f"M48\n; #@! TF.FileFunction,{function}\nFMAT,2\nMETRIC\nT1C{board.hole_diameter_mm:.3f}\n%\n"
    return f"{head}G90\nG05\nT1\n{hits}M30\n"


def _material(kind: str, layer: Layer) -> dict[str, Any]:
    return {
        "Type": kind,
        "Thickness": layer.thickness_mm,
        "DielectricConstant": layer.permittivity,
        "LossTangent": layer.loss_tangent,
        **({"Material": layer.name} if layer.name else {}),
    }


def _job(layout: Layout, made: EtchedBoard, functions: dict[str, str]) -> str:
    design, mask = layout.design, solder_mask(layout.design.cell)
    copper = {"Type": "Copper", "Thickness": design.fabrication.copper_thickness_mm}
    stackup = [_material("SolderMask", mask)] if mask and 1 in made.sheets else []
    for number in made.layers:
        stackup += [copper] if number in made.sheets else []
        stackup.append(_material("Dielectric", design.layers[number - 1]))
    if made.has_ground or made.layers[-1] + 1 in made.sheets:
        stackup.append(copper)
    job = {
        "Header": {"GenerationSoftware": {"Vendor": "ra-layout", "Application": "ra-layout", "Version": __version__}},
        "GeneralSpecs": {
            "ProjectId": {"Name": design.name},
            "Size": dict(zip("XY", np.round(layout.board.size_mm, 4).tolist(), strict=True)),
            "LayerNumber": len(made.sheets) + made.has_ground,
            "BoardThickness": round(sum(entry["Thickness"] for entry in stackup), 4),
        },
        "FilesAttributes": [
            {"Path": name, "FileFunction": function, "FilePolarity": _polarity(function)}
            for name, function in functions.items()
        ],
        "MaterialStackup": stackup,
    }
    return json.dumps(job, indent=2) + "\n"
