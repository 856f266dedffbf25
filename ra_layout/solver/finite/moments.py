"""Currents as point sources on a block of nodes, and the reactions of such sources through a smooth kernel.

A function f is replaced by its *moments*, the integrals of f times each node's interpolating polynomial. They react
with any field that the nodes resolve just as f does. A moment has three components: the current along x, the current
along y, and the divergence.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TypeAlias

import numpy as np

from ra_layout.solver.coupling import Functions
from ra_layout.solver.finite.singles import Reals, real_times
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.solver.mesh import Mesh
from ra_layout.units import Floats, Ints, Singles

Kernels: TypeAlias = Callable[[Floats], Singles]
"""From distances in mm to [tested sheet, source sheet, part, ..]. Part 0 joins unit currents, and part 1 unit
divergences."""

COMPONENTS_OF_PART = ((0, 1), (2,))
LOCAL_NODES = 6
"""The nodes that one point's source is spread over, each way, where its fine detail matters."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """Every pair of an x and a y, measured from a cell's centre."""

    x_mm: Floats
    y_mm: Floats

    @property
    def count(self) -> int:
        return self.x_mm.size * self.y_mm.size

    def kernels_between(self, kernels: Kernels, shift_mm: Floats) -> Singles:
        """[tested sheet, source sheet, part, tested node, source node], with the source's cell moved by the shift."""
        offsets = _offsets_between(tuple(self.x_mm), tuple(self.y_mm), tuple(shift_mm))
        values = kernels(offsets.distances_mm).astype(np.complex64, copy=False)
        by_kernel = values.shape[:-1]
        rows = values.take(offsets.slots, axis=-1)
        return rows.take(offsets.rows, axis=-2).reshape(*by_kernel, self.count, self.count)


@dataclass(frozen=True, eq=False)
class _Offsets:
    """Between every node of one cell and every node of another, so that a kernel is taken once at each distance."""

    distances_mm: Floats
    """The distinct ones. They rise, which is the order in which a spline is quickest."""
    slots: Ints
    """[row, source y]: index into those. There is a row for each distinct offset along x and each tested y."""
    rows: Ints
    """[tested x, tested y, source x]: index of the row."""


@lru_cache(maxsize=64)
def _offsets_between(x_mm: tuple[float, ...], y_mm: tuple[float, ...], shift_mm: tuple[float, float]) -> _Offsets:
    """They are the same at every frequency."""
    (along_x, x_slots), (along_y, y_slots) = (
        np.unique(np.abs(np.subtract.outer(axis, axis) - moved_mm).round(9), return_inverse=True)
        for axis, moved_mm in zip((x_mm, y_mm), shift_mm, strict=True)
    )
    distances_mm, slots = np.unique(np.hypot(along_x[:, None], along_y), return_inverse=True)
    slots = slots.reshape(along_x.size, along_y.size)[:, y_slots.ravel()].reshape(-1, len(y_mm))
    rows = x_slots.reshape(len(x_mm), 1, -1) * len(y_mm) + np.arange(len(y_mm))[:, None]
    return _Offsets(distances_mm, slots, rows)


def moments_of(meshes: Sequence[Mesh], bases: Sequence[Functions], nodes: Nodes, turns_deg: Floats) -> Reals:
    """[turn, function, component, x, y], of each sheet's functions in order, with the meshes turned by each angle."""
    sheets = [_on_one_sheet(mesh, basis, nodes, turns_deg) for mesh, basis in zip(meshes, bases, strict=True)]
    return np.concatenate(sheets, axis=1)


