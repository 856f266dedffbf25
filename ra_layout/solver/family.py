"""An element over the ranges of its variables, with one set of basis functions for all of them.

All values share one mesh, stretched, so a function is one vector of rooftop weights. Those kept are the leading
modes, in stored energy, of the currents that the periodic solver finds over values, frequencies and angles. Loops
without charge are kept apart from the rest, or a mixture of the two would resonate falsely at some values.
"""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial
from operator import call
from typing import Any

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.variables import SIZE, Values, Variables, at_shares, names_of, typical
from ra_layout.solver.accuracy import BOARD_PRESETS, PRESETS
from ra_layout.solver.coupling import OWN, Functions, Near, Shift, condensed_couplings, couplings, spans
from ra_layout.solver.green import ShortRange, short_range
from ra_layout.solver.mesh import Mesh, Sparse
from ra_layout.solver.meshing.mesher import Mesher
from ra_layout.solver.periodic.modes import by_kind, imaginary_wavenumber, leading_modes, loops_and_rest
from ra_layout.solver.periodic.solve import Problem, pose, respond
from ra_layout.solver.sampling import spread_points
from ra_layout.solver.symmetry import Symmetry
from ra_layout.solver.workers import in_order
from ra_layout.units import Complexes, Floats, Ints

_THETA_DEG = np.array([0.0, 30.0, 55.0])
_QUADRANT_DEG = np.array([10.0, 45.0, 80.0])
_ALL_ROUND_DEG = np.array([10.0, 45.0, 80.0, 115.0, 150.0])
"""A wave from the opposite side drives much the same real and imaginary parts."""


@dataclass(frozen=True)
class Family:
    """An element over the values and the band that a board uses."""

    cell: UnitCell
    variables: Variables
    """A range may have no width."""
    band_ghz: tuple[float, float]
    accuracy: str

    @property
    def kernels(self) -> ShortRange:
        return short_range(self.cell, PRESETS[self.accuracy].orders)

    @property
    def symmetry(self) -> Symmetry:
        """That which its meshes have for all values."""
        return _symmetry(self)

    def meshes(self, values: Values) -> tuple[Mesh, ...]:
        """For each sheet, as the copper lies in the cell."""
        return _meshes(self, tuple(np.atleast_1d(values).tolist()))

    def near(self, values: Values, neighbour: Values | None = None, only: Collection[Shift] | None = None) -> Near:
        """The short-range couplings with its own twins, or else with neighbours of other values."""
        others = None if neighbour is None else self.meshes(neighbour)
        return couplings(self.meshes(values), self.kernels, self.cell.lattice, self.symmetry, others, only)

    def condensed(
        self,
        bases: Sequence[Functions],
        values: Values,
        neighbour: Values | None = None,
        only: Collection[Shift] | None = None,
    ) -> dict[Shift, Complexes]:
        """The same for these functions alone: by shift, [inductance or elastance, tested, source]."""
        others = None if neighbour is None else self.meshes(neighbour)
        meshes = self.meshes(values)
        return condensed_couplings(bases, meshes, self.kernels, self.cell.lattice, self.symmetry, others, only)

    def stored_as(self) -> dict[str, Any]:
        """Plain data for a cache's key. For one size it is as the first releases had it."""
        ranges = {variable.name: (variable.low, variable.high) for variable in self.variables}
        named = {"range_mm": ranges[SIZE]} if names_of(self.variables) == (SIZE,) else {"ranges": ranges}
        return {"cell": self.cell.identity(), "band_ghz": self.band_ghz, "accuracy": self.accuracy, **named}


