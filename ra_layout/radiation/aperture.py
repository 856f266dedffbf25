"""The far field of a lattice of cells, in the power-normalised form of docs/method.md.

By Parseval's theorem the pattern then holds at most the power of the cells' waves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import finufft
import numpy as np

from ra_layout.element.lattice import Lattice
from ra_layout.feed.polarization import co_and_cross, converted, onto_cross, own_axes
from ra_layout.layout.model import Aim, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.radiation.bare_board import NO_BOARD, BareBoard, bare_board
from ra_layout.radiation.cell_pattern import LoneCell, embedded_cell, every_place_mm
from ra_layout.radiation.deflection import Deflection, deflection_of
from ra_layout.radiation.radiator import Radiator
from ra_layout.radiation.shadow import visibility
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, wavenumber

_NUFFT_TOLERANCE = 1e-8
# Below this many directions two matrix products beat the non-uniform FFT's set-up.
_FEW_DIRECTIONS = 300


@dataclass(frozen=True, eq=False)
class ApertureRadiator(Radiator):
    side_mm: float
    """The aperture's longer side."""
    x_mm: Floats
    y_mm: Floats
    aperture: Complexes
    """The reflected power-normalised wave [x or y, cell] for a feed of unit power, in 1/mm."""
    seen: Floats
    """The share of each cell that the feed does not hide."""
    cell: LoneCell
    """The pattern of each cell."""
    bare: BareBoard = NO_BOARD
    deflection: Deflection | None = None
    """It changes the cross-polar field alone. Without it each wave keeps the polarisation of a mirror reflection."""

    @property
    def lattice(self) -> Lattice:
        return self.cell.lattice

    @cached_property
    def points_mm(self) -> Floats:
        """[x or y, point]: the cells, and then the bare board."""
        return np.stack([np.append(self.x_mm, self.bare.x_mm), np.append(self.y_mm, self.bare.y_mm)])

    @property
    def waves(self) -> Complexes:
        """[x or y, point]: what each of those reflects, whether or not the feed hides it."""
        return np.hstack([self.aperture, self.bare.wave])

    @property
    def points_seen(self) -> Floats:
        return np.append(self.seen, self.bare.seen)

    def with_seen(self, points_seen: Floats | float) -> Self:
        """With another shadow: the share of each point that radiates. A plain 1 is no shadow."""
        of_cells, of_bare = np.split(np.full(self.points_mm.shape[1], points_seen, float), [self.x_mm.size])
        return replace(self, seen=of_cells, bare=replace(self.bare, seen=of_bare))

    @cached_property
    def _grid(self) -> Complexes:
        """The waves [x or y, column, row]. On a triangular lattice every other entry stays 0."""
        column, row = self.lattice.places(*self.points_mm)
        grid = np.zeros((2, column.max() + 1, row.max() + 1), complex)
        grid[:, column, row] = self._leaving * self.points_seen
        return grid

    @property
    def _leaving(self) -> Complexes:
        """The waves, less the cross-polar part that they would gain by leaving in the mirror direction."""
        waves = self.waves
        if self.deflection is None:
            return waves
        onto = onto_cross(self.polarization)
        x_mm, y_mm = self.points_mm
        gained = self.deflection.leak_at(x_mm, y_mm, onto) * co_and_cross(self.polarization, waves)[0]
        return waves - np.outer(onto.conj(), gained)

    @cached_property
    def _middle(self) -> Floats:
        """The x and y of the grid's middle entry, both in its steps along x. The sums count from there."""
        steps_mm = self.lattice.steps_mm
        in_steps = self.points_mm.min(axis=1) / steps_mm + np.array(self._grid.shape[1:]) // 2
        return np.asarray(in_steps * (steps_mm / steps_mm[0]))

    @property
    def resolution(self) -> float:
        return LIGHT_MM_GHZ / self.frequency_ghz / self.side_mm

    @property
    def reflected_fraction(self) -> float:
        """The share of the feed's power that the waves hold. Not all of it need be radiated."""
        return float((np.abs(self._undeflected._grid) ** 2).sum()) * self.lattice.area_mm2

    def radiated_fraction(self) -> float:
        return Radiator.radiated_fraction(self._undeflected)

    @property
    def _undeflected(self) -> Self:
        """For sums of power: what a deflection gives to one polarisation, it takes from the other."""
        return replace(self, deflection=None) if self.deflection else self

    def fields(self, uv: Floats) -> Complexes:
        u, v = np.reshape(uv, (-1, 2)).T
        fields = co_and_cross(self.polarization, self._ludwig(u, v, slice(None)))
        if self.deflection:
            fields[1] += self.deflection.leak(u, v, onto_cross(self.polarization)) * fields[0]
        return fields.reshape(2, *uv.shape[:-1])

    def co_polar(self, uv: Floats) -> Complexes:
        u, v = np.reshape(uv, (-1, 2)).T
        ludwig = self._ludwig(u, v, own_axes(self.polarization))
        return np.asarray(co_and_cross(self.polarization, ludwig)[0].reshape(uv.shape[:-1]))

    def _ludwig(self, u: Floats, v: Floats, axes: slice) -> Complexes:
        """The field [x or y, direction]. It is left at zero along an axis that is not asked for."""
        step_x, step_y = wavenumber(self.frequency_ghz) * self.lattice.steps_mm
        cell = self.cell.gain_root(u, v) * np.exp(1j * step_x * (self._middle @ [u, v]))
        ludwig = np.zeros((2, u.size), complex)
        # E_theta and E_phi share one factor, so the sums in x and y are Ludwig's two components as they stand.
        ludwig[axes] = _lattice_sum(self._grid[axes], step_x * u, step_y * v) * cell
        return ludwig


