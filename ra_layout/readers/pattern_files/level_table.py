"""Levels against angle in a table: a measured cut, an HFSS report, or our own pattern.csv."""

import re
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.readers.pattern_files.directions import sampled
from ra_layout.readers.pattern_files.level_titles import ColumnTitle, column_title, column_titles
from ra_layout.readers.pattern_files.selectors import Selectors
from ra_layout.readers.pattern_files.table_units import as_power, in_degrees
from ra_layout.readers.selection import Log, distinct, in_ghz, listed, matching, named, one_trace, shell_word
from ra_layout.readers.table import DataTable, refuse_odd_numbers
from ra_layout.readers.traces import SweptParameter, Trace, variables_of
from ra_layout.units import Bools, Floats, Ints

Column: TypeAlias = tuple[ColumnTitle, Floats]
_AXES = ("frequency", "theta", "phi")
_PAIRS = (("theta", "phi"), ("rhcp", "lhcp"), ("x", "y"))
_MAX_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class Level:
    """One column of levels, with the parameters that say where each belongs. The swept angle is `theta`."""

    title: ColumnTitle
    values: Floats
    parameters: dict[str, SweptParameter]


def parse_level_table(table: DataTable, name: object, chosen: Selectors, log: Log) -> SampledPattern:
    texts = _titles(table, name, chosen, log)
    texts = [
        f"{text} [{unit}]" if unit and text.strip("-") else text for text, unit in zip(texts, table.units, strict=True)
    ]
    columns = [(t, c) for t, c in zip(column_titles(texts), table.columns, strict=True) if not isinstance(c, list)]
    words = {text: c for text, c in zip(texts, table.columns, strict=True) if isinstance(c, list) and text.strip("-")}
    for text, column in words.items():
        if column_title(text).kind in ("level", "angle"):
            refuse_odd_numbers(column, table.lines, name)
    parameters, levels = _parameters(columns, texts, name, chosen, log)
    return pattern_of_levels([Level(title, values, parameters) for title, values in levels], words, name, chosen, log)


def pattern_of_levels(
    levels: list[Level], words: dict[str, list[str]], name: object, chosen: Selectors, log: Log
) -> SampledPattern:
    """`words` are the columns of text in a table whose rows all the levels share."""
    levels = _one_quantity(levels, name, chosen, log)
    title = levels[0].title
    parts = list(dict.fromkeys(one.title.component for one in levels))
    variables, units = variables_of(_in_degrees(levels, name, chosen, log), name)
    level = np.concatenate([one.values for one in levels])
    part = np.repeat([parts.index(one.title.component) for one in levels], [one.values.size for one in levels])

    where = {key: value for key, value in chosen.where.items() if not named(key, words)}
    kept = np.isfinite(level) & matching(variables, units, where, name, log)
    if words:
        kept &= np.tile(_by_words(words, levels[0].values.size, name, chosen, log), len(levels))
    if "phi" not in variables:
        log.lines.append(f"no phi: it is taken as the cut phi = {chosen.phi_deg:g} (--phi sets it)")
    frequency = in_ghz(variables["frequency"], units["frequency"], log) if "frequency" in variables else -1.0
    keys = np.column_stack(np.broadcast_arrays(frequency, variables["theta"], variables.get("phi", chosen.phi_deg)))
    kept &= np.isfinite(keys).all(axis=1)
    if not kept.any():
        raise InputError(f"{name}: no row is left that has both its angles and a level. Check the export and --where.")
    _refuse_other_runs({key: column[kept] for key, column in variables.items() if key not in _AXES}, name, log)

    power = as_power(level[kept], title, name, chosen, log)
    frequencies, directions, power = _gridded(keys[kept], part[kept], power, name)
    theta, phi = directions.real, directions.imag
    field = np.sqrt(power.sum(axis=0))[:, None] + 0j
    frequencies = np.where(frequencies == -1, np.nan, frequencies)
    pattern = sampled(name, "table", frequencies, theta, phi, field, "level", title.quantity)
    return replace(pattern, powers=_polarised(dict(zip(parts, power, strict=False)), phi))


