"""A second periodic solver, for rectangles on any faces of a lossless stack. It shares no code with the product's.

Each patch carries Chebyshev currents with the right singularity at its edges, whose spectra are Bessel functions. The
stack is an admittance matrix with one node a face. The Floquet sum is taken plainly, and extrapolated in its length.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.special import jv

from ra_layout.units import Complexes, Floats


def reflection(
    layers: Sequence[tuple[float, float]],
    patches: Sequence[tuple[int, float, float]],
    pitch_mm: float,
    frequency_ghz: float,
    angles_deg: tuple[float, float],
    degree: int = 5,
    orders: int = 60,
) -> Complexes:
    """Tangential E on the top face, [reflected x or y, incident x or y].

    Layers are (thickness, permittivity) from the air down, over a ground. A patch is (layer from 0, side x, side y).
    """
    k0, (theta, phi) = 2 * np.pi * frequency_ghz / 299.792458, np.radians(angles_deg)
    m, n = np.mgrid[-orders : orders + 1, -orders : orders + 1].reshape(2, -1)
    along = (k0 * np.sin(theta) * np.array([[np.cos(phi)], [np.sin(phi)]]) + 2 * np.pi / pitch_mm * np.array([m, n])).T
    angle, middle = np.arctan2(along[:, 1], along[:, 0]), m.size // 2
    axes = np.array([[-np.sin(angle), np.cos(angle)], [np.cos(angle), np.sin(angle)]])
    air, impedance = _stack(layers, k0, (along**2).sum(axis=1))
    spectra = [np.einsum("pao,fao->fpo", axes, _spectra(along, sides, degree)) for _, *sides in patches]
    # The tail of the sum falls as one over its length.
    weights = 2.0 - (np.maximum(np.abs(m), np.abs(n)) <= orders // 2)
    matrix = np.block(
        [
            [
                (tested.conj() * impedance[..., a, b] * weights).reshape(len(tested), -1)
                @ source.reshape(len(source), -1).T
                for source, (b, *_) in zip(spectra, patches, strict=True)
            ]
            for tested, (a, *_) in zip(spectra, patches, strict=True)
        ]
    )
    launch = np.vstack(
        [s[..., middle] * impedance[:, middle, 0, a] for s, (a, *_) in zip(spectra, patches, strict=True)]
    )
    drive = np.vstack(
        [s[..., middle].conj() * impedance[:, middle, a, 0] for s, (a, *_) in zip(spectra, patches, strict=True)]
    )
    total = (np.diag(impedance[:, middle, 0, 0]) - launch.T @ np.linalg.solve(matrix, drive)) * 2 * air[:, middle]
    return np.asarray(axes[..., middle].T @ (total - np.eye(2)) @ axes[..., middle])


def _stack(layers: Sequence[tuple[float, float]], k0: float, kt2: Floats) -> tuple[Complexes, Complexes]:
    """The air's admittance [TE or TM, order], and the impedances [TE or TM, order, face, face]."""

    def line(permittivity: float) -> tuple[Complexes, Complexes]:
        kz = -1j * np.sqrt(kt2 - permittivity * k0**2 + 0j)
        return kz, np.array([kz / k0, permittivity * k0 / kz])

    air, nodes = line(1.0)[1], np.zeros((2, kt2.size, len(layers) + 1, len(layers) + 1), complex)
    nodes[..., 0, 0] = air
    for i, (thickness_mm, permittivity) in enumerate(layers):
        kz, own = line(permittivity)
        passed = np.exp(-1j * kz * thickness_mm)
        two_port = np.array([[1 + passed**2, -2 * passed], [-2 * passed, 1 + passed**2]]) / (1 - passed**2)
        nodes[..., i : i + 2, i : i + 2] += own[..., None, None] * np.moveaxis(two_port, 2, 0)
    return air, np.asarray(np.linalg.inv(nodes[..., :-1, :-1]), complex)


def _spectra(k: Floats, sides_mm: Sequence[float], degree: int) -> Complexes:
    """[function, x or y, order]: U_i sqrt(1 - s^2) along the current, times T_j / sqrt(1 - t^2) across it."""
    z, spectra = (k * sides_mm / 2).T + 1e-9, []
    bessel = np.array([jv(i, z) for i in range(degree + 1)])
    for axis, i, j in product((0, 1), range(degree), range(degree + 1)):
        spectra.append(np.outer(np.eye(2)[axis], bessel[i + 1, axis] / z[axis] * bessel[j, 1 - axis]))
    return np.array(spectra, complex)
