"""Size-phase curves in every format that users bring, recognised by content."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ra_layout.element.curve import Curve, with_stated_errors
from ra_layout.element.curve_source import CurveSource
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.readers.cst_ascii import is_cst_ascii, parse_cst_ascii
from ra_layout.readers.cst_exchange import is_cst_exchange, parse_cst_exchange
from ra_layout.readers.curve_files.grid import to_curve
from ra_layout.readers.curve_files.options import Options, Spelling
from ra_layout.readers.curve_files.samples import collect
from ra_layout.readers.curve_files.tabular import OWN_MARK, parse_tabular
from ra_layout.readers.curve_files.touchstone import is_touchstone, parse_touchstone
from ra_layout.readers.palace_results import read_sweep, sweep_folder
from ra_layout.readers.pattern_files import pattern_format
from ra_layout.readers.selection import Log, listed, shell_word
from ra_layout.readers.table import parse_table, split_rows
from ra_layout.readers.text import MAX_DATA_BYTES, decode, encoding_remarks, plain, pointing_to_help, read_bytes
from ra_layout.readers.traces import Parsed, Trace, Variable, setting, unit_of
from ra_layout.readers.workbook import is_workbook, sheet_rows

# The word before a number, the number, a gap, and the word after it.
_FILE_NUMBER = re.compile(r"([A-Za-z]*)[ _=]?(\d{1,9}(?:[.p]\d{1,9})?)(?=([ _]?)([A-Za-z%]*))")


@dataclass(frozen=True, eq=False)
class Reading:
    curve: Curve
    account: tuple[str, ...]
    """How the files were read, a line each."""
    warnings: tuple[Finding, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return Finding("note", "curve-read", "Curve " + "; ".join(self.account) + "."), *self.warnings


def read_curve(source: CurveSource, spelling: Spelling = "command") -> Reading:
    paths = expand(source.files)
    options = Options(source.model_copy(update={"files": tuple(paths)}), spelling)
    if folder := sweep_folder(paths):
        return _read_palace(folder, options)
    with pointing_to_help():
        files = [_parse(path, options) for path in paths]
        formats = list(dict.fromkeys(file.format for file in files))
        log = Log([f"read from {listed((path.name for path in paths), 4)} as {' and '.join(formats)}"])
        log.lines.extend(dict.fromkeys(remark for file in files for remark in file.remarks))
        log.warnings.extend(dict.fromkeys(warning for file in files for warning in file.warnings))
        own = formats == ["ra-layout curve"]
        cell, notes = _own_notes(files, options) if own else (None, ())
        samples = collect(_with_file_numbers(paths, files), options, log, port_one=formats == ["Touchstone"])
        curve = to_curve(samples, options, log, unwrapped=own and len(files) == 1)
    account = (*log.lines, curve.describe())
    altered = source.opposite_sign or source.reference_shift_mm or not own
    curve = with_stated_errors(replace(curve, cell=cell, source=(*notes, *(account if altered else ()))))
    return Reading(curve, account, tuple(Finding("warning", "curve-data", text) for text in log.warnings))


def _read_palace(folder: Path, options: Options) -> Reading:
    """Its own record says all that the selectors would."""
    convert = f"ra-layout curve {shell_word(str(folder))} -o curve.csv"
    if options.spelling == "design":
        raise InputError(f"element.curve: {folder} holds a sweep by Palace. Make a curve file of it first: {convert}")
    if given := [key for key, value in options.source if value and key != "files"]:
        raise InputError(f"{options.name(given[0])}: does not apply to a sweep by Palace. Run: {convert}")
    sweep = read_sweep(folder)
    account = (f"read from {folder} as a sweep by Palace", *sweep.curve.source, sweep.curve.describe())
    return Reading(sweep.curve, account, tuple(Finding("warning", "curve-data", text) for text in sweep.warnings))


def expand(paths: Iterable[Path]) -> list[Path]:
    """Windows shells and design files leave wildcards to the program. They match alike on every system."""
    found = []
    for path in paths:
        found += (_matches(path) if re.search(r"[*?]", path.name) else []) or [path]
    return found


def _matches(pattern: Path) -> list[Path]:
    """In any letter case, and without hidden files, such as the ._ twin that a Mac leaves on a memory stick."""
    try:
        names = sorted(entry.name for entry in pattern.parent.iterdir())
    except (OSError, ValueError):
        return []
    visible = [name for name in names if pattern.name.startswith(".") or not name.startswith(".")]
    return [pattern.parent / name for name in visible if fnmatchcase(name.lower(), pattern.name.lower())]


def _parse(path: Path, options: Options) -> Parsed:
    data = read_bytes(path, MAX_DATA_BYTES)
    if is_workbook(data):
        rows = sheet_rows(data, path, options.source.sheet, options.name("sheet"))
        return parse_tabular(parse_table(rows, path), path, options)
    parsed = _parse_text(plain(decode(data, path)), path, options)
    return replace(parsed, remarks=(*encoding_remarks(data), *parsed.remarks))


def _parse_text(text: str, path: Path, options: Options) -> Parsed:
    if kind := pattern_format(text):
        raise InputError(
            f"{path}: is a far-field pattern ({kind}), and lacks a phase against size. "
            "Use it as feed.file, or with `ra-layout compare`."
        )
    if is_touchstone(text, path):
        return parse_touchstone(text, path)
    if is_cst_exchange(text):
        return parse_cst_exchange(text, path)
    if is_cst_ascii(text):
        return parse_cst_ascii(text, path)
    return parse_tabular(parse_table(split_rows(text, path), path), path, options)


def _with_file_numbers(paths: list[Path], files: list[Parsed]) -> list[Trace]:
    """All traces. If one number differs among the files' names, it is the parameter `filename`."""
    found = [[_file_number(match) for match in _FILE_NUMBER.finditer(path.stem[:300])] for path in paths]
    differing = [column for column in zip(*found, strict=False) if len({number.values for number in column}) > 1]
    return [
        replace(trace, variables=trace.variables | {"filename": differing[0][i]}) if len(differing) == 1 else trace
        for i, file in enumerate(files)
        for trace in file.traces
    ]


