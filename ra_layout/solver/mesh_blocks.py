"""Each kind of part as four-cornered blocks, and where to cut those into the mesh's cells."""

from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from ra_layout.element.parts import Circular, Part, Patch, Ring, Star
from ra_layout.solver.accuracy import Accuracy
from ra_layout.units import Complexes, Floats

# Current and charge go as the inverse root of the distance to an edge, so cells shrink towards it.
_EDGE_RATIO = 6.0
_CORNER_RATIO = 3.0
_CORE = 0.6
"""Of a disc's radius: how far the corners of the square in its middle reach."""
_WHOLE = np.array([0.0, 1.0])

Blocks: TypeAlias = tuple[Complexes, Floats, Floats]
"""Corners [block, corner], and the cuts of [0, 1] along the first side and along the second."""


def blocks_of(part: Part, model: Part, accuracy: Accuracy, longest_mm: float) -> Iterator[Blocks]:
    """The cuts are those that suit `model`, the same part at another size."""
    layers, graded = accuracy.across // 2 - 1, partial(_graded, longest_mm)
    if isinstance(part, Circular):
        assert isinstance(model, Circular)
        yield from _circular(part, model, accuracy, longest_mm)
        return
    loops = [loop @ np.array([1, 1j]) for loop in part.loops]
    match model:
        case Ring():
            across = graded(model.outer_mm - model.inner_mm, accuracy.across, layers, _EDGE_RATIO)
            count = 2 * -(-accuracy.round_ring // (2 * model.sides))
            side_mm = 2 * model.outer_mm * np.sin(np.pi / model.sides)
            yield _between(loops[1], loops[0]), across, graded(side_mm, count, layers, _CORNER_RATIO)
        case Patch():
            cuts = graded(max(model.x_mm, model.y_mm), 2 * (accuracy.round_ring // 6 + 3), layers + 2, _EDGE_RATIO - 2)
            yield loops[0][None], cuts, cuts
        case Star():
            right, left, notch = loops[0].reshape(-1, 3).T
            root = (notch + np.roll(notch, 1)) / 2
            across = graded(2 * max(model.width_mm / 2, model.hub_mm), accuracy.across, layers, _EDGE_RATIO)
            count = max(accuracy.round_ring // model.arms, 2 * layers + 3)
            along = graded(model.length_mm - model.hub_mm, count, layers + 1, 1.5 * _CORNER_RATIO)
            half = 2 * across[across.size // 2 :] - 1
            for i in range(model.arms):
                yield np.array([[notch[i - 1], right[i], left[i], notch[i]]]), along, across
                yield np.array([[0, root[i - 1], notch[i - 1], root[i]]]), half, half


def _circular(part: Circular, model: Circular, accuracy: Accuracy, longest_mm: float) -> Iterator[Blocks]:
    """As a polygon of the same area. A side, not a corner, faces each neighbour, so no gap closes."""
    quarter = max(accuracy.round_ring // 4, int(np.ceil(np.pi / 2 * model.outer_mm / longest_mm))) | 1
    step, layers = np.pi / 2 / quarter, accuracy.across // 2 - 1
    rim = np.exp(1j * (step * np.arange(4 * quarter) - np.pi / 4)) * np.sqrt(step / np.sin(step))
    if part.inner_mm is not None:
        across = _graded(longest_mm, model.width_mm, accuracy.across, layers, _EDGE_RATIO)
        yield _between(part.inner_mm * rim, part.outer_mm * rim), across, _WHOLE
        return
    corners, even = _CORE * part.outer_mm * rim[::quarter], np.linspace(0, 1, quarter + 1)
    core = (corners[:, None] + np.outer(np.roll(corners, -1) - corners, even[:-1])).ravel()
    depth_mm = model.outer_mm * (1 - _CORE / np.sqrt(2))
    both_ways = _graded(longest_mm, 2 * depth_mm, 2 * (layers + 2 + quarter // 4), layers + 2, _EDGE_RATIO - 2)
    yield corners[None], even, even
    yield _between(core, part.outer_mm * rim), 2 * both_ways[both_ways.size // 2 :] - 1, _WHOLE


def _between(inner: Complexes, outer: Complexes) -> Complexes:
    return np.column_stack([np.roll(inner, 1), np.roll(outer, 1), outer, inner])


def _graded(longest_mm: float, length_mm: float, count: int, layers: int, ratio: float) -> Floats:
    """Cuts of [0, 1], even but for `layers` cells at each end that shrink by `ratio`.

    The count grows only if a cell would be too long, so most curves come from one mesh, stretched.
    """
    while True:
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
        widths = ratio ** np.minimum(from_end - layers, 0)
        if length_mm * widths.max() <= longest_mm * widths.sum():
            return np.concatenate([[0.0], np.cumsum(widths) / widths.sum()])
        count += 2
