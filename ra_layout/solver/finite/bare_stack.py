"""How the stack without copper answers the feed's wave.

Each point takes the plane-wave response at its own ray's angle. But a near feed's wave is not plane, and that alone
errs by 0.3 dB. So the response is also fitted by a polynomial in the wave vector, which acts as derivatives.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyfit
from numpy.typing import ArrayLike

from ra_layout.element.cell import UnitCell
from ra_layout.element.stack import bare_reflection
from ra_layout.solver.finite.grid import summed
from ra_layout.solver.finite.model import Model, Point, rays_from
from ra_layout.solver.finite.stack_currents import Levels, levels
from ra_layout.solver.green import from_the_air
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_SAMPLES = 400
# The fit reaches this far in sin^2 beyond the steepest ray, but keeps clear of grazing, where the response is singular.
_BEYOND = 0.1
_FARTHEST = 0.65


class BareStack:
    """For one feed and frequency. Fields are [x or y, node]; a response is [TE or TM, ..] at each of `sines`."""

    def __init__(self, model: Model, feed_mm: Point, frequency_ghz: float) -> None:
        self.feed_mm = feed_mm
        self._layers = model.family.cell.stack
        self._k0 = wavenumber(frequency_ghz)
        self._strides = (model.grid.y_mm.size, 1)
        """[x or y]: from a node to the next."""
        self._rays = rays_from(feed_mm, *model.grid.points_mm).astype(np.float32)
        self._sine = np.hypot(*self._rays)
        self._bearings = self._rays / np.maximum(self._sine, np.float32(1e-10))
        self._turns = (self._k0 * model.grid.steps_mm).astype(np.float32)
        """[x or y]: in radians, of a grazing wave over one step."""
        self._differenced = np.sin(self._turns[:, None] * self._rays) / self._turns[:, None]
        self._fitted = min(float(self._sine.max()) ** 2 + _BEYOND, _FARTHEST)
        self.sines = np.linspace(0, max(float(self._sine.max()), np.sqrt(self._fitted)), _SAMPLES)
        in_samples = self._sine / np.float32(self.sines[1])
        self._slots = np.minimum(in_samples.astype(np.intp), _SAMPLES - 2)
        self._fractions = (in_samples - self._slots).astype(np.float32)
        self.reflection = bare_reflection(self._layers, frequency_ghz, np.arcsin(self.sines))
        cosine = np.sqrt(1 - self.sines**2)
        self.admittance = np.stack([cosine, 1 / cosine])
        responses = at_sheets(model.family.cell, self._k0, self.sines)
        self._to_sheets = [self._operator(response) for response in responses]

    def by_rays(self, response: Complexes) -> Callable[[Singles], Singles]:
        """The field's TE part times the first response, and its TM part times the second."""
        te, tm = map(self._at_nodes, response)
        along_x, along_y = self._bearings
        excess = tm - te
        xx = te + excess * along_x**2
        xy = excess * (along_x * along_y)
        yy = te + excess * along_y**2
        return lambda field: np.array([xx * field[0] + xy * field[1], xy * field[0] + yy * field[1]])

    def _at_nodes(self, response: Complexes) -> Singles:
        """[node], from its values at `sines`, along a straight line between them."""
        values = response.astype(np.complex64)
        return np.asarray(values.take(self._slots) + np.diff(values).take(self._slots) * self._fractions)

    def on_sheets(self, incident: Singles) -> Singles:
        """[sheet, x or y, node]: the field where the copper lies."""
        return np.array([operator(incident) for operator in self._to_sheets])

    def from_sheets(self, currents: Singles) -> Singles:
        """The transpose of `on_sheets`: the current in free space that looks, from the feed, like these."""
        return np.asarray(
            np.sum([operator(sheet) for operator, sheet in zip(self._to_sheets, currents, strict=True)], 0)
        )

    def _operator(self, response: Complexes) -> Callable[[Singles], Singles]:
        """As `by_rays`, with the correction for a wave that is not plane. It is its own transpose."""
        by_rays = self.by_rays(response)
        fit = self._fit(response)
        return lambda field: by_rays(field) + summed(fit, self._excess(field))

    @cached_property
    def as_sheet(self) -> Callable[[Singles], Singles]:
        """As this feed sees it, the bare board carries -2 Y R E: twice the incident H, were it a conductor."""
        return self.by_rays(-2 * self.admittance * self.reflection)

    def as_seen_by(self, other: "BareStack") -> Callable[[Singles], Singles]:
        """From this feed's field to the currents on the top face that look like the stack's, from the other's place.

        Those are the sum over the levels of (J_t + J_z q / w) exp(jk z w), with (q, -w) the other feed's unit ray.
        """
        if other is self:
            return self.as_sheet
        sheets = self._levels
        cosine = np.sqrt(1 - other._sine**2)
        delays = np.exp(1j * self._k0 * np.outer(sheets.z_mm, cosine))

        def through_levels(responses: Complexes) -> Singles:
            """[node], from [level, sine]."""
            at_nodes = np.array([self._at_nodes(response) for response in responses])
            return np.asarray((at_nodes * delays).sum(axis=0), np.complex64)

        te = through_levels(sheets.along[:, 0])
        tm = through_levels(sheets.along[:, 1])
        rising = through_levels(1j * self._k0 * sheets.upward) * other._rays / cosine
        fits = (self._level_fits.T @ delays).astype(np.complex64)

        def sheet(field: Singles) -> Singles:
            flat = by_polarization(te, tm, self._rays, field) + (fits[:, None] * self._excess(field)).sum(axis=0)
            return np.asarray(flat + rising * (self._rays * field).sum(axis=0))

        return sheet

    def currents(self, incident: Singles) -> Iterator[Singles]:
        """For each level of the stack in turn, [axis, node]."""
        excess = self._excess(incident)
        along_ray = (self._rays * incident).sum(axis=0)
        for along, upward, fit in zip(self._levels.along, self._levels.upward, self._level_fits, strict=True):
            rising = along_ray * self._at_nodes(1j * self._k0 * upward)
            yield np.vstack([self.by_rays(along)(incident) + summed(fit, excess), rising])

    @cached_property
    def _levels(self) -> Levels:
        """For a unit incident field, at each of `sines`."""
        sheets = levels(self._layers, self._k0, (self._k0 * self.sines) ** 2)
        on_top = 1 + self.reflection
        return Levels(sheets.z_mm, sheets.along * on_top, sheets.upward * on_top[1])

    @cached_property
    def _level_fits(self) -> Singles:
        """[level, term]."""
        return np.array([self._fit(along) for along in self._levels.along])

    def _fit(self, response: Complexes) -> Singles:
        """With q the unit wave vector's transverse part and s = q . q: the factors of s, s^2, q q and s q q."""
        used = (self.sines > 0) & (self.sines**2 <= self._fitted)
        s = self.sines[used] ** 2
        te, tm = response[:, used]
        return np.append(polyfit(s, te, 2)[1:], polyfit(s, (tm - te) / s, 1)).astype(np.complex64)

    def _excess(self, field: Singles) -> Singles:
        """What those four make of the field as central differences, less what they make of the ray's plane wave."""
        field = field.astype(np.complex64, copy=False)
        excess = np.empty((4, *field.shape), np.complex64)
        excess[0] = self._times_s(field)
        excess[1] = self._times_s(excess[0])
        along = self._times_q(field[0], 0) + self._times_q(field[1], 1)
        for term, part in ((2, along), (3, self._times_s(along))):
            for axis in (0, 1):
                excess[term, axis] = self._times_q(part, axis)

        rays = self._differenced
        squared = rays[0] ** 2 + rays[1] ** 2
        projected = rays * (rays[0] * field[0] + rays[1] * field[1])
        excess[0] -= squared * field
        excess[1] -= squared**2 * field
        excess[2] -= projected
        excess[3] -= squared * projected
        return excess

    def _times_q(self, values: Singles, axis: int) -> Singles:
        """j / k0 times the derivative of values [.., node]. A row's ends join the next rows, in the grid's margin."""
        stride = self._strides[axis]
        difference = np.zeros_like(values)
        difference[..., :-stride] = values[..., stride:]
        difference[..., stride:] -= values[..., :-stride]
        difference *= np.complex64(0.5j / self._turns[axis])
        return difference

    def _times_s(self, values: Singles) -> Singles:
        """`_times_q` twice over, along x and along y."""
        x_weight, y_weight = (0.5 / self._turns) ** 2
        total = 2 * (x_weight + y_weight) * values
        for stride, weight in zip(self._strides, (x_weight, y_weight), strict=True):
            weighted = weight * values
            total[..., : -2 * stride] -= weighted[..., 2 * stride :]
            total[..., 2 * stride :] -= weighted[..., : -2 * stride]
        return np.asarray(total)


@dataclass(frozen=True, eq=False)
class Incident:
    """One feed's wave: its tangential field [x or y, node], and the stack as it answers that feed's rays."""

    bare: BareStack
    on_cell_grid: Singles
    on_edge_grid: Singles | None = None


def at_sheets(cell: UnitCell, k0: float, sines: Floats) -> Complexes:
    """[sheet, TE or TM, ..]: the bare stack's tangential field for a unit incident one. On the top face, 1 + R."""
    cosine = np.sqrt(np.maximum(1 - sines**2, 1e-12))
    return np.asarray(
        2 * from_the_air(cell, np.array(k0), k0**2 * (1 - cosine**2)).swapaxes(0, 1) * [cosine, 1 / cosine]
    )


def by_polarization(te: ArrayLike, tm: ArrayLike, rays: np.ndarray, field: np.ndarray) -> np.ndarray:
    """A field [x or y, point] with its parts across and along the rays' transverse direction each scaled."""
    along = (rays * field).sum(axis=0) / np.maximum((rays**2).sum(axis=0), 1e-20)
    return np.asarray(np.multiply(te, field) + np.subtract(tm, te) * along * rays)
