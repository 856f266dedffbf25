"""Small boards of any cell, for the tests of artwork."""

from dataclasses import replace

import numpy as np


def with_empty_cells(layout, cells):
    names = ("x_mm", "y_mm", "values", "required_phase_deg", "achieved_phase_deg")
    kept = {name: np.delete(getattr(layout, name), cells, axis=0) for name in names}
    return replace(layout, empty_mm=np.column_stack([layout.x_mm, layout.y_mm])[cells], **kept)
