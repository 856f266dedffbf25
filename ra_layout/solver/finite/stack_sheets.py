"""The ground and the laminates as sheets of current in free space, on an even grid, and the fields that those give.

Sheet currents are [sheet, axis, x, y]: the ground, then each slab summed through its depth. Those along x or y sit
between a node and the next one that way, and those along z on the nodes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from typing import TypeAlias

import numpy as np
from scipy import fft

from ra_layout.element.cell import UnitCell
from ra_layout.element.stack import Layer
from ra_layout.solver.finite.grid import EdgeGrid, summed
from ra_layout.solver.finite.singles import Reals, exponential
from ra_layout.units import Floats, Singles

Plane: TypeAlias = tuple[float, ...]
"""The heights, in mm, over which a source or a field is averaged."""

_THROUGH = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
"""Gauss points, as shares of a slab's depth."""
_THICKEST_SLAB = 0.16
"""In wavelengths within the laminate. A slab's current is taken to be even through its depth."""
_CLOSE_NODES = 4
_SUBSTEPS = 24


@dataclass(frozen=True)
class Slab:
    """Laminates that touch, taken as one; or a slice of them, if they are thick."""

    top_mm: float
    thickness_mm: float
    epsilon: complex


def slabs_of(layers: Sequence[Layer], k0: float) -> list[Slab]:
    """From the top down. Air and foam scatter too little at an edge to count."""
    slabs = []
    top_mm = 0.0
    for is_spacer, run in groupby(layers, lambda layer: layer.is_spacer):
        thicknesses, epsilons = zip(*((one.thickness_mm, one.complex_permittivity) for one in run), strict=True)
        whole_mm = sum(thicknesses)
        if not is_spacer:
            epsilon = complex(np.average(epsilons, weights=thicknesses))
            wavelengths = whole_mm * k0 * np.sqrt(epsilon.real) / (2 * np.pi)
            count = int(np.ceil(wavelengths / _THICKEST_SLAB))
            slice_mm = whole_mm / count
            slabs += [Slab(top_mm - index * slice_mm, slice_mm, epsilon) for index in range(count)]
        top_mm -= whole_mm
    return slabs


class StackSheets:
    """At one wavenumber, which is complex if the space is to be lossy.

    For each plane wave of the grid, the sheets' currents J give their fields by one small matrix:

        E = -jk G J + grad(G div J) / jk,

    where G is the Green's function between two planes, and grad and div are the grid's differences.
    """

    def __init__(self, cell: UnitCell, grid: EdgeGrid, wavenumber: complex, periodic: bool = False) -> None:
        """If `periodic`, the sheets repeat for ever with the grid's own width. If not, there is nothing beyond it."""
        self.slabs = slabs_of(cell.stack, wavenumber.real)
        self._grid = grid
        jk = np.complex64(1j * wavenumber)
        ground = (round(-sum(layer.thickness_mm for layer in cell.stack), 9),)
        sheets = [ground, *(tuple(slab.top_mm - slab.thickness_mm * _THROUGH) for slab in self.slabs)]
        self.z_mm = np.array([np.mean(sheet) for sheet in sheets])
        self.is_carried = np.ones((len(sheets), 3), bool)
        """[sheet, axis]: the *parts* of the current. The ground carries none along z."""
        self.is_carried[0, 2] = False
        self.contrasts = np.array([jk * (slab.epsilon - 1) * slab.thickness_mm for slab in self.slabs], np.complex64)
        """[slab]: its current in a unit field, jk (eps - 1) t."""

        spectrum: Callable[[EdgeGrid, complex, Plane, Plane], Singles] = _periodic_green if periodic else _green
        between = cache(lambda first, second: spectrum(grid, wavenumber, first, second))

        def green(first: Plane, second: Plane) -> Singles:
            return between(*sorted((first, second)))

        shape = grid.covered.shape if periodic else grid.padded
        parts = self._parts(sheets, shape)

        @cache
        def potential(plane: Plane, source: _Part) -> Singles:
            """G div J / jk."""
            return np.asarray(sum(green(plane, at) * (divergence / jk) for at, divergence in source.charges))

        def field(tested: _Part, source: _Part) -> Singles:
            # The gradient is minus the transpose of the divergence.
            by_charges = -sum(divergence.conj() * potential(at, source) for at, divergence in tested.charges)
            by_current = -jk * green(tested.plane, source.plane) if tested.axis == source.axis else 0
            return np.asarray(by_charges + by_current)

        self.on_sheets = np.array([[field(tested, source) for source in parts] for tested in parts])
        """[tested part, source part, x, y]: E."""
        if periodic:
            return
        self._on_copper = np.zeros((len(cell.heights_mm), 3, len(parts), *shape), np.complex64)
        onto_nodes = [(1 + shift.conj()) / 2 for shift in next_node(shape)]
        for on_sheet, z_mm in zip(self._on_copper, cell.heights_mm, strict=True):
            copper = (round(z_mm, 9),)
            for column, source in enumerate(parts):
                on_sheet[2, column] = -potential(copper, source)
                if source.axis < 2:
                    on_sheet[source.axis, column] = -jk * onto_nodes[source.axis] * green(copper, source.plane)

    def _parts(self, sheets: Sequence[Plane], shape: tuple[int, ...]) -> list["_Part"]:
        backward_differences = [(1 - shift.conj()) / self._grid.step_mm for shift in next_node(shape)]
        parts = []
        for sheet, slab in zip(sheets, [None, *self.slabs], strict=True):
            parts += [_Part(sheet, axis, ((sheet, backward_differences[axis]),)) for axis in (0, 1)]
            if slab:  # a current along z leaves bound charge on the slab's two faces
                per_mm = np.array(1 / slab.thickness_mm, np.complex64)
                top = (round(slab.top_mm, 9),)
                bottom = (round(slab.top_mm - slab.thickness_mm, 9),)
                parts.append(_Part(sheet, 2, ((top, -per_mm), (bottom, per_mm))))
        return parts

    def fields(self, sheets: Singles) -> tuple[Singles, Singles]:
        """E on each sheet; and [copper, component, x, y] on the nodes, -jk G J along x and y with -G div J / jk."""
        spectra = self._grid.spectrum(sheets[self.is_carried].reshape(len(self.on_sheets), -1))
        field = np.zeros_like(sheets)
        on_sheets = self._grid.field(np.array([summed(row, spectra) for row in self.on_sheets]))
        field[self.is_carried] = on_sheets.reshape(-1, *sheets.shape[2:])
        on_copper = self._grid.field(np.array([[summed(row, spectra) for row in one] for one in self._on_copper]))
        return field, on_copper.reshape(-1, *sheets.shape[1:])

    def unmet(self, sheets: Singles, field: Singles, covered: Reals) -> Singles:
        """What is left of each sheet's equation: -E on the ground, and J - jk (eps - 1) t E in a slab of depth t.

        `covered` [axis, x, y] is the share of each rooftop that the slabs fill.
        """
        return np.concatenate([-field[:1], sheets[1:] - self.contrasts[:, None, None, None] * covered * field[1:]])


