"""Tables whose columns are found by their titles, from a text file or a workbook."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.table import DataTable, parse_table, split_rows
from ra_layout.readers.text import MAX_DATA_BYTES, decode, plain, read_bytes
from ra_layout.readers.traces import unit_of
from ra_layout.readers.workbook import is_workbook, sheet_rows
from ra_layout.readers.written_units import foreign_unit
from ra_layout.units import Floats


@dataclass(frozen=True)
class Rows:
    cells: list[list[str]]
    """One list for each line of the file."""
    is_text: bool
    """A workbook's rows end at their last filled cell."""


def read_rows(path: Path) -> Rows:
    data = read_bytes(path, MAX_DATA_BYTES)
    if is_workbook(data):
        return Rows(sheet_rows(data, path, None, "Save As, as a CSV file"), is_text=False)
    return Rows(split_rows(plain(decode(data, path)), path), is_text=True)


def read_titled(path: Path) -> DataTable:
    return parse_table(read_rows(path).cells, path)


def titles_of(table: DataTable) -> str:
    """For a message."""
    titles = ", ".join(filter(None, table.headings[-1]))[:200] if table.headings else ""
    return f"the titles {titles}" if titles else "no titles"


def _without(unit: str, title: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", title.rpartition(unit)[0].lower())).removesuffix(" in")


def titled_column(table: DataTable, names: tuple[str, ...], path: Path) -> tuple[str, str, Floats] | None:
    """The title, the unit and the numbers of the column that has one of these names."""
    found = []
    for index, values in enumerate(table.columns):
        # A title may run over two rows, the unit under the name.
        for rows in (table.title_rows[-1:], table.title_rows[-2:]):
            title = " ".join(row[index] for row in rows)
            words = re.findall(r"[^\W_]+|\u00b0", re.sub(r"(?<=[a-z])(?<!\bd)(?<!_d)(?=[A-Z])", " ", title).lower())
            unit = unit_of(words[-1]) if len(words) > 1 else ""
            name = " ".join(word for word in words if not unit or unit_of(word) != unit)
            if (other := foreign_unit(title)) and _without(other, title) in names:
                name, unit = names[0], other
            if name.removesuffix(" in") in names:
                found.append((title, unit or unit_of(table.units[index]), values))
                break
    if not found:
        return None
    if len(found) > 1:
        raise InputError(f"{path}: has both '{found[0][0]}' and '{found[1][0]}'. Keep one of the two.")
    ((title, unit, values),) = found
    if isinstance(values, list) and not any(values):
        return title, unit, np.full(len(values), np.nan)
    if isinstance(values, list):
        raise InputError(f"{path}: the column '{title}' holds no numbers. Fill it, or remove it.")
    return title, unit, values
