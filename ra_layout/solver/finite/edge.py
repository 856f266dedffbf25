"""The currents that the board's edge adds, in the ground and the laminate.

The endless stack's currents meet every boundary condition, but only with the help of those outside the outline.
Take those away, and the field that they gave must be made good by new currents on the board. These are solved for in
free space, as rooftops on an even grid. See docs/theory.md, "The whole antenna".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ra_layout.element.stack import bare_reflection
from ra_layout.solver.finite.bare_stack import Incident, by_polarization
from ra_layout.solver.finite.edge_inverse import EdgeInverse
from ra_layout.solver.finite.grid import EdgeGrid
from ra_layout.solver.finite.model import Model, Point, rays_from
from ra_layout.solver.finite.moments import LOCAL_NODES, local_weights
from ra_layout.solver.finite.singles import Reals, real_times
from ra_layout.solver.finite.spreading import Spreading
from ra_layout.solver.finite.stack_currents import induced, induction_kernels, levels, shares_between
from ra_layout.solver.finite.stack_sheets import StackSheets, centred, staggered
from ra_layout.units import Floats, Singles, wavenumber

_ANGLES = 1000


@dataclass(frozen=True, eq=False)
class _FeedAnswer:
    """The bare stack's sheet currents for a unit field along one feed's rays."""

    rays: Reals
    """[x or y, node]."""
    along: Singles
    """[sheet, TE or TM, node]."""
    upward: Singles
    """[sheet, node]."""


class EdgeCurrents:
    """At one frequency. Sheet currents are [sheet, axis, x, y], as in `StackSheets`."""

    def __init__(self, model: Model, grid: EdgeGrid, frequency_ghz: float) -> None:
        cell = model.family.cell
        layers = cell.stack
        self.grid = grid
        self._k0 = wavenumber(frequency_ghz)
        self._sheets = StackSheets(cell, grid, self._k0)
        self.z_mm = self._sheets.z_mm
        self._copper = len(cell.heights_mm)
        self._spreading = Spreading(model, model.tables.local, is_kept=True)
        slabs = self._sheets.slabs
        self._from_fine = _onto_coarse(model.grid.x_mm, grid.x_mm), _onto_coarse(model.grid.y_mm, grid.y_mm)
        levels_mm = levels(layers, self._k0, np.zeros(1)).z_mm
        in_slabs = [shares_between(layers, levels_mm, slab.top_mm - slab.thickness_mm, slab.top_mm) for slab in slabs]
        members = np.array([levels_mm == levels_mm[0], *in_slabs], np.float32)
        self._induction = np.tensordot(members, list(induction_kernels(grid, cell, frequency_ghz)), 1)

        def answer_to(feed_mm: Point) -> _FeedAnswer:
            rays = rays_from(feed_mm, *grid.points_mm).astype(np.float32)
            # The response is worked out at even steps of the angle, and each node takes the nearest.
            theta = np.arcsin(np.hypot(*rays))
            angles = np.linspace(0, float(theta.max()), _ANGLES)
            nearest = np.rint(theta / angles[1]).astype(int)
            sheets = levels(layers, self._k0, (self._k0 * np.sin(angles)) ** 2)
            on_top = 1 + bare_reflection(layers, frequency_ghz, angles)
            along = np.tensordot(members, sheets.along * on_top, 1).astype(np.complex64)
            upward = (1j * self._k0 * members @ (sheets.upward * on_top[1])).astype(np.complex64)
            return _FeedAnswer(rays, along[..., nearest], upward[:, nearest])

        self._answers = {feed_mm: answer_to(feed_mm) for feed_mm in model.feed_places_mm}

        # The ground is a staircase of whole squares; a slab fills each rooftop in part.
        self._covered = staggered(np.broadcast_to(grid.covered.astype(np.float32), (3, *grid.covered.shape)))
        solid = staggered(np.broadcast_to((grid.covered > 0.5).astype(np.float32), self._covered.shape)) == 1
        solid[2] = False
        self._filled = np.array([solid, *[self._covered] * len(slabs)], np.float32)
        self._unknown = self._filled > 0
        # The currents outside run on for ever, away from the board. Faded out gently, they send nothing back.
        fades = (
            np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / grid.margin, 1)) ** 2
            for n in grid.covered.shape
        )
        self._removed = (self._filled - 1) * np.outer(*fades).astype(np.float32)
        self._inverse = EdgeInverse(cell, grid, self._k0, solid[:2])

    @property
    def unknowns(self) -> int:
        return int(self._unknown.sum())

    def by_cells(self, currents: Singles) -> list[Singles]:
        """For each case, the endless stack's sheet currents from the cells' currents [cell, function, case]."""
        along_x, along_y = self._from_fine
        by_case = []
        for on_fine_grid in self._spreading.sources(currents):
            sources = _regridded(on_fine_grid.reshape(-1, len(along_x), len(along_y)), along_x.T, along_y.T)
            spectra = self.grid.spectrum(sources.reshape(self._copper, 3, -1))
            sheets = np.array([induced(self.grid, kernels, spectra) for kernels in self._induction])
            by_case.append(staggered(sheets.reshape(self._filled.shape)))
        return by_case

    def by_feeds(self, waves: Sequence[Incident]) -> Singles:
        """The endless stack's sheet currents from the waves of one case."""
        sheets = np.zeros((len(self.z_mm), 3, self.grid.covered.size), np.complex64)
        for wave in waves:
            assert wave.on_edge_grid is not None
            answer = self._answers[wave.bare.feed_mm]
            for sheet, (te, tm) in zip(sheets, answer.along, strict=True):
                sheet[:2] += by_polarization(te, tm, answer.rays, wave.on_edge_grid)
            sheets[:, 2] += answer.upward * (answer.rays * wave.on_edge_grid).sum(axis=0)
        return staggered(sheets.reshape(self._filled.shape))

    def respond(self, added: Singles, endless: Sequence[Singles]) -> tuple[Singles, Singles]:
        """How far the `added` currents [unknown, case] are from right, as currents; and their voltages on the cells.

        `endless` has each case's sheet currents, by the cells and the feeds together.
        """
        along_x, along_y = self._from_fine
        misses = []
        on_fine_grid = []
        for of_case, on_endless in zip(added.T, endless, strict=True):
            sheets = self._unpacked(of_case)
            field, on_copper = self._sheets.fields(sheets + self._removed * on_endless)
            miss = self._inverse.currents(self._sheets.unmet(sheets, field, self._covered) * self._unknown)
            misses.append(miss[self._unknown] * self.grid.step_mm)
            on_fine_grid.append(_regridded(on_copper, along_x, along_y).reshape(self._copper, 3, -1))
        return np.column_stack(misses), self._spreading.tested(np.array(on_fine_grid))

    def seen_from(self, feed_mm: Point, added: Singles, by_cells: Singles) -> Singles:
        """Currents [x or y, node] on the top face that look, to one feed, like the change that the edge makes."""
        rays = self._answers[feed_mm].rays
        change = centred(self._unpacked(added) + self._removed * by_cells).reshape(len(self.z_mm), 3, -1)
        cosine = np.sqrt(1 - (rays**2).sum(axis=0))
        delays = np.exp(1j * (self._k0 * self.z_mm[:, None]).astype(np.float32) * cosine)
        flat = (change * delays[:, None]).sum(axis=0)
        return np.asarray((flat[:2] + flat[2] * rays / cosine) * self.grid.step_mm**2)

    def radiating(self, added: Singles, endless: Singles) -> Singles:
        """What is to be added to the endless stack's currents within the outline, times each node's area."""
        return np.asarray((self._unpacked(added) + (self._filled - self._covered) * endless) * self.grid.step_mm**2)

    def _unpacked(self, added: Singles) -> Singles:
        sheets = np.zeros(self._filled.shape, np.complex64)
        sheets[self._unknown] = added / self.grid.step_mm
        return sheets


def _onto_coarse(fine_mm: Floats, coarse_mm: Floats) -> Reals:
    """[fine node, coarse node], along one axis. Fine nodes that lie beyond the coarse grid's ends hold no copper."""
    spare = LOCAL_NODES // 2
    within_mm = fine_mm.clip(coarse_mm[spare], coarse_mm[-spare - 1])
    return local_weights(coarse_mm, within_mm).astype(np.float32)


def _regridded(values: Singles, along_x: Reals, along_y: Reals) -> Singles:
    """[.., x, y] on another grid, by each axis's weights [new node, old node]."""
    return real_times(along_x, real_times(along_y, values.swapaxes(-1, -2)).swapaxes(-1, -2))
