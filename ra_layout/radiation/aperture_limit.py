"""The most that an aperture of this area could give each wanted beam.

It is a closed form that knows nothing of the feed, the cells or the phases, so it can share no fault with them.
"""

from functools import cache

import numpy as np
from scipy.special import jv

from ra_layout.layout.model import Site
from ra_layout.units import LIGHT_MM_GHZ, Floats, to_db

# On the horizon the projected area vanishes, and any gain would pass.
_LEAST_COSINE = 0.05


def aperture_limit_dbi(site: Site, uv: Floats) -> Floats:
    """4 pi A cos(theta) / lambda^2 towards each direction, for the cells' area A at the design frequency."""
    design = site.design
    area_mm2 = site.x_mm.size * design.lattice.area_mm2
    cosine = np.sqrt(np.maximum(1 - (uv**2).sum(axis=-1), _LEAST_COSINE**2))
    return to_db(4 * np.pi * area_mm2 * cosine * (design.frequency_ghz / LIGHT_MM_GHZ) ** 2)


def beam_shares_db(site: Site, is_ring: bool) -> Floats:
    """Each beam's part of that limit: the power divided by the beams' levels, or spread round a ring."""
    pattern = site.pattern
    if pattern.has_null:
        return np.full(2, _ring_share_db(abs(pattern.order or 1)) if is_ring else to_db(0.5))
    power = 10 ** (np.array(pattern.levels) / 10)
    return to_db(power / power.sum())


@cache
def _ring_share_db(order: int) -> float:
    """The crest of an evenly lit disc with the phase exp(j order phi): the most of (2 int_0^1 J(x r) r dr)^2 over x."""
    nodes, weights = np.polynomial.legendre.leggauss(20 + order)
    radius = (nodes + 1) / 2
    x = np.linspace(order, 1.5 * order + 3, 200)
    return float(to_db((jv(order, np.outer(x, radius)) @ (radius * weights)).max() ** 2))
