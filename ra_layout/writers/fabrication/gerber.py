"""The fabrication package: Gerber X2, Excellon, a job file, notes and the ground plate's drawing."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import shapely

from ra_layout import __version__
from ra_layout.artwork.sheet_names import gerber_file
from ra_layout.element.stackup import EtchedBoard, etched_boards, has_ground_plate, solder_mask
from ra_layout.layout.board import Board
from ra_layout.layout.model import Layout
from ra_layout.units import Floats
from ra_layout.writers.drawings.dxf import plate_dxf
from ra_layout.writers.drawings.forms import filled, whole_numbers
from ra_layout.writers.drawings.polygons import Bends, CellRun, copper_runs
from ra_layout.writers.fabrication.gerber_job import job_file, polarity
from ra_layout.writers.fabrication.notes import GROUND_FILE, fabrication_notes, face_files, folder_of
from ra_layout.writers.zips import write_zip

PLATE = "ground_plate.dxf"
_JOB = "board.gbrjob"
_MODES = {0: "G01*\n", 1: "G03*\n", -1: "G02*\n"}


@dataclass(frozen=True, eq=False)
class Labelling:
    """What sets a tile or a panel of coupons apart from a whole antenna."""

    name: str = ""
    """Follows the design's name."""
    remarks: tuple[str, ...] = ()
    legend: tuple[Floats, ...] = ()
    """Strokes for the back of the board, as seen from the top."""


def write_gerber(layout: Layout, path: Path) -> None:
    write_zip(package_of(layout, Labelling()), path)


def write_board(layout: Layout, number: int, whole: Path, path: Path) -> None:
    write_zip(board_package(layout, Labelling(), number, whole), path)


def package_of(layout: Layout, labelling: Labelling) -> dict[str, Iterable[str]]:
    cell, files = layout.design.cell, dict[str, Iterable[str]]()
    boards = etched_boards(cell)
    for number, made in enumerate(boards, 1):
        own = _files_of(layout, made, labelling)
        files |= {folder_of(number, boards) + name: text for name, text in own.items()}
    files["notes.txt"] = [fabrication_notes(layout, labelling.name, labelling.remarks).replace("\n", "\r\n")]
    if has_ground_plate(cell) and not labelling.name:
        files[PLATE] = [plate_dxf(layout.board)]
    return files


def board_package(layout: Layout, labelling: Labelling, number: int, whole: Path | BinaryIO) -> dict[str, list[bytes]]:
    """One board of the package `whole`, with the names that fabs' upload pages know.

    Its drawings are copied, and so are the very ones that are read back. Where the design has no mask, one that is
    open all over says so; without it, an upload page may not know the zip for a board, or may offer a mask.
    """
    boards = etched_boards(layout.design.cell)
    made, folder = boards[number - 1], folder_of(number, boards)
    names = face_files(made)
    with zipfile.ZipFile(whole) as archive:
        own = [member for member in archive.namelist() if member.startswith(folder) and member != PLATE]
        members = {member.removeprefix(folder): archive.read(member) for member in own}
    files = {names.get(name, name): data for name, data in members.items()}
    listed = json.loads(members[_JOB])["FilesAttributes"]
    functions = {names.get(entry["Path"], entry["Path"]): entry["FileFunction"] for entry in listed}
    for name, function in (("mask_top.gts", "Soldermask,Top"), ("mask_bottom.gbs", "Soldermask,Bot")):
        if name not in files:
            functions[name] = function
            files[name] = "".join(_gerber(function, _region(layout.board.outline_mm))).encode()
    files[_JOB] = job_file(layout, made, f"{labelling.name} board {number}".strip(), functions).encode()
    notes = fabrication_notes(layout, labelling.name, labelling.remarks, alone=number)
    files["notes.txt"] = notes.replace("\n", "\r\n").encode()
    return {name: [data] for name, data in files.items()}


def _files_of(layout: Layout, made: EtchedBoard, labelling: Labelling) -> dict[str, Iterable[str]]:
    board, count = layout.board, len(made.sheets) + made.has_ground
    sides = {made.layers[0]: "Top", made.layers[-1] + 1: "Bot"}
    layers = {
        gerber_file(sheet): (f"Copper,L{index},{sides.get(sheet, 'Inr')}", _copper(layout, sheet))
        for index, sheet in enumerate(made.sheets, 1)
    }
    if made.has_ground:
        layers[GROUND_FILE] = (f"Copper,L{count},Bot", _ground(layout))
    if 1 in made.sheets and solder_mask(layout.design.cell):
        layers["mask_top.gts"] = ("Soldermask,Top", _round_holes(layout, "D"))
    if labelling.legend:
        layers["legend_bottom.gbo"] = ("Legend,Bot", _legend(labelling.legend))
    layers["outline.gko"] = ("Profile,NP", _profile([board.outline_mm, *board.pieces_mm]))
    if board.pieces_mm:
        layers["coupon_outlines.gm2"] = ("Other,Coupon outlines", _profile(board.pieces_mm))
    functions = {name: function for name, (function, _) in layers.items()}
    files: dict[str, Iterable[str]] = {name: _gerber(function, body) for name, (function, body) in layers.items()}
    if len(board.drills_mm):
        files["holes_npth.drl"] = [_excellon(board, f"NonPlated,1,{count},NPTH")]
    return files | {_JOB: [job_file(layout, made, labelling.name, functions)]}


