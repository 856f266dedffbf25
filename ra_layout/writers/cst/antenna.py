"""`antenna.mcr`: the whole antenna, ready to solve in an empty project."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from ra_layout.design import Design
from ra_layout.element.variables import SIZE, Variables
from ra_layout.feed.placement import feed_axes
from ra_layout.layout.feeds import is_plain_antenna
from ra_layout.layout.model import Layout
from ra_layout.solids.antenna import AntennaModel, antenna_model
from ra_layout.solids.bodies import VACUUM
from ra_layout.writers.cst import copper, history
from ra_layout.writers.cst.board import define_board
from ra_layout.writers.cst.channels import channel_comments, combinations_of
from ra_layout.writers.cst.history import Lines, block, call, number
from ra_layout.writers.cst.horn import horns_and_ports
from ra_layout.writers.cst.macro import Macro, emit
from ra_layout.writers.cst.setups import CHOICE, Setup, setups_of, when_chosen
from ra_layout.writers.cst.solvers import antenna_solver, copper_mesh, design_frequencies_ghz, loss_frequency_ghz
from ra_layout.writers.text import ascii_text

_CELLS_PER_BLOCK = 40
_VALUES_PER_LINE = 8
_MONITORS = 6


def write_antenna_macro(layout: Layout, path: Path) -> None:
    design = layout.design
    model = antenna_model(layout)
    top = "top of the cover" if design.cover else "copper"
    setups = setups_of(layout)
    frequencies = " and ".join(f"{one:g}" for one in design_frequencies_ghz(design.channel_designs))
    macro = Macro(
        f"Reflectarray {design.name} from ra-layout: {layout.x_mm.size} cells at {frequencies} GHz.",
        f"Run it in an empty CST Microwave Studio project. The {top} lies on z = 0 and faces the feed at +z.",
        *(() if is_plain_antenna(design) else channel_comments(setups)),
    )

    def for_each_setup(caption: str, lines_of: Callable[[Setup], Lines]) -> None:
        macro.history(caption, when_chosen(setups, [lines_of(setup) for setup in setups]))

    if len(setups) > 1:
        macro.history("choice of channel", _choice(design))
    sides = [(side, "expanded open") for side in ("Xmin", "Xmax", "Ymin", "Ymax", "Zmin", "Zmax")]
    macro.either("units", *history.units())
    for_each_setup("background and band", lambda setup: history.project(setup.band_ghz))
    macro.history("boundaries", block("Boundary", *sides, *((f"{axis}symmetry", "none") for axis in "XYZ")))
    for_each_setup("materials", lambda setup: history.materials(model.cell, loss_frequency_ghz(setup.designs)))
    define_board(macro, model)
    macro.history("copper mesh group", [call("Component.New", "copper"), *copper_mesh(design, layout.variables)])
    _cells(macro, model, layout.variables)
    macro.history("orientation mark", [line for mark in model.marks for line in copper.fixed(model.cell, mark)])
    if design.cst.solver == "integral-equation":  # it would mesh the faces of air too
        gaps = [layer for layer in model.layers if layer.material == VACUUM]
        macro.history("air gaps", [call("Solid.Delete", f"board:{gap.name}") for gap in gaps])
    for_each_setup("horn and port", lambda setup: horns_and_ports(setup.horns))
    if design.feed.is_plane_wave:
        for_each_setup("plane wave", lambda setup: _plane_wave(setup.designs[0]))
    for_each_setup("far-field monitors", _monitors)
    for_each_setup("solver", lambda setup: antenna_solver(setup.designs))
    if combinations := combinations_of(setups):
        macro.when_run_again("CombineModes", combinations)
    macro.write(path)


def _choice(design: Design) -> Lines:
    numbers = ", ".join(f"{one.channel_index + 1} is {ascii_text(one.channel_name)}" for one in design.channel_designs)
    return [call("MakeSureParameterExists", CHOICE, 1), call("SetParameterDescription", CHOICE, numbers)]


def _plane_wave(design: Design) -> Lines:
    """With the hand of the wave that arrives, which need not be the beam's."""
    (x, y, onwards), sent = feed_axes(design.feed_position_mm).tolist(), design.feed_polarization
    kind: list[history.Call] = [("Polarization", "Linear")]
    if hand := {"lhcp": "Left", "rhcp": "Right"}.get(sent):
        kind = [("Polarization", "Circular"), ("ReferenceFrequency", design.frequency_ghz), ("CircularDirection", hand)]
    return block("PlaneWave", "Reset", ("Normal", *onwards), ("EVector", *(x if sent == "x" else y)), *kind, "Store")


