"""Cells of every kind against other solvers: three tables of docs/validation.md, and two pictures.

reference_cells.json is from the unpublished spectral-domain solver that also gave the hex-rings reference. A row holds
the variables' values, frequency, theta and phi, and then the real and imaginary parts of xx, xy, yx and yy.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ra_layout import Design, load_design
from ra_layout.element.cell import UnitCell
from ra_layout.element.families import KINDS
from ra_layout.element.parts import reach_mm
from ra_layout.element.variables import Values, at_shares
from ra_layout.pipeline.curves.supply import design_sweep, simulated
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.periodic.solve import pose, solve
from ra_layout.units import Complexes, Floats
from ra_layout.writers.pictures.element_plots import fill_sheets
from ra_layout.writers.pictures.files import write_cell_picture
from studies import patch_solver
from studies.pages import DOCS, put_table, save_picture
from studies.references import layer

ROWS: dict[str, list[list[float]]] = json.loads(Path(__file__).with_name("reference_cells.json").read_text("ascii"))


def cell(
    pitch_mm: Any, element: dict[str, Any], *layers: tuple[float, ...], covers: int = 0, lattice: str = "square"
) -> UnitCell:
    stack = [layer(*one) for one in layers]
    aperture = {"pitch_mm": pitch_mm, "lattice": lattice}
    return Design(aperture=aperture, element=element, cover=stack[:covers], layers=stack[covers:]).cell


def rectangles(*sides: tuple[int, Any, Any]) -> dict[str, Any]:
    parts = [{"shape": "rectangle", "sheet": sheet, "x_mm": x, "y_mm": y} for sheet, x, y in sides]
    return {"kind": "custom", "size_range_mm": (4, 10), "parts": parts}


_PATCH, _STACKED = {"kind": "square-patch"}, {"kind": "stacked-patches"}
_TURNING = {"turn_deg": (0, 180)}
_TURNED_PATCH = {"kind": "rectangle", "variables": {"size_x_mm": 9.6, "size_y_mm": 5} | _TURNING}
_ELL = {
    "kind": "custom",
    "variables": {"size_x_mm": (5, 9), "size_y_mm": (5, 9)},
    "parts": [
        {
            "shape": "rectangle",
            "x_mm": {"size_x_mm": 1},
            "y_mm": 1.5,
            "at_mm": (0, {"offset": 0.75, "size_y_mm": -0.5}),
        },
        {
            "shape": "rectangle",
            "x_mm": 1.5,
            "y_mm": {"size_y_mm": 1},
            "at_mm": ({"offset": 0.75, "size_x_mm": -0.5}, 0),
        },
    ],
}
REFERENCE = {
    "Two circular rings": cell(12, {"kind": "double-ring"}, (1.524, 3.55), (1.524, 1)),
    "Stacked patches": cell(14, _STACKED, (3, 1.05), (3, 1.05)),
    "A covered patch": cell(13, _PATCH, (0.508, 3.55), (1.524, 3.55), covers=1),
    "A rectangle": cell(13, rectangles((1, {"offset": 1, "slope": 1}, 9.2)), (1.575, 2.2)),
    "Two sizes, on an oblong lattice": cell((14, 12), {"kind": "rectangle"}, (1.575, 2.2)),
    "A triangular lattice": cell(16, _PATCH, (1.575, 2.2), lattice="triangular"),
    "A turned patch": cell(14, _TURNED_PATCH, (3.175, 2.2)),
    "Dipoles on two sheets": cell(14, {"kind": "dipoles"}, (1.524, 2.33), (2.362, 2.55)),
    "A turned split ring": cell(12, {"kind": "split-ring", "variables": _TURNING}, (3.175, 2.2)),
    "An L": cell(12, _ELL, (3.175, 2.2)),
}
_THREE = rectangles((1, {"slope": 0.6}, 7), (2, {"slope": 0.8}, {"slope": 1.1}), (4, {"slope": 1.2}, 5))
OTHERS = {
    "A patch under 0.02 mm of solder mask": cell(13, _PATCH, (0.02, 3.8), (1.524, 2.2), covers=1),
    "A patch behind a radome and 4 mm of air": cell(13, _PATCH, (1, 4.4), (4, 1), (1.524, 3.55), covers=2),
    "Stacked patches 1.524 mm apart": cell(13, _STACKED, (1.524, 3.55), (1.524, 1)),
    "Stacked patches 0.508 mm apart": cell(13, _STACKED, (0.508, 3.55), (1.524, 3.55)),
    "Stacked patches 0.127 mm apart": cell(13, _STACKED, (0.127, 2.2), (2, 1.05)),
    "Three sheets under a cover": cell(13, _THREE, (0.3, 3), (0.8, 2.2), (0.5, 6), (1, 1), (1.5, 3.55), covers=1),
}


# Wu and others, IEEE Trans. AP, 2022, as Peter Simon digitised it for PSSFSS.jl: by GHz, the levels above -10 dB of
# the hand that is reflected, for the hand that is incident.
WU_DB = {
    ("left", "left"): {
        8.0: -8.8,
        8.25: -6.6,
        8.5: -4.6,
        8.75: -2.9,
        9.0: -1.5,
        9.25: -0.7,
        9.5: -0.3,
        9.75: -0.2,
        10.0: -0.2,
        10.25: -0.2,
        10.5: -0.4,
        10.75: -0.7,
        11.0: -1.1,
        11.25: -1.6,
        11.5: -2.0,
        11.75: -2.3,
        12.0: -2.6,
    },
    ("left", "right"): {
        8.0: -3.7,
        8.25: -4.4,
        8.5: -5.6,
        8.75: -7.3,
        9.0: -9.9,
        11.0: -9.8,
        11.25: -8.6,
        11.5: -8.2,
        11.75: -8.2,
        12.0: -8.5,
    },
    ("right", "left"): {
        8.0: -3.5,
        8.25: -4.4,
        8.5: -5.6,
        8.75: -7.4,
        11.0: -9.8,
        11.25: -8.7,
        11.5: -8.2,
        11.75: -8.2,
        12.0: -8.6,
    },
    ("right", "right"): {11.0: -7.6, 11.25: -5.8, 11.5: -4.6, 11.75: -3.7, 12.0: -2.9},
}


def wu_s_rings() -> UnitCell:
    """Three split rings with no ground. Their gaps have parallel sides, and lie clockwise from +x."""

    def ring(sheet: int, inner_mm: float, gap_mm: float, clockwise_deg: float) -> list[dict[str, Any]]:
        middle_mm = (inner_mm + 0.5) * np.exp(-1j * np.radians(clockwise_deg))
        gap = {"x_mm": 3, "y_mm": gap_mm, "at_mm": (middle_mm.real, middle_mm.imag), "turn_deg": -clockwise_deg}
        return [
            {"shape": "ring", "sheet": sheet, "inner_mm": inner_mm, "outer_mm": inner_mm + (1.1 if sheet == 3 else 1)},
            {"shape": "rectangle", "sheet": sheet, "cut": True, **gap},
        ]

    parts = ring(1, 2.8, 3.1, 90) + ring(3, 3.08, 1.0, 45) + ring(5, 2.8, 3.1, 0)
    board = [(3, 2.55, 0.002), (0.07, 3.71)]
    on_air = cell(10, {"kind": "custom", "variables": _TURNING, "parts": parts}, *board, *board, (1, 1))
    return replace(on_air, grounded=False)


def from_wu_db() -> dict[tuple[str, str], Floats]:
    """Our level less theirs, at each of their frequencies."""
    frequencies_ghz = sorted({at_ghz for levels in WU_DB.values() for at_ghz in levels})
    problem = pose(wu_s_rings(), np.array(frequencies_ghz), np.zeros(1), np.zeros(1), PRESETS["normal"])
    matrices = dict(zip(frequencies_ghz, on_x_and_y(solve(problem, 0)[0, 0], 0, 0), strict=True))
    # With exp(+jwt), a right-handed wave along -z is x + jy, and one along +z is its conjugate.
    hands = {"right": np.array([1, 1j]) / np.sqrt(2), "left": np.array([1, -1j]) / np.sqrt(2)}
    return {
        (out, into): np.array(
            [20 * np.log10(abs(hands[out] @ matrices[at_ghz] @ hands[into])) - db for at_ghz, db in levels.items()]
        )
        for (out, into), levels in WU_DB.items()
    }


def tangential(of: UnitCell, values: Values, frequency_ghz: float, theta_deg: float, phi_deg: float) -> Complexes:
    """Ours, as [reflected x or y, incident x or y]."""
    axes = np.array([[frequency_ghz], [theta_deg], [phi_deg]], float)
    by_power = solve(pose(of, axes[0], axes[1], axes[2], PRESETS["normal"]), values)[0, 0, 0]
    return on_x_and_y(by_power, theta_deg, phi_deg)


def on_x_and_y(by_power: Complexes, theta_deg: float, phi_deg: float) -> Complexes:
    """Power-normalised matrices [..., reflected, incident] of TE and TM, as those of the tangential field."""
    theta, phi = np.radians([theta_deg, phi_deg])
    to_modes = np.array([[-np.sin(phi), np.cos(phi)], np.array([np.cos(phi), np.sin(phi)]) / np.cos(theta)])
    return np.asarray(np.linalg.solve(to_modes, by_power @ to_modes))


def from_reference(name: str, rows: slice = slice(None)) -> Floats:
    """For each row, the largest difference among the four terms."""
    differences = []
    for row in ROWS[name][rows]:
        *values, frequency_ghz, theta_deg, phi_deg = row[:-8]
        ours = tangential(REFERENCE[name], values, frequency_ghz, theta_deg, phi_deg)
        differences.append(np.abs(ours.ravel() - np.array(row[-8:]).view(complex)).max())
    return np.array(differences)


def from_patch_solver(of: UnitCell, size_mm: float, angles_deg: tuple[float, float], **effort: int) -> float:
    layers = [(one.thickness_mm, one.permittivity) for one in of.stack]
    sides_mm = [(part.sheet, 2 * reach_mm(part)) for part in of.parts(size_mm)]
    patches = [(len(of.cover) + sheet - 1, float(x), float(y)) for sheet, (x, y) in sides_mm]
    theirs = patch_solver.reflection(layers, patches, of.lattice.x_mm, 10.0, angles_deg, **effort)
    return float(np.abs(tangential(of, size_mm, 10.0, *angles_deg) - theirs).max())


def draw_families() -> None:
    """Each at its default dimensions, well up its ranges."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(2, 7).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, kind in zip(panels, [kind for kind in KINDS if kind != "custom"], strict=False):
        of = Design(element={"kind": kind}).cell
        fill_sheets(axes, of, at_shares(of.variables, (0.8, 0.55)[: len(of.names)]), linewidth=0)
        axes.add_patch(Rectangle((-6, -6), 12, 12, fill=False, edgecolor="0.7"))
        axes.set(xlim=(-6.2, 6.2), ylim=(-6.2, 6.2), aspect=1)
        axes.set_title(kind, fontsize=10)
    save_picture(figure, "families")


