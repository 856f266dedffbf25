"""The ground and the laminates as sheets of current in free space, on an even grid, and the fields that those give.

Sheet currents are [sheet, axis, x, y]: the ground, then each slab summed through its depth. Those along x or y sit
between a node and the next one that way, and those along z on the nodes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ra_layout.element.cell import UnitCell
from ra_layout.element.stack import Layer
from ra_layout.solver.finite.grid import EdgeGrid, summed
from ra_layout.units import Complexes, Floats, Singles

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
    """At one wavenumber, which is complex if the space is to be lossy."""

    def __init__(self, cell: UnitCell, grid: EdgeGrid, wavenumber: complex, periodic: bool = False) -> None:
        """If `periodic`, the sheets repeat for ever with the grid's own width. If not, there is nothing beyond it."""
        self.slabs = slabs_of(cell.stack, wavenumber.real)
        self._grid = grid
        self._jk = 1j * wavenumber
        self._periodic = periodic
        ground = (round(-sum(layer.thickness_mm for layer in cell.stack), 9),)
        sheets = [ground, *(tuple(slab.top_mm - slab.thickness_mm * _THROUGH) for slab in self.slabs)]
        copper = [(round(z_mm, 9),) for z_mm in cell.heights_mm]
        faces = [(round(z_mm, 9),) for slab in self.slabs for z_mm in (slab.top_mm, slab.top_mm - slab.thickness_mm)]
        planes = list(dict.fromkeys([*sheets, *copper, *faces]))
        self.z_mm = np.array([np.mean(sheet) for sheet in sheets])
        self._copper = slice(len(sheets), len(sheets) + len(copper))
        self._faces = np.reshape([planes.index(face) for face in faces], (-1, 2))
        """[slab, top or bottom]: which of the planes holds its bound charge."""
        spectrum: Callable[[EdgeGrid, complex, Plane, Plane], Singles] = _periodic_green if periodic else _green
        green = cache(lambda first, second: spectrum(grid, wavenumber, first, second))
        self._green = np.array([[green(*sorted((a, b))) for b in planes] for a in planes])

    def fields(self, sheets: Singles) -> tuple[Singles, Singles]:
        """E = -jk A + grad(P) / jk on each sheet; and where the copper lies, -jk A along x and y with -P / jk."""
        count = len(sheets)
        step_mm = self._grid.step_mm
        divergence = np.zeros((len(self._green), *sheets.shape[2:]), np.complex64)
        divergence[:count] = behind(sheets[:, 0], 0, step_mm) + behind(sheets[:, 1], 1, step_mm)
        for (top, bottom), slab, sheet in zip(self._faces, self.slabs, sheets[1:], strict=True):
            divergence[top] -= sheet[2] / slab.thickness_mm
            divergence[bottom] += sheet[2] / slab.thickness_mm
        potential = self._convolved(self._green, divergence) / self._jk
        along = [
            -self._jk * self._convolved(self._green[: self._copper.stop, :count], sheets[:, axis]) for axis in (0, 1)
        ]
        field = np.zeros_like(sheets)
        for axis in (0, 1):
            field[:, axis] = along[axis][:count] + ahead(potential[:count], axis, step_mm)
        if self.slabs:
            field[1:, 2] = -self._jk * self._convolved(self._green[1:count, 1:count], sheets[1:, 2])
        for (top, bottom), slab, sheet in zip(self._faces, self.slabs, field[1:], strict=True):
            sheet[2] += (potential[top] - potential[bottom]) / slab.thickness_mm
        on_copper = np.stack([along[0][self._copper], along[1][self._copper], -potential[self._copper]], axis=1)
        return field, centred(on_copper)

    def unmet(self, sheets: Singles, field: Singles, covered: ArrayLike) -> Singles:
        """What is left of each sheet's equation: -E on the ground, and J - jk (eps - 1) t E in a slab of depth t.

        `covered` [axis, x, y] is the share of each rooftop that the slabs fill.
        """
        unmet = sheets.copy()  # the ground carries no current along z
        unmet[0, :2] = -field[0, :2]
        for index, slab in enumerate(self.slabs, 1):
            unmet[index] -= self._jk * (slab.epsilon - 1) * slab.thickness_mm * np.multiply(covered, field[index])
        return unmet

    def _convolved(self, kernels: Singles, sources: Singles) -> Singles:
        """[tested plane, x, y], from the kernels' spectra [tested plane, source plane, ..]."""
        by_source = kernels.swapaxes(0, 1)
        if self._periodic:
            return np.asarray(fft.ifft2(summed(by_source, fft.fft2(sources))))
        spectra = self._grid.spectrum(sources.reshape(len(sources), -1))
        return self._grid.field(summed(by_source, spectra)).reshape(-1, *sources.shape[1:])


