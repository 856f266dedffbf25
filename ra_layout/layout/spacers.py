"""Spacers across a board over an air gap, so that it does not sag.

A plate of stiffness D under its own weight q sags by about 0.1 q r^4 / D, where r is the greatest distance from a
spacer. That is the figure for a square held at its corners (Timoshenko and Woinowsky-Krieger, Theory of Plates and
Shells); a round plate held at its rim, or a panel among others, sags less.
"""

from dataclasses import replace

import numpy as np
import shapely

from ra_layout.design import Design
from ra_layout.element.stackup import etched_boards
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.layout.room import corner_room, seats_in
from ra_layout.units import Floats

_SAG = 0.1
# An edge or a corner that overhangs its spacers sags more than a span does.
_OVERHANG = 1.3
_MAX_SPACERS = 2000
# Typical modulus in GPa and density in kg/m3. Below this permittivity, a laminate is most likely PTFE.
_PTFE, _GLASS_FILLED, _PTFE_PERMITTIVITY = (1.0, 2200.0), (17.0, 1850.0), 3.2


def softness(design: Design) -> float:
    """q / D in 1/mm^3, of the softest board that lies over air; 0 if none does. Foam holds a board everywhere."""
    found = [0.0]
    for board in etched_boards(design.cell):
        if not board.has_ground and design.layers[board.layers[-1]].permittivity < 1.01:
            layers = [design.layers[number - 1] for number in board.layers]
            is_ptfe = max(layers, key=lambda layer: layer.thickness_mm).permittivity < _PTFE_PERMITTIVITY
            modulus_gpa, density = _PTFE if is_ptfe else _GLASS_FILLED
            modulus_mpa = 1e3 * (design.fabrication.modulus_gpa or modulus_gpa)
            thickness_mm = sum(layer.thickness_mm for layer in layers)
            found.append(9.81e-9 * density * 12 * (1 - 0.2**2) / (modulus_mpa * thickness_mm**2))
    return max(found)


def with_spacers(layout: Layout) -> Layout:
    """More holes if the design sets a limit on sag, and in any case a warning if the board sags too far."""
    design, board, rules = layout.design, layout.board, layout.design.fabrication
    soft, limit_mm = _SAG * softness(design), rules.max_sag_mm or design.tolerances.air_gap_mm
    if not soft or not limit_mm or not (rules.max_sag_mm or len(board.holes_mm)):
        return layout
    reach_mm, holes, farthest_mm = (limit_mm / soft) ** 0.25, [board.holes_mm], 0.0
    room = corner_room(layout) if rules.max_sag_mm else np.empty((0, 3))
    pieces = [(tile.outline_mm, tile.pins_mm) for tile in layout.tiles if rules.max_sag_mm]
    for outline_mm, pins_mm in pieces or [(board.outline_mm, board.pins_mm)]:
        seats = seats_in(room, outline_mm, board.hole_diameter_mm)
        seats = seats[
            (np.linalg.norm(seats[:, None] - pins_mm[:, :2], axis=2) > 2 * board.hole_diameter_mm).all(axis=1)
        ]
        own = board.holes_mm[shapely.contains_xy(shapely.Polygon(outline_mm), *board.holes_mm.T)]
        added, left_mm = _support(outline_mm, own, seats, reach_mm, _MAX_SPACERS // max(len(pieces), 1))
        holes.append(added)
        farthest_mm = max(farthest_mm, left_mm)
    board = replace(board, holes_mm=np.vstack(holes))
    findings = _on_sag(design, len(board.holes_mm) - len(holes[0]), soft * farthest_mm**4, limit_mm)
    return replace(layout, board=board, findings=(*layout.findings, *findings))


def _support(outline_mm: Floats, held: Floats, seats: Floats, reach_mm: float, most: int) -> tuple[Floats, float]:
    """Spacers added, each nearest to the point that is farthest from any; and that distance in the end.

    The pattern is irregular, so what the spacers scatter adds up in no direction.
    """
    shape, span_mm = shapely.Polygon(outline_mm), float(np.ptp(outline_mm, axis=0).max())
    step_mm = max(min(reach_mm, span_mm) / 16, span_mm / 250)
    x, y = np.meshgrid(*(np.arange(axis.min(), axis.max(), step_mm) for axis in outline_mm.T))
    edge = shapely.get_coordinates(shape.exterior.segmentize(step_mm)) @ np.array([1, 1j])
    points = np.append(edge, (x + 1j * y)[shapely.contains_xy(shape, x, y)])
    weight = np.where(np.arange(points.size) < edge.size, _OVERHANG, 1.0)
    far_mm, free, added = np.full(points.size, _OVERHANG * span_mm), seats @ np.array([1, 1j]), list[complex]()
    for hole in held @ np.array([1, 1j]):
        far_mm = np.minimum(far_mm, weight * np.abs(points - hole))
    hopeful = np.ones(points.size, bool)
    while free.size and len(added) < most and hopeful.any():
        worst = int(np.where(hopeful, far_mm, 0).argmax())
        if far_mm[worst] <= reach_mm and len(held) + len(added) >= 3:
            break
        seat = free[np.abs(free - points[worst]).argmin()]
        if weight[worst] * abs(seat - points[worst]) < 0.9 * far_mm[worst]:
            added.append(seat)
            far_mm = np.minimum(far_mm, weight * np.abs(points - seat))
        else:
            hopeful &= np.abs(points - points[worst]) > 2 * step_mm
    return np.column_stack([np.real(added), np.imag(added)]), float(far_mm.max())


def _on_sag(design: Design, added: int, sag_mm: float, limit_mm: float) -> list[Finding]:
    if sag_mm > limit_mm:
        amount = f"about {sag_mm:.2g} mm" if sag_mm < 2 else "millimetres"
        remedy = (
            "The copper leaves too little room for spacers: lower fabrication.hole_diameter_mm or hole_clearance_mm"
            if design.fabrication.max_sag_mm
            else "Set fabrication.max_sag_mm to stand spacers across the board"
        )
        message = (
            f"Lying flat, the board would sag into its air gap by {amount}, against a limit of {limit_mm:g} mm. "
            f"{remedy}, or fill the gap with foam."
        )
        return [Finding("warning", "sag", message, measured=sag_mm, limit=limit_mm)]
    message = f"The board has spacers across it, {added} besides those at its edge, and sags by about {sag_mm:.2g} mm."
    return [Finding("note", "sag", message, added, measured=sag_mm, limit=limit_mm)] if added else []
