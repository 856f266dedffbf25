"""`elements.csv` and `pattern.csv`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ra_layout.design.channel_tags import TITLE_MARK, channel_tag
from ra_layout.layout.model import Layout
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.illumination import illumination_db
from ra_layout.radiation.peaks import cut_angles_deg
from ra_layout.radiation.reflection import light
from ra_layout.units import Floats
from ra_layout.writers.tables.rows import TextColumn, text_rows

Columns = dict[str, tuple[Floats, int]]
"""By its title, each column with its number of decimals."""


def write_columns(path: Path, columns: Columns) -> None:
    """NaN is left blank."""
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(columns) + "\n")
        file.writelines(_lines(columns, "\n"))


def _lines(columns: Columns, ending: str) -> Iterator[str]:
    rounded = [TextColumn(values.round(decimals) + 0.0, "%.10g") for values, decimals in columns.values()]
    return text_rows(rounded, ending)


def write_elements(layout: Layout, path: Path) -> None:
    """A row for each cell, row by row from -y. That of an empty cell holds its position alone."""
    wanted: Columns = {}
    found: Columns = {}
    for channel in layout.channels:
        label = channel.design.channel_label
        suffix = "" if label is None else TITLE_MARK + channel_tag(label)
        wanted[f"required_phase_deg{suffix}"] = (channel.required_phase_deg, 3)
        found |= {title + suffix: column for title, column in _as_lit(channel).items()}
    variables = {name: (values, 6) for name, values in zip(layout.variable_names, layout.values.T, strict=True)}
    columns = wanted | variables | found
    x_mm, y_mm = np.vstack([np.column_stack([layout.x_mm, layout.y_mm]), layout.empty_mm]).T
    blanks = np.full(len(layout.empty_mm), np.nan)
    order = np.lexsort(layout.design.lattice.places(x_mm, y_mm))
    rest = {name: (np.append(values, blanks)[order], decimals) for name, (values, decimals) in columns.items()}
    write_columns(path, {"x_mm": (x_mm[order], 6), "y_mm": (y_mm[order], 6)} | rest)


def _as_lit(channel: Layout) -> Columns:
    """How one channel lights each cell, and what the cell gives back."""
    lit = light(channel, channel.design.frequency_ghz)
    theta_deg, phi_deg = np.degrees(channel.feed.incidence_rad(channel.x_mm, channel.y_mm))
    return {
        "achieved_phase_deg": (channel.achieved_phase_deg, 3),
        "phase_error_deg": (channel.phase_error_deg, 3),
        "magnitude": (np.abs(lit.at(np.arange(channel.x_mm.size), channel.values)), 4),
        "illumination_db": (illumination_db(channel), 2),
        "incidence_theta_deg": (theta_deg, 2),
        "incidence_phi_deg": (phi_deg % 360, 2),
    }


def write_pattern(channels: Sequence[Sequence[FarField]], path: Path) -> None:
    """From the patterns [channel][frequency]. With several channels, a last column names each row's."""
    tables = [_cuts(fields) for fields in channels]
    is_named = len(channels) > 1
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(tables[0]) + (",channel\n" if is_named else "\n"))
        for fields, columns in zip(channels, tables, strict=True):
            ending = f",{channel_tag(fields[0].site.channel_name)}\n" if is_named else "\n"
            file.writelines(_lines(columns, ending))


def _cuts(fields: Sequence[FarField]) -> Columns:
    """In the principal planes, the diagonals and every beam's plane, with theta from -90 to 90."""
    site = fields[0].site
    centre = min(fields, key=lambda field: abs(field.frequency_ghz - site.design.frequency_ghz))
    planes = sorted({0.0, 45.0, 90.0, 135.0, *(phi % 180 for _, phi in site.pattern.aimed)})
    frequency, phi, theta = np.meshgrid(
        [field.frequency_ghz for field in fields], planes, cut_angles_deg(centre.radiator), indexing="ij"
    )
    co, cross = np.stack([field.gain_dbi(theta[0], phi[0]) for field in fields], axis=1).reshape(2, -1)
    angles = {"frequency_ghz": (frequency.ravel(), 6), "phi_deg": (phi.ravel(), 6), "theta_deg": (theta.ravel(), 6)}
    # Below -100 dBi is rounding noise, which would differ between machines.
    levels = {"copol": np.maximum(co, -100), "crosspol": np.maximum(cross, -100)}
    columns = angles | {f"{name}_dbi": (level, 3) for name, level in levels.items()}
    if (offset_db := site.feed.rcs_offset_db) is not None:
        columns |= {f"{name}_dbsm": (level + offset_db, 3) for name, level in levels.items()}
    return columns
