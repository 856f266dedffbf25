"""How strongly the feed lights each cell."""

import numpy as np

from ra_layout.layout.lattice import shifted_pairs
from ra_layout.layout.model import Site
from ra_layout.radiation.reflection import incident_field
from ra_layout.units import Floats, to_db


def illumination_db(site: Site) -> Floats:
    """The co-polar field along the board at the design frequency, against the strongest."""
    _, copolar = incident_field(site, site.design.frequency_ghz)
    level = np.abs(copolar)
    return to_db((level / level.max()) ** 2)


def edge_taper_db(site: Site, level_db: Floats) -> tuple[float, float]:
    """The weakest and the strongest illumination among the cells that lack a neighbour."""
    neighbours = np.zeros(level_db.size, int)
    for shift in ((1, 0), (0, 1)):
        pairs = shifted_pairs(site.x_mm, site.y_mm, site.design.aperture.pitch_mm, shift)
        neighbours += np.bincount(pairs.ravel(), minlength=level_db.size)
    return float(level_db[neighbours < 4].min()), float(level_db[neighbours < 4].max())
