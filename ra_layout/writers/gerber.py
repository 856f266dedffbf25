"""The fabrication package: Gerber X2, Excellon, a job file, notes and the ground plate's drawing."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import shapely

from ra_layout import __version__
from ra_layout.element.stack import Layer, board_layers, has_air_gap
from ra_layout.layout.board import Board
from ra_layout.layout.model import Layout
from ra_layout.units import Floats
from ra_layout.writers.dxf import plate_dxf
from ra_layout.writers.polygons import ascii_text, copper_runs

PLATE = "ground_plate.dxf"
_OUNCE_MM = 0.035


def write_gerber(layout: Layout, path: Path) -> None:
    board, gapped = layout.board, has_air_gap(layout.design.layers)
    copper_layers = 1 if gapped else 2
    layers = {"copper_top.gtl": ("Copper,L1,Top", _top(layout))}
    if not gapped:
        layers["copper_bottom.gbl"] = ("Copper,L2,Bot", _ground(layout))
    layers["outline.gko"] = ("Profile,NP", _profile(board))
    functions = {name: function for name, (function, _) in layers.items()}
    files: dict[str, Iterable[str]] = {name: _gerber(function, body) for name, (function, body) in layers.items()}
    if len(board.holes_mm):
        functions["holes_npth.drl"] = f"NonPlated,1,{max(copper_layers, 2)},NPTH"
        files["holes_npth.drl"] = [_excellon(board, functions["holes_npth.drl"])]
    files["board.gbrjob"] = [_job(layout, functions, copper_layers)]
    files["notes.txt"] = [_notes(layout).replace("\n", "\r\n")]
    if gapped:
        files[PLATE] = [plate_dxf(board)]
    with zipfile.ZipFile(path, "w") as archive:
        for name, pieces in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that the same design gives the same bytes
            entry.compress_type, entry.create_system, entry.external_attr = zipfile.ZIP_DEFLATED, 3, 0o100644 << 16
            with archive.open(entry, "w") as file:
                for piece in pieces:
                    file.write(piece.encode())


def _gerber(function: str, body: Iterator[str]) -> Iterator[str]:
    yield f"%TF.GenerationSoftware,ra-layout,ra-layout,{__version__}*%\n%TF.SameCoordinates,Original*%\n"
    yield f"%TF.FileFunction,{function}*%\n%TF.FilePolarity,Positive*%\n%FSLAX46Y46*%\n%MOMM*%\n%LPD*%\n"
    yield "%TA.AperFunction,Profile*%\n" if function.startswith("Profile") else "%TA.AperFunction,Conductor*%\n"
    # Regions need no aperture, but some readers refuse a file that defines none.
    yield "%ADD10C,0.100000*%\nD10*\nG01*\n"
    yield from body
    yield "%TD*%\nM02*\n"


def _contours(counts: list[int], corners: Floats, form: str = "G36*\n{}G37*\n") -> str:
    """Closed contours for corners [cell, corner, 2]."""
    template = "".join(form.format("X%dY%dD02*\n" + "X%dY%dD01*\n" * count) for count in counts)
    closed = np.concatenate(
        [start + np.arange(n + 1) % n for start, n in zip(np.cumsum([0, *counts]), counts, strict=False)]
    )
    rows = np.rint(corners[:, closed] * 1e6).astype(np.int64).reshape(len(corners), -1)
    return "".join(template % tuple(row) for row in rows.tolist())


def _top(layout: Layout) -> Iterator[str]:
    for counts, corners in copper_runs(layout, hole_free=True):
        yield _contours(counts, corners)


def _profile(board: Board) -> Iterator[str]:
    yield _contours([len(board.outline_mm)], board.outline_mm[None], "{}")


def _ground(layout: Layout) -> Iterator[str]:
    """Solid copper, held back from the edge and the holes as the rules ask."""
    board, rules = layout.board, layout.design.fabrication
    plane = shapely.Polygon(board.outline_mm).buffer(-rules.edge_clearance_mm, join_style="mitre")
    corners = shapely.get_coordinates(plane)[:-1]
    yield _contours([len(corners)], corners[None])
    if len(board.holes_mm):
        yield f"%ADD11C,{board.hole_diameter_mm + 2 * rules.hole_clearance_mm:.6f}*%\n%LPC*%\nD11*\n"
        yield "".join(f"X{round(x * 1e6)}Y{round(y * 1e6)}D03*\n" for x, y in board.holes_mm)


def _excellon(board: Board, function: str) -> str:
    hits = "".join(f"X{x:.3f}Y{y:.3f}\n" for x, y in board.holes_mm)
    head = f"M48\n; #@! TF.FileFunction,{function}\nFMAT,2\nMETRIC\nT1C{board.hole_diameter_mm:.3f}\n%\n"
    return f"{head}G90\nG05\nT1\n{hits}M30\n"


def _job(layout: Layout, functions: dict[str, str], copper_layers: int) -> str:
    design = layout.design
    copper = {"Type": "Copper", "Thickness": design.fabrication.copper_thickness_mm}
    dielectrics = [
        {
            "Type": "Dielectric",
            "Thickness": layer.thickness_mm,
            "DielectricConstant": layer.permittivity,
            "LossTangent": layer.loss_tangent,
            **({"Material": layer.name} if layer.name else {}),
        }
        for layer in board_layers(design.layers)
    ]
    stackup = [copper, *dielectrics, copper] if copper_layers == 2 else [copper, *dielectrics]
    thickness_mm = copper_layers * design.fabrication.copper_thickness_mm
    thickness_mm += sum(layer.thickness_mm for layer in board_layers(design.layers))
    job = {
        "Header": {"GenerationSoftware": {"Vendor": "ra-layout", "Application": "ra-layout", "Version": __version__}},
        "GeneralSpecs": {
            "ProjectId": {"Name": design.name},
            "Size": dict(zip("XY", np.round(layout.board.size_mm, 4).tolist(), strict=True)),
            "LayerNumber": copper_layers,
            "BoardThickness": round(thickness_mm, 4),
        },
        "FilesAttributes": [
            {"Path": name, "FileFunction": function, "FilePolarity": "Positive"}
            for name, function in functions.items()
            if not name.endswith(".drl")
        ],
        "MaterialStackup": stackup,
    }
    return json.dumps(job, indent=2) + "\n"


def _layer(layer: Layer) -> str:
    name = f"{ascii_text(layer.name)}, " if layer.name else ""
    return f"{name}{layer.thickness_mm:g} mm, permittivity {layer.permittivity:g}, loss tangent {layer.loss_tangent:g}"


def _notes(layout: Layout) -> str:
    design, board, rules = layout.design, layout.board, layout.design.fabrication
    made = board_layers(design.layers)
    trace_mm, gap_mm = np.min(
        [design.cell.narrowest_mm(size) for size in (layout.size_mm.min(), layout.size_mm.max())], axis=0
    )
    lines = [
        f"Fabrication notes: {ascii_text(design.name)}",
        "",
        "This is an antenna: the copper's dimensions set its phase. Units are mm; every file is seen from the top.",
        f"Board: {board.size_mm[0]:g} x {board.size_mm[1]:g} mm, {design.aperture.shape}.",
        *(f"Laminate: {_layer(layer)}. Do not substitute." for layer in made),
        f"Copper weight: {rules.copper_thickness_mm * 1000:g} um ({rules.copper_thickness_mm / _OUNCE_MM:.1f} oz).",
        (
            f"Narrowest trace {trace_mm:.3f} mm, narrowest gap {gap_mm:.3f} mm. Etch widths to "
            f"+-{design.tolerances.etch_mm:g} mm."
        ),
        "The artwork is the finished copper: apply your own etch compensation. Do not scale or mirror it.",
        "No solder mask, silkscreen, thieving or logo over or between the elements. Avoid nickel finishes (ENIG).",
    ]
    if len(board.holes_mm):
        lines.append(f"Holes: {len(board.holes_mm)} of {board.hole_diameter_mm:g} mm, not plated.")
    if board.mark_mm is not None:
        lines.append("The copper letter F near the top edge reads properly from the top (feed) side, with +y up.")
    if has_air_gap(design.layers):
        lines += ["Single-sided: remove all copper from the bottom.", "", "Assembly, from the board down:"]
        lines += [
            f"  {'Air gap' if layer.is_spacer else 'Sheet'}: {_layer(layer)}." for layer in design.layers[len(made) :]
        ]
        lines += ["  Ground plate: flat metal to ground_plate.dxf, which has the same holes."]
        lines += [f"Hold the gap to +-{design.tolerances.air_gap_mm:g} mm with non-metallic spacers and screws."]
    else:
        lines.append("Double-sided: the bottom is the ground plane, solid copper.")
    return "\n".join(lines) + "\n"