def main() -> None:
    def row(name: str, differences: Floats) -> list[str]:
        return [name, f"{differences.size}", f"{np.median(differences):.3f}", f"{differences.max():.3f}"]

    titles = ["Cell", "Samples", "Median difference", "Largest"]
    put_table("validation.md", "reference-cells", titles, [row(name, from_reference(name)) for name in REFERENCE])
    cases = [(size, angles) for size in (5.0, 6.5, 8.0, 10.0) for angles in ((0.0, 0.0), (35.0, 25.0))]
    rows = [
        row(name, np.array([from_patch_solver(of, *case, degree=7, orders=80) for case in cases]))
        for name, of in OTHERS.items()
    ]
    put_table("validation.md", "other-stacks", titles, rows)
    rows = [
        [f"{out.capitalize()} for {into}", f"{misses_db.size}", f"{np.abs(misses_db).max():.1f} dB"]
        for (out, into), misses_db in from_wu_db().items()
    ]
    put_table(
        "validation.md", "split-rings", ["Hand reflected, for the one incident", "Levels", "Largest difference"], rows
    )
    draw_families()
    design = load_design("custom-element")
    sweep = replace(design_sweep(design), theta_deg=(0.0,), phi_deg=(0.0,))
    write_cell_picture(simulated(sweep, estimate_error=False), design.cell, DOCS / "img/cell.png")


if __name__ == "__main__":
    main()
