"""The cells' impedance matrix on the endless stack, as a product that costs n log n.

Every pair is taken through the grid. For a cell with itself and its eight neighbours, where the grid is too coarse,
blocks then replace what it gave by the exact reaction (the precorrected FFT of Phillips and White, 1997).
See docs/theory.md, "The whole antenna".
"""

from collections.abc import Callable

import numpy as np

from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.sommerfeld import radial_table
from ra_layout.solver.finite.tables import SHIFTS, Tables, most_wavenumber, smooth_taper
from ra_layout.solver.green import sheet_impedance, surface_impedance
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_SLOTS = 8192


class Impedance:
    """At one frequency. Currents and voltages are indexed [cell, function]."""

    def __init__(self, model: Model, frequency_ghz: float) -> None:
        self.model, grid, tables = model, model.grid, model.tables
        kernels, on_grid = smooth_kernels(model, frequency_ghz), grid_moments(model)
        self._kernels = [grid.kernel(values) for values in kernels(grid.distances_mm)]
        self._nodes = grid.nodes()
        self._moments = on_grid.reshape(-1, 3 * grid.per_pitch**2).astype(np.float32)
        self._weights = model.size_weights.astype(np.float32)

        own, beside = exact_near_blocks(model, frequency_ghz, kernels)
        grid_own, grid_beside = near_blocks(tables, on_grid, grid.offsets_mm(), kernels, model.family.cell.pitch_mm)
        self._near = NearMatrix(model, own - grid_own, beside - grid_beside)
        self._inverse = np.linalg.inv(np.tensordot(model.size_weights, own, 1)).astype(np.complex64)

    def sources(self, currents: Singles) -> Singles:
        """On the grid: [x current or y current or divergence, node]."""
        sources = np.zeros((3, self.model.grid.covered.size), np.complex64)
        for part, target in ((currents.real, sources.real), (currents.imag, sources.imag)):  # the moments are real
            spread = np.einsum("cs,cf->csf", self._weights, part).reshape(len(part), -1) @ self._moments
            target[:, self._nodes] = spread.reshape(len(part), 3, -1).swapaxes(0, 1)
        return sources

    def tested(self, fields: Singles) -> Singles:
        """The transpose: voltages from a field along x and y, and a potential if there is one, on the grid."""
        gathered = fields[:, self._nodes].swapaxes(0, 1).reshape(len(self._nodes), -1)
        by_size = np.concatenate([gathered.real, gathered.imag]) @ self._moments[:, : gathered.shape[1]].T
        real, imaginary = (self._weights[:, None] @ by_size.reshape(2, *self._weights.shape, -1))[:, :, 0]
        return np.asarray(real + 1j * imaginary, np.complex64)

    def times(self, currents: Singles, sources: Singles) -> Singles:
        """Z I, given also the currents' `sources`."""
        grid, (vector, scalar) = self.model.grid, self._kernels
        fields = []
        for source, kernel in zip(sources, (vector, vector, scalar), strict=True):
            spectrum = grid.spectrum(source)
            spectrum *= kernel
            fields.append(grid.field(spectrum))
        return self.tested(np.array(fields)) + self._near.times(currents)

    def alone(self, voltages: Singles) -> Singles:
        """The currents that these voltages would drive if each cell had the stack to itself."""
        return np.asarray((self._inverse @ voltages[..., None])[..., 0])


class NearMatrix:
    """A symmetric matrix that joins each cell to itself and its neighbours, from tables over size."""

    def __init__(self, model: Model, own: Complexes, beside: Complexes) -> None:
        weights, count = model.size_weights.astype(np.float32), own.shape[-1]

        def blocks(shares: np.ndarray, table: Complexes) -> Singles:
            flat = np.ascontiguousarray(table, np.complex64).reshape(-1, count * count)
            return np.asarray((shares @ flat.view(np.float32)).view(np.complex64).reshape(-1, count, count))

        self._own, self._pairs = blocks(weights, own), model.pairs
        self._beside = [
            blocks(
                (weights[a, :, None] * weights[b, None]).reshape(a.size, weights.shape[1] ** 2), table.swapaxes(1, 2)
            )
            for (a, b), table in zip(model.pairs, beside, strict=True)
        ]

    def times(self, currents: Singles) -> Singles:
        voltages = (self._own @ currents[..., None])[..., 0]
        for (a, b), blocks in zip(self._pairs, self._beside, strict=True):
            voltages[a] += (blocks @ currents[b, :, None])[..., 0]
            voltages[b] += (currents[a, None] @ blocks)[:, 0]
        return np.asarray(voltages)


