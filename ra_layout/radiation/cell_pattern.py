"""The pattern of one cell among its neighbours: docs/method.md, "Far field".

Rounding steers the optimiser. To reorder the arithmetic here, or in `aperture.py`, gives stored designs other copper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.layout.model import Site
from ra_layout.radiation.footprint import Footprint
from ra_layout.units import LIGHT_MM_GHZ, Floats


@dataclass(frozen=True, eq=False)
class LoneCell:
    """A uniformly lit footprint by itself, at one frequency. Directions are the cosines u and v, which broadcast."""

    lattice: Lattice
    wavelength_mm: float
    specular_uv: Floats
    """Where the cell sends its wave."""

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(self.lattice)

    def gain_root(self, u: Floats, v: Floats) -> Floats:
        """The root of the gain for a unit wave: sqrt(4 pi cos(theta) share) A / lambda, for the cell's area A."""
        # Exactly 0 on the horizon, where the fourth root would raise rounding errors into sight.
        cosine = np.sqrt(np.maximum(1 - 1e-14 - u * u - v * v, 0))
        periods_y = self.lattice.y_mm / self.wavelength_mm
        return np.asarray(np.sqrt(4 * np.pi * cosine * self.share(u, v)) * self.lattice.x_mm * periods_y)

    def share(self, u: Floats, v: Floats) -> Floats:
        """Of a wave that is steered to (u, v), the power that goes there: sinc^2(k u p/2) sinc^2(k v p/2) for a square.

        It is centred on the specular direction. The rest goes to the lattice's other orders, visible or not.
        """
        return self.footprint.mean_wave(self.wavelength_mm, *self._from_specular(u, v)) ** 2

    def _from_specular(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        return u - self.specular_uv[0], v - self.specular_uv[1]


@dataclass(frozen=True, eq=False)
class EmbeddedCell(LoneCell):
    """The same footprint in an array, where only the orders that propagate can take power.

    Without grating lobes its gain is the ideal 4 pi A cos(theta) / lambda^2 (Hannan, IEEE Trans. AP 12, 1964).
    """

    beamwidth: float
    """The array's, in u or v: a wavelength over its longer side."""

    def share(self, u: Floats, v: Floats) -> Floats:
        """The lone cell's share, over the sum of its shares in the visible orders."""
        if self._has_one_order:
            return np.ones(np.broadcast(u, v).shape)
        total = sum(self._claim(*order) for order in self._orders(u, v))
        own = self._claim(u, v)
        # The total holds the order's own claim, but for rounding on the horizon.
        return np.asarray(own / np.maximum(total, own + 1e-300))

    @cached_property
    def _order_steps(self) -> Floats:
        """In u from order (m, n) to (m + 1, n), and in v to (m, n + 1)."""
        repeats_mm = self.lattice.pitches_mm * [1, 2 if self.lattice.is_triangular else 1]
        return np.asarray(1 / (repeats_mm / self.wavelength_mm))

    @cached_property
    def _has_one_order(self) -> bool:
        """Whether no two orders can ever be visible together."""
        step_u, step_v = self._order_steps.tolist()
        if self.lattice.is_triangular:
            return bool(min(2 * step_u, 2 * step_v, np.hypot(step_u, step_v)) >= 2)
        return bool(min(step_u, step_v) >= 2)

    def _orders(self, u: Floats, v: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The u and v of each order of this direction, itself included, that may lie within +-1 in both."""
        step_u, step_v = self._order_steps.tolist()
        # In a triangular lattice's orders, as in its cells, every other line is moved by half its spacing.
        is_staggered = self.lattice.is_triangular
        spacing_v = step_v * (2 if is_staggered else 1)
        first_u = (u + 1) % step_u - 1
        for line in range(int(np.ceil(2 / step_u))):
            line_u = first_u + line * step_u
            line_v = v + np.rint((line_u - u) / step_u) * step_v if is_staggered else v
            first_v = (line_v + 1) % spacing_v - 1
            for place in range(int(np.ceil(2 / spacing_v))):
                yield line_u, first_v + place * spacing_v

    def _claim(self, u: Floats, v: Floats) -> Floats:
        """How visible an order is, over its weakness.

        An order is a lobe about a beamwidth wide, so it comes over the horizon gradually. Were it counted all at
        once, the pattern would have a step, and a step on a beam's flank would be taken for a side lobe.
        """
        visible = np.clip((1 - np.sqrt(u * u + v * v)) / self.beamwidth, 0, 1)
        return np.asarray(visible / self.footprint.order_weakness(self.wavelength_mm, *self._from_specular(u, v)))


def every_place_mm(site: Site) -> tuple[Floats, Floats]:
    """The x and y of the cells, and then of the empty ones."""
    return np.append(site.x_mm, site.empty_mm[:, 0]), np.append(site.y_mm, site.empty_mm[:, 1])


def longer_side_mm(site: Site) -> float:
    """Of the aperture: across all its cells, along x or along y."""
    x_mm, y_mm = every_place_mm(site)
    lattice = site.design.lattice
    return float(max(np.ptp(x_mm) + lattice.x_mm, np.ptp(y_mm) + lattice.y_mm))


def embedded_cell(site: Site, frequency_ghz: float) -> EmbeddedCell:
    wavelength_mm = LIGHT_MM_GHZ / frequency_ghz
    beamwidth = wavelength_mm / longer_side_mm(site)
    return EmbeddedCell(site.design.lattice, wavelength_mm, site.feed.specular_uv, beamwidth)
