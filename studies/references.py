"""Other solvers' results for a few cells, quoted with their sources, and those cells as our solver takes them."""

from typing import Literal

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.families.cross import Cross
from ra_layout.element.families.hex_rings import HexRings
from ra_layout.element.families.patch_ring import PatchRing
from ra_layout.element.family import Element
from ra_layout.element.lattice import Lattice
from ra_layout.element.parts import Part, Patch
from ra_layout.element.stack import PAPER_STACK, Layer


class Strip(Element):
    """A dipole along x, 2 mm wide. It also shows how little a new family needs."""

    kind: Literal["strip"] = "strip"

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        return (Patch(size_mm, 2.0),)


def layer(thickness_mm: float, permittivity: float, loss_tangent: float = 0.0) -> Layer:
    return Layer(thickness_mm=thickness_mm, permittivity=permittivity, loss_tangent=loss_tangent)


# Hex-rings with narrower rings than the default, y-polarised at normal incidence, from a second, unpublished
# solver written for this project (spectral-domain Galerkin, rooftops, Floquet orders to 96; good to about 2 degrees).
HEX_CELL = UnitCell(
    HexRings(outer_width_mm=0.25, inner_width_mm=0.6, inner_ratio=0.85, arm_width_mm=0.25, arm_ratio=0.7),
    Lattice.square(12.0),
    PAPER_STACK,
)
HEX_FREQUENCIES_GHZ = (8.5, 9.0, 9.5, 10.0, 10.5, 11.0)
HEX_SIZES_MM = (2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 4.9, 5.5)
HEX_PHASE_DEG = np.array(
    [
        [93.6, 84.3, 62.6, -7.9, -161.4, -245.4, -368.2, -520.2],
        [84.4, 71.9, 39.5, -72.2, -205.3, -314.0, -465.5, -537.3],
        [74.3, 57.4, 8.8, -135.4, -248.2, -411.0, -506.2, -549.2],
        [63.2, 40.5, -30.9, -185.9, -305.1, -474.0, -527.3, -559.3],
        [51.0, 20.8, -78.6, -230.0, -378.7, -506.4, -541.7, -569.5],
        [37.7, -1.9, -129.0, -276.8, -441.6, -526.4, -553.7, -581.1],
    ]
)
HEX_MAGNITUDE = np.array(
    [
        [0.998, 0.997, 0.994, 0.983, 0.985, 0.985, 0.962, 0.993],
        [0.998, 0.996, 0.992, 0.978, 0.987, 0.972, 0.98, 0.996],
        [0.997, 0.995, 0.988, 0.98, 0.984, 0.97, 0.991, 0.997],
        [0.996, 0.994, 0.984, 0.984, 0.976, 0.984, 0.994, 0.997],
        [0.995, 0.992, 0.98, 0.984, 0.972, 0.991, 0.996, 0.996],
        [0.994, 0.99, 0.98, 0.98, 0.979, 0.994, 0.996, 0.996],
    ]
)
"""Both are indexed [frequency, size]."""

# A free-standing strip 40 mm long at 3 GHz, from TICRA QUPES as published with PSSFSS.jl (Peter Simon, MIT).
STRIP_CELL = UnitCell(Strip(), Lattice.square(50.0), (layer(1.0, 1.0),), grounded=False)
STRIP_REFLECTION = {  # (theta, phi): TE to TE, TE to TM, TM to TM
    (0.0, 0.0): (-0.0017j, 0j, -0.2102 - 0.4067j),
    (30.0, 0.0): (-0.0015j, 0j, -0.1418 - 0.3482j),
    (60.0, 0.0): (-0.0010j, 0j, -0.0442 - 0.2048j),
    (0.0, 60.0): (-0.1577 - 0.3055j, -0.0910 - 0.1754j, -0.0526 - 0.1030j),
    (30.0, 60.0): (-0.2016 - 0.3470j, -0.1008 - 0.1728j, -0.0504 - 0.0879j),
    (60.0, 60.0): (-0.4421 - 0.4604j, -0.1276 - 0.1326j, -0.0368 - 0.0392j),
}
STRIP_CROSS_SIGN = -1
"""Their TE vector is the opposite of ours."""

# Li, Jiao and Zhao, IEEE AWPL 8, 2009, figure 6, at 10 GHz. Peter Simon digitised HFSS and CST, and ran PSSFSS.
LI_CELL = UnitCell(PatchRing(), Lattice.square(17.0), (layer(1.0, 2.65), layer(6.0, 1.07)))
LI_TO_GROUND_DEG = 168.1
"""Their phase is referred to the ground plane."""
LI_PSSFSS = {
    2.0: 136.2,
    4.0: 126.6,
    6.0: 90.3,
    8.0: 2.5,
    9.5: -67.3,
    11.0: -126.2,
    13.5: -236.2,
    15.0: -278.2,
    16.5: -303.6,
}
LI_HFSS = {2.04: 134.2, 4.0: 121.0, 6.0: 86.3, 8.01: 3.3, 10.03: -82.1, 12.03: -173.4, 14.0: -259.7, 16.0: -302.8}
LI_CST = {3.01: 121.0, 5.01: 100.3, 6.99: 43.9, 9.0: -39.0, 11.01: -133.6, 13.02: -239.8, 14.99: -297.8, 16.51: -325.2}

# A cross 6.875 mm long on a 3 mm slab: Barlevy and Rahmat-Samii, Electromagnetics 17, 1997, digitised by Peter Simon.
CROSS_MM = 6.875
CROSS_RESONANCE_GHZ = {1.0: 20.65, 2.0: 16.82, 4.0: 13.00}
"""By the slab's permittivity."""


def cross_cell(permittivity: float) -> UnitCell:
    return UnitCell(Cross(arm_width_mm=0.625), Lattice.square(10.0), (layer(3.0, permittivity),), grounded=False)
