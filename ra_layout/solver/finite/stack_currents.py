"""The currents that the endless stack would carry in its ground and its laminate.

Kept only inside the outline, and radiating in free space, they are a first model of the finite board.
See docs/theory.md, "The whole antenna".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ra_layout.element.stack import Layer
from ra_layout.solver.finite.grid import STENCIL, Grid
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.sommerfeld import Taper, radial_table
from ra_layout.solver.finite.tables import most_wavenumber
from ra_layout.solver.green import sheet_impedance
from ra_layout.solver.interpolation import local_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

# The grid resolves wavenumbers up to pi over its step. The currents are smoothed to these fractions of that.
_CUTOFF, _WIDTH = 0.64, 0.13


@dataclass(frozen=True, eq=False)
class Levels:
    """Sheets of current under the copper, for a unit tangential field on the top face. The first is the ground."""

    z_mm: Floats
    along: Complexes
    """[level, TE or TM, ..]: along that field."""
    upward: Complexes
    """[level, ..]: along z, for a TM field, over j kt."""


def levels(layers: Sequence[Layer], k0: float, kt2: Complexes | Floats) -> Levels:
    """From the voltage and current on the stack's two transmission lines, at Gauss points of each dielectric."""
    voltage, current = np.zeros((2, *kt2.shape), complex), np.ones((2, *kt2.shape), complex)
    z_mm = -sum(layer.thickness_mm for layer in layers)
    heights, along, upward = [z_mm], [current], [voltage[1]]
    for layer in reversed(layers):
        epsilon, thickness_mm = layer.permittivity * (1 - 1j * layer.loss_tangent), layer.thickness_mm
        gamma = np.sqrt(kt2 - epsilon * k0**2 + 1e-30j)
        admittance = np.stack([gamma / (1j * k0), 1j * k0 * epsilon / gamma])
        nodes, weights = np.polynomial.legendre.leggauss(2 + int(k0 * np.sqrt(layer.permittivity) * thickness_mm / 1.5))
        inner = list(zip((nodes + 1) / 2, weights / 2, strict=True)) if epsilon != 1 else []
        foot = voltage, current
        for fraction, weight in [*inner, (1.0, 0.0)]:
            cosh, sinh = np.cosh(gamma * fraction * thickness_mm), np.sinh(gamma * fraction * thickness_mm)
            voltage, current = (
                foot[0] * cosh + foot[1] / admittance * sinh,
                foot[1] * cosh + foot[0] * admittance * sinh,
            )
            if weight:
                heights.append(z_mm + fraction * thickness_mm)
                along.append(1j * k0 * (epsilon - 1) * weight * thickness_mm * voltage)
                upward.append((1 - 1 / epsilon) * weight * thickness_mm * current[1])
        z_mm += thickness_mm
    return Levels(np.array(heights), np.array(along) / voltage, np.array(upward) / voltage[1])


class Spreading:
    """The cells' currents and their divergence onto the grid, each point spread over the nodes round it."""

    def __init__(self, model: Model) -> None:
        grid, tables = model.grid, model.tables
        onto = local_weights(grid.offsets_mm(STENCIL // 2), tables.nodes_mm, STENCIL)
        self._moments = (
            (onto.T @ tables.moments @ onto).reshape(-1, 3, onto.shape[1] ** 2).swapaxes(0, 1).astype(np.float32, "C")
        )
        self._weights, self._nodes = model.size_weights.astype(np.float32), grid.nodes(STENCIL // 2)
        count = self._nodes.size
        self._adding = sparse.csc_array(
            (np.ones(count, np.float32), self._nodes.ravel(), np.arange(count + 1)), (grid.covered.size, count)
        )

    def sources(self, currents: Singles) -> Singles:
        """[x current or y current or divergence, node]."""
        by_size = np.einsum("cs,pcf->pcsf", self._weights, [currents.real, currents.imag]).reshape(
            2 * len(currents), -1
        )
        spread = ((by_size @ moments).reshape(2, -1) for moments in self._moments)
        return np.array([self._adding @ real + 1j * (self._adding @ imaginary) for real, imaginary in spread])

    def tested(self, fields: Singles) -> Singles:
        """The transpose."""
        parts = (
            np.stack([fields.real, fields.imag], axis=1).take(self._nodes, axis=2).reshape(3, 2 * len(self._nodes), -1)
        )
        by_size = (parts @ self._moments.swapaxes(1, 2)).sum(axis=0).reshape(2, *self._weights.shape, -1)
        real, imaginary = (self._weights[:, None] @ by_size)[:, :, 0]
        return np.asarray(real + 1j * imaginary)


def induction_kernels(grid: Grid, layers: tuple[Layer, ...], frequency_ghz: float) -> Iterator[Singles]:
    """For each level in turn, the four spectra that `induced` takes."""
    k0 = wavenumber(frequency_ghz)

    def spectra(kt: Complexes) -> Complexes:
        # A current J gives T_TE J - grad(S div J) along the level, and -U div J across it.
        sheets, on_top = levels(layers, k0, kt**2), -sheet_impedance(layers, True, np.array(k0), kt**2)
        te, tm = (sheets.along * on_top).swapaxes(0, 1)
        return np.stack([te, (tm - te) / kt**2, -sheets.upward * on_top[1]], axis=1).reshape(-1, kt.size)

    count, nyquist = levels(layers, k0, np.zeros(1)).z_mm.size, np.pi / grid.step_mm
    taper = Taper(_CUTOFF * nyquist, _WIDTH * nyquist)
    table = radial_table(
        spectra, (0, 1, 0) * count, k0, most_wavenumber(layers, frequency_ghz), taper, grid.diagonal_mm
    )
    for direct, radial, upward in table(grid.distances_mm).reshape(count, 3, *grid.covered.shape):
        yield np.array([grid.kernel(direct), grid.kernel(radial, 0), grid.kernel(radial, 1), grid.kernel(upward)])


def induced(grid: Grid, kernels: Singles, spectra: Singles) -> Singles:
    """The current [axis, node] per mm^2 on one level, from the spectra of the cells' sources."""
    result = kernels[1:] * spectra[2]
    result[:2] += kernels[0] * spectra[:2]
    return grid.field(result)
