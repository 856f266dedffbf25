"""`elements.csv` and `pattern.csv`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ra_layout.layout.model import Layout
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.illumination import illumination_db
from ra_layout.radiation.peaks import cut_angles_deg
from ra_layout.radiation.reflection import light
from ra_layout.units import Floats


def write_columns(path: Path, columns: dict[str, tuple[Floats, int]]) -> None:
    """Each column with its number of decimals. NaN is left blank."""
    rows = np.column_stack([values.round(decimals) + 0.0 for values, decimals in columns.values()])
    form = ",".join(["%.10g"] * len(columns)) + "\n"
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(columns) + "\n")
        file.writelines((form % tuple(row)).replace("nan", "") for row in rows.tolist())


def write_elements(layout: Layout, path: Path) -> None:
    """A row for each cell, row by row from -y. That of an empty cell holds its position alone."""
    lit = light(layout, layout.design.frequency_ghz)
    theta_deg, phi_deg = np.degrees(layout.feed.incidence_rad(layout.x_mm, layout.y_mm))
    columns = {
        "required_phase_deg": (layout.required_phase_deg, 3),
        **{name: (values, 6) for name, values in zip(layout.variable_names, layout.values.T, strict=True)},
        "achieved_phase_deg": (layout.achieved_phase_deg, 3),
        "phase_error_deg": (layout.phase_error_deg, 3),
        "magnitude": (np.abs(lit.at(np.arange(layout.x_mm.size), layout.values)), 4),
        "illumination_db": (illumination_db(layout), 2),
        "incidence_theta_deg": (theta_deg, 2),
        "incidence_phi_deg": (phi_deg % 360, 2),
    }
    x_mm, y_mm = np.vstack([np.column_stack([layout.x_mm, layout.y_mm]), layout.empty_mm]).T
    blanks = np.full(len(layout.empty_mm), np.nan)
    order = np.lexsort(layout.design.lattice.places(x_mm, y_mm))
    rest = {name: (np.append(values, blanks)[order], decimals) for name, (values, decimals) in columns.items()}
    write_columns(path, {"x_mm": (x_mm[order], 6), "y_mm": (y_mm[order], 6)} | rest)


def write_pattern(fields: Sequence[FarField], centre: FarField, path: Path) -> None:
    """Cuts in the principal planes, the diagonals and every beam's plane, with theta from -90 to 90."""
    pattern = centre.site.pattern
    planes = sorted({0.0, 45.0, 90.0, 135.0, *(phi % 180 for _, phi in pattern.aimed)})
    frequency, phi, theta = np.meshgrid(
        [field.frequency_ghz for field in fields], planes, cut_angles_deg(centre.radiator), indexing="ij"
    )
    co, cross = np.stack([field.gain_dbi(theta[0], phi[0]) for field in fields], axis=1).reshape(2, -1)
    angles = {"frequency_ghz": (frequency.ravel(), 6), "phi_deg": (phi.ravel(), 6), "theta_deg": (theta.ravel(), 6)}
    # Below -100 dBi is rounding noise, which would differ between machines.
    levels = {"copol": np.maximum(co, -100), "crosspol": np.maximum(cross, -100)}
    columns = angles | {f"{name}_dbi": (level, 3) for name, level in levels.items()}
    if (offset_db := centre.site.feed.rcs_offset_db) is not None:
        columns |= {f"{name}_dbsm": (level + offset_db, 3) for name, level in levels.items()}
    write_columns(path, columns)
