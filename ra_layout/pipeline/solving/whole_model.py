"""A layout as the whole-antenna solver takes it."""

from concurrent.futures import Executor
from dataclasses import fields

import numpy as np

from ra_layout.element.variables import Variables, spanning
from ra_layout.errors import InputError
from ra_layout.feed.horn import design_horn, phase_centre_mm
from ra_layout.feed.placement import feed_axes
from ra_layout.layout.model import Layout
from ra_layout.pipeline import cache
from ra_layout.progress import Progress, silent
from ra_layout.solver.family import Family
from ra_layout.solver.finite.grid import grid_over
from ra_layout.solver.finite.model import Model, edge_grid_for, horn_step_mm, nodes_per_pitch
from ra_layout.solver.finite.tables import TABLES_REVISION, Tables, tabulate
from ra_layout.solver.horn.body import HornBody, place_horn


def family_of(layout: Layout, band_ghz: tuple[float, float], variables: Variables | None = None) -> Family:
    """The design's element over these ranges, or else over the values in use."""
    design = layout.design
    (size,) = variables or spanning(layout.variable_names, layout.values)
    return Family(design.etched_cell, (size,), band_ghz, design.solver.accuracy)


def whole_model(
    layout: Layout, family: Family, pool: Executor, progress: Progress = silent, larger_basis: bool = False
) -> Model:
    outline_mm, x_mm, y_mm = layout.board.outline_mm, layout.x_mm, layout.y_mm
    feed = _horn_body(layout, family) if layout.design.feed.has_body else layout.feed
    tables = element_tables(family, pool, progress, larger_basis)
    grid = grid_over(outline_mm, x_mm, y_mm, family.cell.pitch_mm, nodes_per_pitch(family))
    edge_grid = edge_grid_for(outline_mm, layout.feed.position_mm, family)
    return Model(family, tables, x_mm, y_mm, layout.values, grid, edge_grid, feed, layout.feed.shifted_mm)


def element_tables(family: Family, pool: Executor, progress: Progress = silent, larger_basis: bool = False) -> Tables:
    """From the cache, or else worked out and put there."""
    kind, key = "larger-tables" if larger_basis else "tables", cache.key_of(family, TABLES_REVISION)
    # Entries for one sheet may lack `starts`.
    names = [field.name for field in fields(Tables) if field.name != "starts" or len(family.cell.sheets) > 1]
    if arrays := cache.read_arrays(kind, key, names):
        return Tables(**arrays)
    tables = tabulate(family, pool, progress, larger_basis)
    cache.write_arrays(kind, key, vars(tables))
    return tables


def _horn_body(layout: Layout, family: Family) -> HornBody:
    """Placed as the CST macro places it: aimed at the centre, with its phase centre on the feed's position."""
    design, position_mm = layout.design, layout.feed.shifted_mm
    horn, (x, y, z) = design_horn(design), feed_axes(layout.feed.position_mm)
    axes = np.array([x, y, z] if design.feed.polarization == "y" else [-y, x, z])
    body = place_horn(horn, axes, position_mm + phase_centre_mm(horn, design.frequency_ghz) * z, horn_step_mm(family))
    if (gap_mm := body.points_mm[:, 2].min()) < design.aperture.pitch_mm:
        raise InputError(
            f"feed: the horn comes within {max(gap_mm, 0):.1f} mm of the board, and the full-wave solver needs a "
            "pitch or more. Move the feed away."
        )
    return body