def _cells(macro: Macro, model: AntennaModel, variables: Variables) -> None:
    """The element once, and then a table. Basic only joins text, so that no locale can change a number."""
    cell = model.cell.cell
    arguments = ["sizeMm" if name == SIZE else name for name in cell.names]
    element = copper.OpenElement.of(model.cell, variables, tuple(f"{{{argument}}}" for argument in arguments))
    comment = "' One cell." + (f" sizeMm is its {cell.element.size_name}." if SIZE in cell.names else "")
    lines = emit(element.lines("{cellName}_", ("{x}", "{y}")))
    macro.define("Element", [comment, *lines], "cellName", "x", "y", *arguments)
    macro.declare("cellCount")
    macro.define("CellRow", _row_procedure(len(arguments)), "y", "entries")
    macro.step("cells", _table(model))


def _row_procedure(variables: int) -> list[str]:
    values = ", ".join(f"pair({column})" for column in range(1, variables + 1))
    return [
        "Dim items As Variant, pair As Variant, i As Long",
        'items = Split(entries, " ")',
        "For i = 0 To UBound(items)",
        '    pair = Split(items(i), ",")',
        "    cellCount = cellCount + 1",
        f'    Element "cell" & cellCount, pair(0), y, {values}',
        "Next i",
    ]


def _table(model: AntennaModel) -> list[str]:
    names = copper.parameter_names(model.cell.cell)
    units = "All are in mm" + (", but for the angles" if any(name.endswith("_deg") for name in names) else "")
    table = [f"' Each line has a y, and then x,{','.join(names)} for each of its cells. {units}."]
    spelt = cache(number)  # a board repeats a few hundred
    entries = [",".join(map(spelt, entry)) for entry in np.column_stack([model.x_mm, model.values]).tolist()]
    cells_per_line = _VALUES_PER_LINE // len(names)
    done = 0
    for row in np.split(np.arange(model.x_mm.size), np.flatnonzero(np.diff(model.y_mm)) + 1):
        for start in range(0, row.size, cells_per_line):
            cells = row[start : start + cells_per_line].tolist()
            table.append(f'CellRow "{number(model.y_mm[cells[0]])}", "{" ".join(entries[cell] for cell in cells)}"')
            if (last := cells[-1] + 1) - done >= _CELLS_PER_BLOCK or last == model.x_mm.size:
                table.append(f'Commit "cells {done + 1} to {last}"')
                done = last
    return table


def _monitors(setup: Setup) -> Lines:
    """CST gives each monitor a result for every port and mode, so channels of one band share theirs."""
    frequencies = design_frequencies_ghz(setup.designs)
    for channel in setup.channels:
        frequencies += np.linspace(*channel.band_ghz, _MONITORS).tolist()
    lines = []
    for text in sorted(set(map(number, frequencies)), key=float):
        kind = (
            ("Domain", "Frequency"),
            ("FieldType", "Farfield"),
            ("Frequency", text),
            ("ExportFarfieldSource", False),
        )
        lines += block("Monitor", "Reset", ("Name", f"farfield (f={text})"), *kind, "Create")
    return lines + block("FarfieldPlot", ("Step", 1), ("Step2", 1), "StoreSettings")
