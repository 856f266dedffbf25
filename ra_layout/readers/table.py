"""Tables as people save them: any separator or decimal mark, with titles, blank rows and notes around."""

import csv
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.text import NUMBER
from ra_layout.readers.traces import unit_of
from ra_layout.readers.written_units import is_foreign
from ra_layout.units import Floats

_MAX_ROWS = 1_100_000
_MAX_COLUMNS = 5000
_MAX_CELLS = 20_000_000
_EMPTY = frozenset(("", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-nan(ind)"))
_NO_COMMENT = re.compile(r"#(n/a|name\?|[^\W\d][\w/]{1,12}!)", re.IGNORECASE)
"""A spreadsheet's errors, such as #DIV/0!. Taken for a comment, one would drop its row without a word."""
_GROUPED = r"[-+]?\d{1,3}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d+"
_CELL = re.compile(rf"'?({_GROUPED}|{NUMBER}) ?(mm|um|mil|[kmg]?hz|deg|rad|\u00b0|db)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class DataTable:
    headings: list[list[str]]
    """The rows above the data, one cell a column, the nearest last."""
    columns: list[Floats | list[str]]
    """Numbers, with NaN for an empty cell, or else text."""
    units: list[str]
    """A unit written after every number of the column."""
    comments: list[str]
    footer: int
    """How many rows of text after the data were passed over."""
    lines: list[int]
    """Each row's number in the file."""

    @property
    def title_rows(self) -> list[list[str]]:
        """The headings that title columns, as against a caption in one cell."""
        return [row for row in self.headings if sum(map(bool, row)) > 1]

    @property
    def titles(self) -> list[str]:
        """One for each column, or none. A title may run on to further rows, with its unit or its run's settings."""
        titles: list[str] = []
        for row in self.headings:
            if (
                titles
                and all(_is_unit(cell.strip("()[]. ")) or len(cell) < 4 for cell in row)
                and row in self.title_rows
            ):
                titles = [f"{a} [{b.strip('()[]')}]" if b else a for a, b in zip(titles, row, strict=True)]
            elif titles and not row[0] and all(re.search("=| : ", cell) for cell in row if cell):
                titles = [f"{a} {b}".strip() for a, b in zip(titles, row, strict=True)]
            elif row in self.title_rows:
                titles = row
        return titles

    @property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        return [i for i, c in enumerate(self.columns) if (any(c) if isinstance(c, list) else np.isfinite(c).any())]


def split_rows(text: str, name: object) -> list[list[str]]:
    """Cut at whichever separator makes the most numbers."""
    if text.count("\n") > _MAX_ROWS:
        raise InputError(f"{name}: is past the limit of {_MAX_ROWS:,} rows. Export fewer frequencies or angles.")
    lines = text.split("\n")
    if lines[0].lower().strip('"').startswith("sep="):
        lines[0] = ""
    filled = [line[:20_000] for line in lines if line.strip() and not line.startswith("#")]
    sample = filled[:: len(filled) // 60 + 1]

    def cut(some: list[str], separator: str) -> list[list[str]]:
        if separator == " ":
            return [_words(line) for line in some]
        return [_cells(line, separator) if '"' in line or " " in line else line.split(separator) for line in some]

    def score(separator: str) -> float:
        """Rows that are all numbers count most."""
        tallies = [(sum(map(_is_number, row)), sum(map(bool, row))) for row in cut(sample, separator)]
        return sum(found / cells for found, cells in tallies if found > 1 and cells)

    try:
        scores = {separator: score(separator) for separator in "\t;|, "}
        # A tab or semicolon between numbers is never a decimal mark, so it wins even with text columns beside.
        sure = [s for s in "\t;|" if scores[s] > 0.4 * max(scores.values()) and scores[s]]
        best = max(sure or scores, key=scores.__getitem__)
        return _aligned(cut(lines, best), lines) if best == " " else cut(lines, best)
    except csv.Error:
        raise InputError(f"{name}: is not a table: a quoted cell is too long or never closed.") from None


def _aligned(rows: list[list[str]], lines: list[str]) -> list[list[str]]:
    """In a table laid out with blanks, a title belongs to the column under it, however many words it has."""
    first = next((i for i, row in enumerate(rows[:200]) if len(row) > 1 and all(map(_is_number, row))), 0)
    starts, ends = np.array([word.span() for word in re.finditer(r"\S+", lines[first])] or [(0, 0)]).T
    for i in range(max(first - 3, 0), first):
        pieces = list(re.finditer(r"\S+(?: \S+)*", lines[i]))
        under = [int((np.minimum(ends, p.end()) - np.maximum(starts, p.start())).argmax()) for p in pieces]
        spaced = len(pieces) > 1 or lines[i].startswith("  ")
        complete = len(pieces) == ends.size or (under and under[0] > 0 and re.search("=| : ", lines[i]))
        if spaced and complete and len(set(under)) == len(under) and '"' not in lines[i]:
            placed = dict(zip(under, pieces, strict=True))
            rows[i] = [placed[column][0] if column in placed else "" for column in range(ends.size)]
    return rows


def parse_table(rows: list[list[str]], name: object) -> DataTable:
    comments, body = [], []
    for line, row in enumerate(rows, 1):
        while row and not row[-1]:
            row = row[:-1]
        if row and row[0].startswith(("#", "%", "!", "//")) and not _NO_COMMENT.fullmatch(row[0]):
            comments.append((line, row))
        elif row:
            body.append((line, row))
    width = max((len(row) for _, row in body), default=0)
    if width > _MAX_COLUMNS or width * len(body) > _MAX_CELLS:
        raise InputError(f"{name}: is past the limit of {_MAX_COLUMNS:,} columns or {_MAX_CELLS:,} cells.")
    numeric = _numeric_columns([row for _, row in body])

    def is_data(row: list[str]) -> bool:
        cells = {i: row[i] for i in numeric if i < len(row) and row[i].lower() not in _EMPTY}
        return len(cells) > 1 and all(_unit(cell) == numeric[i] for i, cell in cells.items())

    first = next((i for i, (_, row) in enumerate(body) if is_data(row)), None)
    if first is None or len(numeric) < 2:
        raise InputError(f"{name}: holds no table of numbers. It needs two columns or more.")
    while first and _is_flawed_data([row for _, row in body[max(first - 2, 0) : first]], numeric):
        first -= 1
    last = next(i for i in reversed(range(len(body))) if any(map(_is_number, body[i][1])))
    headings = [row for _, row in body[:first]][-3:]
    if not headings and (above := [row for line, row in comments if line < body[first][0]]):
        # NumPy and MATLAB put the titles in the last comment.
        titles = [cell for cell in (above[-1][0].lstrip("#%!/ "), *above[-1][1:]) if cell]
        headings = [titles] if len(titles) == len(body[first][1]) else []
    data = [(line, row) for line, row in body[first : last + 1] if row not in headings]
    lines = [line for line, _ in data]
    cells = [list(column) for column in zip_longest(*(row for _, row in data), fillvalue="")]
    if headings and (titled := max(map(len, headings))) > 1 and len(cells) > titled + 1 * _is_paired(headings):
        line = next(line for line, row in data if len(row) > titled)
        raise InputError(
            f"{name}: line {line} has more cells than the titles. If its commas are decimal marks, "
            "save it with semicolons or tabs between the columns."
        )
    _refuse_mixed_marks([cells[i] for i in numeric if i < len(cells)], name)
    parsed = [_numbers(column, lines, name) if i in numeric else (column, "") for i, column in enumerate(cells)]
    return DataTable(
        [(row + [""] * len(cells))[: len(cells)] for row in headings],
        [column for column, _ in parsed],
        [unit for _, unit in parsed],
        [", ".join(row).lstrip("#%!/ ") for _, row in comments],
        len(body) - 1 - last,
        lines,
    )


def _is_unit(word: str) -> bool:
    return bool(unit_of(word)) or is_foreign(word) or word.lower() in ("lin", "linear", "dbic", "dbsm")


def _is_flawed_data(rows: list[list[str]], numeric: dict[int, str]) -> bool:
    """Whether the last of these rows is data with an empty or mistyped cell, and not titles."""
    *above, row = rows
    fits = [i < len(row) and _unit(row[i]) == unit for i, unit in numeric.items()]
    under_titles = any(sum(map(bool, titles)) >= len(row) and not any(map(_is_number, titles)) for titles in above)
    return (fits[0] and (len(row) > 1 or bool(above))) or (any(fits) and under_titles)


def _is_paired(headings: list[list[str]]) -> bool:
    """WebPlotDigitizer names every other column."""
    return len(headings[-1]) > 2 and not any(headings[-1][1::2])


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _words(line: str) -> list[str]:
    """Split at blanks, keeping quoted titles whole, and a bracketed unit with the word before it."""
    if not re.search(r'["(\[]', line):
        return line.split()
    return [word.strip('"') for word in re.findall(r'"[^"]{0,200}"|\S+(?: [(\[][^\s)\]]{0,20}[)\]])?', line)]


def _unit(cell: str) -> str | None:
    """What follows the number in this cell; None if it holds no number."""
    found = _CELL.fullmatch(cell) if len(cell) < 50 else None
    return (found[2] or "").lower() if found else None


def _is_number(cell: str) -> bool:
    return _unit(cell) is not None


def _numeric_columns(rows: list[list[str]]) -> dict[int, str]:
    """The columns that mostly hold numbers, and the unit written after those. So "9 GHz" can be a title."""
    tallies: dict[int, Counter[str | None]] = defaultdict(Counter)
    for row in reversed(rows[:50] + rows[50 :: len(rows) // 200 + 1]):
        if sum(map(_is_number, row)) > 1:
            for i, cell in enumerate(row):
                if cell.lower() not in _EMPTY:
                    tallies[i][_unit(cell)] += 1
    return {i: unit for i, tally in sorted(tallies.items()) for unit, _ in tally.most_common(1) if unit is not None}


def _refuse_mixed_marks(columns: list[list[str]], name: object) -> None:
    texts = ["\n".join(column) for column in columns]
    if any("," in text for text in texts):
        comma, point = (
            next((m[0] for text in texts if (m := re.search(rf"(?m)^[^.,\n]*\d{mark}\d[^.,\n]*$", text))), None)
            for mark in (",", r"\.")
        )
        if comma and point:
            raise InputError(
                f"{name}: has both '{comma[:20]}' and '{point[:20]}', so its decimal mark is unclear. "
                "Save it with one decimal mark and no thousands separator."
            )


def refuse_odd_numbers(column: list[str], lines: list[int], name: object) -> None:
    """For a column that should hold numbers, and was read as text because most are written in some other way."""
    odd = [i for i, cell in enumerate(column) if not _is_number(cell) and cell.lower() not in _EMPTY]
    if odd and any(re.search(r"\d", cell) for cell in column):
        raise _odd_number(column[odd[0]], lines[odd[0]], name)


def _odd_number(cell: str, line: int, name: object) -> InputError:
    bracketed = re.fullmatch(rf"\(({NUMBER})\)", cell)
    remedy = f"If the brackets mean a minus sign, write -{bracketed[1]}" if bracketed else "Write it like -12.5"
    return InputError(
        f"{name}: line {line}: '{cell[:30]}' is not a number like the others in its column. "
        f"{remedy}, or remove the row."
    )


def _numbers(cells: list[str], lines: list[int], name: object) -> tuple[Floats, str]:
    try:
        values, units = np.array(cells, dtype=float), {""}
    except ValueError:
        values, units = np.full(len(cells), np.nan), set()
        for i, cell in enumerate(cells):
            if cell.lower() in _EMPTY:
                continue
            if not (found := _CELL.fullmatch(cell[:50])) or units - {(found[2] or "").lower()}:
                raise _odd_number(cell, lines[i], name) from None
            *whole, fraction = re.split("[.,]", found[1])
            values[i] = float(f"{''.join(whole)}.{fraction}" if whole else fraction)
            units.add((found[2] or "").lower())
    if (vast := np.abs(values) > 1e100).any():
        raise InputError(f"{name}: line {lines[vast.argmax()]}: '{cells[vast.argmax()][:30]}' is not a finite number.")
    return values, "".join(units)
