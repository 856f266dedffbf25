"""The currents that the board's edge adds, in the ground and the laminate.

The endless stack's currents meet every boundary condition, but only with the help of those outside the outline.
Take those away, and the field that they gave must be made good by new currents on the board. These are solved for in
free space, as rooftops on an even grid. See docs/theory.md, "The whole antenna".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby

import numpy as np
from scipy import fft

from ra_layout.element.stack import Layer, bare_reflection
from ra_layout.solver.finite.bare_stack import by_polarization
from ra_layout.solver.finite.grid import STENCIL, Grid, summed
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.stack_currents import Spreading, induced, induction_kernels, levels
from ra_layout.solver.interpolation import local_weights
from ra_layout.units import Complexes, Singles, wavenumber

_THROUGH = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
_CLOSE, _SUBSTEPS = 4, 24


@dataclass(frozen=True)
class Slab:
    """Laminates that touch, taken as one."""

    top_mm: float
    thickness_mm: float
    epsilon: complex


def slabs_of(layers: Sequence[Layer]) -> list[Slab]:
    """Air and foam scatter too little at an edge to count."""
    slabs, z_mm = [], 0.0
    for is_spacer, run in groupby(layers, lambda layer: layer.is_spacer):
        thicknesses, epsilons = zip(
            *((one.thickness_mm, one.permittivity * (1 - 1j * one.loss_tangent)) for one in run), strict=True
        )
        if not is_spacer:
            slabs.append(Slab(z_mm, sum(thicknesses), complex(np.average(epsilons, weights=thicknesses))))
        z_mm -= sum(thicknesses)
    return slabs


class Edge:
    """At one frequency. Sheet currents are [sheet, axis, x, y]: the ground, then each slab summed through its depth.

    Those along x or y sit between a node and the next one that way, and those along z on the nodes.
    """

    def __init__(self, model: Model, grid: Grid, frequency_ghz: float) -> None:
        layers, self.grid, self._k0 = model.family.cell.stack, grid, wavenumber(frequency_ghz)
        self._slabs, self._spreading = slabs_of(layers), Spreading(model)
        fine = (model.grid.x_mm, model.grid.y_mm)
        self._from_fine = [
            local_weights(*pair, STENCIL).astype(np.complex64)
            for pair in zip((grid.x_mm, grid.y_mm), fine, strict=True)
        ]
        self._rays = model.rays(*grid.points_mm).astype(np.float32)
        sine = np.hypot(*self._rays)
        sheets = levels(layers, self._k0, (self._k0 * sine.astype(float)) ** 2)
        members = np.array(
            [
                sheets.z_mm == sheets.z_mm[0],
                *((s.top_mm - sheets.z_mm > 0) & (s.top_mm - sheets.z_mm < s.thickness_mm) for s in self._slabs),
            ],
            np.float32,
        )
        self._induction = np.tensordot(members, list(induction_kernels(grid, model.family.cell, frequency_ghz)), 1)
        on_top = 1 + bare_reflection(layers, frequency_ghz, np.arcsin(sine))
        self._bare_along = np.tensordot(members, sheets.along * on_top, 1).astype(np.complex64)
        self._bare_upward = (1j * self._k0 * members @ (sheets.upward * on_top[1])).astype(np.complex64)

        # The ground is a staircase of whole squares; a slab fills each rooftop in part.
        self._covered = _staggered(np.broadcast_to(grid.covered.astype(np.float32), (3, *grid.covered.shape)))
        solid = _staggered(np.broadcast_to((grid.covered > 0.5).astype(np.float32), self._covered.shape)) == 1
        solid[2] = False
        self._filled = np.array([solid, *[self._covered] * len(self._slabs)], np.float32)
        self._unknown = self._filled > 0
        # The currents outside run on for ever, away from the board. Faded out gently, they send nothing back.
        fades = (
            np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / grid.margin, 1)) ** 2
            for n in grid.covered.shape
        )
        self._removed = (self._filled - 1) * np.outer(*fades).astype(np.float32)

        depths = [(float(sheets.z_mm[0]),), *(tuple(s.top_mm - s.thickness_mm * _THROUGH) for s in self._slabs)]
        self.z_mm = np.array([np.mean(depth) for depth in depths])
        faces = [(round(z, 9),) for s in self._slabs for z in (s.top_mm, s.top_mm - s.thickness_mm)]
        depths[0] = (round(depths[0][0], 9),)
        copper = [(round(z_mm, 9),) for z_mm in model.family.cell.heights_mm]
        planes, self._copper = list(dict.fromkeys([*depths, *copper, *faces])), len(copper)
        self._faces = np.reshape([planes.index(face) for face in faces], (-1, 2))
        green = cache(partial(_green, grid, self._k0))
        self._green = np.array([[green(*sorted((a, b))) for b in planes] for a in planes])
        # Heavily damped, since a finite ground has no sharp response at kt = k.
        waves = (2 / grid.step_mm * np.sin(np.pi * fft.fftfreq(n)) for n in grid.covered.shape)
        self._decay = np.sqrt(np.add.outer(*(k**2 for k in waves)) - (self._k0 * (1 - 0.8j)) ** 2).astype(np.complex64)

    @property
    def unknowns(self) -> int:
        return int(self._unknown.sum())

    def endless(self, currents: Singles, incident: Singles | None) -> tuple[Singles, Singles]:
        """The endless stack's sheet currents: from the cells' currents, and from an incident field [x or y, node]."""
        (along_x, along_y), grid = self._from_fine, self.grid
        sources = along_x.T @ self._spreading.sources(currents).reshape(-1, len(along_x), len(along_y)) @ along_y
        spectra = grid.spectrum(sources.reshape(self._copper, 3, -1))
        by_cells = np.array([induced(grid, kernels, spectra) for kernels in self._induction])
        by_feed = np.zeros_like(by_cells)
        if incident is not None:
            for sheet, (te, tm) in zip(by_feed, self._bare_along, strict=True):
                sheet[:2] = by_polarization(te, tm, self._rays, incident)
            by_feed[:, 2] = self._bare_upward * (self._rays * incident).sum(axis=0)
        return _staggered(by_cells.reshape(self._filled.shape)), _staggered(by_feed.reshape(self._filled.shape))

    def respond(self, added: Singles, by_cells: Singles, by_feed: Singles) -> tuple[Singles, Singles]:
        """How far the `added` currents are from right, as currents; and the edge's voltages on the cells."""
        sheets = self._unpacked(added)
        field, on_copper = self._fields(sheets + self._removed * (by_cells + by_feed))
        miss = np.zeros_like(sheets)
        miss[0, :2] = -self._on_endless_ground(field[0, :2] * self._filled[0, :2])
        for index, slab in enumerate(self._slabs, 1):
            miss[index] = (
                sheets[index] - 1j * self._k0 * (slab.epsilon - 1) * slab.thickness_mm * self._covered * field[index]
            )
            miss[index, 2] /= slab.epsilon  # its own depolarisation
        along_x, along_y = self._from_fine
        return miss[self._unknown] * self.grid.step_mm, self._spreading.tested(
            (along_x @ on_copper @ along_y.T).reshape(self._copper, 3, -1)
        )

    def seen_from_feed(self, added: Singles, by_cells: Singles) -> Singles:
        """Currents [x or y, node] on the top face that look, to the feed, like the change that the edge makes."""
        change = _centred(self._unpacked(added) + self._removed * by_cells).reshape(len(self.z_mm), 3, -1)
        cosine = np.sqrt(1 - (self._rays**2).sum(axis=0))
        delays = np.exp(1j * (self._k0 * self.z_mm[:, None]).astype(np.float32) * cosine)
        flat = (change * delays[:, None]).sum(axis=0)
        return np.asarray((flat[:2] + flat[2] * self._rays / cosine) * self.grid.step_mm**2)

    def radiating(self, added: Singles, by_cells: Singles, by_feed: Singles) -> Singles:
        """What is to be added to the endless stack's currents within the outline, times each node's area."""
        return np.asarray(
            (self._unpacked(added) + (self._filled - self._covered) * (by_cells + by_feed)) * self.grid.step_mm**2
        )

    def _unpacked(self, added: Singles) -> Singles:
        sheets = np.zeros(self._filled.shape, np.complex64)
        sheets[self._unknown] = added / self.grid.step_mm
        return sheets

    def _fields(self, sheets: Singles) -> tuple[Singles, Singles]:
        """E = -jk A + grad(P) / jk on each sheet; and where the copper lies, -jk A along x and y with -P / jk."""
        grid, count, jk, shape = self.grid, len(sheets), 1j * self._k0, self.grid.covered.shape
        divergence = np.zeros((len(self._green), *shape), np.complex64)
        divergence[:count] = self._behind(sheets[:, 0], 1) + self._behind(sheets[:, 1], 2)
        for (top, bottom), slab, sheet in zip(self._faces, self._slabs, sheets[1:], strict=True):
            divergence[top] -= sheet[2] / slab.thickness_mm
            divergence[bottom] += sheet[2] / slab.thickness_mm

        def convolved(kernels: Singles, sources: Singles) -> Singles:
            spectra = grid.spectrum(sources.reshape(len(sources), -1))
            return grid.field(summed(kernels.swapaxes(0, 1), spectra)).reshape(-1, *shape)

        potential, field = convolved(self._green, divergence) / jk, np.zeros_like(sheets)
        along = [-jk * convolved(self._green[: count + self._copper, :count], sheets[:, axis]) for axis in (0, 1)]
        for axis in (0, 1):
            field[:, axis] = along[axis][:count] + self._ahead(potential[:count], axis + 1)
        if self._slabs:
            field[1:, 2] = -jk * convolved(self._green[1:count, 1:count], sheets[1:, 2])
        for (top, bottom), slab, sheet in zip(self._faces, self._slabs, field[1:], strict=True):
            sheet[2] += (potential[top] - potential[bottom]) / slab.thickness_mm
        return field, _centred(
            np.stack([along[0][count:], along[1][count:], -potential[count : count + self._copper]], 1)
        )

    def _on_endless_ground(self, field: Singles) -> Singles:
        """The preconditioner: half the current that this field would drive on a lone, endless conductor."""
        spectra = fft.fft2(np.array([*field, self._behind(field[0], 0) + self._behind(field[1], 1)]))
        spectra[:2] *= self._decay
        spectra[2] /= self._decay
        x, y, potential = fft.ifft2(spectra, overwrite_x=True) / (1j * self._k0)
        return np.array([x + self._ahead(potential, 0), y + self._ahead(potential, 1)])

    def _ahead(self, values: Singles, axis: int) -> Singles:
        return np.asarray((np.roll(values, -1, axis) - values) / self.grid.step_mm)

    def _behind(self, values: Singles, axis: int) -> Singles:
        return np.asarray((values - np.roll(values, 1, axis)) / self.grid.step_mm)


