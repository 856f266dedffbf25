"""How much of a vortex beam has the order that was asked for."""

import numpy as np

from ra_layout.layout.directions import to_uv
from ra_layout.radiation.far_field import FarField

_POINTS = 512


def vortex_purity(field: FarField) -> float | None:
    """Of the co-polar power on the circle through the ring's crest, the share that turns as exp(j order phi)."""
    pattern = field.site.pattern
    if pattern.method != "vortex":
        return None
    centre = to_uv(*pattern.null)
    radius = np.linalg.norm(field.beams_uv - centre, axis=1).mean()
    round_it = field.radiator.fields(centre + radius * to_uv(90, 360 / _POINTS * np.arange(_POINTS)))[0]
    power = np.abs(np.fft.fft(round_it)) ** 2
    return float(power[pattern.order or 1] / max(power.sum(), 1e-300))
