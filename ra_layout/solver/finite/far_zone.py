"""The far zone of the solved currents, as tables of their radiation vector N: the integral of J exp(jk r . r')."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ra_layout.solver.finite.bare_stack import Incident
from ra_layout.solver.finite.edge import EdgeCurrents
from ra_layout.solver.finite.grid import Grid
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.singles import exponential, real_times
from ra_layout.solver.finite.splines import splines_at, splines_through
from ra_layout.solver.finite.spreading import Spreading
from ra_layout.solver.finite.stack_currents import induced, induction_kernels, levels, of_unit_currents
from ra_layout.solver.interpolation import chebyshev_nodes, polynomial_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_OVERSAMPLING = 4
_MARGIN = 10
_SPARE_NODES = 20
# The endless stack's pattern has a branch point on the horizon, which a spline must be kept from.
_LAST_SINE = 0.98


@dataclass(frozen=True, eq=False)
class BoardPattern:
    """N = A + w B, where A and B are smooth in u and v right across the horizon, and serve both hemispheres."""

    steps: tuple[float, float]
    splines: Singles
    """[u, v, A or B and axis], centred on u = v = 0."""

    def vector(self, directions: Floats) -> Complexes:
        at = [directions[axis] / self.steps[axis] + self.splines.shape[axis] // 2 for axis in (0, 1)]
        even, odd = splines_at(self.splines, at).reshape(2, 3, -1)
        return np.asarray(even + directions[2] * odd)


class _Transform:
    """From sources on a grid to their sum times exp(j k0 (u x + v y)).

    Along x they are first moved onto as few Chebyshev nodes as the visible waves need, which is a real product.
    """

    def __init__(self, grid: Grid, k_x: Floats, k_y: Floats) -> None:
        count = _SPARE_NODES + int(1.03 * k_x.max() * np.ptp(grid.x_mm) / 2)
        nodes_mm = chebyshev_nodes(grid.x_mm[0], grid.x_mm[-1], count)
        self._onto_nodes = polynomial_weights(nodes_mm, grid.x_mm).T.astype(np.float32)
        self._along_x = exponential(1j * np.outer(k_x, nodes_mm))
        self._along_y = exponential(1j * np.outer(grid.y_mm, k_y))

    def __call__(self, sources: Singles) -> Singles:
        """[axis, u, v], from [axis, node]."""
        on_nodes = real_times(self._onto_nodes, sources.reshape(len(sources), -1, len(self._along_y)))
        return np.asarray(self._along_x @ (on_nodes @ self._along_y))


class BoardSpectrum:
    """Adds up the board's currents into A and B. Tables are [A or B, axis, u, v], and add up as the currents do."""

    def __init__(self, model: Model, frequency_ghz: float) -> None:
        self._model = model
        self._frequency_ghz = frequency_ghz
        self._k0 = wavenumber(frequency_ghz)
        self._steps = [
            np.pi / (_OVERSAMPLING * self._k0 * np.abs(axis).max()) for axis in (model.grid.x_mm, model.grid.y_mm)
        ]
        self._u, self._v = (
            step * np.arange(-int(1 / step) - _MARGIN, int(1 / step) + _MARGIN + 1) for step in self._steps
        )
        # What depends on the sine alone is worked out in one quadrant.
        self._sines = np.hypot(self._u[self._u >= 0, None], self._v[self._v >= 0])
        self._transform = _Transform(model.grid, self._k0 * self._u, self._k0 * self._v)
        self._heights_mm = levels(model.family.cell.stack, self._k0, np.zeros(1)).z_mm

    def pattern(self, table: Singles) -> BoardPattern:
        splines = splines_through(table.reshape(-1, *table.shape[2:]), "mirror")
        return BoardPattern((self._steps[0], self._steps[1]), splines)

    def sources(self, currents: Singles) -> Singles:
        """[case, sheet, component, node], of the cells' currents [cell, function, case]."""
        return Spreading(self._model, self._model.tables.local).sources(currents)

    def of_bare_stack(self, waves: Sequence[Incident]) -> Singles:
        """The currents that the waves of one case drive in the stack without copper, cut off at the outline."""
        by_level = zip(self._heights_mm, _on_bare_stack(waves), strict=True)
        areas = self._model.grid.areas
        return self._at_heights((z_mm, self._transform(currents * areas)) for z_mm, currents in by_level)

    def within_outline(self, sources: Singles) -> list[Singles]:
        """For each case of the `sources`: the copper's, and what those induce in the stack, cut off at the outline."""
        grid = self._model.grid
        tables = [self._of_copper([self._transform(sheet[:2]) for sheet in of_case]) for of_case in sources]
        spectra = [grid.spectrum(of_case) for of_case in sources]
        by_level = induction_kernels(grid, self._model.family.cell, self._frequency_ghz)
        for z_mm in self._heights_mm:
            kernels = next(by_level)
            for table, spectrum in zip(tables, spectra, strict=True):
                table += self._at_heights([(z_mm, self._transform(induced(grid, kernels, spectrum) * grid.areas))])
            del kernels  # before the next level's are made
        return tables

    def uncut(self, sources: Singles) -> Singles:
        """The same for one case, but with all the currents that the cells induce in the endless stack."""
        copper = [self._transform(sheet[:2]) for sheet in sources]
        kt = self._k0 * np.minimum(self._sines, _LAST_SINE)
        by_sheet = list(of_unit_currents(self._model.family.cell, self._k0, kt**2))
        radial = np.array(np.meshgrid(self._u, self._v, indexing="ij"), np.float32)
        radial /= np.maximum(np.hypot(*radial), np.float32(1e-12))

        def on_level(level: int) -> Singles:
            total = np.zeros((3, self._u.size, self._v.size), np.complex64)
            for sheet, stack in zip(copper, by_sheet, strict=True):
                te, tm = _mirrored(stack.along[level])
                sheet_tm = (radial * sheet).sum(axis=0)
                total[:2] += te * sheet + (tm - te) * sheet_tm * radial
                total[2] += _mirrored(1j * kt * stack.upward[level]) * sheet_tm
            return total

        in_stack = self._at_heights((z_mm, on_level(level)) for level, z_mm in enumerate(by_sheet[0].z_mm))
        return np.asarray(self._of_copper(copper) + in_stack)

    def of_edge(self, edge: EdgeCurrents, sheets: Singles) -> Singles:
        transform = _Transform(edge.grid, self._k0 * self._u, self._k0 * self._v)
        u, v = np.meshgrid(self._u, self._v, indexing="ij")
        stagger = exponential(0.5j * self._k0 * edge.grid.step_mm * np.array([u, v, 0 * u]))
        return self._at_heights(
            (z_mm, transform(sheet) * stagger) for z_mm, sheet in zip(edge.z_mm, sheets, strict=True)
        )

    def _of_copper(self, spectra: Sequence[Singles]) -> Singles:
        return self._at_heights(zip(self._model.family.cell.heights_mm, spectra, strict=True))

    def _at_heights(self, spectra: Iterable[tuple[float, Singles]]) -> Singles:
        """The table of spectra [axis, u, v], each at its height: exp(j k0 z w) = cos(k0 z w) + w j sin(k0 z w) / w.

        A spectrum may lack the axis z.
        """
        table = np.zeros((2, 3, self._u.size, self._v.size), np.complex64)
        w = np.sqrt(np.abs(1 - self._sines**2))
        is_visible = self._sines <= 1
        for z_mm, spectrum in spectra:
            turn = self._k0 * z_mm * w
            even = np.where(is_visible, np.cos(turn), np.cosh(turn))
            sine = np.where(is_visible, np.sin(turn), np.sinh(turn))
            odd = np.divide(sine, w, out=np.full_like(w, self._k0 * z_mm), where=w > 0)
            table[:, : len(spectrum)] += _mirrored(np.array([even, 1j * odd]))[:, None] * spectrum
        return table


def _mirrored(quadrant: Complexes) -> Singles:
    """[.., u, v] of a function of the sine, from its values where u and v are 0 or more."""
    rows, columns = (np.abs(np.arange(1 - count, count)) for count in quadrant.shape[-2:])
    return np.asarray(quadrant.astype(np.complex64).take(columns, axis=-1).take(rows, axis=-2))


def _on_bare_stack(waves: Sequence[Incident]) -> Iterator[Singles]:
    """For each level of the stack in turn, the currents [axis, node] that these waves drive together."""
    for first, *others in zip(*(wave.bare.currents(wave.on_cell_grid) for wave in waves), strict=True):
        yield sum(others, first)


def far_vector(k0: float, radiation: Complexes, directions: Floats) -> Complexes:
    """The far field times the distance, from a radiation vector."""
    return np.asarray(-1j * k0 / (4 * np.pi) * (radiation - directions * (directions * radiation).sum(axis=0)))