def _on_one_sheet(mesh: Mesh, basis: Functions, nodes: Nodes, turns_deg: Floats) -> Reals:
    along_x, along_y = (flow @ basis.weights for flow in mesh.current)
    currents = (along_x + 1j * along_y).T
    shares = mesh.weights / mesh.weights.sum(axis=1, keepdims=True)
    divergence = (np.repeat(mesh.outflow @ basis.weights, shares.shape[1], axis=0) * shares.reshape(-1, 1)).T
    moments = np.empty((turns_deg.size, len(currents), 3, nodes.x_mm.size, nodes.y_mm.size), np.float32)
    for at_turn, turn in zip(moments, np.exp(1j * np.radians(turns_deg)), strict=True):
        points = turn * mesh.points.ravel()
        by_x = polynomial_weights(nodes.x_mm, points.real).astype(np.float32)
        by_y = polynomial_weights(nodes.y_mm, points.imag).astype(np.float32)
        onto_nodes = (by_x[:, :, None] * by_y[:, None]).reshape(points.size, -1)
        turned = turn * currents
        sources = np.stack([turned.real, turned.imag, divergence], axis=1).astype(np.float32)
        at_turn[:] = (sources.reshape(-1, points.size) @ onto_nodes).reshape(at_turn.shape)
    return moments


def moved(moments: Reals, along_x: Floats, along_y: Floats) -> Reals:
    """Moments [.., x, y] onto other nodes, by each axis's interpolation weights [old node, new node]."""
    return np.asarray(along_x.T.astype(np.float32) @ moments @ along_y.astype(np.float32))


def fitted_onto(moments: Reals, nodes: Nodes, even: Nodes) -> Reals:
    """Moments [.., x, y] onto even nodes, for fields that are smooth across the whole cell."""

    def weights(old_mm: Floats, new_mm: Floats) -> Floats:
        degree = min(new_mm.size - 1, 2 + int(2 * np.sqrt(new_mm.size)))  # more would oscillate at the ends
        return polynomial_weights(new_mm, old_mm, degree)

    return moved(moments, weights(nodes.x_mm, even.x_mm), weights(nodes.y_mm, even.y_mm))


def local_weights(even_mm: Floats, points_mm: Floats) -> Floats:
    """[point, node]: Lagrange's weights of the `LOCAL_NODES` round each point, among even nodes along one axis.

    Unlike one long polynomial, this magnifies no fine detail.
    """
    first = np.searchsorted(even_mm, points_mm) - LOCAL_NODES // 2
    steps = np.arange(LOCAL_NODES)
    in_steps = (points_mm - even_mm[first]) / (even_mm[1] - even_mm[0])
    weights = np.zeros((points_mm.size, even_mm.size))
    np.put_along_axis(weights, first[:, None] + steps, polynomial_weights(steps.astype(float), in_steps), axis=1)
    return weights


def by_sheet(moments: Reals, spans: Sequence[slice]) -> Reals:
    """From [pose, function, ..] to [pose, function, sheet, ..], with zeros on the sheets that a function is not on."""
    padded = np.zeros((*moments.shape[:2], len(spans), *moments.shape[2:]), np.float32)
    for sheet, span in enumerate(spans):
        padded[:, span, sheet] = moments[:, span]
    return padded


def reactions_of(sources: Reals, nodes: Nodes, kernels: Kernels, shift_mm: Floats) -> Singles:
    """[.., part, tested, source], among sources [.., source, sheet, component, x, y].

        Z_mn = sum over nodes i and j of s_m(i) . s_n(j) kernel(|r_i - r_j - shift|)

    Each set along the leading axes reacts with its own copy at the shift.
    """
    between = nodes.kernels_between(kernels, shift_mm)
    *sets, count, sheets = sources.shape[:-3]
    flat = sources.reshape(-1, count, sheets, 3, nodes.count)
    on_sheet = [np.flatnonzero(flat[:, :, sheet].any(axis=(0, 2, 3))) for sheet in range(sheets)]
    reactions = np.zeros((len(flat), 2, count, count), np.complex64)
    for (first, tested), (second, source) in product(enumerate(on_sheet), repeat=2):
        for part, components in enumerate(COMPONENTS_OF_PART):
            for component in components:
                testing = flat[:, tested, first, component].reshape(-1, nodes.count)
                fields = real_times(testing, between[first, second, part]).reshape(len(flat), -1, nodes.count)
                block = real_times(flat[:, source, second, component], fields.swapaxes(1, 2))
                reactions[:, part, tested[:, None], source] += block.swapaxes(1, 2)
    return reactions.reshape(*sets, 2, count, count)