def _file_number(match: re.Match[str]) -> Variable:
    """In L5_deg.txt or L5_in.s1p the last word tells what the file holds, and is not the number's unit."""
    name, number, gap, after = match.groups()
    unit = unit_of(after)
    is_unit = unit in ("mm", "um", "nm", "cm", "mil") or (not gap and unit not in ("db", "m", "in"))
    is_unit |= after in ("pF", "fF", "nF", "nH", "pH")
    # Only a whole word such as eps or Vbias tells what is swept: a lone letter may as well count the files.
    return setting(name if len(name) > 1 else "", float(number.replace("p", ".")), after if is_unit else "")


def _own_notes(files: list[Parsed], options: Options) -> tuple[dict[str, Any] | None, tuple[str, ...]]:
    """The cell that our solver simulated, and the other `#` lines."""
    cells, notes = [], []
    for comment in (comment for file in files for comment in file.comments):
        if comment.startswith(OWN_MARK):
            if comment.removeprefix(OWN_MARK).strip() != "1":
                raise InputError(f"{options.files}: was written by a later release of ra-layout. Upgrade to read it.")
        elif comment.startswith("cell: "):
            try:
                cells.append(dict(json.loads(comment.removeprefix("cell: ").replace("'", '"'))))
            except (ValueError, TypeError, RecursionError):
                raise InputError(
                    f"{options.files}: its '# cell:' line is damaged. Write the file again, or remove it."
                ) from None
        else:
            notes.append(comment)
    if any(cell != cells[0] for cell in cells):
        raise InputError(f"{options.files}: were simulated for different cells. Give the files of one.")
    return cells[0] if cells else None, tuple(dict.fromkeys(notes))
