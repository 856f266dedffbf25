"""A table that has one variable down its first column, and another along its first row."""

import re
from dataclasses import replace

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.table import DataTable
from ra_layout.readers.text import NUMBER
from ra_layout.readers.traces import Parsed, Title, Trace, parse_title, settings_in
from ra_layout.units import Floats

_HEADING = rf"(?i)(?:{NUMBER}) ?[a-z\u00b0]{{0,3}}"


def is_matrix(table: DataTable, options: Options) -> bool:
    """Only where its corner or `columns` says which variable runs which way: a wrong guess would swap the two."""
    if len(options.names) < 2 or len(table.filled) < 3:
        return False
    if options.source.columns:
        return len(options.source.columns) == 2
    return _corner(table).count("\\") == 1 and "=" not in "".join(table.headings[-1])


def matrix_remedy(options: Options) -> str:
    """For the end of a message about a table whose titles are unclear."""
    if len(options.names) < 2:
        return ""
    return (
        " If one variable runs down it and another across, write their names in its corner as Lx\\Ly, the one that "
        f"runs down first, or give them so with {options.example('columns', ['Lx', 'Ly'])}."
    )


def parse_matrix(table: DataTable, name: object, options: Options) -> Parsed:
    """It holds the phase, unless a caption above it says otherwise. That may also name a frequency, or TE or TM."""
    down, across = (
        parse_title(text, options.as_written) for text in options.source.columns or _corner(table).split("\\")
    )
    numbers = [column for i in table.filled if not isinstance(column := table.columns[i], list)]
    if len(numbers) < len(table.filled) or down.name == across.name:
        raise InputError(f"{name}: is no table of numbers with one variable down it and another across.")
    rows = np.column_stack(numbers)
    captions = table.headings
    if heading := _heading_numbers(table):
        across_values, across_unit = heading
        captions = captions[:-1]
    elif options.source.columns and np.nan_to_num(rows[0, 0]) == 0:  # an empty corner, or MATLAB's zero
        across_values, across_unit = rows[0, 1:], ""
        rows = rows[1:]
    else:
        raise InputError(
            f"{name}: its first row must hold a value of {across.name} over every column, after the corner."
        )
    if not (np.isfinite(across_values).all() and np.isfinite(rows[:, 0]).all()):
        raise InputError(
            f"{name}: a row or column has no value of {down.name} or {across.name} at its head. Keep one table in the "
            "file, and put something in its corner."
        )
    across = replace(across, unit=across_unit or across.unit)
    # In "Lx\Ly (mil)" the unit is that of both.
    is_shared = not options.source.columns and not across_unit and across.unit not in ("deg", "rad")
    down = replace(down, unit=table.units[table.filled[0]] or down.unit or (across.unit if is_shared else ""))
    variables = {
        down.name: down.variable(np.repeat(rows[:, 0], across_values.size)),
        across.name: across.variable(np.tile(across_values, len(rows))),
    }
    title = _title([*table.comments, *(" ".join(row) for row in captions)], table.units[table.filled[1]], options)
    remark = f"{down.name} runs down the table, and {across.name} across it"
    return Parsed("table of two variables", [Trace(title, rows[:, 1:].ravel(), variables)], (remark,))


def _corner(table: DataTable) -> str:
    return table.headings[-1][table.filled[0]] if table.headings else ""


def _heading_numbers(table: DataTable) -> tuple[Floats, str] | None:
    """The values in the last heading after its corner, and their one unit; None unless all of them are numbers."""
    cells = [table.headings[-1][i] for i in table.filled[1:]] if table.headings else []
    found = [settings_in(f"x={cell}").get("x") for cell in cells if re.fullmatch(_HEADING, cell)]
    settings = [setting for setting in found if setting]
    if not cells or len(settings) < len(cells) or len({setting.unit for setting in settings}) > 1:
        return None
    return np.array([setting.values for setting in settings]), settings[0].unit


def _title(captions: list[str], unit: str, options: Options) -> Title:
    text = " ".join(" ".join(captions).split())
    title = parse_title(text, options.as_written)
    if title.part in ("", "result"):
        # With no caption to go by, a caption's "mm" makes it seem a variable's title. Its settings still count.
        title = parse_title(re.sub(r"(?<![\d ]) ?[(\[]?\b(mm|um|cm|mil)\b[)\]]?", " ", text), options.as_written)
    if not title.part:
        title = Title(text or "the table", "", "", "result")
    return replace(title, text=text or title.text, unit=unit or title.unit)