def _titles(table: DataTable, name: object, chosen: Selectors, log: Log) -> list[str]:
    filled, given = table.filled, chosen.columns
    if table.titles and not given:
        return table.titles
    if not given and len(filled) == 2:
        given = ("theta", "level dB" if _is_like_decibels(table.columns[filled[1]]) else "level")
        log.lines.append(f"no titles: the columns are taken as {' and '.join(given)} (--columns sets them)")
    if not 0 < len(given) <= len(filled):
        example = ",".join(["theta", "phi", "gain_dbi", *["-"] * (len(filled) - 3)][:12])
        raise InputError(
            f"{name}: has {len(filled)} columns, and {len(given) or 'no'} titles. Name them, in order, with such as "
            f"--columns {example}. A dash skips one."
        )
    if len(given) < len(filled):
        log.lines.append(f"ignored the last {len(filled) - len(given)} columns, which --columns does not name")
    titles = dict(zip(filled, given, strict=False))
    return [titles.get(i, "").strip() for i in range(len(table.columns))]


def _is_like_decibels(column: Floats | list[str]) -> bool:
    """Negative somewhere, or a main lobe alone. A linear pattern comes close to zero, or is normalised to 1."""
    if isinstance(column, list):
        return False
    low, high = np.nanmin(column), np.nanmax(column)
    return bool(low < 0 or (1.5 < high < 60 and low > high / 10))


def _in_degrees(levels: list[Level], name: object, chosen: Selectors, log: Log) -> list[Trace]:
    """The levels as traces whose theta and phi are in degrees, whether a column or a title gives them."""
    traces = []
    for one in levels:
        variables = one.parameters | one.title.title.settings
        angles = {key: in_degrees(variables[key], name, chosen, log) for key in ("theta", "phi") if key in variables}
        traces.append(Trace(replace(one.title.title, settings={}), one.values, variables | angles))
    return traces


