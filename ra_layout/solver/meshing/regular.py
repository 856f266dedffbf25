"""Meshes of the regular parts: rings, patches, stars and discs."""

from collections.abc import Iterator

import numpy as np

from ra_layout.element.parts import Circular, Part, Patch, Ring, Star
from ra_layout.element.parts.contour import as_complex
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.meshing.cutting import (
    CORNER_RATIO,
    EDGE_RATIO,
    WIDE_RATIO,
    across_trace,
    cut_blocks,
    graded,
)
from ra_layout.units import Complexes

_CORE = 0.6
"""Of a disc's radius: how far the corners of the square in its middle reach."""
_ARM_RATIO = 4.5
_UNCUT = np.array([0.0, 1.0])


def regular_quads(part: Part, model: Part, accuracy: Accuracy, longest_mm: float) -> Complexes:
    """The cuts are those that suit `model`, the same part at other values."""
    match part, model:
        case Ring(), Ring():
            return _ring(part, model, accuracy, longest_mm)
        case Patch(), Patch():
            return _patch(part, model, accuracy, longest_mm)
        case Star(), Star():
            return np.concatenate(list(_star(part, model, accuracy, longest_mm)))
        case Circular(), Circular():
            return _circular(part, model, accuracy, longest_mm) + complex(*part.centre_mm)
    raise TypeError(f"{type(part).__name__} is no regular part")


def _ring(part: Ring, model: Ring, accuracy: Accuracy, longest_mm: float) -> Complexes:
    outer, inner = map(as_complex, part.loops)
    side_mm = 2 * model.outer_mm * np.sin(np.pi / model.sides)
    to_a_side = 2 * -(-accuracy.round_ring // (2 * model.sides))
    across = across_trace(model.outer_mm - model.inner_mm, longest_mm, accuracy)
    along = graded(longest_mm, side_mm, to_a_side, accuracy.edge_layers, CORNER_RATIO)
    return cut_blocks(_between(inner, outer), across, along)


def _patch(part: Patch, model: Patch, accuracy: Accuracy, longest_mm: float) -> Complexes:
    to_a_side = 2 * (accuracy.round_ring // 6 + 3)
    cuts = graded(longest_mm, max(model.x_mm, model.y_mm), to_a_side, accuracy.edge_layers + 2, WIDE_RATIO)
    return cut_blocks(as_complex(part.loops[0])[None], cuts, cuts)


def _star(part: Star, model: Star, accuracy: Accuracy, longest_mm: float) -> Iterator[Complexes]:
    """Each arm, and then the kite of the hub that lies behind its first notch."""
    right, left, notch = as_complex(part.loops[0]).reshape(-1, 3).T
    root = (notch + np.roll(notch, 1)) / 2
    to_an_arm = max(accuracy.round_ring // model.arms, 2 * accuracy.edge_layers + 3)
    across = across_trace(2 * max(model.width_mm / 2, model.hub_mm), longest_mm, accuracy)
    along = graded(longest_mm, model.length_mm - model.hub_mm, to_an_arm, accuracy.edge_layers + 1, _ARM_RATIO)
    half_across = 2 * across[across.size // 2 :] - 1
    for arm in range(model.arms):
        yield cut_blocks(np.array([[notch[arm - 1], right[arm], left[arm], notch[arm]]]), along, across)
        kite = [complex(*part.centre_mm), root[arm - 1], notch[arm - 1], root[arm]]
        yield cut_blocks(np.array([kite]), half_across, half_across)


def _circular(part: Circular, model: Circular, accuracy: Accuracy, longest_mm: float) -> Complexes:
    """About the origin, as a polygon of the same area. A side, not a corner, faces each axis, so no gap closes."""
    quarter = max(accuracy.round_ring // 4, int(np.ceil(np.pi / 2 * model.outer_mm / longest_mm))) | 1
    step_rad = np.pi / 2 / quarter
    rim = np.exp(1j * (step_rad * np.arange(4 * quarter) - np.pi / 4)) * np.sqrt(step_rad / np.sin(step_rad))
    if part.inner_mm is not None:
        across = graded(longest_mm, model.width_mm, accuracy.across, accuracy.edge_layers, EDGE_RATIO)
        return cut_blocks(_between(part.inner_mm * rim, part.outer_mm * rim), across, _UNCUT)
    corners = _CORE * part.outer_mm * rim[::quarter]
    even = np.linspace(0, 1, quarter + 1)
    core = (corners[:, None] + np.outer(np.roll(corners, -1) - corners, even[:-1])).ravel()
    depth_mm = model.outer_mm * (1 - _CORE / np.sqrt(2))
    layers = accuracy.edge_layers + 2
    both_ways = graded(longest_mm, 2 * depth_mm, 2 * (layers + quarter // 4), layers, WIDE_RATIO)
    outwards = 2 * both_ways[both_ways.size // 2 :] - 1
    return np.concatenate(
        [cut_blocks(corners[None], even, even), cut_blocks(_between(core, part.outer_mm * rim), outwards, _UNCUT)]
    )


def _between(inner: Complexes, outer: Complexes) -> Complexes:
    """The blocks between two loops of as many corners."""
    return np.column_stack([np.roll(inner, 1), np.roll(outer, 1), outer, inner])
