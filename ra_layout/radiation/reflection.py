"""The wave that the cells reflect, from the feed and the curve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ra_layout.element.curve import Curve
from ra_layout.element.incidence import reflected_weights
from ra_layout.element.response import reflection_table
from ra_layout.element.stack import bare_reflection
from ra_layout.element.variables import distinct_values
from ra_layout.feed.polarization import JONES, ORTHOGONAL, own_axes
from ra_layout.layout.model import Site
from ra_layout.units import Complexes, Floats, Ints

_CHUNK = 4096
_GATHERED = 256
"""Rows that are copied only to be multiplied once are best taken a few at a time."""


@dataclass(frozen=True, eq=False)
class LitCells:
    """Some of the cells, lit at one frequency."""

    curve: Curve
    frequency_ghz: float
    incident: Complexes
    """In the feed's own polarization."""
    weights: Complexes
    """[cell, term]: against a row of the curve's table, the reflection from the feed's polarization into the beam's."""

    def at(self, cells: Ints, values: Floats) -> Complexes:
        """Co-polar reflection coefficient of each of `cells`, for the values [n, variable] beside it."""
        distinct, index = distinct_values(values)
        table = reflection_table(self.curve, self.frequency_ghz, distinct).reshape(len(distinct), -1)
        runs = chunks(cells.size, _GATHERED)
        return np.concatenate([np.einsum("ck,ck->c", self.weights[cells[run]], table[index[run]]) for run in runs])

    def across(self, values: Floats) -> Iterator[tuple[slice, Complexes]]:
        """The same for every cell with each row of values, indexed [cell, n], a run of cells at a time."""
        table = reflection_table(self.curve, self.frequency_ghz, values).reshape(len(values), -1)
        for part in chunks(len(self.weights)):
            yield part, self.weights[part] @ table.T


def chunks(count: int, length: int = _CHUNK) -> list[slice]:
    """Runs of cells short enough for their tables to stay in the processor's cache."""
    return [slice(start, start + length) for start in range(0, count, length)]


def incident_field(
    site: Site, frequency_ghz: float, cells: Ints | slice = slice(None), by_power: bool = False
) -> tuple[Complexes, Complexes]:
    """Along the board, indexed [x or y, cell], and its part in the feed's own polarization."""
    x_mm, y_mm = site.x_mm[cells], site.y_mm[cells]
    field = (
        site.feed.wave(frequency_ghz, x_mm, y_mm)
        if by_power
        else site.feed.illuminate(frequency_ghz, x_mm, y_mm)[0][:2]
    )
    return field, np.array(JONES[site.feed.arriving], complex).conj() @ field


def light(site: Site, frequency_ghz: float, cells: Ints | slice = slice(None), by_power: bool = False) -> LitCells:
    """In tangential field, which defines a cell's phase, or in the power-normalised wave, which is what radiates."""
    x_mm, y_mm = site.x_mm[cells], site.y_mm[cells]
    field, incident = incident_field(site, frequency_ghz, cells, by_power)
    beam = np.array(JONES[site.feed.polarization], complex)
    arriving = np.array(JONES[site.feed.arriving], complex)
    dark = np.abs(incident) < 1e-150
    unit = np.where(dark, arriving[:, None], field / np.where(dark, 1, incident))
    theta, phi = site.feed.incidence_rad(x_mm, y_mm)
    axes = own_axes(site.feed.polarization)
    weights = []
    for part in chunks(x_mm.size):
        along_axes = reflected_weights(site.curve, theta[part], phi[part], unit[:, part], by_power, axes)
        weights.append(along_axes[0] if len(along_axes) == 1 else np.tensordot(beam.conj(), along_axes, 1))
    return LitCells(site.curve, frequency_ghz, incident, np.concatenate(weights).reshape(x_mm.size, -1))


def light_crossed(site: Site, frequency_ghz: float, cells: Ints | slice = slice(None)) -> LitCells:
    """As `light` in the power-normalised wave, for the reflection into the polarization orthogonal to the beam's."""
    crossed = replace(site.feed, polarization=ORTHOGONAL[site.feed.polarization])
    return light(replace(site, feed=crossed), frequency_ghz, cells, by_power=True)


def reflected_wave(site: Site, frequency_ghz: float, values: Floats) -> Complexes:
    """The power-normalised wave [x or y, cell] that cells of these values [cell, variable] reflect."""
    incident = site.feed.wave(frequency_ghz, site.x_mm, site.y_mm)
    theta, phi = site.feed.incidence_rad(site.x_mm, site.y_mm)
    distinct, index = distinct_values(values)
    table = reflection_table(site.curve, frequency_ghz, distinct)
    wave = np.empty_like(incident)
    for part in chunks(len(values)):
        weights = reflected_weights(site.curve, theta[part], phi[part], incident[:, part], by_power=True)
        wave[:, part] = np.einsum("pcak,cak->pc", weights, table[index[part]])
    return passive(wave, incident)


def bare_wave(site: Site, frequency_ghz: float, x_mm: Floats, y_mm: Floats) -> Complexes:
    """The power-normalised wave [x or y, point] that the stack reflects where it has no copper."""
    incident = site.feed.wave(frequency_ghz, x_mm, y_mm)
    theta, phi = site.feed.incidence_rad(x_mm, y_mm)
    te, tm = bare_reflection(site.design.cell.stack, frequency_ghz, theta)
    tm_axis = np.stack([np.cos(phi), np.sin(phi)])
    tm_part = (incident * tm_axis).sum(axis=0) * tm_axis
    return np.asarray(te * (incident - tm_part) + tm * tm_part)


def passive(reflected: Complexes, incident: Complexes) -> Complexes:
    """With no cell giving more than it gets, as a noisy curve or one interpolated across a resonance might."""
    return np.asarray(reflected * np.minimum(lossless_scale(reflected, incident), 1))


def lossless_scale(reflected: Complexes, incident: Complexes) -> Floats:
    """The factor that gives each cell's reflected wave the power of its incident one."""
    return np.asarray(np.linalg.norm(incident, axis=0) / np.maximum(np.linalg.norm(reflected, axis=0), 1e-150))
