"""`antenna.mcr`: the whole antenna, ready to solve in an empty project."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from ra_layout.design import Design
from ra_layout.element.stackup import has_ground_plate
from ra_layout.feed.horn import design_horn
from ra_layout.feed.placement import feed_axes
from ra_layout.feed.polarization import FEED_POLARIZATION
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.units import LIGHT_MM_GHZ
from ra_layout.writers.cst import history
from ra_layout.writers.cst.copper import copper_solid, dimensions_mm
from ra_layout.writers.cst.history import Lines, block, call, number, prism
from ra_layout.writers.cst.horn import horn_and_port
from ra_layout.writers.cst.macro import Macro, emit

_CELLS_PER_BLOCK = 40
_PLATE_MM = 1.0
_MONITORS = 6


def write_antenna_macro(layout: Layout, path: Path) -> None:
    design = layout.design
    top = "top of the cover" if design.cover else "copper"
    macro = Macro(
        f"Reflectarray {design.name} from ra-layout: {layout.x_mm.size} cells at {design.frequency_ghz:g} GHz.",
        f"Run it in an empty CST Microwave Studio project. The {top} lies on z = 0 and faces the feed at +z.",
    )
    band_ghz = history.solver_band_ghz(layout.band_ghz)
    sides = [(side, "expanded open") for side in ("Xmin", "Xmax", "Ymin", "Ymax", "Zmin", "Zmax")]
    macro.history("units, background and band", history.project(band_ghz))
    macro.history("boundaries", block("Boundary", *sides, *((f"{axis}symmetry", "none") for axis in "XYZ")))
    macro.history("materials", history.materials(design))
    macro.history("stack and ground", _stack(layout))
    mesh = history.copper_mesh(design, layout.size_range_mm[0])
    macro.history("copper mesh group", [call("Component.New", "copper"), *mesh])
    _elements(macro, layout)
    if layout.board.mark_mm is not None:
        loops, names = (
            [layout.board.mark_mm.tolist()],
            {n: "mark" if n == 1 else f"mark{n}" for n in design.cell.sheets},
        )
        marks = [line for n, name in names.items() for line in copper_solid(design, name, n, loops, (0, 0))]
        macro.history("orientation mark", marks)
    if _has_horn(design):
        macro.history("horn and port", horn_and_port(design))
    if design.feed.is_plane_wave:
        macro.history("plane wave", _plane_wave(design))
    macro.history("far-field monitors", _monitors(layout))
    source = ("Plane Wave", 1) if design.feed.is_plane_wave else ("All", "All")
    macro.history("solver", history.frequency_solver(design, ("Stimulation", *source), ("AddMonitorSamples", True)))
    macro.write(path)


def macro_findings(layout: Layout) -> Iterator[Finding]:
    """Where the CST model is not the antenna of the analytic check."""
    design = layout.design
    if design.feed.is_plane_wave:
        return
    if not _has_horn(design):
        reason = ": a pyramidal horn is linearly polarised" if design.cst.horn else ""
        yield Finding(
            "warning" if reason else "note", "cst-feed", f"antenna.mcr has no feed or port{reason}. Add your own."
        )
        return
    horn = design_horn(design)
    if design.feed.model == "file":
        message = (
            "antenna.mcr draws the horn of [feed.horn], not the feed of feed.file. cst.horn = false leaves it out."
        )
        yield Finding("warning", "cst-feed", message)
    if design.feed.model == "cos":
        # Power falls as cos^2q, so the directivity is 2 (2q + 1); a short horn's aperture is about 80 % efficient.
        horn_dbi = 10 * np.log10(
            0.8 * 4 * np.pi * np.prod(horn.aperture_mm) * (design.frequency_ghz / LIGHT_MM_GHZ) ** 2
        )
        if abs(horn_dbi - (feed_dbi := 10 * np.log10(4 * design.feed.q + 2))) > 2:
            message = (
                f"The horn in antenna.mcr has about {horn_dbi:.0f} dBi, and the cos^{design.feed.q:g} feed "
                "of the check "
                f'{feed_dbi:.0f} dBi. Size [feed.horn] to match, or use feed.model = "horn".'
            )
            yield Finding("warning", "cst-feed", message)
    if horn.cutoff_ghz >= layout.band_ghz[0]:
        message = f"The horn's waveguide is cut off below {horn.cutoff_ghz:.2f} GHz. Widen feed.horn.waveguide_mm."
        yield Finding("warning", "cst-feed", message)


def _has_horn(design: Design) -> bool:
    return design.cst.horn and design.feed.polarization in ("x", "y") and not design.feed.is_plane_wave


def _plane_wave(design: Design) -> Lines:
    """`polarization` is the reflected wave's, and reflection reverses the hand."""
    (x, y, onwards), sent = feed_axes(design.feed_position_mm).tolist(), FEED_POLARIZATION[design.feed.polarization]
    kind: list[history.Call] = [("Polarization", "Linear")]
    if hand := {"lhcp": "Left", "rhcp": "Right"}.get(sent):
        kind = [("Polarization", "Circular"), ("ReferenceFrequency", design.frequency_ghz), ("CircularDirection", hand)]
    return block("PlaneWave", "Reset", ("Normal", *onwards), ("EVector", *(x if sent == "x" else y)), *kind, "Store")