def near_blocks(
    tables: Tables, moments: Floats, nodes_mm: Floats, kernels: Callable[[Floats], Complexes], pitch_mm: float
) -> tuple[Complexes, Complexes]:
    """Reactions of point sources through a kernel for currents and one for charges, laid out as in `Tables`."""
    sizes, count = moments.shape[:2]
    step_mm = 2 * np.sqrt(2) * pitch_mm / _SLOTS
    vector, scalar = kernels(step_mm * np.arange(_SLOTS + 1)).astype(np.complex64)
    sources = np.ascontiguousarray(moments.reshape(sizes * count, 3, -1).swapaxes(0, 1), np.float32)
    apart = nodes_mm[:, None] - nodes_mm
    blocks = []
    for x, y in ((0, 0), *SHIFTS[:3]):
        squared = (apart - x * pitch_mm)[:, None, :, None] ** 2 + (apart - y * pitch_mm)[None, :, None, :] ** 2
        slots = np.rint(np.sqrt(squared) / step_mm).astype(np.intp).reshape(nodes_mm.size**2, -1)
        block = np.zeros((sizes * count, sizes * count), complex)
        for kernel, components in ((vector, sources[:2]), (scalar, sources[2:])):
            matrix = kernel[slots].view(np.float32)  # real times complex, at half the cost of a complex product
            for source in components:
                half = np.ascontiguousarray((source @ matrix).view(np.complex64).T)
                block += (source @ half.view(np.float32)).view(np.complex64).T
        blocks.append(block.reshape(sizes, count, sizes, count))
    mirror = tables.signs[:, 1]
    return np.einsum("imin->imn", blocks[0]).copy(), np.array([*blocks[1:], blocks[3] * mirror[:, None, None] * mirror])


def exact_near_blocks(
    model: Model, frequency_ghz: float, kernels: Callable[[Floats], Complexes]
) -> tuple[Complexes, Complexes]:
    """The whole reaction of a cell with itself and with each neighbour, laid out as in `Tables`."""
    tables, cell, k0 = model.tables, model.family.cell, wavenumber(frequency_ghz)
    scales = [1j * k0, 1 / (1j * k0)]
    own, beside = near_blocks(tables, tables.moments, tables.nodes_mm, kernels, cell.pitch_mm)
    own += np.tensordot([*scales, surface_impedance(cell.conductivity_s_per_m, np.array(k0))], tables.own, 1)
    return own, beside + np.tensordot(scales, tables.beside, 1)


def grid_moments(model: Model) -> Floats:
    """The tables' moments, moved onto a cell's own nodes of the grid."""
    grid, tables = model.grid, model.tables
    degree = min(grid.per_pitch - 1, 2 + int(2 * np.sqrt(grid.per_pitch)))  # more would oscillate at the ends
    onto = polynomial_weights(grid.offsets_mm(), tables.nodes_mm, degree)
    return np.asarray(onto.T @ tables.moments @ onto)


def smooth_kernels(model: Model, frequency_ghz: float) -> Callable[[Floats], Complexes]:
    """The reaction of two unit currents, and of two unit divergences, less its short-range part, against distance."""
    family, cell, k0 = model.family, model.family.cell, wavenumber(frequency_ghz)

    def spectra(kt: Complexes) -> Complexes:
        te, tm = sheet_impedance(cell.layers, cell.grounded, np.array(k0), kt**2)
        exact = np.stack([te / (1j * k0), 1j * k0 * (tm - te) / kt**2])
        return np.asarray(exact - [kernel.spectrum(kt) for kernel in family.kernels])

    k_most, farthest_mm = most_wavenumber(cell.layers, frequency_ghz), max(model.grid.diagonal_mm, 3 * cell.pitch_mm)
    potentials = radial_table(spectra, (0, 0), k0, k_most, smooth_taper(family, frequency_ghz), farthest_mm)
    return lambda r_mm: np.asarray((potentials(r_mm).T * [1j * k0, 1 / (1j * k0)]).T)


def absorbed_power(model: Model, frequency_ghz: float, currents: Singles) -> float:
    """What these currents lose in the copper and, through their charges' static field, in the laminate."""
    family, tables, k0 = model.family, model.tables, wavenumber(frequency_ghz)
    cell, slow = family.cell, np.array(1e-6 * k0)

    def spectra(kt: Complexes) -> Complexes:
        static = 1j * slow * sheet_impedance(cell.layers, cell.grounded, slow, kt**2)[1] / kt**2
        return np.stack([0 * kt, static - family.kernels[1].spectrum(kt)])

    rest = radial_table(spectra, (0, 0), k0, k0, smooth_taper(family, frequency_ghz), 3 * cell.pitch_mm)
    own, beside = near_blocks(tables, tables.moments, tables.nodes_mm, rest, cell.pitch_mm)
    resistance = surface_impedance(cell.conductivity_s_per_m, np.array(k0)).real
    lossy = NearMatrix(
        model, (own + tables.own[1]).imag / k0 + resistance * tables.own[2], (beside + tables.beside[1]).imag / k0
    )
    return float(np.vdot(currents, lossy.times(currents)).real)
