"""The currents that the endless stack would carry in its ground and its laminate.

Kept only inside the outline, and radiating in free space, they are a first model of the finite board.
See docs/theory.md, "The whole antenna".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.stack import Layer
from ra_layout.element.stack_lines import Line, StackLines
from ra_layout.solver.finite.grid import Grid, summed
from ra_layout.solver.finite.kernels import most_wavenumber
from ra_layout.solver.finite.sommerfeld import Taper, radial_table
from ra_layout.solver.green import sheet_impedance
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

# The grid resolves wavenumbers up to pi over its step. The currents are smoothed to these fractions of that.
_CUTOFF = 0.64
_WIDTH = 0.13
_TM = 1
_gauss_rule = cache(np.polynomial.legendre.leggauss)


class _Level(NamedTuple):
    """One entry of `Levels`."""

    z_mm: float
    along: Complexes
    upward: Complexes


@dataclass(frozen=True, eq=False)
class _Wave:
    """On the two lines [TE or TM, ..], at one height. The current flows down."""

    voltage: Complexes
    current: Complexes

    def raised(self, line: Line, rise_mm: float) -> "_Wave":
        """So much higher in that medium: V cosh + I sinh / Y and I cosh + V Y sinh, of gamma times the rise."""
        cosh = np.cosh(line.gamma * rise_mm)
        sinh = np.sinh(line.gamma * rise_mm)
        return _Wave(
            self.voltage * cosh + self.current / line.admittance * sinh,
            self.current * cosh + self.voltage * line.admittance * sinh,
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """Sheets of current in the stack, for a unit tangential field on one face. The first is the ground."""

    z_mm: Floats
    along: Complexes
    """[level, TE or TM, ..]: along that field."""
    upward: Complexes
    """[level, ..]: along z, for a TM field, over j kt."""


def levels(layers: Sequence[Layer], k0: float, kt2: Complexes | Floats, face: int = 0) -> Levels:
    """From the voltage and current on the stack's two transmission lines, at Gauss points of each dielectric.

    The field's source lies on that face, or anywhere above the top one.
    """
    stack = StackLines.of(layers, True, k0, kt2)
    tops_mm = -np.cumsum([0, *(layer.thickness_mm for layer in layers)])
    one = np.ones((2, *kt2.shape), complex)

    def towards_face(indices: range, wave: _Wave, found: list[_Level]) -> list[_Level]:
        """Upwards or downwards through these layers, adding their levels. All are scaled to 1 V on the face."""
        is_upwards = indices.step < 0
        for index in indices:
            layer = layers[index]
            epsilon = layer.complex_permittivity
            start_mm = tops_mm[index + is_upwards]
            whole_rise_mm = layer.thickness_mm if is_upwards else -layer.thickness_mm
            for fraction, depth_mm in _gauss_points(layer, k0):
                inside = wave.raised(stack.lines[index], fraction * whole_rise_mm)
                along = 1j * k0 * (epsilon - 1) * depth_mm * inside.voltage
                upward = (1 - 1 / epsilon) * depth_mm * inside.current[_TM]
                found.append(_Level(start_mm + fraction * whole_rise_mm, along, upward))
            wave = wave.raised(stack.lines[index], whole_rise_mm)
        return [_Level(level.z_mm, level.along / wave.voltage, level.upward / wave.voltage[_TM]) for level in found]

    ground = _Level(tops_mm[-1], one, 0 * one[_TM])
    below = towards_face(range(len(layers) - 1, face - 1, -1), _Wave(0 * one, one), [ground])
    above = towards_face(range(face), _Wave(one, -stack.air.admittance), [])
    return Levels(*map(np.array, zip(*below, *above[::-1], strict=True)))


def _gauss_points(layer: Layer, k0: float) -> list[tuple[float, float]]:
    """Each one's fraction of the way through the layer, and the depth in mm that it stands for. Air has none."""
    if layer.complex_permittivity == 1:
        return []
    count = 2 + int(k0 * np.sqrt(layer.permittivity) * layer.thickness_mm / 1.5)
    nodes, weights = _gauss_rule(count)
    return list(zip((nodes + 1) / 2, weights / 2 * layer.thickness_mm, strict=True))