def _elements(macro: Macro, layout: Layout) -> None:
    """One procedure for each size, called with a cell's name and centre, keeps the macro short."""
    procedure = np.empty(layout.x_mm.size, int)
    for index, stamp in enumerate(layout.stamps, 1):
        procedure[stamp.cells] = index
        lines = [
            line
            for count, part in enumerate(stamp.parts, 1)
            for line in copper_solid(
                layout.design, f"{{cell}}_{count}", part.sheet, dimensions_mm(part).tolist(), ("{x}", "{y}")
            )
        ]
        comment = f"' {layout.design.element.size_name} = {stamp.size_mm:g} mm"
        macro.define(f"Element{index}", [comment, *emit(lines)], "cell", "x", "y")
    rows = enumerate(zip(procedure.tolist(), layout.x_mm.tolist(), layout.y_mm.tolist(), strict=True), 1)
    calls = [f'Element{index} "cell{count}", "{number(x)}", "{number(y)}"' for count, (index, x, y) in rows]
    for start in range(0, len(calls), _CELLS_PER_BLOCK):
        some = calls[start : start + _CELLS_PER_BLOCK]
        macro.step(f"cells {start + 1} to {start + len(some)}", some)


def _stack(layout: Layout) -> Lines:
    design, board = layout.design, layout.board
    slabs = [
        (f"board:layer{i}", history.layer_material(i, layer), layer.thickness_mm)
        for i, layer in enumerate(design.cell.stack, 1)
    ]
    slabs.append(
        ("board:ground", "PEC", _PLATE_MM if has_ground_plate(design.cell) else design.fabrication.copper_thickness_mm)
    )
    lines, z, outline = [call("Component.New", "board")], 0.0, board.outline_mm.tolist()
    for solid, material, thickness in slabs:
        z -= thickness
        lines += prism(solid, material, outline, (0, 0, z), thickness)
        for count, centre in enumerate(board.holes_mm.tolist() if material != "Vacuum" else [], 1):
            lines += history.cylinder(
                f"{solid}_hole{count}", "Vacuum", centre, [board.hole_diameter_mm / 2], (z, z + thickness)
            )
            lines.append(call("Solid.Subtract", solid, f"{solid}_hole{count}"))
    if design.cst.rim_height_mm:
        belt = shapely.Polygon(outline).buffer(design.cst.rim_thickness_mm, join_style="mitre")
        outside = shapely.get_coordinates(shapely.orient_polygons(belt))[:-1].tolist()
        lines += prism("board:rim", "PEC", outside, (0, 0, z), design.cst.rim_height_mm - z)
        lines += prism("board:rim_hole", "PEC", outline, (0, 0, z), design.cst.rim_height_mm - z)
        lines.append(call("Solid.Subtract", "board:rim", "board:rim_hole"))
    return lines


def _monitors(layout: Layout) -> Lines:
    frequencies = {*np.linspace(*layout.band_ghz, _MONITORS).tolist(), layout.design.frequency_ghz}
    lines = []
    for text in sorted(set(map(number, frequencies)), key=float):
        kind = (
            ("Domain", "Frequency"),
            ("FieldType", "Farfield"),
            ("Frequency", text),
            ("ExportFarfieldSource", False),
        )
        lines += block("Monitor", "Reset", ("Name", f"farfield (f={text})"), *kind, "Create")
    return lines
