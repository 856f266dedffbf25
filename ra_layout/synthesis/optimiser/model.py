"""The co-polar far field as a differentiable function of the cells' fields.

Gradients with respect to a complex z are held as dJ/dRe(z) + j dJ/dIm(z).
"""

import numpy as np

from ra_layout.layout.model import Site
from ra_layout.radiation.aperture import radiator
from ra_layout.units import Complexes, Floats, wavenumber


class Probes:
    """The map from cell fields [frequency, cell] to the far field, and the adjoint of its linear part.

    Directions are the pairs (u[i], v[i]) or, with `crossed`, every u with every v.
    """

    def __init__(self, site: Site, frequencies_ghz: Floats, u: Floats, v: Floats, crossed: bool = False) -> None:
        k = np.array([wavenumber(f) for f in frequencies_ghz])[:, None, None]
        x, self._column = np.unique(site.x_mm, return_inverse=True)
        y, self._row = np.unique(site.y_mm, return_inverse=True)
        self._along_x = np.exp(1j * k * np.outer(u, x))
        self._along_y = np.exp(1j * k * np.outer(v, y))
        self._crossed = crossed
        uv = np.stack(np.meshgrid(u, v, indexing="ij") if crossed else [u, v], axis=-1)
        # With cells that reflect nothing, what is left is the bare board's field, which no value changes.
        dark = [radiator(site, f, np.zeros((2, site.x_mm.size), complex)) for f in frequencies_ghz]
        self._element = np.array([board.cell.gain_root(uv[..., 0], uv[..., 1]) for board in dark])
        self._bare = np.array([board.fields(uv)[0] for board in dark]) if dark[0].bare.wave.size else 0.0

    def radiate(self, cells: Complexes) -> Complexes:
        grid = np.zeros((len(cells), self._along_x.shape[2], self._along_y.shape[2]), complex)
        grid[:, self._column, self._row] = cells
        half = self._along_x @ grid
        whole = half @ self._along_y.swapaxes(1, 2) if self._crossed else (half * self._along_y).sum(axis=2)
        return np.asarray(self._element * whole + self._bare)

    def gather(self, far: Complexes) -> Complexes:
        weighted = (self._element * far).conj()
        half = weighted @ self._along_y if self._crossed else weighted[..., None] * self._along_y
        return np.asarray((self._along_x.swapaxes(1, 2) @ half)[:, self._column, self._row].conj())
