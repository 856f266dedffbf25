"""Tables of cells for `method = "table"`: a position a row, with a size or a phase. elements.csv is one."""

from pathlib import Path

import numpy as np

from ra_layout.errors import InputError
from ra_layout.layout.cell_table import CellTable
from ra_layout.readers.table import Table
from ra_layout.readers.titled import read_titled, titled_column, titles_of
from ra_layout.readers.traces import MM
from ra_layout.units import Floats, wrap_deg

_WANTED = "It needs the titles x_mm, y_mm, and size_mm or phase_deg."
_NAMES = {"phase": ("phase", "required phase"), "achieved": ("achieved phase",), "x": ("x",), "y": ("y",)}


def read_cell_table(path: Path, size_name: str = "size") -> CellTable:
    """The size's column may also carry the element's own name for it, such as Lr."""
    table = read_titled(path)
    columns = {
        role: _column(table, role, names, path)
        for role, names in (_NAMES | {"size": ("size", size_name.lower())}).items()
    }
    x_mm, y_mm, size_mm, phase_deg = (columns[role] for role in ("x", "y", "size", "phase"))
    if x_mm is None or y_mm is None or (size_mm is None and phase_deg is None):
        raise InputError(f"{path}: has {titles_of(table)}. {_WANTED}")
    if size_mm is not None and phase_deg is not None and (achieved_deg := columns["achieved"]) is not None:
        # An optimised layout lists the phases that it gives as the required ones. They say nothing of intent.
        phase_deg = None if np.abs(wrap_deg(phase_deg - achieved_deg)).max() < 0.002 else phase_deg
    return CellTable(
        str(path), np.array(table.lines), x_mm, y_mm, None if size_mm is None else size_mm.round(9), phase_deg
    )


def _column(table: Table, role: str, names: tuple[str, ...], path: Path) -> Floats | None:
    """The column of one of these names, in mm or degrees."""
    if (found := titled_column(table, names, path)) is None:
        return None
    title, unit, values = found
    if np.isnan(values).any():
        raise InputError(f"{path}: line {table.lines[np.isnan(values).argmax()]}: '{title}' is empty. Fill it in.")
    is_angle = role in ("phase", "achieved")
    scales = {"": 1.0, "deg": 1.0, "rad": 180 / np.pi} if is_angle else {"": 1.0} | MM
    if unit not in scales:
        raise InputError(f"{path}: the column '{title}' cannot be in {unit}. {_WANTED}")
    if is_angle and not unit and values.any() and (np.ptp(values) < 20 or np.abs(np.diff(values)).mean() < 4):
        raise InputError(f"{path}: '{title}' may be in degrees or radians. Title it phase_deg or phase_rad.")
    return np.asarray(values * scales[unit])
