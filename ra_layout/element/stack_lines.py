"""The stack as two transmission lines, TE and TM, for one transverse wavenumber kt.

A layer of permittivity e has gamma^2 = kt^2 - e k0^2, and the admittances Y_TE = gamma / (j k0) and
Y_TM = j k0 e / gamma, relative to free space. The voltage is the tangential electric field. Arrays are [TE or TM, ..].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from ra_layout.units import Complexes, Floats


class Dielectric(Protocol):
    @property
    def thickness_mm(self) -> float: ...

    @property
    def complex_permittivity(self) -> complex: ...


@dataclass(frozen=True, eq=False)
class Line:
    """One medium."""

    gamma: Complexes
    """In 1/mm, and the same for both lines."""
    admittance: Complexes

    @classmethod
    def of(cls, permittivity: complex, k0: float | Complexes | Floats, kt2: Complexes | Floats) -> Self:
        # The small imaginary part picks the outgoing root, and keeps a grazing wave finite.
        gamma = np.sqrt(kt2 - permittivity * k0**2 + 1e-30j)
        return cls(gamma, np.stack([gamma / (1j * k0), 1j * k0 * permittivity / gamma]))

    def seen_through(self, thickness_mm: float, load: Complexes | None) -> Complexes:
        """The admittance in front of this length of it, with that load behind. None is a short."""
        own = self.admittance
        tanh = np.tanh(self.gamma * thickness_mm)
        return np.asarray(own / tanh if load is None else own * (load + own * tanh) / (own + load * tanh))

    def voltage_ratio(self, thickness_mm: float, load: Complexes) -> Complexes:
        """At the load, for 1 in front: 1 / (cosh + sinh Y_load / Y), in a form that cannot overflow."""
        decay = np.exp(-self.gamma * thickness_mm)
        relative = load / self.admittance
        return np.asarray(2 * decay / (1 + relative + decay**2 * (1 - relative)))


@dataclass(frozen=True, eq=False)
class StackLines:
    air: Line
    lines: list[Line]
    """For each layer, from the top."""
    downwards: list[Complexes]
    """The admittance that is seen downwards from the top of each layer."""

    @classmethod
    def of(
        cls, layers: Sequence[Dielectric], grounded: bool, k0: float | Complexes | Floats, kt2: Complexes | Floats
    ) -> Self:
        air = Line.of(1.0, k0, kt2)
        lines = [Line.of(layer.complex_permittivity, k0, kt2) for layer in layers]
        downwards: list[Complexes] = []
        load = None if grounded else air.admittance
        for line, layer in zip(lines[::-1], layers[::-1], strict=True):
            load = line.seen_through(layer.thickness_mm, load)
            downwards.insert(0, load)
        return cls(air, lines, downwards)
