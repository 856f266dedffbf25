"""The far zone of the solved currents, as tables of their radiation vector N: the integral of J exp(jk r . r')."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from ra_layout.solver.finite.bare_stack import BareStack
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.stack_currents import induced_currents, levels, smoothed_sources
from ra_layout.solver.green import sheet_impedance
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_OVERSAMPLING = 4
_MARGIN = 10
_ORDER = 5
# The endless stack's pattern has a branch point on the horizon, which a spline must be kept from.
_LAST_SINE = 0.98


@dataclass(frozen=True, eq=False)
class BoardPattern:
    """N = A + w B, where A and B are smooth in u and v right across the horizon, and serve both hemispheres."""

    steps: tuple[float, float]
    splines: Singles
    """[A or B, axis, u, v], centred on u = v = 0."""

    def vector(self, directions: Floats) -> Complexes:
        at = [directions[axis] / self.steps[axis] + self.splines.shape[2 + axis] // 2 for axis in (0, 1)]
        even, odd = (np.array([spline_at(spline, at, "mirror") for spline in part]) for part in self.splines)
        return np.asarray(even + directions[2] * odd)


def spline_at(spline: Singles, at: Sequence[Floats], mode: Literal["mirror", "grid-wrap"]) -> Complexes:
    return np.asarray(ndimage.map_coordinates(spline, at, complex, order=_ORDER, mode=mode, prefilter=False))


def spline_through(samples: Complexes, mode: Literal["mirror", "grid-wrap"]) -> Singles:
    """Over the last two axes."""
    for axis in (-2, -1):
        samples = ndimage.spline_filter1d(samples, _ORDER, axis, complex, mode)
    return samples.astype(np.complex64)


def board_patterns(
    model: Model, frequency_ghz: float, currents: Singles, bare: BareStack, incident: Singles
) -> tuple[BoardPattern, BoardPattern]:
    """With the stack's currents cut off at the outline; and, for comparison, with those that the cells induce uncut."""
    grid, layers, k0 = model.grid, model.family.cell.layers, wavenumber(frequency_ghz)
    steps = [np.pi / (_OVERSAMPLING * k0 * np.abs(axis).max()) for axis in (grid.x_mm, grid.y_mm)]
    u, v = (step * np.arange(-int(1 / step) - _MARGIN, int(1 / step) + _MARGIN + 1) for step in steps)
    along_x, along_y = (
        np.exp(1j * k0 * np.outer(*pair)).astype(np.complex64) for pair in ((u, grid.x_mm), (v, grid.y_mm))
    )
    sine = np.hypot(u[:, None], v)
    w = np.sqrt(1 - sine**2 + 0j)

    def transform(sources: Complexes | Singles) -> Complexes:
        return np.asarray(along_x @ sources.astype(np.complex64).reshape(len(sources), *grid.covered.shape) @ along_y.T)

    def lowered(spectrum: Complexes, z_mm: float) -> Complexes:
        return np.array([spectrum * np.cos(k0 * z_mm * w), spectrum * 1j * k0 * z_mm * np.sinc(k0 * z_mm * w / np.pi)])

    sources = smoothed_sources(model, currents)
    copper = transform(sources[:2])
    kt = k0 * np.minimum(sine, _LAST_SINE)
    sheets, on_top = levels(layers, k0, kt**2), -sheet_impedance(layers, True, np.array(k0), kt**2)
    radial = np.stack(np.meshgrid(u, v, indexing="ij")) / np.maximum(sine, 1e-12)
    copper_tm = (radial * copper).sum(axis=0)
    cut = lowered(np.concatenate([copper, 0 * copper[:1]]), 0.0)
    uncut, area = cut.copy(), grid.covered.ravel() * grid.step_mm**2
    induced = induced_currents(model, frequency_ghz, sources)
    for level, (by_feed, by_cells) in enumerate(zip(bare.currents(incident), induced, strict=True)):
        (te, tm), z_mm, plain = sheets.along[level] * on_top, sheets.z_mm[level], transform(by_feed * area)
        endless = [
            *(te * copper + (tm - te) * copper_tm * radial),
            1j * kt * sheets.upward[level] * on_top[1] * copper_tm,
        ]
        cut += lowered(plain + transform(by_cells * area), z_mm)
        uncut += lowered(plain + endless, z_mm)
    first, second = (BoardPattern((steps[0], steps[1]), spline_through(table, "mirror")) for table in (cut, uncut))
    return first, second


def far_vector(k0: float, radiation: Complexes, directions: Floats) -> Complexes:
    """The far field times the distance, from a radiation vector."""
    return np.asarray(-1j * k0 / (4 * np.pi) * (radiation - directions * (directions * radiation).sum(axis=0)))