def ahead(values: Singles, axis: int, step_mm: float) -> Singles:
    """The forward difference of values [.., x, y] along x (0) or y (1), wrapped round the grid."""
    return np.asarray((np.roll(values, -1, axis - 2) - values) / step_mm)


def behind(values: Singles, axis: int, step_mm: float) -> Singles:
    """The backward difference, which is minus the transpose of `ahead`."""
    return np.asarray((values - np.roll(values, 1, axis - 2)) / step_mm)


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


def decay_per_mm(grid: EdgeGrid, wavenumber: complex) -> Complexes:
    """[x, y]: sqrt(kt^2 - k^2) for each of the grid's plane waves, with kt as its differences see it."""
    along_x, along_y = (2 / grid.step_mm * np.sin(np.pi * fft.fftfreq(nodes)) for nodes in grid.covered.shape)
    return np.asarray(np.sqrt(along_x[:, None] ** 2 + along_y**2 - complex(wavenumber) ** 2))


def _gaps_mm(first: Plane, second: Plane) -> tuple[Floats, Floats]:
    """The distinct differences in height between two planes, and the share of each."""
    gaps_mm, counts = np.unique(np.abs(np.subtract.outer(first, second)).round(9), return_counts=True)
    return gaps_mm, counts / counts.sum()


def _periodic_green(grid: EdgeGrid, wavenumber: complex, first: Plane, second: Plane) -> Singles:
    """exp(-decay |z|) / (2 decay), which is the plane-wave spectrum of exp(-jkR) / (4 pi R)."""
    decay = decay_per_mm(grid, wavenumber)
    gaps_mm, shares = _gaps_mm(first, second)
    return np.asarray(np.exp(-decay[..., None] * gaps_mm) @ shares / (2 * decay), np.complex64)


def _green(grid: EdgeGrid, wavenumber: complex, first: Plane, second: Plane) -> Singles:
    """The padded spectrum of exp(-jkR) / (4 pi R) between two nodes' squares, each averaged over its heights."""
    offsets = (np.arange(_SUBSTEPS) + 0.5) * 2 / _SUBSTEPS - 1
    weights = (1 - np.abs(offsets)) * 2 / _SUBSTEPS  # two squares overlap as a triangle in each offset
    close_mm = (np.arange(_CLOSE_NODES)[:, None] + offsets) * grid.step_mm
    close = np.s_[:_CLOSE_NODES, :_CLOSE_NODES]
    total: Complexes = np.zeros(grid.covered.shape, complex)
    for gap_mm, share in zip(*_gaps_mm(first, second), strict=True):
        distance_mm = np.maximum(np.hypot(grid.distances_mm, gap_mm), 1e-6)
        values = np.exp(-1j * wavenumber * distance_mm) / distance_mm
        static = 1 / np.sqrt(np.add.outer(close_mm**2, close_mm**2) + gap_mm**2)
        values[close] += np.einsum("iajb,a,b->ij", static, weights, weights) - 1 / distance_mm[close]
        total += share * values
    return grid.kernel(total) * np.complex64(grid.step_mm**2 / (4 * np.pi))