def _parameters(
    columns: list[Column], texts: list[str], name: object, chosen: Selectors, log: Log
) -> tuple[dict[str, SweptParameter], list[Column]]:
    """The columns that say where a level belongs, with the swept angle as theta; and the levels."""
    counts = [len(distinct(values)) for _, values in columns]
    levels = [i for i, (title, _) in enumerate(columns) if title.kind == "level" and counts[i]]
    levels = [i for i in levels if counts[i] > 1 or columns[i][0].component or columns[i][0].title.settings] or levels
    angles = [i for i, (title, _) in enumerate(columns) if title.kind == "angle"]
    if not angles or not levels:
        raise InputError(
            f"{name}: needs a column titled theta or angle and one of levels, such as gain_dbi or level_db, and may "
            f"have phi and frequency. It has {listed(texts)}; --columns gives them other titles."
        )
    swept = max(angles, key=lambda i: (columns[i][0].title.name == "theta", counts[i]))
    parameters, ignored = dict[str, SweptParameter](), []
    for i, (title, values) in enumerate(columns):
        key = "theta" if i == swept else title.title.text if title.title.part else title.title.name or title.title.text
        # A parameter holds still while the angle sweeps. What changes from row to row is some other result.
        steady = key in _AXES or counts[i] <= max(values.size // 5, 1)
        asked = any(named(written, [key]) for written in chosen.where)
        if i in levels or not (asked or (steady and counts[i] and title.kind != "unused")):
            ignored += [title.title.text] if i not in levels and title.title.text.strip("-") else []
        elif key in parameters:
            raise InputError(f"{name}: two columns are both {key}. Retitle them, or use --columns.")
        else:
            parameters[key] = title.title.variable(values)
    if columns[swept][0].title.name != "theta":
        log.lines.append(f"theta: '{columns[swept][0].title.text[:60]}'")
    if ignored:
        log.lines.append(f"ignored the columns {listed(ignored)}")
    return parameters, [columns[i] for i in levels]


def _one_quantity(levels: list[Level], name: object, chosen: Selectors, log: Log) -> list[Level]:
    """The co-polar level, or else two components that make the whole, or else the total."""
    traces = list(dict.fromkeys(one.title.trace for one in levels))
    if chosen.trace:
        wanted = [one_trace(chosen.trace, traces, name)]
    else:
        titles = [one.title for one in levels if "dbsm" not in one.title.trace] or [one.title for one in levels]
        if len({title.family for title in titles}) > 1:
            raise InputError(
                f'{name}: holds the levels {listed(traces)}. Choose one, as with --trace "{titles[0].trace}".'
            )
        have = {title.component: title.trace for title in titles}
        choices = (("co",), *_PAIRS, ("total",), ("",), tuple(have)[:1])
        wanted = [have[part] for part in next(parts for parts in choices if set(parts) <= set(have))]
    levels = [one for one in levels if one.title.trace in wanted]
    log.lines.append(f"level: {listed((one.title.title.text for one in levels), 2)}")
    if dropped := [trace for trace in traces if trace not in wanted]:
        log.lines.append(f"dropped the other traces: {listed(dropped)}")
    if len(wanted) == 1 and not chosen.trace and (part := levels[0].title.component) not in ("", "co", "total"):
        log.warnings.append(f"The file's {part} component is taken as the co-polar level, though it may not be.")
    return levels


def _by_words(words: dict[str, list[str]], rows: int, name: object, chosen: Selectors, log: Log) -> Bools:
    """The rows that --where keeps by a column of text, such as a run's label."""
    kept, folded = np.ones(rows, bool), {title: np.char.lower(column) for title, column in words.items()}
    for key, value in chosen.where.items():
        if title := named(key, words):
            if not (match := folded[title] == value.lower()).any():
                raise InputError(f"{name}: no run has {key} = {value}. It takes {listed(dict.fromkeys(words[title]))}.")
            kept &= match
            log.lines.append(f"kept {title} = {value}, dropping {int((~match).sum())} values")
    for title, column in folded.items():
        labels, counts = np.unique(column[kept], return_counts=True)
        if labels.size > 1 and counts.min() >= 5 and labels[0]:
            raise InputError(
                f'{name}: holds several runs: {title} takes {listed(labels, 4)}. Keep one, as with --where "{title}='
                f'{labels[0]}".'
            )
    return kept


def _refuse_other_runs(variables: dict[str, Floats], name: object, log: Log) -> None:
    values = {key: distinct(column) for key, column in variables.items()}
    if varying := [key for key, taken in values.items() if len(taken) > 1]:
        options = " ".join(f"--where {shell_word(f'{key}={values[key][-1]:.10g}')}" for key in varying)
        raise InputError(
            f"{name}: holds several runs: {listed(f'{key} takes {listed(values[key], 4)}' for key in varying)}. Keep "
            f"one, as with {options}."
        )
    if fixed := [f"{key} = {taken[0]:g}" for key, taken in values.items() if taken]:
        log.lines.append(f"throughout, {listed(fixed)}")
    for key, taken in values.items():
        if re.match(r"(?i)(az|azim\w*|el|elev\w*)(?![a-z])", key) and any(taken):
            log.warnings.append(
                f"The cut is at {key} = {taken[0]:g}, yet is compared as a cut through the axis. Check that it is "
                "one, and that --phi gives its plane."
            )


def _gridded(keys: Floats, part: Ints, power: Floats, name: object) -> tuple[Floats, np.ndarray, Floats]:
    """The frequencies, the directions as theta + j phi, and the power [part, frequency, direction]."""
    frequencies, row = np.unique(keys[:, 0], return_inverse=True)
    directions, column = np.unique(keys[:, 1] + 1j * keys[:, 2], return_inverse=True)
    if frequencies.size * directions.size > _MAX_VALUES:
        raise InputError(f"{name}: each frequency has its own angles. Keep one, as with --where frequency=9GHz.")
    grid = np.full((part.max() + 1, frequencies.size, directions.size), np.nan)
    grid[part, row, column] = power
    if (clash := np.abs(np.sqrt(grid[part, row, column]) - np.sqrt(power)) > 0.01 * np.sqrt(power.max())).any():
        _, theta, phi = keys[clash.argmax()]
        raise InputError(
            f"{name}: has two levels at theta = {theta:g}, phi = {phi:g}, so it holds more than one run. Keep one, "
            "or add a column that tells them apart, for --where."
        )
    return frequencies, directions, grid


def _polarised(parts: dict[str, Floats], phi_deg: Floats) -> dict[str, Floats]:
    """Without phases, theta and phi give x and y in the principal planes only. Elsewhere the total stands in."""
    if set(parts) != {"theta", "phi"}:
        return parts if len(parts) == 2 else {}
    planes = [np.isclose(phi_deg % 180, 0), np.isclose(phi_deg % 180, 90)]
    both = [parts["theta"], parts["phi"]]
    return {"x": np.select(planes, both, sum(both)), "y": np.select(planes, both[::-1], sum(both))}
