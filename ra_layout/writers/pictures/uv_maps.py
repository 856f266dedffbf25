"""A pattern over the front half of space, in direction cosines."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from ra_layout.radiation.far_field import FarField
from ra_layout.units import Floats, to_db
from ra_layout.writers.pictures import plots

_SAMPLES_A_BEAMWIDTH = 3
_HALF_SIDE_SAMPLES = (130, 1000)
"""The least and the most, from the middle to the horizon."""
_CROSS_RANGE_DB = 30.0
_NEGLIGIBLE_DB = 60.0
"""A cross-polar field so far below the beam is not magnified, as it may be mere rounding."""


@dataclass(frozen=True, eq=False)
class _Levels:
    """Each is indexed [v, u], and is NaN past the horizon."""

    co_dbi: Floats
    cross_dbi: Floats


_sampled = WeakKeyDictionary[FarField, _Levels]()
"""Up to four pictures of a build show one pattern, which is slow to sample in full wave."""


def levels_of(field: FarField) -> _Levels:
    if field not in _sampled:
        half = int(np.clip(_SAMPLES_A_BEAMWIDTH / field.radiator.resolution, *_HALF_SIDE_SAMPLES))
        axis = np.linspace(-1, 1, 2 * half + 1)
        uv = np.stack(np.meshgrid(axis, axis), axis=-1)
        is_visible = np.hypot(axis, axis[:, None]) <= 1
        levels_dbi = np.full((2, *is_visible.shape), np.nan)
        levels_dbi[:, is_visible] = to_db(np.abs(field.radiator.fields(uv[is_visible])) ** 2)
        _sampled[field] = _Levels(*levels_dbi)
    return _sampled[field]


def draw_copolar(axes: Axes, field: FarField) -> None:
    co_dbi = levels_of(field).co_dbi
    top_dbi = float(np.nanmax(co_dbi))
    _, quantity, unit = plots.scale_of(field.site)
    title = f"Co-polar {quantity} at {field.frequency_ghz:g} GHz, {unit}"
    _draw(axes, field, co_dbi, (plots.floor_dbi(top_dbi), top_dbi), title)


def draw_crosspolar(axes: Axes, field: FarField) -> None:
    """On a scale of its own. The title gives its highest sample against the co-polar one."""
    levels = levels_of(field)
    co_peak_dbi = float(np.nanmax(levels.co_dbi))
    peak_db = float(np.nanmax(levels.cross_dbi)) - co_peak_dbi
    top_dbi = co_peak_dbi + max(peak_db, -_NEGLIGIBLE_DB)
    peak = f"{peak_db:+z.0f}" if peak_db > -_NEGLIGIBLE_DB else f"under -{_NEGLIGIBLE_DB:.0f}"
    title = f"Cross-polar, {plots.scale_of(field.site)[2]}; peak {peak} dB from co-polar"
    _draw(axes, field, levels.cross_dbi, (top_dbi - _CROSS_RANGE_DB, top_dbi), title)


def _draw(axes: Axes, field: FarField, level_dbi: Floats, limits_dbi: tuple[float, float], title: str) -> None:
    offset_db = plots.scale_of(field.site)[0]
    plots.draw_image(axes, level_dbi + offset_db, [-1, 1, -1, 1], "magma", [end + offset_db for end in limits_dbi])
    plots.label(axes, title, "u", "v", grid=False)