@dataclass(frozen=True, eq=False)
class _Part:
    """The current of one sheet along one axis."""

    plane: Plane
    axis: int
    charges: tuple[tuple[Plane, Singles], ...]
    """Each plane on which it leaves charge, with its divergence there for each plane wave."""


def next_node(shape: tuple[int, ...]) -> tuple[Singles, Singles]:
    """[x, 1] and [y]: the factor that takes each plane wave of a grid one node ahead, along x and along y."""
    along_x, along_y = (np.exp(2j * np.pi * fft.fftfreq(nodes)).astype(np.complex64) for nodes in shape)
    return along_x[:, None], along_y


def staggered(values: np.ndarray, way: int = -1) -> np.ndarray:
    """[.., axis, x, y], with the x and y parts moved half a step along themselves."""
    moved = np.array(values)
    for axis in (0, 1):
        part = moved[..., axis, :, :]
        part += np.roll(part, way, axis - 2)
        part /= 2
    return moved


def centred(values: Singles) -> Singles:
    """From between the nodes back onto them."""
    return staggered(values, 1)


@lru_cache(maxsize=1)
def _decay_per_mm(grid: EdgeGrid, wavenumber: complex) -> Singles:
    """[x, y]: sqrt(kt^2 - k^2) for each of the grid's plane waves, with kt as its differences see it."""
    along_x, along_y = (2 / grid.step_mm * np.sin(np.pi * fft.fftfreq(nodes)) for nodes in grid.covered.shape)
    return np.asarray(np.sqrt(along_x[:, None] ** 2 + along_y**2 - complex(wavenumber) ** 2), np.complex64)


def _gaps_mm(first: Plane, second: Plane) -> tuple[Floats, Floats]:
    """The distinct differences in height between two planes, and the share of each."""
    gaps_mm, counts = np.unique(np.abs(np.subtract.outer(first, second)).round(9), return_counts=True)
    return gaps_mm, counts / counts.sum()


def _periodic_green(grid: EdgeGrid, wavenumber: complex, first: Plane, second: Plane) -> Singles:
    """exp(-decay |z|) / (2 decay), which is the plane-wave spectrum of exp(-jkR) / (4 pi R)."""
    decay = _decay_per_mm(grid, wavenumber)
    gaps = zip(*_gaps_mm(first, second), strict=True)
    return np.asarray(sum(float(share) * exponential(-float(gap_mm) * decay) for gap_mm, share in gaps) / (2 * decay))


def _green(grid: EdgeGrid, wavenumber: complex, first: Plane, second: Plane) -> Singles:
    """The padded spectrum of exp(-jkR) / (4 pi R) between two nodes' squares, each averaged over its heights."""
    offsets = (np.arange(_SUBSTEPS) + 0.5) * 2 / _SUBSTEPS - 1
    weights = (1 - np.abs(offsets)) * 2 / _SUBSTEPS  # two squares overlap as a triangle in each offset
    close_mm = (np.arange(_CLOSE_NODES)[:, None] + offsets) * grid.step_mm
    close = np.s_[:_CLOSE_NODES, :_CLOSE_NODES]
    total = np.zeros(grid.covered.shape, np.complex64)
    for gap_mm, share in zip(*_gaps_mm(first, second), strict=True):
        distance_mm = np.sqrt(np.maximum(grid.distances_mm**2 + gap_mm**2, 1e-12))
        values = exponential(-1j * wavenumber * distance_mm) / distance_mm.astype(np.float32)
        static = 1 / np.sqrt(np.add.outer(close_mm**2, close_mm**2) + gap_mm**2)
        # Close by, 1 / R is averaged over the two squares, and only the rest is taken at their centres.
        rest = np.expm1(-1j * wavenumber * distance_mm[close]) / distance_mm[close]
        values[close] = rest + weights @ (static @ weights)
        total += float(share) * values
    return grid.kernel(total) * np.complex64(grid.step_mm**2 / (4 * np.pi))
