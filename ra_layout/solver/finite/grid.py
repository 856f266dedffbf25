"""Even grids over the board. Currents are moved onto them, where the FFT gives their fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ra_layout.solver.finite.coverage import covered_shares
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import Stencil
from ra_layout.units import Floats, Ints, Singles

_MARGIN = 4
"""Nodes beyond the board and the stencils: room for a source's spreading, and for four differences in a row."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A *node* is an index into [x, y], flattened."""

    x_mm: Floats
    y_mm: Floats
    covered: Floats
    """[x, y]: the share of the rectangle round each node that is board."""
    margin: int
    """Nodes on every side that are never both a source and an observer."""

    @property
    def steps_mm(self) -> Floats:
        """Along x and y."""
        return np.array([self.x_mm[1] - self.x_mm[0], self.y_mm[1] - self.y_mm[0]])

    @property
    def diagonal_mm(self) -> float:
        return float(np.hypot(np.ptp(self.x_mm), np.ptp(self.y_mm)))

    @cached_property
    def points_mm(self) -> tuple[Floats, Floats]:
        """The x and the y of each node."""
        x, y = np.meshgrid(self.x_mm, self.y_mm, indexing="ij")
        return x.ravel(), y.ravel()

    @cached_property
    def areas(self) -> Reals:
        """[node]: of the board that each stands for, in mm^2."""
        return np.asarray(self.covered.ravel() * self.steps_mm.prod(), np.float32)

    @cached_property
    def padded(self) -> tuple[int, int]:
        """Even, and enough that nothing wraps round, so long as the source or the observer is on the board."""
        x, y = (2 * fft.next_fast_len(axis.size - self.margin - 1) for axis in (self.x_mm, self.y_mm))
        return x, y

    @cached_property
    def distances_mm(self) -> Floats:
        """[x, y]: from the first node."""
        return np.asarray(np.hypot(self.x_mm[:, None] - self.x_mm[0], self.y_mm - self.y_mm[0]))

    def kernel(self, values: Singles, odd_axis: int | None = None) -> Singles:
        """The spectrum of a radial kernel given at `distances_mm`, or of that times a component of the unit radius.

        It is even or odd along each axis, so one quadrant is transformed, by cosines or by sines.
        """
        if odd_axis is not None:
            offsets_mm = np.ix_(self.x_mm - self.x_mm[0], self.y_mm - self.y_mm[0])[odd_axis]
            values = values * (offsets_mm / np.maximum(self.distances_mm, 1e-9)).astype(np.float32)
        columns, rows = (
            np.minimum(np.arange(n // 2 + 1), size - 1) for n, size in zip(self.padded, values.shape, strict=True)
        )
        quadrant = values.take(columns, axis=0).take(rows, axis=1)
        # As pairs of reals, both parts are transformed at once.
        parts = quadrant.view(np.float32).reshape(*quadrant.shape, 2)
        for axis in (0, 1):
            along = parts.swapaxes(0, axis)
            if axis == odd_axis:
                along[1:-1] = fft.dst(along[1:-1], 1, axis=0)
                along[[0, -1]] = 0
            else:
                along[:] = fft.dct(along, 1, axis=0)
        if odd_axis is not None:
            quadrant *= -1j
        x_sign, y_sign = (-1 if axis == odd_axis else 1 for axis in (0, 1))
        half = np.hstack([quadrant, y_sign * quadrant[:, -2:0:-1]])
        return np.vstack([half, x_sign * half[-2:0:-1]])

    def spectrum(self, sources: Singles) -> Singles:
        """[.., x, y], of sources [.., node]. One axis at a time, so that the padding's empty rows cost nothing."""
        along_x = fft.fft(sources.reshape(*sources.shape[:-1], self.x_mm.size, -1), self.padded[0], axis=-2)
        return np.asarray(fft.fft(along_x, self.padded[1], axis=-1))

    def field(self, spectrum: Singles) -> Singles:
        """[.., node], from a padded spectrum [.., x, y], which it overwrites."""
        along_y = fft.ifft(spectrum, axis=-1, overwrite_x=True)[..., : self.y_mm.size]
        along_x = fft.ifft(along_y, axis=-2, overwrite_x=True)[..., : self.x_mm.size, :]
        return np.asarray(along_x.reshape(*spectrum.shape[:-2], -1))


@dataclass(frozen=True, eq=False)
class CellGrid(Grid):
    """With its nodes placed alike round every cell."""

    stencil: Stencil
    first: Ints
    """[x or y, cell]: the index of the first node of each cell's stencil."""

    def nodes(self, margin: int = 0) -> Ints:
        """[cell, node of its stencil], with so many more on each side."""
        x, y = (
            first[:, None] + np.arange(-margin, count + margin)
            for first, count in zip(self.first, self.stencil.counts, strict=True)
        )
        return np.asarray((x[:, :, None] * self.y_mm.size + y[:, None]).reshape(len(x), -1))


@dataclass(frozen=True, eq=False)
class EdgeGrid(Grid):
    """With one step both ways, and a wide margin round the board."""

    @property
    def step_mm(self) -> float:
        return float(self.steps_mm[0])


def summed(kernels: Sequence[Singles] | Singles, spectra: Sequence[Singles] | Singles) -> Singles:
    """The sum of their products, pair by pair, with no array of them all."""
    total = kernels[0] * spectra[0]
    for kernel, spectrum in zip(kernels[1:], spectra[1:], strict=True):
        total += kernel * spectrum
    return np.asarray(total)


def grid_over(outline_mm: Floats, x_mm: Floats, y_mm: Floats, stencil: Stencil) -> CellGrid:
    """Over a board, and the stencils of the cells at these centres."""
    axes_mm = []
    first = []
    for centres_mm, corners_mm, step_mm, count in zip(
        (x_mm, y_mm), outline_mm.T, stencil.steps_mm, stencil.counts, strict=True
    ):
        start_mm = centres_mm.min() - (count - 1) / 2 * step_mm
        index = np.rint((centres_mm - centres_mm.min()) / step_mm).astype(int)
        before = _MARGIN + max(0, round((start_mm - corners_mm.min()) / step_mm))
        after = _MARGIN + max(index.max() + count, round((corners_mm.max() - start_mm) / step_mm) + 1)
        axes_mm.append(start_mm + step_mm * np.arange(-before, after))
        first.append(index + before)
    return CellGrid(axes_mm[0], axes_mm[1], covered_shares(outline_mm, *axes_mm), 0, stencil, np.array(first))


def grid_round(outline_mm: Floats, about_mm: float, margin_mm: float) -> EdgeGrid:
    """With a step near `about_mm` that fits the board's width and height, and reaching well beyond them."""
    sides_mm = np.ptp(outline_mm, axis=0)
    middle_mm = (outline_mm.min(axis=0) + outline_mm.max(axis=0)) / 2
    steps_mm = about_mm * np.linspace(1.0, 0.85, 400)
    counts = sides_mm / steps_mm[:, None]
    step_mm = steps_mm[np.maximum(np.abs(counts - np.rint(counts)).max(axis=1), 0.05).argmin()]
    margin = int(np.ceil(margin_mm / step_mm))
    totals = np.rint(sides_mm / step_mm).astype(int) + 2 * margin
    x_mm, y_mm = (middle + step_mm * (np.arange(n) - (n - 1) / 2) for middle, n in zip(middle_mm, totals, strict=True))
    return EdgeGrid(x_mm, y_mm, covered_shares(outline_mm, x_mm, y_mm), margin - 1)
