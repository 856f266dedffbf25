"""The half-power widths of lobes, from only that stretch of each cut which holds the lobe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ra_layout.radiation.peaks import Cut, cut_angles_deg
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Floats, to_db

_FIRST_REACH = 1.0
"""To each side of a lobe, in the radiator's beamwidths."""
_GROWTH = 3
_HALF_POWER_DB = 10 * np.log10(2)


@dataclass(frozen=True, eq=False)
class Arc:
    """Half a great circle through a lobe: its direction cosines are ends sin(a) + middle cos(a), for a within +-90."""

    ends_uv: Floats
    middle_uv: Floats
    lobe_deg: float
    """The a of the lobe."""

    def directions(self, angle_deg: Floats) -> Floats:
        angle = np.radians(angle_deg)
        return np.outer(np.sin(angle), self.ends_uv) + np.outer(np.cos(angle), self.middle_uv)


def principal_arcs(uv: Floats) -> list[Arc]:
    """Through a lobe and the x axis, and through it and the y axis.

    On the first, u = sin(a) and v = v0 cos(a) / cos(a0), where the lobe is at a0, u0 and v0.
    """
    lobe_angles = np.arcsin(uv.clip(-1, 1))
    across = uv[::-1] / np.maximum(np.cos(lobe_angles), 1e-12)
    axes = np.eye(2)
    return [Arc(axes[i], across[i] * axes[1 - i], float(np.degrees(lobe_angles[i]))) for i in (0, 1)]


def beamwidths_deg(radiator: Radiator, arcs: Sequence[Arc]) -> list[float | None]:
    """Of the peak uphill of each arc's lobe; None where it reaches the horizon.

    A stretch grows until the gain has halved on both sides of the lobe. The rest of the cut then has no say.
    """
    angle_deg = cut_angles_deg(radiator)
    starts = [int(np.abs(angle_deg - arc.lobe_deg).argmin()) for arc in arcs]
    reach = 1 + int(_FIRST_REACH * np.degrees(radiator.resolution) / (angle_deg[1] - angle_deg[0]))
    widths_deg: dict[int, float | None] = {}
    while pending := [index for index in range(len(arcs)) if index not in widths_deg]:
        stretches = [angle_deg[max(starts[index] - reach, 0) : starts[index] + reach + 1] for index in pending]
        uv = np.vstack([arcs[index].directions(stretch) for index, stretch in zip(pending, stretches, strict=True)])
        levels_db = np.split(
            to_db(radiator.gain(uv)), np.cumsum([stretch.size for stretch in stretches[:-1]], dtype=int)
        )
        for index, stretch_deg, level_db in zip(pending, stretches, levels_db, strict=True):
            start = min(starts[index], reach)
            is_low = level_db < level_db[start] - _HALF_POWER_DB
            has_left = stretch_deg[0] == angle_deg[0] or is_low[:start].any()
            has_right = stretch_deg[-1] == angle_deg[-1] or is_low[start:].any()
            if has_left and has_right:
                cut = Cut(stretch_deg, level_db)
                widths_deg[index] = cut.beamwidth_deg(cut.peak_near(arcs[index].lobe_deg))
        reach *= _GROWTH
    return [widths_deg[index] for index in range(len(arcs))]
