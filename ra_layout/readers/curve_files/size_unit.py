"""Whether a swept parameter is a length or an angle at all, and in which unit."""

import re

import numpy as np

from ra_layout.element.variables import SIZE
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import Log, distinct, listed
from ra_layout.readers.traces import MM
from ra_layout.readers.written_units import foreign_unit, unit_as_written
from ra_layout.units import LIGHT_MM_GHZ, Floats

# CST names no units, so a parameter's name is all that tells a length from anything else.
_LENGTH = re.compile(r"size|len|wid|side|radius|diam|height|thick|gap|span|arm")
_SYMBOL_OF_A_LENGTH = re.compile(r"[lwabdrsphgxy][a-z]?_?\d*")
_NO_LENGTH = re.compile(
    r"(?<![a-z])(eps|er(?![a-z])|e_r|\u03b5|permitt|permea|dielectric|dk(?![a-z])|tan_?d|mu_?r|capacit|c_?var|induct"
    r"|resist|conductiv|sigma|volt|v?_?bias|v_?dc|rot|angle|scale|ratio|factor|state|temperat)"
)
_DOUBTFUL = re.compile(r"(c|cap|c_?[jvp]f?|v_?[a-z]?|mu|alpha|beta|psi|n|k)_?\d*|.*(ratio|factor|scale|_wl)")
_SHORT_UNIT = re.compile(r"m?[AFHKSTW]|[Cs]")
"""Units that could also be a dimension's symbol, as in "Height (H)"."""
_PLAUSIBLE_WAVELENGTHS = (1 / 200, 2.0)
"""The largest size of a sweep, in free-space wavelengths."""


def size_unit(variable: str, name: str, stated: str, title: str, options: Options, log: Log) -> str:
    """A key of MM, or "" where mm is assumed.

    `name` is the file's parameter for our `variable`, `stated` the unit found in the file, and `title` its words.
    """
    what = "size" if variable == SIZE else variable
    selector = options.name("size" if options.names == (SIZE,) else "variables")
    given = options.source.size_unit
    if other := foreign_unit(title) or (stated if stated not in MM else ""):
        raise InputError(
            f"{options.files}: gives {name} in {other}, and a size must be a length, such as mm. Sweep a dimension of "
            f"the copper, or name the parameter that is one with {selector}."
        )
    if stated and given and stated != given:
        raise InputError(f"{options.files}: gives {name} in {stated}. Check {options.name('size_unit')}.")
    if unit := stated or given:
        log.lines.append(f"{what}: '{name}', in {unit}")
        return unit
    _question_a_bare_size(title or name, selector, options, log)
    log.lines.append(f"{what}: '{name}', in mm, as the file names no unit ({options.name('size_unit')} sets it)")
    return ""


def _question_a_bare_size(title: str, selector: str, options: Options, log: Log) -> None:
    written = unit_as_written(title)
    name = re.sub(r"\s*[(\[{/].*", "", title).lstrip("$").lower()
    remedy = f"If it is a length, give its unit, as with {options.example('size_unit', 'mm')}."
    is_dimensionless = written in ("", "-", "1")
    seems_no_length = (
        _NO_LENGTH.search(title.lower())
        or _SHORT_UNIT.fullmatch(written or "")
        or (is_dimensionless and not _SYMBOL_OF_A_LENGTH.fullmatch(name))
    )
    if seems_no_length and not _LENGTH.search(name):
        raise InputError(
            f"{options.files}: '{title[:60]}' has no unit of length, and seems to be no dimension of the copper. "
            f"{remedy} If not, sweep one, or name it with {selector}."
        )
    if written is not None or _DOUBTFUL.fullmatch(name):
        log.warnings.append(f"'{title[:60]}' is taken as a size in mm, though it may be something else. {remedy}")


def angle_deg(variable: str, name: str, values: Floats, stated: str, title: str, options: Options, log: Log) -> Floats:
    """The same for an angle, which is returned. `values` are already in degrees if the file states radians."""
    given = options.source.angle_unit
    if other := foreign_unit(title) or (stated if stated not in ("deg", "rad") else ""):
        raise InputError(
            f"{options.files}: gives {name} in {other}, and {variable} is an angle. Check {options.name('variables')}."
        )
    if stated and given and stated != given:
        raise InputError(f"{options.files}: gives {name} in {stated}. Check {options.name('angle_unit')}.")
    if not (stated or given) and np.abs(distinct(values)).max() <= 1.01 * 2 * np.pi:
        raise InputError(
            f"{options.files}: {name} takes {listed(distinct(values), 4)} and names no unit, so it may be in degrees "
            f"or radians. Say which, as with {options.example('angle_unit', 'rad')}."
        )
    log.lines.append(f"{variable}: '{name}', in {stated or given or 'deg, as the file names no unit'}")
    return np.degrees(values) if given == "rad" and not stated else values


def question_assumed_mm(sizes_mm: Floats, frequencies_ghz: Floats, options: Options, log: Log) -> None:
    """Sizes in metres or micrometres that name no unit give cells far too small or large to resonate."""
    wavelengths = sizes_mm.max() * frequencies_ghz / LIGHT_MM_GHZ
    if wavelengths.max() < _PLAUSIBLE_WAVELENGTHS[0] or wavelengths.min() > _PLAUSIBLE_WAVELENGTHS[1]:
        log.warnings.append(
            f"Taken as mm, the largest size is {wavelengths.max():.2g} wavelengths at {frequencies_ghz.max():g} GHz, "
            f"which is unlike a reflectarray's cell. Give the sizes' unit with {options.name('size_unit')}."
        )
