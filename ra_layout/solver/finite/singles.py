"""Products in single precision, in which the whole antenna's large arrays are kept."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ra_layout.units import Complexes, Floats, Singles

Reals: TypeAlias = NDArray[np.float32]


def real_times(matrices: Reals, columns: Singles) -> Singles:
    """A real matrix times a complex one, at half the cost of a complex product."""
    return np.asarray((matrices @ np.ascontiguousarray(columns, np.complex64).view(np.float32)).view(np.complex64))


def exponential(exponent: Complexes | Singles) -> Singles:
    """NumPy's own complex `exp` takes one number at a time. Its real functions take many, and are ten times quicker."""
    magnitude = np.exp(exponent.real.astype(np.float32))
    phase = phase_of(exponent.imag / (2 * np.pi))
    return joined(magnitude * np.cos(phase), magnitude * np.sin(phase))


def phase_of(turns: np.ndarray) -> Reals:
    """In radians. Single precision does, once the whole turns are taken out."""
    return np.asarray(np.float32(2 * np.pi) * (turns - np.rint(turns)).astype(np.float32))


def joined(real: np.ndarray, imaginary: np.ndarray) -> Singles:
    values = np.empty(real.shape, np.complex64)
    values.real = real
    values.imag = imaginary
    return values


def mixed(weights: Floats | Reals, table: np.ndarray) -> np.ndarray:
    """[cell, ..]: the sum of a real or complex table [sample, ..] times each cell's weights [cell, sample]."""
    flat = np.ascontiguousarray(table).reshape(len(table), -1).view(np.float32)
    return (weights.astype(np.float32, copy=False) @ flat).view(table.dtype).reshape(len(weights), *table.shape[1:])