def shared_basis(family: Family, pool: Executor, least_energy: float, on_step: Callable[[], None]) -> list[Functions]:
    """For each sheet, functions of unit energy. `on_step` is called once for each of `snapshot_values`."""
    jobs = [*(partial(_snapshots, family, values) for values in snapshot_values(family)), partial(_energies, family)]
    found: list[list[list[Floats]]] = []
    for of_job in in_order(pool, call, jobs):
        found.append(of_job)
        if len(found) < len(jobs):
            on_step()
    *snapshots, energies = found
    meshes = family.meshes(at_shares(family.variables, 0.5))
    bases = []
    for sheet, (mesh, rooftops) in enumerate(zip(meshes, _rooftops_by_kind(family), strict=True)):
        functions = []
        for kind, (sums, energy) in enumerate(zip(rooftops, energies[sheet], strict=True)):
            of_kind = np.hstack([snapshot[sheet][kind] for snapshot in snapshots])
            # In terms of the sums of rooftops that have this kind's symmetry.
            currents = sums.T @ of_kind / np.sqrt(len(snapshots)) / (sums**2).sum(axis=0)[:, None]
            parts = loops_and_rest(currents, energy, mesh.outflow @ sums)
            functions.append(sums @ np.hstack([leading_modes(part, energy, least_energy) for part in parts]))
        bases.append(by_kind(functions, family.symmetry))
    return bases


def snapshot_values(family: Family) -> Floats:
    """[snapshot, variable]: where the periodic solver is asked for its currents."""
    return spread_points(family.variables, BOARD_PRESETS[family.accuracy].sizes)


@lru_cache(maxsize=4)
def _mesher(family: Family) -> Mesher:
    return Mesher(
        family.cell, family.variables, PRESETS[family.accuracy], family.kernels[0, 0].magnetic.longest_quad_mm
    )


@lru_cache(maxsize=64)
def _meshes(family: Family, values: tuple[float, ...]) -> tuple[Mesh, ...]:
    return _mesher(family).meshes(values)


@lru_cache(maxsize=4)
def _symmetry(family: Family) -> Symmetry:
    return Symmetry.of(family.meshes(typical(family.variables)), among=family.cell.symmetries)


@lru_cache(maxsize=4)
def _rooftops_by_kind(family: Family) -> list[list[Sparse]]:
    """For each sheet. They serve all values, as the mesh does."""
    return [family.symmetry.rooftops_by_kind(mesh) for mesh in family.meshes(typical(family.variables))]


@lru_cache(maxsize=1)
def _posed(family: Family) -> Problem:
    frequencies_ghz = np.unique(np.linspace(*family.band_ghz, 3))
    phi_deg = _QUADRANT_DEG if family.cell.is_mirrored else _ALL_ROUND_DEG
    return pose(family.cell, frequencies_ghz, _THETA_DEG, phi_deg, PRESETS[family.accuracy])


def _energies(family: Family) -> list[list[Floats]]:
    """For each sheet and kind, [function, function]: what its sums of rooftops store, in the middle of the ranges."""
    near = family.near(at_shares(family.variables, 0.5), only=[OWN])
    kappa = imaginary_wavenumber(family.cell)
    energies = []
    for sheet, rooftops in enumerate(_rooftops_by_kind(family)):
        own = near.between[sheet, sheet][0]
        by_source = family.symmetry.order * np.add(kappa * own.inductance.T, own.elastance.real.T / kappa, order="C")
        tested_once = (sums[own.rooftops].T @ (sums.T @ by_source).T for sums in rooftops)
        energies.append([(energy + energy.T) / 2 for energy in tested_once])
    return energies


def _snapshots(family: Family, values: Floats) -> list[list[Floats]]:
    """For each sheet and kind, real vectors [rooftop, n] that span the currents at these values, each by its share."""
    found = respond(_posed(family), family.meshes(values), family.symmetry, _rooftops_by_kind(family))
    # The macro functions are orthonormal in energy, so this gives every current the same.
    weights = found.weights / np.linalg.norm(found.weights, axis=1, keepdims=True)
    weights = weights.swapaxes(0, 1).reshape(weights.shape[1], -1)

    def spanning(basis: Functions, span: slice, kind: Ints) -> Floats:
        is_own = (basis.signs == kind).all(axis=1)
        own = weights[span][is_own]
        turns, shares, _ = np.linalg.svd(np.hstack([own.real, own.imag]), full_matrices=False)
        return np.asarray(basis.weights[:, is_own] @ (turns * shares) / np.sqrt(weights.shape[1]))

    sheets = zip(found.bases, spans(found.bases), strict=True)
    return [[spanning(basis, span, kind) for kind in family.symmetry.kinds] for basis, span in sheets]