def _lattice_sum(grid: Complexes, phase_x: Floats, phase_y: Floats) -> Complexes:
    """[axis, direction]: the sum of grid [axis, m, n] exp(j (m phase_x + n phase_y)), with m and n from its middle."""
    if phase_x.size > _FEW_DIRECTIONS:
        x, y = ((phase + np.pi) % (2 * np.pi) - np.pi for phase in (phase_x, phase_y))
        return np.asarray(finufft.nufft2d2(x, y, grid, isign=1, eps=_NUFFT_TOLERANCE, nthreads=1))
    along_x = _phasors(phase_x, grid.shape[1])
    along_y = _phasors(phase_y, grid.shape[2])
    return np.asarray(((along_x @ grid) * along_y).sum(axis=-1))


def _phasors(phase: Floats, count: int) -> Complexes:
    """[direction, place]: exp(j m phase), where m counts the places from the middle one."""
    middle = count // 2
    outwards = np.exp(1j * np.outer(phase, np.arange(middle + 1)))
    return np.hstack([outwards[:, :0:-1].conj(), outwards[:, : count - middle]])


def cells_radiator(site: Site, frequency_ghz: float, aperture: Complexes) -> ApertureRadiator:
    """The cells alone. Their waves may then be short of a constant phase, which only the bare board would show."""
    return ApertureRadiator(
        frequency_ghz,
        site.feed.polarization,
        _grid_side_mm(site),
        site.x_mm,
        site.y_mm,
        aperture,
        visibility(site),
        embedded_cell(site, frequency_ghz),
    )


def _grid_side_mm(site: Site) -> float:
    """The longer side, as a count of pitches, and so free of the rounding in the cells' places."""
    lattice = site.design.lattice
    last = lattice.places(*every_place_mm(site)).max(axis=1)
    counts = last * (lattice.steps_mm / lattice.pitches_mm) + 1
    return float((lattice.pitches_mm * counts).max())


def radiator(site: Site, frequency_ghz: float, aperture: Complexes) -> ApertureRadiator:
    """The board whose cells reflect these waves [x or y, cell]. For its cross-polar field, see `deflected`."""
    return replace(cells_radiator(site, frequency_ghz, aperture), bare=bare_board(site, frequency_ghz))


def deflected(board: ApertureRadiator, site: Site) -> ApertureRadiator:
    """The same with its true cross-polar field, for waves that come from the site's curve."""
    return replace(board, deflection=deflection_of(site, board.frequency_ghz))


def ideal_radiator(site: Site, aim: Aim, frequency_ghz: float) -> ApertureRadiator:
    """Lossless cells that give the beam's polarisation and exactly the phase required, with no board round them."""
    feed = site.feed
    incident = converted(feed.wave(frequency_ghz, site.x_mm, site.y_mm), feed.arriving, feed.polarization)
    return cells_radiator(site, frequency_ghz, incident * np.exp(1j * required_phase(site, aim, frequency_ghz)))
