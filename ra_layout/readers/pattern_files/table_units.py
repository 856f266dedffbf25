"""The units of a pattern table's angles and levels, which its titles may leave out."""

import re

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.pattern_files.level_titles import ColumnTitle
from ra_layout.readers.pattern_files.selectors import Selectors
from ra_layout.readers.selection import Log
from ra_layout.readers.traces import SweptParameter
from ra_layout.readers.written_units import foreign_unit, may_be_radians
from ra_layout.units import Floats

_HIGHEST_DBI = 90.0
"""No antenna has more, so a higher "gain" is a ratio."""
_DIPOLE_DBI = 2.15
_DEEP = 0.02
"""A pattern that falls to this share of its peak, and never below zero, is hardly in decibels."""
_LINEAR = r"(?<![a-z])(lin|linear|ratio|times|numeric|mag\(|abs\()|[(\[] *([mu]?[vw](/m\S*)?)? *[)\]]"
_FIELD = r"field|volt|[va]/m|[(\[][mu]?v[)\]]|(?<![a-z])re(total|theta|phi)"
_POWER = r"power|intensity|watt|rcs|[(\[][mu]?w[)\]/]"


def in_degrees(angle: SweptParameter, name: object, chosen: Selectors, log: Log) -> SweptParameter:
    """`chosen.angle_unit` settles an angle that names no unit and could be either."""
    values = np.asarray(angle.values, float)
    title = f"'{angle.title[:40]}'"
    is_cosine = re.search(r"(?i)(?<![a-z])(sin|cos)(?!gle)", angle.title)
    if angle.unit not in ("", "deg", "rad") or foreign_unit(angle.title) or is_cosine:
        raise InputError(f"{name}: {title} is no angle in degrees or radians. Convert it to degrees, and title it so.")
    unit = angle.unit
    if not unit and may_be_radians(values.ravel(), 2 * np.pi):
        if not chosen.angle_unit:
            raise InputError(
                f"{name}: {title} reaches only {np.nanmax(np.abs(values)):.4g} and names no unit, so it may be in "
                "degrees or radians. Say which, as with --angle-unit rad, or title it so."
            )
        unit = chosen.angle_unit
    if unit != "rad":
        return SweptParameter(angle.values, "deg", angle.title)
    if (line := f"{title} is in radians") not in log.lines:
        log.lines.append(line)
    # Radians are rounded as they are written, which would part the two halves of a cut at 1.571 and 4.712.
    degrees = np.degrees(values)
    is_round = np.nanmax(np.abs(degrees - (2 * degrees).round() / 2), initial=0) < 0.03
    return SweptParameter((2 * degrees).round() / 2 if is_round else degrees, "deg", angle.title)


def as_power(level: Floats, title: ColumnTitle, name: object, chosen: Selectors, log: Log) -> Floats:
    """From decibels, a power ratio or a field."""
    unit = chosen.level_unit or _level_unit(level, title, name, log)
    if unit == "db":
        reference_dbi = _DIPOLE_DBI if re.search(r"dbd(?![a-z])", title.trace) else 0.0
        return np.asarray(10 ** (np.clip(level + reference_dbi, -400, 400) / 10))
    if level.min() < 0:
        raise InputError(f"{name}: has negative levels, so they are no {unit}. Use --level-unit db.")
    log.lines.append(f"the levels are linear, as a {unit}")
    return level if unit == "power" else level**2


def _level_unit(level: Floats, title: ColumnTitle, name: object, log: Log) -> str:
    low, high = level.min(), level.max()
    is_gain = title.quantity != "relative"
    levels = f"'{title.title.text[:40]}' runs from {low:.4g} to {high:.4g}"
    if "db" in title.trace or low < 0:
        if is_gain and high > _HIGHEST_DBI:
            raise InputError(f"{name}: {levels}, which is too high for dBi. If it is a ratio, use --level-unit power.")
        if 0 < low < _DEEP * high and np.median(level) < 0.1 * high:
            log.warnings.append(f"{levels}, as a ratio would, but is read as dB. --level-unit power overrides that.")
        return "db"
    is_linear = re.search(_LINEAR, title.trace) or high > _HIGHEST_DBI
    is_field = re.search(_FIELD, title.trace)
    is_power = is_gain or re.search(_POWER, title.trace)
    if (is_field or is_power) and is_linear:
        return "field" if is_field else "power"
    if (is_field or is_power) and low < _DEEP * high and (low > 0 or high <= 1):
        log.warnings.append(f"{levels} and names no unit, so is taken as linear. --level-unit db overrides that.")
        return "field" if is_field else "power"
    raise InputError(
        f"{name}: {levels}, so it may be a field, a power or decibels. Say which with --level-unit field, power or "
        "db, or title it in dB."
    )