def _gerber(function: str, body: Iterator[str]) -> Iterator[str]:
    yield f"%TF.GenerationSoftware,ra-layout,ra-layout,{__version__}*%\n%TF.SameCoordinates,Original*%\n"
    yield f"%TF.FileFunction,{function}*%\n%TF.FilePolarity,{polarity(function)}*%\n%FSLAX46Y46*%\n%MOMM*%\n%LPD*%\n"
    use = {"Profile": "Profile", "Copper": "Conductor"}.get(function.partition(",")[0], "Material")
    yield f"%TA.AperFunction,{use}*%\n"
    # Regions need no aperture, but some readers refuse a file that defines none.
    yield "%ADD10C,0.100000*%\nD10*\nG01*\n"
    yield from body
    yield "%TD*%\nM02*\n"


def _edges(bends: Bends) -> str:
    """A form for the corners, the first again at the end. It leaves the plotter drawing straight."""
    form = "X{nm}Y{nm}D02*\n"
    mode = 0
    for bend in bends:
        if bend != mode:
            form += _MODES[bend]
            mode = bend
        form += "X{nm}Y{nm}I{to_centre}J{to_centre}D01*\n" if bend else "X{nm}Y{nm}D01*\n"
    return form + _MODES[0] if mode else form


def _contours(run: CellRun, around: str = "G36*\n{}G37*\n") -> str:
    """Each one closed, and set within this text."""
    form = "".join(around.format(_edges(bends)) for bends in run.bends)
    counts = [len(bends) for bends in run.bends]
    closed = np.concatenate(
        [start + np.arange(n + 1) % n for start, n in zip(np.cumsum([0, *counts]), counts, strict=False)]
    )
    corners = whole_numbers(run.corners_nm.take(closed, axis=1))
    return filled(form, nm=corners, to_centre=whole_numbers(run.to_centres_nm)).decode("ascii")


def _copper(layout: Layout, sheet: int) -> Iterator[str]:
    if layout.x_mm.size and any(part.has_arcs for part in layout.stamps[0].parts):
        yield "G75*\n"
    yield from map(_contours, copper_runs(layout, sheet, hole_free=True))


def _profile(loops: Iterable[Floats]) -> Iterator[str]:
    return (_contours(CellRun.of_loop(loop), "{}") for loop in loops)


def _region(corners_mm: Floats) -> Iterator[str]:
    yield _contours(CellRun.of_loop(corners_mm))


def _ground(layout: Layout) -> Iterator[str]:
    """Solid copper, held back from the edge and the holes as the rules ask."""
    board, rules = layout.board, layout.design.fabrication
    plane = shapely.Polygon(board.outline_mm).buffer(-rules.edge_clearance_mm, join_style="mitre")
    yield from _region(shapely.get_coordinates(plane)[:-1])
    yield from _round_holes(layout, "C")


def _legend(lines: tuple[Floats, ...]) -> Iterator[str]:
    yield f"%ADD11C,{max(np.ptp(lines[0][:, 1]) / 8, 0.15):.6f}*%\nD11*\n"
    for line in lines:
        yield "".join(f"X{round(x * 1e6)}Y{round(y * 1e6)}D0{1 if i else 2}*\n" for i, (x, y) in enumerate(line))


def _by_diameter(board: Board) -> list[tuple[float, Floats]]:
    drills = board.drills_mm
    return [(diameter, drills[drills[:, 2] == diameter, :2]) for diameter in dict.fromkeys(drills[:, 2].tolist())]


def _round_holes(layout: Layout, dark_or_clear: str) -> Iterator[str]:
    for code, (diameter_mm, centres) in enumerate(_by_diameter(layout.board), 11):
        cleared_mm = diameter_mm + 2 * layout.design.fabrication.hole_clearance_mm
        yield f"%ADD{code}C,{cleared_mm:.6f}*%\n%LP{dark_or_clear}*%\nD{code}*\n"
        yield "".join(f"X{round(x * 1e6)}Y{round(y * 1e6)}D03*\n" for x, y in centres)


def _excellon(board: Board, function: str) -> str:
    tools, hits = "", ""
    for tool, (diameter_mm, centres) in enumerate(_by_diameter(board), 1):
        tools += f"T{tool}C{diameter_mm:.3f}\n"
        hits += f"T{tool}\n" + "".join(f"X{x:.3f}Y{y:.3f}\n" for x, y in centres)
    return f"M48\n; #@! TF.FileFunction,{function}\nFMAT,2\nMETRIC\n{tools}%\nG90\nG05\n{hits}M30\n"