def _staggered(values: np.ndarray, way: int = -1) -> np.ndarray:
    """[.., axis, x, y], with the x and y parts moved half a step along themselves."""
    moved = np.array(values)
    for axis in (0, 1):
        part = moved[..., axis, :, :]
        part += np.roll(part, way, axis - 2)
        part /= 2
    return moved


def _centred(values: Singles) -> Singles:
    return _staggered(values, 1)


def _green(grid: Grid, k0: float, first: tuple[float, ...], second: tuple[float, ...]) -> Singles:
    """The spectrum of exp(-jkR) / (4 pi R) between two nodes' squares, each averaged over its heights."""
    offsets = (np.arange(_SUBSTEPS) + 0.5) * 2 / _SUBSTEPS - 1
    # Two squares overlap as a triangle in each offset.
    weights, close = (1 - np.abs(offsets)) * 2 / _SUBSTEPS, (np.arange(_CLOSE)[:, None] + offsets) * grid.step_mm
    total: Complexes = np.zeros(grid.covered.shape, complex)
    for height, count in zip(
        *np.unique(np.abs(np.subtract.outer(first, second)).round(9), return_counts=True), strict=True
    ):
        distance = np.maximum(np.hypot(grid.distances_mm, height), 1e-6)
        values = np.exp(-1j * k0 * distance) / distance
        averaged = np.einsum(
            "iajb,a,b->ij", 1 / np.sqrt(np.add.outer(close**2, close**2) + height**2), weights, weights
        )
        values[:_CLOSE, :_CLOSE] += averaged - 1 / distance[:_CLOSE, :_CLOSE]
        total += count * values
    return grid.kernel(total) * np.complex64(grid.step_mm**2 / (4 * np.pi * len(first) * len(second)))
