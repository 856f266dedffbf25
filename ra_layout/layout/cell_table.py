"""A table of cells from a file, and its rows matched to the design's lattice."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from ra_layout.design import Aperture
from ra_layout.design.aperture import centre_as_written
from ra_layout.errors import InputError
from ra_layout.units import Bools, Floats, Ints

_ON_LATTICE = 0.01
"""In pitches: coordinates may have been rounded."""


@dataclass(frozen=True, eq=False)
class CellTable:
    """One entry a row. It has values, or phases, or values with the phases that they were chosen for."""

    source: str
    lines: Ints
    x_mm: Floats
    y_mm: Floats
    values: Floats | None
    """[row, variable], with a row of NaN for an empty cell."""
    phase_deg: Floats | None
    """The reflection phase wanted at the design frequency."""

    @property
    def is_empty(self) -> Bools:
        """Which rows leave their cell without copper."""
        chosen = self.phase_deg if self.values is None else self.values[:, 0]
        assert chosen is not None
        return np.isnan(chosen)

    def take(self, rows: Ints) -> Self:
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def row(self, index: int) -> str:
        return f"{self.source}: line {self.lines[index]}: ({self.x_mm[index]:g}, {self.y_mm[index]:g}) mm"


def in_cell_order(table: CellTable, aperture: Aperture, x_mm: Floats, y_mm: Floats) -> CellTable:
    """The table with one row for each of these cells, in their order."""
    rows = np.column_stack([table.x_mm, table.y_mm])
    _refuse_off_lattice(table, aperture, rows)
    distance, cell = KDTree(np.column_stack([x_mm, y_mm])).query(rows)
    if (outside := np.flatnonzero(distance > aperture.cell_lattice.nearest_mm / 2)).size:
        raise InputError(
            f"{table.row(outside[0])} is outside the design's {x_mm.size:,} cells ({outside.size:,} of the "
            f"{cell.size:,} rows are). Give [aperture] the table's shape and size, centred on (0, 0), or remove them."
        )
    order = np.argsort(cell, kind="stable")
    if (doubled := np.flatnonzero(np.diff(cell[order]) == 0)).size:
        first, second = order[doubled[0] : doubled[0] + 2]
        raise InputError(f"{table.row(second)} is given twice, also on line {table.lines[first]}. Remove one.")
    if (missing := np.setdiff1d(np.arange(x_mm.size), cell)).size:
        raise InputError(
            f"{table.source}: has no row for the cell at ({x_mm[missing[0]]:g}, {y_mm[missing[0]]:g}) mm; "
            f"{missing.size:,} of the design's {x_mm.size:,} cells are missing. Add them, or give [aperture] the "
            "table's shape and size."
        )
    return table.take(order)


def _refuse_off_lattice(table: CellTable, aperture: Aperture, rows_mm: Floats) -> None:
    lattice = aperture.cell_lattice

    def is_off(offset_mm: Floats | tuple[float, float]) -> Bools:
        steps = (rows_mm - offset_mm) / lattice.steps_mm
        shifts = np.rint(steps)
        is_between = np.abs(steps - shifts) * lattice.steps_mm > _ON_LATTICE * lattice.pitches_mm
        return np.asarray(is_between.any(axis=1) | ~lattice.holds(*shifts.T))

    if (strays := np.flatnonzero(is_off(aperture.offset_mm))).size:
        remedy = "Correct the row, or check aperture.pitch_mm and that the table is in mm about the aperture's centre."
        for on_axis in product((True, False), repeat=2):
            if not is_off(np.where(on_axis, 0, lattice.pitches_mm / 2)).any():
                remedy = f"The table suits aperture.centre = {centre_as_written(on_axis)}: set that."
        raise InputError(f"{table.row(strays[0])} is off the lattice of {lattice.describe()}. {remedy}")
