"""The copper that a layout should have on one sheet, in the motifs that a file's reader would make of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ra_layout.checks.copper.form import Form
from ra_layout.checks.copper.outlines import Moments, farthest_mm
from ra_layout.element.parts.contour import Edges, as_complex
from ra_layout.layout.model import Layout
from ra_layout.units import Floats, Ints


@dataclass(frozen=True, eq=False)
class Expected:
    layout: Layout
    form: Form
    edges: Edges
    """[stamp, edge], about the cell's centre."""
    stamp: Ints
    """[cell]."""

    @classmethod
    def of(cls, layout: Layout, sheet: int) -> Self:
        form = Form(layout.design.cell, layout.variables, sheet)
        stamp = np.empty(layout.x_mm.size, np.intp)
        for number, one in enumerate(layout.stamps):
            stamp[one.cells] = number
        edges = form.edges_of([[part for part in one.parts if part.sheet == sheet] for one in layout.stamps])
        return cls(layout, form, edges, stamp)

    @cached_property
    def cells_mm(self) -> Floats:
        """[cell, x or y]."""
        return np.column_stack([self.layout.x_mm, self.layout.y_mm])

    @cached_property
    def _boxes_mm(self) -> Floats:
        """[stamp, motif, low or high, x or y]."""
        sides_mm = np.stack([-farthest_mm(self.edges, way) for way in (-1, -1j)], axis=-1)
        tops_mm = np.stack([farthest_mm(self.edges, way) for way in (1, 1j)], axis=-1)
        boxes = [[sides_mm[:, own].min(axis=1), tops_mm[:, own].max(axis=1)] for own in self.form.motif_edges]
        return np.array(boxes).transpose(2, 0, 1, 3)

    @cached_property
    def offsets_mm(self) -> Floats:
        """[cell, motif, x or y]: from the cell's centre to that of the motif's box."""
        return np.asarray(self._boxes_mm.mean(axis=2)[self.stamp])

    @cached_property
    def extents_mm(self) -> Floats:
        """[cell, motif, width or height]."""
        return np.asarray(np.ptp(self._boxes_mm, axis=2)[self.stamp])

    def motif_moments(self, cells: Ints) -> Floats:
        """[cell, motif, number]: `Moments.table` of each, about the centre of its box."""
        stamps, index = np.unique(self.stamp[cells], return_inverse=True)
        edges = self.edges.take(stamps)
        centres = as_complex(self._boxes_mm[stamps].mean(axis=2))
        tables = []
        for own, centre in zip(self.form.motif_edges, centres.T[:, :, None], strict=True):
            motif = Edges(edges.starts[:, own] - centre, edges.ends[:, own] - centre, edges.sweeps_rad[:, own])
            tables.append(Moments.of(motif).table())
        return np.stack(tables, axis=1)[index]
