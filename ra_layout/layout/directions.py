"""Directions as (theta, phi) in degrees and as direction cosines (u, v)."""

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.units import Floats


def to_uv(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
    """u and v along the last axis. A negative theta looks into the half plane phi + 180."""
    sine, phi = np.sin(np.radians(theta_deg)), np.radians(phi_deg)
    return np.stack([sine * np.cos(phi), sine * np.sin(phi)], axis=-1)


def to_angles(uv: Floats) -> tuple[float, float]:
    """Theta and phi, phi in [0, 360) and 0 on the axis."""
    theta = np.degrees(np.arcsin(min(float(np.hypot(*uv)), 1.0)))
    return float(theta), float(np.degrees(np.arctan2(uv[1], uv[0])).round(4) % 360) if theta > 1e-3 else 0.0


def separation_deg(a: Floats, b: Floats) -> Floats:
    """The angle between directions given as (u, v)."""
    wa, wb = (np.sqrt(np.maximum(1 - (uv**2).sum(axis=-1), 0)) for uv in (a, b))
    return np.asarray(2 * np.degrees(np.arcsin(np.sqrt(((a - b) ** 2).sum(axis=-1) + (wa - wb) ** 2) / 2)))