def shares_between(layers: Sequence[Layer], z_mm: Floats, bottom_mm: float, top_mm: float) -> Floats:
    """[level]: how much of each level's current flows between two heights.

    In each layer the current is the polynomial through its Gauss points. The share of point i is the integral of its
    Lagrange polynomial between the heights, over the same through the whole layer.
    """
    shares = np.zeros(z_mm.size)
    faces_mm = -np.cumsum([0, *(layer.thickness_mm for layer in layers)])
    for upper_mm, lower_mm in pairwise(faces_mm):
        inside = (z_mm > lower_mm) & (z_mm < upper_mm)
        if inside.any():
            start_mm, stop_mm = np.clip([bottom_mm, top_mm], lower_mm, upper_mm)
            part = _integrals_mm(z_mm[inside], start_mm, stop_mm)
            shares[inside] = part / _integrals_mm(z_mm[inside], lower_mm, upper_mm)
    return shares


def _integrals_mm(nodes_mm: Floats, start_mm: float, stop_mm: float) -> Floats:
    """Of each node's Lagrange polynomial."""
    points, weights = _gauss_rule(nodes_mm.size)
    half_mm = (stop_mm - start_mm) / 2
    return np.asarray(half_mm * weights @ polynomial_weights(nodes_mm, start_mm + half_mm * (points + 1)))


def of_unit_currents(cell: UnitCell, k0: float, kt2: Complexes | Floats) -> Iterator[Levels]:
    """For a unit current on each sheet of copper in turn."""
    for face in cell.faces:
        sheets = levels(cell.stack, k0, kt2, face)
        field = -sheet_impedance(cell.stack, True, np.array(k0), kt2, face)
        yield Levels(sheets.z_mm, sheets.along * field, sheets.upward * field[_TM])


def induction_kernels(grid: Grid, cell: UnitCell, frequency_ghz: float) -> Iterator[Singles]:
    """For each level in turn, the four spectra that `induced` takes for each sheet of copper."""
    k0 = wavenumber(frequency_ghz)

    def spectra(kt: Complexes) -> Complexes:
        # A current J gives T_TE J - grad(S div J) along the level, and -U div J across it.
        rows = [
            [one.along[:, 0], (one.along[:, 1] - one.along[:, 0]) / kt**2, -one.upward]
            for one in of_unit_currents(cell, k0, kt**2)
        ]
        return np.moveaxis(np.array(rows), 2, 0).reshape(-1, kt.size)

    level_count = levels(cell.stack, k0, np.zeros(1)).z_mm.size
    sheets = len(cell.faces)
    nyquist = np.pi / grid.steps_mm.max()
    taper = Taper(_CUTOFF * nyquist, _WIDTH * nyquist)
    k_most = most_wavenumber(cell.stack, frequency_ghz)
    table = radial_table(spectra, (0, 1, 0) * level_count * sheets, k0, k_most, taper, grid.diagonal_mm)
    by_level = table(grid.distances_mm).reshape(level_count, sheets, 3, *grid.covered.shape)
    return (_spectra_of(grid, level) for level in by_level)


def _spectra_of(grid: Grid, level: Singles) -> Singles:
    """[sheet, kernel, x, y], from each sheet's direct, radial and upward kernels."""
    kernels = np.empty((len(level), 4, *grid.padded), np.complex64)
    for of_sheet, (direct, radial, upward) in zip(kernels, level, strict=True):
        of_sheet[0] = grid.kernel(direct)
        of_sheet[1] = grid.kernel(radial, odd_axis=0)
        of_sheet[2] = grid.kernel(radial, odd_axis=1)
        of_sheet[3] = grid.kernel(upward)
    return kernels


def induced(grid: Grid, kernels: Singles, spectra: Singles) -> Singles:
    """The current [axis, node] per mm^2 on one level, from the spectra of the cells' sources."""
    currents = np.zeros((3, grid.covered.size), np.complex64)
    for axis in range(3):  # one at a time, as each spectrum is four times the size of the grid
        spectrum = summed(kernels[:, 1 + axis], spectra[:, 2])
        if axis < 2:
            spectrum += summed(kernels[:, 0], spectra[:, axis])
        currents[axis] = grid.field(spectrum)
    return currents
