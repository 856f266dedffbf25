"""All that the whole-antenna solver needs of an element and that does not depend on frequency, against size."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from ra_layout.element.stack import Layer
from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import BOARD_PRESETS, PRESETS
from ra_layout.solver.coupling import Functions, condense, spans
from ra_layout.solver.family import Family, shared_basis, snapshot_values
from ra_layout.solver.finite.sommerfeld import TAPER_REACH, Taper
from ra_layout.solver.interpolation import chebyshev_nodes, polynomial_weights
from ra_layout.solver.workers import in_order
from ra_layout.units import Complexes, Floats, Ints, wavenumber

TABLES_REVISION = 1
"""Raise this when the tables change, so that cached ones are made again."""
SHIFTS = ((1, 0), (0, 1), (1, 1), (1, -1))
"""To half of a cell's neighbours, in pitches. Reciprocity gives the other half."""
_LARGER_BASIS = 100
"""How many times weaker its weakest mode is."""


@dataclass(frozen=True, eq=False)
class Tables:
    sizes_mm: Floats
    signs: Ints
    """[function, 2]: under the x and y mirrors."""
    nodes_mm: Floats
    """Chebyshev nodes across the copper, along x and along y alike."""
    moments: Floats
    """[size, function, x current or y current or divergence, node x, node y]: each function as point sources."""
    own: Complexes
    """[inductance or elastance or overlap, size, tested, source]: short-range, of a cell with itself."""
    beside: Complexes
    """[inductance or elastance, shift, tested size, tested, source size, source]: the same with each neighbour."""
    starts: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    """The first function of each sheet below the top one."""

    @property
    def spans(self) -> list[slice]:
        """Each sheet's functions."""
        return [slice(*ends) for ends in pairwise([0, *self.starts.tolist(), len(self.signs)])]


def smooth_taper(family: Family, frequency_ghz: float) -> Taper:
    """Where the smooth part of the Green's function is cut off: as in the periodic solver, and past every pole."""
    pitch_mm, index = family.cell.pitch_mm, family.cell.refractive_index
    last = 2 * np.pi * (PRESETS[family.accuracy].orders + 0.5) / pitch_mm
    periods, width = index * wavenumber(frequency_ghz) * pitch_mm / (2 * np.pi), TAPER_REACH / pitch_mm
    return Taper(
        max(last * max(1.0, 1.6 * periods), most_wavenumber(family.cell.stack, frequency_ghz) + 3 * width), width
    )


def most_wavenumber(layers: Sequence[Layer], frequency_ghz: float) -> float:
    """No surface wave is slower than a plane wave in the densest layer."""
    return float(wavenumber(frequency_ghz) * np.sqrt(max(layer.permittivity for layer in layers)))


def tabulate(family: Family, pool: Executor, progress: Progress = silent, larger_basis: bool = False) -> Tables:
    sizes_mm = family.sizes_mm
    some = snapshot_values(family)
    steps = len(some) + sizes_mm.size
    least_energy = BOARD_PRESETS[family.accuracy].least_energy / (_LARGER_BASIS if larger_basis else 1)
    bases = shared_basis(family, pool, least_energy, lambda: None)
    signs, starts = np.vstack([basis.signs for basis in bases]), np.array([span.start for span in spans(bases)])
    half_mm = max(family.cell.reach_mm(size).max() for size in family.range_mm)
    nodes_mm = chebyshev_nodes(-half_mm, half_mm, 3 + int(smooth_taper(family, family.band_ghz[1]).cutoff * half_mm))
    count = len(signs)
    moments, own = [], []
    beside = np.zeros((2, len(SHIFTS), sizes_mm.size, count, sizes_mm.size, count), complex)
    for i, row in enumerate(in_order(pool, partial(_row, family, bases, nodes_mm), range(sizes_mm.size))):
        progress("Tabulating the element", len(some) + i + 1, steps)
        moments.append(row[0])
        own.append(row[1])
        for j, blocks in enumerate(row[2]):
            for index, (x, y) in enumerate(SHIFTS):
                share = 0.5 if i == j else 1.0
                beside[:, index, i, :, j] += share * blocks[:, 1 + x, 1 + y]
                beside[:, index, j, :, i] += share * blocks[:, 1 - x, 1 - y].swapaxes(1, 2)
    return Tables(sizes_mm, signs, nodes_mm, np.array(moments), np.stack(own, axis=1), beside, starts[1:])


def _row(
    family: Family, bases: Sequence[Functions], nodes_mm: Floats, index: int
) -> tuple[Floats, Complexes, list[Complexes]]:
    """One size's moments, its own blocks, and its blocks with neighbours of each size up to its own."""
    sizes_mm = family.sizes_mm.tolist()
    meshes = family.meshes(sizes_mm[index])
    twins = _by_shift(condense(family.near(sizes_mm[index]), bases), bases)
    smaller = [_by_shift(condense(family.near(sizes_mm[index], s), bases), bases) for s in sizes_mm[:index]]
    moments, overlaps = [], []
    for mesh, basis in zip(meshes, bases, strict=True):
        currents, areas = [flow @ basis.weights for flow in mesh.current], mesh.weights.reshape(-1, 1)
        divergence = np.repeat(mesh.outflow @ basis.weights / mesh.weights.sum(axis=1)[:, None], 4, axis=0) * areas
        along_x, along_y = (polynomial_weights(nodes_mm, axis.ravel()) for axis in (mesh.points.real, mesh.points.imag))
        sources = np.stack([*currents, divergence]).transpose(2, 0, 1)
        moments.append((sources[:, :, None, :] * along_x.T) @ along_y)
        overlaps.append(sum(flow.T @ (flow / areas) for flow in currents))
    own = np.array([*twins[:, 1, 1], block_diag(*overlaps)])
    return np.concatenate(moments), (own + own.swapaxes(1, 2)) / 2, [*smaller, twins]


def _by_shift(blocks: dict[tuple[int, int], Complexes], bases: Sequence[Functions]) -> Complexes:
    count = spans(bases)[-1].stop
    total = np.zeros((2, 3, 3, count, count), complex)
    for (x, y), block in blocks.items():
        total[:, 1 + x, 1 + y] = block
    return total
