"""Curves in tables: ours, CST's Result Navigator, HFSS reports, WebPlotDigitizer and hand-made ones."""

import re
from dataclasses import replace

import numpy as np

from ra_layout.element.curve_source import VARIABLE_NAME
from ra_layout.element.variables import SIZE
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.matrix_table import is_matrix, matrix_remedy, parse_matrix
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.curve_files.polarizations import POLARIZATION_CODES, X_OR_Y
from ra_layout.readers.curve_files.swept import AXES
from ra_layout.readers.selection import Log, listed
from ra_layout.readers.table import DataTable, refuse_odd_numbers
from ra_layout.readers.text import NUMBER
from ra_layout.readers.traces import Parsed, SweptParameter, Title, Trace, parse_title, role_of
from ra_layout.units import Floats

OWN_MARK = "ra-layout curve, format"
OWN_FORMAT = "ra-layout curve"
_OWN_ANGLES = ("phase_deg", "theta_deg", "phi_deg", "cross_phase_deg")


def parse_tabular(table: DataTable, name: object, options: Options) -> Parsed:
    last = [cell.upper() for cell in table.headings[-1]] if table.headings else []
    if len(table.headings) > 1 and last == ["X", "Y"] * (len(last) // 2):
        return _digitised(table, name, options)
    if is_matrix(table, options):
        return parse_matrix(table, name, options)
    log = Log()
    texts = _titles(table, name, options, log)
    own_names = _own_names(table, texts)
    columns: list[tuple[Title, Floats]] = []
    filled = set(table.filled)
    for i, (text, unit, column) in enumerate(zip(texts, table.units, table.columns, strict=True)):
        title = parse_title(f"{text} [{unit}]" if unit else text, options.as_written)
        if text in own_names:
            title = _own_title(text, own_names)
        if title.name == "polarization" and any(column):
            has_x_or_y = any(str(cell).lower() in ("x", "y") for cell in set(column))
            columns.append((replace(title, text=X_OR_Y) if has_x_or_y else title, _polarizations(column, name)))
        elif text in ("", "-") and (
            not table.headings or options.source.columns or i not in filled or _is_count(column)
        ):
            continue
        elif isinstance(column, list):
            if title.part or title.unit or title.name == "frequency":
                refuse_odd_numbers(column, table.lines, name)
            if len(set(column)) > 1:
                log.lines.append(f"ignored the text column '{text}'")
        else:
            columns.append((title if text else replace(title, name=f"column {len(columns) + 1}"), column))
    columns = _with_a_phase(columns, name, options)
    variables = {title.name: title.variable(values) for title, values in columns if not title.part}
    if len(variables) < sum(not title.part for title, _ in columns):
        raise InputError(f"{name}: two columns have the same name. Retitle them, or use {options.name('columns')}.")
    traces = [Trace(title, values, variables) for title, values in columns if title.part]
    if table.footer:
        log.lines.append(f"ignored {table.footer} rows of text below the table")
    return Parsed(
        _format(table, texts), traces, tuple(log.lines), tuple(log.warnings), tuple(table.comments), own_names
    )


def _own_names(table: DataTable, texts: list[str]) -> tuple[str, ...]:
    """The variables of a curve file of our own."""
    if _format(table, texts) != OWN_FORMAT:
        return ()
    return tuple(text for text in texts if VARIABLE_NAME.fullmatch(text) and text not in _OWN_ANGLES)


def _own_title(text: str, own_names: tuple[str, ...]) -> Title:
    """Like any other parameter it goes by its name without the unit, unless that is taken."""
    bare, _, unit = text.rpartition("_")
    is_taken = role_of(bare, "") != bare or bare in (*AXES, "run") or {f"{bare}_mm", f"{bare}_deg"} <= set(own_names)
    return Title(text, text if is_taken else bare, unit, "")


def _is_count(column: Floats | list[str]) -> bool:
    """Row numbers, as pandas and R write them."""
    return not isinstance(column, list) and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _format(table: DataTable, texts: list[str]) -> str:
    if any(comment.startswith(OWN_MARK) for comment in table.comments):
        return OWN_FORMAT
    if any("run id" in text.lower() for text in texts):
        return "CST Result Navigator table"
    if any(re.search(r"\w\(S\(", text) for text in texts):
        return "HFSS report, " + ("wide" if any("='" in text for text in texts) else "long")
    return "table" if table.headings else "table without titles"


def _titles(table: DataTable, name: object, options: Options, log: Log) -> list[str]:
    """One title a column."""
    filled, given = table.filled, options.source.columns
    if (titles := table.titles) and not given:
        if not any(re.fullmatch(NUMBER, title) for title in titles):
            return titles
        raise InputError(
            f"{name}: its titles are bare numbers, which could be frequencies or angles. Add their unit, or name "
            f"the columns with {options.example('columns', ['size', '8.5GHz', '9GHz'])}.{matrix_remedy(options)}"
        )
    if not given and options.names == (SIZE,):
        values = [column for i in filled if not isinstance(column := table.columns[i], list)]
        third = len(values) == 3 and np.nanmin(values[2]) >= 0 and np.nanmax(values[2]) <= 1.05
        if len(values) == len(filled) and (len(values) == 2 or third):
            swapped = np.nanmin(values[0]) < 0 <= np.nanmin(values[1])
            given = ("phase", "size", "magnitude") if swapped else ("size", "phase", "magnitude")
            given = given[: len(values)]
            _on_assumed(given, values[given.index("size")], name, options, log)
    if not given or len(given) != len(filled):
        raise InputError(
            f"{name}: has {len(filled)} columns, and each needs a title. Name them, in order, with such as "
            f"{options.example('columns', ['size', 'freq_ghz', 'phase'])}; for a column of phase at each frequency or "
            "angle, size,8.5GHz,9GHz or size,0deg,20deg. A dash skips one." + matrix_remedy(options)
        )
    named = dict(zip(filled, given, strict=True))
    return [named.get(i, "") for i in range(len(table.columns))]


def _on_assumed(titles: tuple[str, ...], sizes: Floats, name: object, options: Options, log: Log) -> None:
    """Phase against size, and phase against frequency, look alike without titles."""
    frequency_ghz, low, high = options.source.frequency_ghz, np.nanmin(sizes), np.nanmax(sizes)
    other = (
        f"If {low:g} to {high:g} are frequencies, it is one run of a sweep: give a file for each size, with the size "
        f"in its name, and {options.example('columns', [t.replace('size', 'frequency') for t in titles])} and "
        f"{options.example('size', 'filename')}."
    )
    if frequency_ghz is None:
        raise InputError(
            f"{name}: has no titles, and names no frequency. If {low:g} to {high:g} are sizes, give the frequency in "
            f"GHz, as with {options.example('frequency_ghz', 9.0)}. {other}"
        )
    log.lines.append(f"no titles: the columns are taken as {', '.join(titles)} ({options.name('columns')} sets them)")
    if high < 2 * low and any(low <= frequency_ghz * scale <= high for scale in (1, 1e3, 1e9)):
        log.warnings.append(f"The untitled sizes lie about the frequency that was given. {other}")


def _with_a_phase(columns: list[tuple[Title, Floats]], name: object, options: Options) -> list[tuple[Title, Floats]]:
    """Where no title names a result, the phase is the one column called an angle, or the last of two."""
    known = {"frequency", "theta", "phi", "run"}
    known |= {title.name for title, _ in columns if title.name.lstrip("$").lower() in options.as_written}
    others = [i for i, (title, _) in enumerate(columns) if title.name not in known]
    angles = [i for i in others if columns[i][0].unit in ("deg", "rad") or columns[i][0].name.lower() == "angle"]
    parts = {title.part for title, _ in columns} - {""}
    if parts - {"magnitude"}:
        incidence = {title.name for title, _ in columns if title.name.lower() == "angle"} - known
        return [(replace(t, name="theta") if t.name in incidence else t, values) for t, values in columns]
    if not angles and not parts and len(others) == 2 and not columns[others[1]][0].unit:
        angles = others[1:]
    if len(angles) == 1:
        title, values = columns[angles[0]]
        columns[angles[0]] = Title(title.text, "", title.unit, "result"), values
    elif not parts:
        found = ", ".join(f"'{title.text[:40]}'" for title, _ in columns[:12])
        raise InputError(
            f"{name}: none of its columns ({found}) is a phase. Title it so, or use {options.name('columns')}."
        )
    elif angles and len(options.source.files) == 1:
        raise InputError(
            f"{name}: none of {listed(columns[i][0].text for i in angles)} is clearly the phase. "
            "Give every column a title, in order, with such "
            f"as {options.example('columns', ['size', 'frequency', 'phase', 'magnitude', '-'])}. A dash skips one."
        )
    return columns


def _polarizations(column: Floats | list[str], name: object) -> Floats:
    found = {cell: POLARIZATION_CODES.get(str(cell).lower()) for cell in set(column)}
    if bad := [str(cell) for cell, code in found.items() if code is None]:
        raise InputError(f"{name}: the polarization '{min(bad)[:20]}' is not known. Write TE or TM in every row.")
    return np.array([found[cell] for cell in column])


def _digitised(table: DataTable, name: object, options: Options) -> Parsed:
    """Every data set of a plot: a row of names over pairs of X and Y."""
    labels = options.source.columns or table.headings[-2][::2]
    if len(labels) != len(table.columns) // 2:
        raise InputError(
            f"{name}: has {len(table.columns) // 2} data sets. Give {options.name('columns')} a title for each."
        )
    traces = []
    for label, x, y in zip(labels, table.columns[::2], table.columns[1::2], strict=True):
        if not isinstance(x, list) and not isinstance(y, list) and label != "-":
            title, drawn = parse_title(label, options.as_written), np.isfinite(x)
            title = title if title.part else Title(label, label, "", "result")
            traces.append(Trace(title, y[drawn], {"size": SweptParameter(x[drawn])}))
    return Parsed("WebPlotDigitizer data sets", traces)
