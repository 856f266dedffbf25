"""Sweeps of a cell in every format that users bring, recognised by content."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ra_layout.design import Design
from ra_layout.element.curve import Curve, with_stated_errors
from ra_layout.element.curve_source import NOT_MIRRORED, CurveSource
from ra_layout.element.variables import MOST_VARIABLES, SIZE, TURN, describe
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.readers.cst_ascii import is_cst_ascii, parse_cst_ascii
from ra_layout.readers.cst_exchange import is_cst_exchange, parse_cst_exchange
from ra_layout.readers.curve_files.accuracy import interpolation_error
from ra_layout.readers.curve_files.file_names import with_file_numbers
from ra_layout.readers.curve_files.grid import to_curve
from ra_layout.readers.curve_files.options import Options, Spelling
from ra_layout.readers.curve_files.samples import collect
from ra_layout.readers.curve_files.tabular import OWN_FORMAT, OWN_MARK, parse_tabular
from ra_layout.readers.curve_files.touchstone import is_touchstone, parse_touchstone
from ra_layout.readers.palace_results import read_sweep, sweep_folder
from ra_layout.readers.pattern_files import pattern_format
from ra_layout.readers.selection import Log, listed, shell_word
from ra_layout.readers.table import parse_table, split_rows
from ra_layout.readers.text import MAX_DATA_BYTES, decode, encoding_remarks, plain, pointing_to_help, read_bytes
from ra_layout.readers.traces import Parsed
from ra_layout.readers.wildcards import expand
from ra_layout.readers.workbook import is_workbook, sheet_rows

_SLIGHT_CROSS = 0.05


@dataclass(frozen=True, eq=False)
class Reading:
    curve: Curve
    account: tuple[str, ...]
    """How the files were read, a line each."""
    warnings: tuple[Finding, ...]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return Finding("note", "curve-read", "Curve " + "; ".join(self.account) + "."), *self.warnings


def read_curve(source: CurveSource, spelling: Spelling = "command", design: Design | None = None) -> Reading:
    """With a design, the curve's axes are its element's variables, in their order."""
    paths = expand(source.files)
    options = Options(source.model_copy(update={"files": tuple(paths)}), spelling, design)
    if folder := sweep_folder(paths):
        return _read_palace(folder, options)
    with pointing_to_help():
        _refuse_other_variables(options)
        files = [_parse(path, options) for path in paths]
        formats = list(dict.fromkeys(file.format for file in files))
        log = Log([f"read from {listed((path.name for path in paths), 4)} as {' and '.join(formats)}"])
        log.lines.extend(dict.fromkeys(remark for file in files for remark in file.remarks))
        log.warnings.extend(dict.fromkeys(warning for file in files for warning in file.warnings))
        own = formats == [OWN_FORMAT]
        cell, notes = _own_notes(files, options) if own else (None, ())
        if own:
            options = _for_own_file(files[0].own_names, notes, options)
        traces = with_file_numbers(paths, files, options)
        samples = collect(traces, options, log, port_one=formats == ["Touchstone"])
        curve = to_curve(samples, options, log, unwrapped=own and len(files) == 1)
    if spelling == "design":
        _refuse_single_values(curve, options)
    is_mirrored = design.cell.is_mirrored if design else options.is_own_mirrored if own else _may_be_mirrored(curve)
    notes = tuple(note for note in notes if note != NOT_MIRRORED)
    curve = with_stated_errors(replace(curve, cell=cell, source=notes, is_mirrored=is_mirrored))
    if curve.interpolation_error is None and not curve.has_one_falling_phase:
        curve = replace(curve, interpolation_error=interpolation_error(curve, options, log))
    account = (*log.lines, curve.describe())
    if source.opposite_sign or source.reference_shift_mm or not own:
        curve = replace(curve, source=(*notes, *account))
    return Reading(curve, account, tuple(Finding("warning", "curve-data", text) for text in log.warnings))


def _refuse_other_variables(options: Options) -> None:
    if others := [name for name in options.given_parameters if name not in options.names]:
        key = "size" if others[0] == SIZE and options.source.size else "variables"
        raise InputError(
            f"{options.name(key)}: {others[0]} does not vary in this design, whose variables are "
            f"{listed(options.names)}. Name the file's parameter for each of those with {options.name('variables')}."
        )


def _for_own_file(own_names: tuple[str, ...], notes: tuple[str, ...], options: Options) -> Options:
    options = replace(options, own_names=own_names, is_own_mirrored=NOT_MIRRORED not in notes)
    if len(options.names) > MOST_VARIABLES:
        raise InputError(
            f"{options.files}: has columns for {listed(own_names)}, and a cell has {MOST_VARIABLES} at most."
        )
    lacking = [name for name in options.names if name not in (*own_names, *options.given_parameters)]
    if own_names and lacking:
        raise InputError(
            f"{options.files}: is a curve in {listed(own_names)}, and the design's element is tuned by "
            f"{listed(options.names)}. Check element.kind and element.variables, or make the curve again with --design."
        )
    return options


def _refuse_single_values(curve: Curve, options: Options) -> None:
    for name, axis in curve.axes.items():
        if axis.size == 1:
            raise InputError(
                f"element.curve: {options.files} has only {describe([name], axis)}, so no cell can be sized from it. "
                f"Sweep {name} over its range, or remove element.curve, and the cell is simulated."
            )


def _may_be_mirrored(curve: Curve) -> bool:
    """For a user's sweep with no design. A mirrored cell does not turn, nor mix the polarizations at phi = 0."""
    mixes = curve.cross is not None and not curve.phi_deg[0] and np.abs(curve.cross[0, 0]).max() > _SLIGHT_CROSS
    return TURN not in curve.names and not mixes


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
        return parse_touchstone(text, path, options.as_written)
    if is_cst_exchange(text):
        return parse_cst_exchange(text, path, options.as_written)
    if is_cst_ascii(text):
        return parse_cst_ascii(text, path, options.as_written)
    return parse_tabular(parse_table(split_rows(text, path), path), path, options)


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
