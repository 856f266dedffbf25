"""What the analytic optimiser minimises: the goals' cost of the cells' fields, and that of their roughness."""

import numpy as np

from ra_layout.layout.model import Site
from ra_layout.synthesis.optimiser.cell_fields import CellFields
from ra_layout.synthesis.optimiser.cost import GoalCost, RoughnessCost
from ra_layout.synthesis.optimiser.model import Probes
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats


class Objective:
    def __init__(self, site: Site, frequencies_ghz: Floats, cells: CellFields) -> None:
        self.cells = cells
        self.cost = GoalCost(site)
        self.roughness = RoughnessCost(
            site, np.array([axis[1] - axis[0] for axis in cells.knots.axes]), cells.knots.counts
        )
        self.probes = Probes(site, frequencies_ghz, *self.cost.uv.T)
        self._mask = None
        self._covers = []
        if masks := self.cost.goals.side_lobes:
            per_unit = 3.5 * max(site.design.aperture.extent_mm) * frequencies_ghz[-1] / LIGHT_MM_GHZ
            axis = np.linspace(-1, 1, 2 * int(np.clip(per_unit, 24, 600)) + 1)
            grid_uv = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
            self._covers = [mask.covers(site, grid_uv) for mask in masks]
            self._mask = Probes(site, frequencies_ghz, axis, axis, crossed=True)

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The cost and its gradient by position [cell, variable]."""
        fields, slopes = self.cells.at(position)
        cost, pull = self.of_fields(fields)
        rough, drag = self.roughness(position)
        return cost + rough, (pull.conj() * slopes).real.sum(axis=1).T + drag

    def of_fields(self, fields: Complexes) -> tuple[float, Complexes]:
        """The cost of cell fields [frequency, cell], and its gradient by them."""
        side = self._mask.radiate(fields) if self._mask else fields[:, :0]
        cost, by_far, by_side = self.cost(self.probes.radiate(fields), side, self._covers)
        pull = self.probes.gather(by_far)
        return cost, self._mask.gather(by_side) + pull if self._mask else pull
