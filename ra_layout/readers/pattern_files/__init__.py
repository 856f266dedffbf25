"""Far-field patterns from CST, HFSS, GRASP and tables, recognised by content."""

from pathlib import Path

from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.readers.pattern_files.cst_ffs import is_ffs, parse_ffs
from ra_layout.readers.pattern_files.cst_table import is_cst_table, parse_cst_table
from ra_layout.readers.pattern_files.grasp_cut import is_cut, parse_cut
from ra_layout.readers.pattern_files.hfss_ffd import is_ffd, parse_ffd
from ra_layout.readers.pattern_files.level_table import parse_level_table
from ra_layout.readers.table import parse_table, split_rows
from ra_layout.readers.text import MAX_DATA_BYTES, decode, plain, pointing_to_help, read_bytes
from ra_layout.readers.workbook import is_workbook, sheet_rows

_FORMATS = {
    "CST .ffs": (is_ffs, parse_ffs),
    "CST table": (is_cst_table, parse_cst_table),
    "GRASP .cut": (is_cut, parse_cut),
    "HFSS .ffd": (is_ffd, parse_ffd),
}


def pattern_format(text: str) -> str | None:
    return next((name for name, (recognises, _) in _FORMATS.items() if recognises(text)), None)


def read_pattern(path: Path, phi_deg: float = 0.0) -> SampledPattern:
    """`phi_deg` is the plane of a table that names none."""
    with pointing_to_help():
        data = read_bytes(path, MAX_DATA_BYTES)
        if is_workbook(data):
            rows = sheet_rows(data, path, None, "a workbook of its own")
        else:
            text = plain(decode(data, path))
            if kind := pattern_format(text):
                return _FORMATS[kind][1](text, path)
            rows = split_rows(text, path)
        return parse_level_table(parse_table(rows, path), path, phi_deg)
