"""Excel workbooks, as rows of text."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ra_layout.errors import InputError
from ra_layout.readers.text import MAX_DATA_BYTES, plain

_MAX_CELLS = 5_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_rows(data: bytes, path: Path, wanted: str | None, option: str) -> list[list[str]]:
    """The one sheet that holds numbers, or the one named. `option` is how the user names it."""
    from python_calamine import CalamineWorkbook

    try:
        _refuse_vast(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # the library reports some damage as a Rust panic, which is no Exception
        raise InputError(f"{path}: is not an .xlsx workbook, or is damaged. Save it as .xlsx or CSV.") from None
    if wanted is None:
        names = [name for name, rows in sheets.items() if sum(map(_has_numbers, rows)) > 1] or list(sheets)[:1]
    else:
        names = [name for name in sheets if name.lower() == wanted.lower()]
    if len(names) != 1:
        raise InputError(f"{path}: has the sheets {', '.join(sheets)}. Choose one with {option}.")
    return [[plain(str(cell)).strip() for cell in row] for row in sheets[names[0]]]


def _has_numbers(row: Sequence[object]) -> bool:
    return sum(bool(re.match(r"[-+]?\d", plain(str(cell)))) for cell in row) > 1


def _refuse_vast(data: bytes, path: Path) -> None:
    """A sheet is unpacked whole, out to its farthest cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        vast = sum(entry.file_size for entry in archive.infolist()) > MAX_DATA_BYTES
        for name in [] if vast else archive.namelist():
            cells = re.findall(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,8})"', archive.read(name))
            letters = max((column for column, _ in cells), key=lambda column: (len(column), column), default=b"")
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            vast = vast or columns * max((int(row) for _, row in cells), default=0) > _MAX_CELLS
    if vast:
        raise InputError(
            f"{path}: unpacks past the limit of {MAX_DATA_BYTES / 1e6:g} MB or {_MAX_CELLS:,} cells. "
            "Copy the table into a new workbook."
        )
