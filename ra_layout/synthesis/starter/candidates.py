"""The cells that the tuning may try. Each choice is a step on a ladder, and lengths are in wavelengths."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.families import FAMILIES
from ra_layout.element.faults import fault
from ra_layout.element.lattice import Lattice
from ra_layout.element.stack import Layer
from ra_layout.synthesis.starter.brief import Brief, tidy

Ladders = dict[str, tuple[tuple[float, ...], int]]
"""The values of each choice, and the index of the one to start from."""

_STACK: Ladders = {"depth": ((0.04, 0.06, 0.085, 0.11, 0.14, 0.18), 3), "pitch": ((0.3, 0.35, 0.4, 0.45, 0.5), 2)}
_RINGS: Ladders = {
    "inner_ratio": ((0.62, 0.7, 0.77, 0.83, 0.88), 2),
    "inner_width_mm": ((0.008, 0.016, 0.028, 0.04), 1),
    "outer_width_mm": ((0.005, 0.009, 0.016), 1),
}
LADDERS: dict[str, Ladders] = {
    "hex-rings": _STACK | _RINGS,
    "double-ring": _STACK | _RINGS,
    "patch-ring": _STACK | {"patch_ratio": ((0.35, 0.45, 0.55, 0.65), 1), "ring_ratio": ((0.06, 0.09, 0.125, 0.17), 2)},
    "square-patch": _STACK,
    "cross": _STACK | {"arm_width_mm": ((0.03, 0.06, 0.1, 0.15), 1)},
    "stacked-patches": _STACK | {"upper_ratio": ((0.6, 0.7, 0.8, 0.9), 1)},
}
_LEAST_GAP_MM, _GAP_STEP_MM = 1.0, 0.5
_STIFF_MM = 0.5
"""The thinnest board that stands on spacers."""
_LOSSY = 0.01
_SMALLEST = 0.1
"""Of the pitch. Smaller copper turns the phase no further."""
_STEPS = 400


def candidate(brief: Brief, kind: str, values: dict[str, float]) -> UnitCell | None:
    """With the widest range of sizes that keeps the rules; None if there is none."""
    wavelength_mm, pitch_mm = brief.wavelength_mm, tidy(values["pitch"] * brief.wavelength_mm)
    dimensions = {
        key: max(tidy(value * wavelength_mm), brief.min_trace_mm) if key.endswith("_mm") else value
        for key, value in values.items()
        if key not in _STACK
    }
    layers = _stack(brief, values["depth"] * wavelength_mm)
    if kind == "hex-rings":
        dimensions["arm_width_mm"] = max(tidy(0.006 * wavelength_mm), brief.min_trace_mm)
    if kind == "stacked-patches":
        layers = _stack(brief, 0.8 * values["depth"] * wavelength_mm)
        dimensions["lower_sheet"], layers = len(layers) + 1, layers * 2
    cell = UnitCell(FAMILIES[kind].model_validate(dimensions), Lattice.square(pitch_mm), layers)
    if (range_mm := _makeable_mm(brief, cell)) is None:
        return None
    return replace(cell, element=cell.element.model_copy(update={"size_range_mm": range_mm}))


def _stack(brief: Brief, depth_mm: float) -> tuple[Layer, ...]:
    """Of about this electrical depth: a solid board if one is sold, or else a thinner one over air."""
    laminate, index = brief.laminate, np.sqrt(brief.laminate.permittivity)
    nearest_mm = min(laminate.sold_mm, key=lambda mm: abs(np.log(mm * index / depth_mm)))
    lossy = laminate.loss_tangent >= _LOSSY
    share = 0.3 if lossy else 0.75
    stiff = [mm for mm in laminate.sold_mm if mm >= _STIFF_MM]
    board_mm = max((mm for mm in stiff if mm * index <= share * depth_mm), default=stiff[0])
    gap_mm = _GAP_STEP_MM * round((depth_mm - board_mm * index) / _GAP_STEP_MM)
    if gap_mm < _LEAST_GAP_MM or (nearest_mm * index > 0.8 * depth_mm and not lossy):
        return (Layer.model_validate({"laminate": laminate.name, "thickness_mm": nearest_mm}),)
    board = Layer.model_validate({"laminate": laminate.name, "thickness_mm": board_mm})
    return board, Layer(thickness_mm=tidy(gap_mm, 3), permittivity=1, name="air")


def _makeable_mm(brief: Brief, cell: UnitCell) -> tuple[float, float] | None:
    pitch_mm = cell.lattice.x_mm
    step_mm = tidy(pitch_mm / _STEPS, 1)
    sizes_mm = (step_mm * np.arange(int(_SMALLEST * pitch_mm / step_mm), pitch_mm / step_mm)).round(6).tolist()
    # Neighbours that nearly touch make the phase steep, and as much theirs as the cell's own.
    between_mm = max(brief.min_gap_mm, 0.03 * pitch_mm)

    def small_enough(size_mm: float) -> bool:
        return bool(pitch_mm - 2 * cell.reach_mm(size_mm).max() >= between_mm)

    def large_enough(size_mm: float) -> bool:
        trace_mm, gap_mm = cell.narrowest_within_mm(size_mm)
        return not fault(cell, size_mm) and min(trace_mm - brief.min_trace_mm, gap_mm - brief.min_gap_mm) > -1e-9

    sizes_mm = sizes_mm[: bisect_left(sizes_mm, True, key=lambda size: not small_enough(size))]
    sizes_mm = sizes_mm[bisect_left(sizes_mm, True, key=large_enough) :]
    return (sizes_mm[0], sizes_mm[-1]) if len(sizes_mm) > _STEPS / 40 else None
