"""One set of basis functions for every size of an element.

All sizes share one mesh, stretched, so a function is one vector of rooftop weights. Those kept are the leading
modes, in stored energy, of the currents that the periodic solver finds over sizes, frequencies and angles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.solver.accuracy import BOARD_PRESETS, PRESETS
from ra_layout.solver.coupling import Functions, couplings, spans
from ra_layout.solver.green import ShortRange, short_range
from ra_layout.solver.interpolation import chebyshev_nodes
from ra_layout.solver.mesh import Mesh, mesh_sheets
from ra_layout.solver.periodic.solve import Problem, pose, respond
from ra_layout.units import Floats, Ints

_THETA_DEG, _PHI_DEG = np.array([0.0, 30.0, 55.0]), np.array([10.0, 45.0, 80.0])
_KINDS = np.array(list(product((1, -1), repeat=2)))


@dataclass(frozen=True)
class Family:
    """An element over the sizes and the band that a board uses."""

    cell: UnitCell
    range_mm: tuple[float, float]
    band_ghz: tuple[float, float]
    accuracy: str

    @property
    def kernels(self) -> ShortRange:
        return short_range(self.cell, PRESETS[self.accuracy].orders)

    @property
    def sizes_mm(self) -> Floats:
        """Where the tables are worked out. Every block of the matrix is smooth in size."""
        low, high = self.range_mm
        return chebyshev_nodes(low, high, BOARD_PRESETS[self.accuracy].sizes if high > low else 1)

    def meshes(self, size_mm: float) -> tuple[Mesh, ...]:
        return _meshes(self, size_mm)


@lru_cache(maxsize=24)
def _meshes(family: Family, size_mm: float) -> tuple[Mesh, ...]:
    longest_mm = family.kernels[0, 0][0].longest_quad_mm
    return mesh_sheets(family.cell, size_mm, PRESETS[family.accuracy], longest_mm, like_mm=family.range_mm[1])


@lru_cache(maxsize=1)
def _posed(family: Family) -> Problem:
    frequencies_ghz = np.unique(np.linspace(*family.band_ghz, 3))
    return pose(family.cell, frequencies_ghz, _THETA_DEG, _PHI_DEG, PRESETS[family.accuracy])


def snapshots(family: Family, size_mm: float) -> list[list[Floats]]:
    """For each sheet and symmetry, real vectors [rooftop, n] that span this size's currents, each with its share."""
    response = respond(_posed(family), family.meshes(size_mm))
    # The macro functions are orthonormal in energy, so this gives every current the same.
    weights = response.weights / np.linalg.norm(response.weights, axis=1, keepdims=True)
    weights = weights.swapaxes(0, 1).reshape(weights.shape[1], -1)

    def spanning(basis: Functions, span: slice, kind: Ints) -> Floats:
        own = (basis.signs == kind).all(axis=1)
        turns, shares, _ = np.linalg.svd(
            np.hstack([weights[span][own].real, weights[span][own].imag]), full_matrices=False
        )
        return np.asarray(basis.weights[:, own] @ (turns * shares) / np.sqrt(weights.shape[1]))

    sheets = zip(response.bases, spans(response.bases), strict=True)
    return [[spanning(basis, span, kind) for kind in _KINDS] for basis, span in sheets]


def shared_basis(family: Family, by_size: Sequence[list[list[Floats]]], least_energy: float) -> list[Functions]:
    """For each sheet."""
    near = couplings(family.meshes(float(np.mean(family.range_mm))), family.kernels, family.cell.pitch_mm)
    kappa, bases = np.pi / 2 / family.cell.pitch_mm, []
    for sheet, on_sheet in enumerate(zip(*by_size, strict=True)):
        own, functions = near[sheet, sheet][0], []
        for found in zip(*on_sheet, strict=True):
            vectors = np.hstack(found) / np.sqrt(len(found))
            gram = 4 * vectors[own.rooftops].T @ (kappa * own.inductance + own.elastance.real / kappa) @ vectors
            energies, turns = np.linalg.eigh((gram + gram.T) / 2)
            kept = energies > least_energy
            functions.append(vectors @ (turns[:, kept] / np.sqrt(energies[kept])))
        bases.append(Functions(np.hstack(functions), np.repeat(_KINDS, [part.shape[1] for part in functions], axis=0)))
    return bases
