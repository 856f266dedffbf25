"""How strongly the feed lights each cell."""

import numpy as np

from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import incident_field
from ra_layout.units import Bools, Floats, to_db


def illumination_db(site: Site) -> Floats:
    """The co-polar field along the board at the design frequency, against the strongest."""
    _, copolar = incident_field(site, site.design.frequency_ghz)
    level = np.abs(copolar)
    return to_db((level / level.max()) ** 2)


def edge_taper_db(site: Site, level_db: Floats) -> tuple[float, float]:
    """The weakest and the strongest illumination among the outermost cells."""
    at_edge_db = level_db[_is_outermost(site)]
    return float(at_edge_db.min()), float(at_edge_db.max())


def _is_outermost(site: Site) -> Bools:
    """Which cells end a line of the lattice. To lack a neighbour is not enough, since that may be an empty cell."""
    lattice = site.design.lattice
    columns, rows = lattice.places(site.x_mm, site.y_mm)
    is_outermost = np.zeros(columns.size, bool)
    for column_step, row_step in lattice.side_shifts:
        line = columns * row_step - rows * column_step
        along_line = columns * column_step + rows * row_step
        order = np.lexsort((along_line, line))
        starts_line = np.append(True, np.diff(line[order]) != 0)
        ends_line = np.roll(starts_line, -1)
        is_outermost[order[starts_line | ends_line]] = True
    return is_outermost
