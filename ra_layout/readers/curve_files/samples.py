"""From traces to samples: which S-parameter, which runs, which parameters are the variables, and in what units."""

import re
from dataclasses import dataclass

import numpy as np

from ra_layout.element.variables import SIZE, unit_of
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.curve_files.polarizations import refuse_x_and_y_off_the_axis
from ra_layout.readers.curve_files.reflection import one_reflection
from ra_layout.readers.curve_files.size_unit import angle_deg, question_assumed_mm, size_unit
from ra_layout.readers.curve_files.swept import AXES, question_fixed_values, swept_parameters
from ra_layout.readers.selection import Log, distinct, in_ghz, listed, matching
from ra_layout.readers.subjects import CROSS
from ra_layout.readers.traces import MM, Title, Trace, variables_of
from ra_layout.readers.written_units import may_be_radians
from ra_layout.units import Floats, Ints

FREQUENCY = 3
VALUES = slice(4, None)
"""The places of those in a sample's keys."""
_SMALLEST_DEGREES = 20.0
_ODD_UNIT = re.compile(r"[(\[] *(%|turns|cycles|mrad|(?:pi|\u03c0)(?: rad)?) *[)\]]", re.IGNORECASE)
_ONE_HERTZ_GHZ = 1e-9
_ABSURD = 1e6
"""No phase in degrees, size in mm or frequency in GHz is larger, so a number that is must be damaged."""


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry for every number in the chosen traces."""

    keys: Floats
    """[sample, key]: theta, phi, polarization (0 TE, 1 TM, -1 unstated), GHz, and each variable in mm or degrees."""
    part: np.ndarray
    """phase (degrees), magnitude (linear), real or imaginary, each perhaps with "cross " before it."""
    values: Floats
    titles: tuple[Title, ...]
    trace: Ints
    """Each sample's place in `titles`."""


def collect(traces: list[Trace], options: Options, log: Log, port_one: bool) -> Samples:
    """With `port_one`, the first reflection stands unless another is asked for."""
    traces = one_reflection([trace for trace in traces if trace.values.size], options, log, port_one)
    parts, values = _in_our_units(traces, options, log)
    variables, units = variables_of(traces, options.files)
    kept = np.isfinite(values) & matching(variables, units, options.source.where, options.files, log)
    if empty := int(np.isnan(values).sum()):
        log.lines.append(f"dropped {empty} empty results")
    if not kept.any():
        raise InputError(f"{options.files}: no result is left. Check the export and {options.name('where')}.")
    of_kept = {name: column[kept] for name, column in variables.items()}
    swept = swept_parameters(of_kept, options, log)
    question_fixed_values(
        {name: column for name, column in of_kept.items() if name not in swept.values()}, units, options, log
    )
    frequency = _frequency_ghz(variables, units, options, log)
    columns = {}
    is_mm_assumed = False
    for variable, name in swept.items():
        title = _title_of(name, traces)
        if name.lower() == variable != SIZE and not units[name]:  # as in unit_cell.mcr, where the name holds the unit
            units[name] = unit_of(variable)
        if unit_of(variable) == "deg":
            columns[variable] = angle_deg(
                variable, name, np.where(kept, variables[name], np.nan), units[name], title, options, log
            )
        else:
            unit = size_unit(variable, name, units[name], title, options, log)
            columns[variable] = variables[name] * MM[unit or "mm"]
            is_mm_assumed |= not unit
    _refuse_bare_radians({name: of_kept[name] for name in AXES if name in variables}, units, options)
    axes = [
        variables.get(name, np.full(values.size, unset)) for name, unset in zip(AXES, (0.0, 0.0, -1.0), strict=False)
    ]
    keys = np.column_stack([*axes, frequency, *columns.values()])
    usable = (
        np.isfinite(keys).all(axis=1) & (keys[:, FREQUENCY] > _ONE_HERTZ_GHZ) & (keys[:, 0] >= 0) & (keys[:, 0] < 90)
    )
    if SIZE in columns:  # any other length may be an offset, of either sign
        usable &= columns[SIZE] >= 0
    if dropped := int((kept & ~usable).sum()):
        log.lines.append(
            f"dropped {dropped} values with an empty parameter, no frequency, or an impossible size or angle"
        )
    kept &= usable
    if not kept.any():
        raise InputError(
            f"{options.files}: no row has a size and a frequency above zero. Check {options.name('size')}."
        )
    for what, column in (("frequency", keys[kept, FREQUENCY]), ("size", keys[kept, VALUES]), ("result", values[kept])):
        if (largest := np.abs(column).max()) > _ABSURD:
            raise InputError(f"{options.files}: has a {what} of {largest:.3g}, which no cell has. Check that number.")
    refuse_x_and_y_off_the_axis(traces, keys[kept, AXES.index("phi")], options)
    if is_mm_assumed:
        lengths_mm = np.abs([column[kept] for name, column in columns.items() if unit_of(name) == "mm"])
        question_assumed_mm(lengths_mm, keys[kept, FREQUENCY], options, log)
    # Single-precision noise, such as 1.0030000209808, would make each run's axis its own.
    scale = 10.0 ** (6 - np.floor(np.log10(np.maximum(np.abs(keys[kept]), 1e-9))))
    titles = tuple(trace.title for trace in traces)
    origin = np.repeat(np.arange(len(traces)), [trace.values.size for trace in traces])
    return Samples(np.round(keys[kept] * scale) / scale + 0.0, parts[kept], values[kept], titles, origin[kept])


def _title_of(name: str, traces: list[Trace]) -> str:
    """The file's own words for a parameter."""
    tables = (trace.variables | trace.title.settings for trace in traces)
    return next(table[name].title for table in tables if name in table)


def _refuse_bare_radians(variables: dict[str, Floats], units: dict[str, str], options: Options) -> None:
    """A curve at one angle serves for all, so only a sweep of angles can be misread."""
    for name, widest_rad in (("theta", np.pi / 2), ("phi", 2 * np.pi)):
        angles = distinct(variables[name]) if name in variables and not units[name] else []
        if len(angles) > 1 and may_be_radians(np.array(angles), widest_rad):
            raise InputError(
                f"{options.files}: {name} takes {listed(angles, 4)} and names no unit, so it may be in degrees or "
                f"radians. Title it {name}_deg or {name}_rad, or keep one angle with {options.name('where')}."
            )


def _in_our_units(traces: list[Trace], options: Options, log: Log) -> tuple[np.ndarray, Floats]:
    """Each value's part and the value. Units are settled over all traces alike in part and stated unit."""
    groups: dict[tuple[str, str, bool], list[Trace]] = {}
    for trace in traces:
        groups.setdefault((trace.title.part, trace.title.unit, trace.title.name == CROSS), []).append(trace)
    stated = {part for part, _, cross in groups if not cross}
    converted = {}
    for (part, unit, cross), members in groups.items():
        values = np.concatenate([trace.values for trace in members])
        low, high = np.nanmin(np.append(values, np.inf)), np.nanmax(np.append(values, -np.inf))
        title, large = f"'{members[0].title.text[:70]}'", max(-low, high) > _SMALLEST_DEGREES
        # CST calls any post-processed result "real", a phase too.
        lone_real = part == "real" and "imaginary" not in stated and (large or options.source.phase_unit)
        if not cross and (odd := next(filter(None, (_ODD_UNIT.search(t.title.text) for t in members)), None)):
            raise InputError(
                f"{options.files}: '{odd.string[:70]}' is in {odd[1]}. Give a phase in degrees or radians, and a "
                f"magnitude as a ratio or in dB, or skip the column with {options.name('columns')}."
            )
        by_setting = part == "result" and all(trace.title.settings and not trace.title.name for trace in members)
        if by_setting or ((part == "result" or lone_real) and not stated & {"phase", "imaginary"}):
            part = "phase"
            log.lines.append(f"{title} is taken as the phase, though its title does not say so")
        elif part == "result":
            log.warnings.append(f"{title} does not say whether it is a phase or a magnitude, and is not used.")
        if part == "phase":
            unit = unit if unit in ("deg", "rad") else options.source.phase_unit or ("deg" if large else "")
            if not unit:
                raise InputError(
                    f"{options.files}: {title} runs from {low:.4g} to {high:.4g} and names no unit, so it may be "
                    "degrees, radians or no phase at all. If it is one, say which, as with "
                    f"{options.example('phase_unit', 'rad')}."
                )
            values = np.degrees(values) if unit == "rad" else values
        elif part == "magnitude":
            # A lossless cell's decibels are rounding noise about zero.
            faint = low >= 0 and high < 1e-3 and not cross and unit not in ("db", "loss", "linear")
            if faint and low > 0:
                log.warnings.append(
                    f"{title} is never above {high:.2g}, so is taken as dB. As a ratio it is no reflection."
                )
            if unit in ("db", "loss") or low < 0 or faint:
                values = 10 ** (np.minimum(-np.abs(values) if unit == "loss" else values, 100) / 20)
                unit = "dB" if unit in ("db", "loss") else "dB, since its values are not above zero"
            if cross and np.nanmax(np.append(values, 0)) > 1.2:
                values = np.full(values.size, np.nan)  # a ratio to the co-polar level, and no reflection
            if np.nanmax(np.append(values, 0)) > 1.2:
                raise InputError(
                    f"{options.files}: {title} reaches {high:.4g}, and a passive cell reflects at most 1, or 0 dB. "
                    "Give the magnitude as a ratio or in dB."
                )
        if not (cross and options.is_one_size):
            others = f" and {len(members) - 1} like it" if len(members) > 1 else ""
            log.lines.append(
                f"{'cross ' * cross}{part}: {title}{others}" + (f", in {unit}" if unit not in ("", "linear") else "")
            )
        pieces = np.split(values, np.cumsum([trace.values.size for trace in members])[:-1])
        kind = f"cross {part}" if cross else part
        converted.update(
            {
                id(t): (kind, _negated(piece, part) if t.title.is_negated else piece)
                for t, piece in zip(members, pieces, strict=True)
            }
        )
    parts, pieces = (list(column) for column in zip(*(converted[id(trace)] for trace in traces), strict=True))
    if "phase" not in parts and not {"real", "imaginary"} <= set(parts):
        raise InputError(
            f"{options.files}: holds {listed(dict.fromkeys(t.title.text for t in traces), 3)}, but no phase. "
            "Export the phase too, or the real and imaginary parts, and give both files. If a table's phase has a "
            f"title that is not known here, use {options.name('columns')}."
        )
    return np.repeat(parts, [piece.size for piece in pieces]), np.concatenate(pieces)


def _negated(values: Floats, part: str) -> Floats:
    """That part of the opposite complex number."""
    return values + 180 if part == "phase" else values if part == "magnitude" else -values


def _frequency_ghz(variables: dict[str, Floats], units: dict[str, str], options: Options, log: Log) -> Floats:
    given, count = options.source.frequency_ghz, next(iter(variables.values())).size
    if "frequency" not in variables:
        if given is None:
            raise InputError(
                f"{options.files}: names no frequency. Give it in GHz, as with {options.example('frequency_ghz', 9.0)}."
            )
        log.lines.append(f"frequency: {given:g} GHz, as given")
        return np.full(count, given)
    return in_ghz(variables["frequency"], units["frequency"], log)
